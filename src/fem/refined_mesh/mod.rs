//! A fine mesh nested in a coarse one, whose every edge is cut into as many equal parts.
//!
//! Only the nodes are stored. The fine cells are made when asked for, which keeps a vertex under 40 bytes.

mod template;
#[cfg(test)]
mod tests;

use std::collections::HashMap;

use self::template::Template;
use super::element::Kind;
use crate::base::sort;
use crate::comm::{Partition, Ranks};
use crate::linalg::Csr;
use crate::mesh::topology::triangle_key;
use crate::mesh::{Face, Mesh, Patch, Point, hexahedra};

/// The sides of a tetrahedron, seen from outside. A triangle repeats its last corner.
const TETRAHEDRON_SIDES: [[usize; 4]; 4] = [[1, 2, 3, 3], [0, 3, 2, 2], [0, 1, 3, 3], [0, 2, 1, 1]];

/// Each corner of a hexahedron with its three neighbours.
const CORNERS: [[usize; 4]; 8] = [
    [0, 1, 3, 4],
    [1, 2, 0, 5],
    [2, 3, 1, 6],
    [3, 0, 2, 7],
    [4, 7, 5, 0],
    [5, 4, 6, 1],
    [6, 5, 7, 2],
    [7, 6, 4, 3],
];

#[derive(Debug, Clone)]
pub struct RefinedMesh {
    /// The positions of the nodes. The coarse mesh's vertices come first.
    pub points: Vec<Point>,
    pub partition: Partition,
    template: Template,
    /// The node at each point of the template, for one coarse cell after another.
    nodes: Vec<u32>,
}

/// A fine tetrahedron or hexahedron.
#[derive(Debug, Clone, Copy)]
pub struct SubElement {
    /// The global index of the coarse cell.
    pub parent: usize,
    nodes: [usize; 8],
    corners: usize,
}

/// A tetrahedron on which a field is linear.
#[derive(Debug, Clone, Copy)]
pub struct Simplex {
    pub nodes: [usize; 4],
    /// Its share of the sub-element's volume.
    pub volume: f64,
    pub gradients: [Point; 4],
}

impl AsRef<[usize]> for SubElement {
    fn as_ref(&self) -> &[usize] {
        &self.nodes[..self.corners]
    }
}

impl SubElement {
    /// A hexahedron is integrated at its corners, where its gradient is that of a tetrahedron. Unlike Gauss points, they
    /// give no negative couplings on a regular grid, however anisotropic the medium.
    pub fn tetrahedra(self) -> impl Iterator<Item = [usize; 4]> {
        let parts = if self.corners == 8 { &CORNERS[..] } else { &[[0, 1, 2, 3]] };
        parts.iter().map(move |corners| corners.map(|corner| self.nodes[corner]))
    }

    pub fn simplices(self, points: &[Point]) -> impl Iterator<Item = Simplex> {
        let share = if self.corners == 8 { 1.0 / 8.0 } else { 1.0 / 6.0 };
        self.tetrahedra().filter_map(move |nodes| {
            let [b, c, d] = [1, 2, 3].map(|corner| points[nodes[corner]] - points[nodes[0]]);
            let determinant = b.cross(&c).dot(&d);
            let [b, c, d] =
                [c.cross(&d), d.cross(&b), b.cross(&c)].map(|normal| normal * determinant.recip());
            let simplex =
                Simplex { nodes, volume: share * determinant.abs(), gradients: [-(b + c + d), b, c, d] };
            determinant.is_normal().then_some(simplex)
        })
    }

    pub fn volume(self, points: &[Point]) -> f64 {
        self.simplices(points).map(|simplex| simplex.volume).sum()
    }

    pub fn centre(self, points: &[Point]) -> Point {
        self.as_ref().iter().map(|&node| points[node]).sum::<Point>() / self.corners as f64
    }
}

impl RefinedMesh {
    /// The spacing of a regular grid with as many cells.
    pub fn spacing_of(mesh: &Mesh) -> f64 {
        (6.0 * mesh.wall_volume(&mesh.points) / mesh.cells.len() as f64).cbrt()
    }

