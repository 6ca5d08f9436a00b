//! Fills a closed surface with a body-centred cubic lattice, and fits that to it (Labelle and Shewchuk 2007).
//!
//! It needs no Gmsh and cannot fail, but it bevels sharp edges by up to a cell.

use std::collections::HashMap;

use nalgebra::Vector3;

use super::slivers;
use crate::base::bisection::bounds;
use crate::base::sort;
use crate::mesh::locate::TriangleLocator;
use crate::mesh::topology::{Sides, UnionFind, enclose, orient};
use crate::mesh::{Mesh, Patch, Point, Surface};

/// A node moves onto the surface if that cuts an edge this near to it: a long edge, or a short one.
const SNAPPING: [f64; 2] = [0.24999, 0.41189];
/// The lattice's offset in cubes. It keeps the nodes off any plane of symmetry, and puts a layer of them just under z = 0.
const OFFSET: Point = Point::new(0.137, 0.291, -0.031);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum NodeSide {
    Inside,
    On,
    Outside,
}

/// Nodes half a cube apart. Those of the lattice have three even or three odd indices.
struct BccLattice {
    corner: Point,
    size: Vector3<usize>,
}

impl BccLattice {
    fn around(points: &[Point]) -> Self {
        let [low, high] = bounds(points.iter().copied());
        let corner = low.map(|at| at.floor() - 2.0) + OFFSET;
        Self { corner, size: (high - corner).map(|extent| 2 * extent as usize + 5) }
    }

    fn indices(&self, node: usize) -> Vector3<usize> {
        Vector3::new(node % self.size.x, node / self.size.x % self.size.y, node / (self.size.x * self.size.y))
    }

    fn point(&self, node: usize) -> Point {
        self.corner + self.indices(node).cast::<f64>() / 2.0
    }

    /// The cells, four around each edge between even nodes.
    fn cells(&self) -> impl Iterator<Item = [usize; 4]> {
        let strides = [1, self.size.x, self.size.x * self.size.y];
        let has_room = |(&at, &size): (&usize, &usize)| at % 2 == 0 && at > 0 && at + 2 < size;
        let nodes = (0..self.size.product())
            .filter(move |&node| self.indices(node).iter().zip(&self.size).all(has_room));
        nodes.flat_map(move |node| {
            (0..12).map(move |cell| {
                let [along, u, v] = [0, 1, 2].map(|step| strides[(cell / 4 + step) % 3]);
                let ring =
                    [node + along + u + v, node + along + u - v, node + along - u - v, node + along - u + v];
                [node, node + 2 * along, ring[cell % 4], ring[(cell + 1) % 4]]
            })
        })
    }

    /// Classifies each node by the parity of the triangles straight above it.
    fn sides(&self, surface: &Surface) -> Vec<NodeSide> {
        let columns = self.size.x * self.size.y;
        let mut heights = vec![Vec::new(); columns];
        for triangle in &surface.triangles {
            let corners @ [a, b, c] = triangle.map(|vertex| surface.points[vertex]);
            let [low, high] = [a.inf(&b).inf(&c), a.sup(&b).sup(&c)]
                .map(|at| (2.0 * (at - self.corner)).map(|at| at as usize));
            for column in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| x + y * self.size.x)) {
                let foot = self.point(column);
                heights[column].extend(piercing(foot, Point::z(), corners).map(|height| foot.z + height));
            }
        }
        let side = |node: usize| {
            let above = heights[node % columns].iter().filter(|&&height| height > self.point(node).z).count();
            if above % 2 == 1 { NodeSide::Inside } else { NodeSide::Outside }
        };
        (0..self.size.product()).map(side).collect()
    }
}

/// Fills a surface whose unit is the lattice's cube, which holds 12 cells. It keeps the largest piece, and numbers the vertices
/// layer by layer.
pub fn stuff(surface: &Surface) -> Mesh {
    let grid = BccLattice::around(&surface.points);
    let locator = TriangleLocator::new(&surface.points, &surface.triangles);
    let mut sides = grid.sides(surface);
    let mut points = (0..grid.size.product()).map(|node| grid.point(node)).collect::<Vec<_>>();
    let lattice: Vec<_> =
        grid.cells().filter(|cell| cell.iter().any(|&node| sides[node] == NodeSide::Inside)).collect();

    let mut cuts = HashMap::new();
    for (inner, outer) in lattice.iter().flat_map(|cell| cell.iter().flat_map(|&a| cell.map(|b| (a, b)))) {
        if (sides[inner], sides[outer]) == (NodeSide::Inside, NodeSide::Outside) {
            cuts.entry([inner, outer]).or_insert_with(|| {
                let (from, to) = (points[inner], points[outer]);
                let shares =
                    locator.around([from, to, to]).filter_map(|near| piercing(from, to - from, near.corners));
                let share =
                    shares.filter(|share| (0.0..=1.0).contains(share)).reduce(f64::min).unwrap_or(0.5);
                points.push(from.lerp(&to, share));
                points.len() - 1
            });
        }
    }
    snap(&cuts, &mut points, &mut sides);

    let mut cells: Vec<_> = lattice.into_iter().flat_map(|cell| inner_parts(cell, &sides, &cuts)).collect();
    keep_largest_piece(points.len(), &mut cells);
    orient(&points, &mut cells);
    let triangles = Sides::of(&cells).boundary(&cells);
    let mut boundary = Surface { points, tags: vec![None; triangles.len()], triangles };
    slivers::improve(&mut boundary, &mut cells);
    in_layers(boundary.points, cells)
}

