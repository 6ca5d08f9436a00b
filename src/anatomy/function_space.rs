//! The function space of mechanics: its nodes, its boundary facets, and interpolation in it.

use std::collections::{HashMap, HashSet};

use nalgebra::Matrix3;

use super::fibers::FiberField;
use crate::comm::{Partition, Ranks};
use crate::fem::element::{EDGES, Kind, RulePoint};
use crate::fem::{BoundarySurface, ElementValues, GaussPoint};
use crate::linalg::Pattern;
use crate::linalg::vector::{as_flat, as_points};
use crate::mesh::locate::CellLocator;
use crate::mesh::{Cavity, Mesh, Patch, Point, hexahedra};
use crate::simd::Lanes;

/// Enough to find a point in any hexahedron that is fit to compute on.
const INVERSION_STEPS: usize = 8;

pub struct Facet {
    pub patch: Patch,
    /// The nodes in the order of [`FacetPoint::rule`](crate::fem::FacetPoint::rule), seen from outside the wall.
    pub nodes: Vec<usize>,
}

/// The finite element space on this rank's partition.
pub struct FunctionSpace {
    pub partition: Partition,
    /// The vertices, and then the middles of the edges if the element has them.
    pub points: Vec<Point>,
    pub elements: ElementValues,
    pub pattern: Pattern,
    /// The transmural depth at each quadrature point, from 0 on the endocardium to 1 on the far side.
    pub depth: Vec<Lanes>,
    pub facets: Vec<Facet>,
    /// The nodes of one cell after another.
    cells: Vec<usize>,
    middles: HashMap<[usize; 2], usize>,
    /// The number of the mesh's tetrahedra in one cell.
    tetrahedra: usize,
    origin: Point,
}