    /// Refines the mesh's tetrahedra, or its hexahedra.
    pub fn new(mesh: &Mesh, kind: Kind, divisions: usize) -> Self {
        let template = Template::new(kind, divisions);
        let mut points = mesh.points.clone();
        let (mut nodes, mut shared) = (Vec::new(), HashMap::new());
        nodes.reserve_exact(coarse_cells(mesh, kind).count() * template.places.len());
        for corners in coarse_cells(mesh, kind) {
            for &place in &template.places {
                let weighted = corners.iter().zip(template.weights(place)).filter(|&(_, weight)| weight > 0);
                let mut terms: Vec<_> =
                    weighted.map(|(&vertex, weight)| (vertex as u32, weight as u32)).collect();
                terms.sort_unstable();
                let mut add = || {
                    let total = f64::from(terms.iter().map(|term| term.1).sum::<u32>());
                    let share = |&(vertex, weight): &(u32, u32)| {
                        f64::from(weight) / total * mesh.points[vertex as usize]
                    };
                    points.push(terms.iter().map(share).sum());
                    points.len() as u32 - 1
                };
                nodes.push(match terms[..] {
                    [(vertex, _)] => vertex,
                    _ if terms.len() == kind.nodes() => add(),
                    // Three corners tell which side it is, and their weights where on it.
                    _ => *shared
                        .entry([0, 1, 2].map(|term| terms[term.min(terms.len() - 1)]))
                        .or_insert_with(add),
                });
            }
        }
        points.shrink_to_fit();
        Self { points, partition: Partition::default(), template, nodes }
    }

    /// Keeps only this rank's partition.
    pub fn cut(&mut self, mesh: &Mesh, ranks: Ranks) {
        let places = self.template.places.len();
        let all = &self.nodes;
        let partition = mesh.partition(ranks, all.len() / places, |cell| {
            all[cell * places..][..places].iter().map(|&node| node as usize)
        });
        self.points = partition.scatter(std::mem::take(&mut self.points), 1);
        self.nodes = partition.scatter_cells(std::mem::take(&mut self.nodes));
        self.nodes
            .iter_mut()
            .for_each(|node| *node = partition.find_node(*node as usize).unwrap_or(0) as u32);
        self.partition = partition;
    }

    pub fn kind(&self) -> Kind {
        self.template.kind
    }

    pub fn divisions(&self) -> usize {
        self.template.divisions
    }

    /// The number of sub-elements.
    pub fn size(&self) -> usize {
        self.nodes.len() / self.template.places.len() * self.divisions().pow(3)
    }

    /// The sub-element with this index. The sub-elements of one coarse cell are consecutive.
    pub fn sub_element(&self, index: usize) -> SubElement {
        let per_cell = self.divisions().pow(3);
        let corners = self.kind().nodes();
        let parent = index / per_cell;
        let mut nodes = [0; 8];
        for (node, &place) in
            nodes.iter_mut().zip(&self.template.sub_elements[index % per_cell * corners..][..corners])
        {
            *node = self.node(parent, place);
        }
        SubElement { parent: self.partition.cell(parent), nodes, corners }
    }

    pub fn sub_elements(&self) -> impl Iterator<Item = SubElement> {
        (0..self.size()).map(|index| self.sub_element(index))
    }

    /// The lumped mass matrix.
    pub fn volumes(&self) -> Vec<f64> {
        self.volumes_of(self.sub_elements())
    }

    /// The lumped mass matrix of these sub-elements.
    pub fn volumes_of(&self, sub_elements: impl Iterator<Item = SubElement>) -> Vec<f64> {
        let mut volumes = vec![0.0; self.points.len()];
        for simplex in sub_elements.flat_map(|sub_element| sub_element.simplices(&self.points)) {
            simplex.nodes.into_iter().for_each(|node| volumes[node] += simplex.volume / 4.0);
        }
        volumes
    }