/// The multiple of `direction` at which a line from `origin` passes through a triangle.
fn piercing(origin: Point, direction: Point, corners: [Point; 3]) -> Option<f64> {
    let [a, b, c] = corners.map(|corner| corner - origin);
    let weights = [b.cross(&c), c.cross(&a), a.cross(&b)].map(|normal| normal.dot(&direction));
    let is_hit = weights.iter().all(|&weight| weight > 0.0) || weights.iter().all(|&weight| weight < 0.0);
    is_hit.then(|| a.dot(&b.cross(&c)) / weights.iter().sum::<f64>())
}

/// Moves nodes onto the cuts that are too near to them, the nearest first.
fn snap(cuts: &HashMap<[usize; 2], usize>, points: &mut [Point], sides: &mut [NodeSide]) {
    let mut near = Vec::new();
    for (&[inner, outer], &cut) in cuts {
        let length = (points[inner] - points[outer]).norm();
        for (node, other) in [(inner, outer), (outer, inner)] {
            let distance = (points[cut] - points[node]).norm();
            if distance < length * SNAPPING[usize::from(length < 0.9)] {
                // Rounded, so that round-off cannot decide between the equal ones under a flat surface.
                near.push(((1e6 * distance) as usize, node, other, cut));
            }
        }
    }
    near.sort_unstable();
    for (_, node, other, cut) in near {
        if sides[node] != NodeSide::On && sides[other] != NodeSide::On {
            (points[node], sides[node]) = (points[cut], NodeSide::On);
        }
    }
}

/// A cell's inner part as tetrahedra. Each four-sided face is split from its lowest node, so that neighbours agree.
fn inner_parts(
    mut cell: [usize; 4],
    sides: &[NodeSide],
    cuts: &HashMap<[usize; 2], usize>,
) -> Vec<[usize; 4]> {
    cell.sort_unstable_by_key(|&node| (sides[node] != NodeSide::Inside, node));
    let end =
        |inner: usize, outer: usize| if sides[outer] == NodeSide::On { outer } else { cuts[&[inner, outer]] };
    let [a, b, c, d] = cell;
    let mut parts = match cell.iter().filter(|&&node| sides[node] == NodeSide::Inside).count() {
        0 => Vec::new(),
        1 => vec![[a, end(a, b), end(a, c), end(a, d)]],
        2 => vec![
            [a, b, end(b, c), end(b, d)],
            [a, end(a, c), end(a, d), end(b, d)],
            [a, end(a, c), end(b, d), end(b, c)],
        ],
        3 => vec![[a, b, c, end(c, d)], [a, b, end(c, d), end(b, d)], [a, end(b, d), end(c, d), end(a, d)]],
        _ => vec![cell],
    };
    parts.retain(|part| (1..4).all(|corner| !part[..corner].contains(&part[corner])));
    parts
}

fn keep_largest_piece(nodes: usize, cells: &mut Vec<[usize; 4]>) {
    let mut groups = UnionFind::new(nodes);
    let mut sizes = vec![0; nodes];
    cells.iter().for_each(|cell| cell[1..].iter().for_each(|&node| groups.link(cell[0], node)));
    cells.iter().for_each(|cell| sizes[groups.root(cell[0])] += 1);
    let largest = (0..nodes).max_by_key(|&root| sizes[root]);
    cells.retain(|cell| Some(groups.root(cell[0])) == largest);
}

fn in_layers(points: Vec<Point>, cells: Vec<[usize; 4]>) -> Mesh {
    let (mut order, mut numbers): (Vec<_>, _) = ((0..points.len()).collect(), vec![0; points.len()]);
    sort::by_key(&mut order, |&node| {
        [2, 1, 0].map(|axis| (points[node][axis] - OFFSET[axis] + 0.23).floor() as i64)
    });
    order.iter().enumerate().for_each(|(number, &node)| numbers[node] = number);
    let cells = cells.into_iter().map(|cell| cell.map(|node| numbers[node])).collect();
    enclose(order.into_iter().map(|node| points[node]).collect(), cells, |_| Patch::Other)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::Quality;
    use crate::meshing::ideal;

    #[test]
    fn a_turned_box_and_a_hollow_wall_keep_their_volumes_and_get_no_sliver() {
        let turn = nalgebra::Rotation3::from_euler_angles(0.3, 0.5, 0.7);
        for (mesh, cube) in [(ideal::slab([20.0, 16.0, 12.0], 4.0), 1.0), (ideal::lv(5.0), 2.5)] {
            let points: Vec<_> = mesh.points.iter().map(|point| turn * point / cube).collect();
            let volume = mesh.wall_volume(&points);
            let triangles = mesh.faces.iter().map(|face| face.vertices).collect();
            let filled = stuff(&Surface { points, triangles, tags: Vec::new() });
            let cells: f64 =
                (0..filled.cells.len()).map(|cell| filled.cell_volume(cell, &filled.points)).sum();
            assert!((cells / volume - 1.0).abs() < 0.01, "{cells} of {volume}");
            assert!((filled.wall_volume(&filled.points) / cells - 1.0).abs() < 1e-12);
            assert!(Quality::of(&filled).min_dihedral_deg > 10.0);
        }
    }
}