impl FunctionSpace {
    pub fn new(mesh: &Mesh, fibers: &FiberField, kind: Kind, ranks: Ranks) -> Self {
        let mut points = mesh.points.clone();
        let mut middles = HashMap::new();
        let mut with_middles = |corners: &[usize], edges: &[[usize; 2]]| {
            let mut nodes = corners.to_vec();
            for [a, b] in edges
                .iter()
                .filter(|_| kind == Kind::QuadraticTetrahedron)
                .map(|edge| edge.map(|end| corners[end]))
            {
                nodes.push(*middles.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                    points.push((points[a] + points[b]) / 2.0);
                    points.len() - 1
                }));
            }
            nodes
        };
        let (cells, facets): (Vec<_>, _) = if kind == Kind::Hexahedron {
            let sides = hexahedra::boundary(mesh).map(|(nodes, patch)| Facet { patch, nodes: nodes.into() });
            (mesh.hexahedra.concat(), sides.collect())
        } else {
            let cells = mesh.cells.iter().flat_map(|cell| with_middles(cell, &EDGES)).collect();
            let sides = mesh
                .faces
                .iter()
                .map(|face| Facet { patch: face.patch, nodes: with_middles(&face.vertices, &EDGES[..3]) });
            (cells, sides.collect())
        };
        let size = kind.nodes();
        let count = cells.len() / kind.nodes();
        let partition = mesh.partition(ranks, count, |cell| cells[cell * size..][..size].iter().copied());
        let cells = partition.find_nodes(&partition.scatter_cells(cells));
        let points = partition.scatter(points, 1);
        let facets = own_facets(facets, &partition, cells.chunks(size));
        let own_edge = |([a, b], middle): ([usize; 2], usize)| {
            Some(([partition.find_node(a)?, partition.find_node(b)?], partition.find_node(middle)?))
        };
        let middles = middles.into_iter().filter_map(own_edge).collect();
        let frame = |gauss_point: GaussPoint| {
            let cell = partition.cell(gauss_point.cell);
            let (cell, weights) = match kind {
                Kind::Hexahedron => hexahedra::tetrahedron_at(
                    mesh,
                    cell,
                    gauss_point.point.position(&mesh.hexahedra[cell], &mesh.points),
                ),
                _ => (cell, std::array::from_fn(|corner| gauss_point.point.corner_shapes[corner])),
            };
            fibers.frame(mesh, cell, weights)
        };
        let elements = ElementValues::new(kind, &points, &cells, |gauss_point| frame(gauss_point).axes);
        let pattern = Pattern::of_cells(points.len(), cells.chunks(kind.nodes()));
        Self {
            depth: elements.tabulate(|gauss_point| frame(gauss_point).depth),
            points,
            elements,
            pattern,
            facets,
            cells,
            middles,
            partition,
            tetrahedra: mesh.cells.len() / count,
            origin: mesh.points[0],
        }
    }

    pub fn cell_count(&self) -> usize {
        self.cells.len() / self.elements.kind.nodes()
    }

    pub fn nodes_of(&self, cell: usize) -> &[usize] {
        &self.cells[cell * self.elements.kind.nodes()..][..self.elements.kind.nodes()]
    }

    /// The first of the mesh's tetrahedra in a cell.
    pub fn tetrahedron_in(&self, cell: usize) -> usize {
        self.partition.cell(cell) * self.tetrahedra
    }

    /// The number of the quadrature point nearest to a place in one of the mesh's tetrahedra that this rank has.
    pub fn gauss_point_near(&self, tetrahedron: usize, place: Point) -> usize {
        let cell = self.partition.find_cell(tetrahedron / self.tetrahedra).unwrap_or(0);
        let rule = self.elements.rule();
        let distance =
            |&point: &usize| (rule[point].position(self.nodes_of(cell), &self.points) - place).norm();
        cell * rule.len() + (0..rule.len()).min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
    }

    /// The deformation gradient from the imaged configuration to `positions` at each quadrature point, along x, y and z.
    pub fn deformations(&self, positions: &[f64]) -> Vec<Matrix3<f64>> {
        let at = |cell: usize, point: &RulePoint| {
            let mapping = |points| point.jacobian(self.nodes_of(cell).iter().copied(), points);
            mapping(as_points(positions)) * mapping(&self.points).try_inverse().unwrap_or_default()
        };
        (0..self.cell_count())
            .flat_map(|cell| self.elements.rule().iter().map(move |point| at(cell, point)))
            .collect()
    }

    /// The positions of all nodes, from those of the vertices, with straight edges.
    pub fn with_middles(&self, vertices: &[f64]) -> Vec<f64> {
        let mut points = as_points(vertices).to_vec();
        points.resize(self.points.len(), Point::zeros());
        for (&[a, b], &middle) in &self.middles {
            points[middle] = (points[a] + points[b]) / 2.0;
        }
        as_flat(&points).to_vec()
    }

    /// The surface of the `wanted` patches. With a `sign` of -1 it faces into the wall.
    pub fn surface(&self, wanted: impl Fn(Patch) -> bool, sign: f64) -> BoundarySurface {
        let facets = self.facets.iter().filter(|facet| wanted(facet.patch));
        BoundarySurface::new(
            self.partition.ranks,
            self.origin,
            self.elements.kind,
            facets.flat_map(|facet| &facet.nodes).copied().collect(),
            sign,
        )
    }

    /// The closed surface of a cavity.
    pub fn cavity_surface(&self, cavity: &Cavity) -> BoundarySurface {
        let mut surface = self.surface(|patch| patch == cavity.endocardium, -1.0);
        let lining = self.facets.iter().filter(|facet| facet.patch == cavity.endocardium);
        let pairs: HashSet<_> = lining
            .flat_map(|Facet { nodes, .. }| {
                nodes.iter().flat_map(move |&a| nodes.iter().map(move |&b| [a, b]))
            })
            .collect();
        let nodes = |&[a, b]: &[usize; 2]| {
            let [a, b] = [self.partition.find_node(a)?, self.partition.find_node(b)?];
            let middle = self.middles.get(&[a.min(b), a.max(b)]).copied();
            pairs.contains(&[a, b]).then(|| [a, b].into_iter().chain(middle).collect())
        };
        for rim in &cavity.rims {
            surface.close(self.elements.kind, &rim.iter().filter_map(nodes).collect::<Vec<_>>());
        }
        surface
    }

    /// The nodes and weights that interpolate at the point of the wall nearest to each place. Only one rank has any.
    pub fn probes(&self, mesh: &Mesh, places: &[Point]) -> Vec<Vec<(usize, f64)>> {
        let locator = CellLocator::new(mesh);
        let kind = self.elements.kind;
        let probe = |&place: &Point| {
            let found = locator.locate(place);
            let target: Point = mesh.cells[found.cell]
                .iter()
                .zip(found.weights)
                .map(|(&at, weight)| weight * mesh.points[at])
                .sum();
            let Some(cell) = self.partition.find_cell(found.cell / self.tetrahedra) else {
                return Vec::new();
            };
            let nodes = self.nodes_of(cell);
            let mut local = Point::repeat(0.25);
            for _ in 0..INVERSION_STEPS {
                let point = kind.at(local);
                let mapping = point.jacobian(nodes.iter().copied(), &self.points);
                local += mapping.try_inverse().unwrap_or_default()
                    * (target - point.position(nodes, &self.points));
            }
            nodes.iter().copied().zip(kind.at(local).shapes).collect()
        };
        places.iter().map(probe).collect()
    }
}

/// The global facets that are sides of this rank's cells, in local numbering.
fn own_facets<'a>(
    facets: Vec<Facet>,
    partition: &Partition,
    cells: impl Iterator<Item = &'a [usize]>,
) -> Vec<Facet> {
    if partition.ranks.is_serial() {
        return facets;
    }
    let mut cells_at: HashMap<usize, Vec<&[usize]>> = HashMap::new();
    cells.for_each(|cell| cell.iter().for_each(|&node| cells_at.entry(node).or_default().push(cell)));
    let own = |Facet { patch, nodes }| {
        let nodes: Vec<_> = nodes.into_iter().map(|node| partition.find_node(node)).collect::<Option<_>>()?;
        let is_side = cells_at[&nodes[0]].iter().any(|cell| nodes.iter().all(|node| cell.contains(node)));
        is_side.then_some(Facet { patch, nodes })
    };
    facets.into_iter().filter_map(own).collect()
}