    /// The fine triangles of one patch of the mesh that this was made from.
    pub fn faces_of(&self, mesh: &Mesh, patch: Patch) -> Vec<Face> {
        let triangles = |side @ [a, b, c, d]: [usize; 4]| {
            if c == d { vec![[a, b, c]] } else { hexahedra::halves(side).into() }
        };
        let wanted = sort::distinct(mesh.faces_of(patch).map(|face| triangle_key(face.vertices)));
        let template = &self.template;
        let mut faces = Vec::new();
        let sides = if self.kind() == Kind::Hexahedron { &hexahedra::SIDES[..] } else { &TETRAHEDRON_SIDES };
        let cells = coarse_cells(mesh, self.kind()).enumerate();
        for (parent, corners) in
            cells.filter_map(|(cell, corners)| Some((self.partition.find_cell(cell)?, corners)))
        {
            let is_wanted = |side: &&[usize; 4]| {
                wanted.binary_search(&triangle_key(triangles(side.map(|at| corners[at]))[0])).is_ok()
            };
            for side in sides.iter().filter(is_wanted) {
                let is_on_side = |&place: &usize| {
                    let weights = template.weights(template.places[place]);
                    (0..weights.len()).all(|corner| weights[corner] == 0 || side.contains(&corner))
                };
                let sub_elements = template.sub_elements.chunks(self.kind().nodes());
                let fine = sub_elements
                    .flat_map(|sub_element| sides.iter().map(|side| side.map(|at| sub_element[at])));
                for places in fine.filter(|places| places.iter().all(is_on_side)) {
                    let halves = triangles(places.map(|place| self.node(parent, place)));
                    faces.extend(halves.into_iter().map(|vertices| Face { vertices, patch }));
                }
            }
        }
        faces
    }

    /// The prolongation from a coarser refinement of the same mesh, whose divisions divide these.
    pub fn interpolation_from(&self, coarser: &Self) -> Csr {
        let ratio = self.divisions() / coarser.divisions();
        let places = &self.template.places;
        let terms: Vec<_> =
            places.iter().map(|&place| coarser.template.interpolating(place, ratio)).collect();
        let mut slots = vec![0; self.points.len()];
        self.nodes.iter().enumerate().for_each(|(slot, &node)| slots[node as usize] = slot);
        Csr::from_rows(self.points.len(), coarser.points.len(), |node| {
            let parent = slots[node] / places.len();
            let place = slots[node] % places.len();
            terms[place].iter().map(move |&(place, weight)| (coarser.node(parent, place), weight))
        })
    }

    /// The node of this mesh at each node of such a coarser refinement.
    pub fn nodes_of(&self, coarser: &Self) -> Vec<usize> {
        let ratio = self.divisions() / coarser.divisions();
        let places = &coarser.template.places;
        let mut found = vec![0; coarser.points.len()];
        for (slot, &node) in coarser.nodes.iter().enumerate() {
            let place = self.template.index(places[slot % places.len()].map(|at| at * ratio));
            found[node as usize] = self.node(slot / places.len(), place);
        }
        found
    }

    fn node(&self, parent: usize, place: usize) -> usize {
        self.nodes[parent * self.template.places.len() + place] as usize
    }
}

/// The corners of each coarse cell, in the order that the template takes them.
fn coarse_cells(mesh: &Mesh, kind: Kind) -> impl Iterator<Item = Vec<usize>> {
    let cells =
        if kind == Kind::Hexahedron { mesh.hexahedra.as_flattened() } else { mesh.cells.as_flattened() };
    cells.chunks(kind.nodes()).map(|cell| match *cell {
        [a, b, c, d] => best_order([[a, b, c, d], [a, c, d, b], [a, d, b, c]], &mesh.points).into(),
        _ => cell.into(),
    })
}

/// The sub-elements' inner edges join the middles of two opposite edges. The shortest such line gives the best shapes.
/// Where two are as short, as on a regular grid, the one between the more equal edges continues the grid.
fn best_order(orders: [[usize; 4]; 3], points: &[Point]) -> [usize; 4] {
    let cost = |order: &[usize; 4]| {
        let [a, b, c, d] = order.map(|vertex| points[vertex]);
        (a + c - b - d).norm() + 1e-6 * (a - c).norm().max((b - d).norm())
    };
    orders.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b))).unwrap_or(orders[0])
}
