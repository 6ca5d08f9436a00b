//! The triangle or the cell nearest to a point.

use rstar::{AABB, PointDistance, RTree, RTreeObject};

use super::{Mesh, Point};

/// A triangle or a tetrahedron, and its place in the caller's list.
#[derive(Debug, Clone)]
pub struct Primitive<const CORNERS: usize> {
    pub index: usize,
    pub corners: [Point; CORNERS],
}

impl<const CORNERS: usize> RTreeObject for Primitive<CORNERS> {
    type Envelope = AABB<[f64; 3]>;

    fn envelope(&self) -> Self::Envelope {
        AABB::from_points(&self.corners.map(<[f64; 3]>::from))
    }
}

fn tree<const CORNERS: usize>(points: &[Point], elements: &[[usize; CORNERS]]) -> RTree<Primitive<CORNERS>> {
    let simplex = |index: usize| Primitive { index, corners: elements[index].map(|vertex| points[vertex]) };
    RTree::bulk_load((0..elements.len()).map(simplex).collect())
}

pub fn nearest_on_segment(from: Point, to: Point, point: Point) -> Point {
    let share = (point - from).dot(&(to - from)) / (to - from).norm_squared().max(f64::MIN_POSITIVE);
    from.lerp(&to, share.clamp(0.0, 1.0))
}

/// The one of `candidates` that is nearest to `point`, which stands in if there are none.
pub fn nearest_of(candidates: impl IntoIterator<Item = Point>, point: Point) -> Point {
    let distances = candidates.into_iter().map(|candidate| ((candidate - point).norm_squared(), candidate));
    distances.min_by(|first, second| first.0.total_cmp(&second.0)).map_or(point, |(_, nearest)| nearest)
}

pub fn nearest_on_triangle([a, b, c]: [Point; 3], point: Point) -> Point {
    let normal = (b - a).cross(&(c - a));
    let edges = [(a, b), (b, c), (c, a)];
    if edges.iter().all(|(from, to)| (to - from).cross(&(point - from)).dot(&normal) > 0.0) {
        return point - normal * ((point - a).dot(&normal) / normal.norm_squared());
    }
    nearest_of(edges.map(|(from, to)| nearest_on_segment(from, to, point)), point)
}

impl PointDistance for Primitive<3> {
    fn distance_2(&self, point: &[f64; 3]) -> f64 {
        (nearest_on_triangle(self.corners, (*point).into()) - Point::from(*point)).norm_squared()
    }
}

pub struct TriangleLocator(RTree<Primitive<3>>);

impl TriangleLocator {
    pub fn new(points: &[Point], triangles: &[[usize; 3]]) -> Self {
        Self(tree(points, triangles))
    }

    /// The nearest triangle within `reach` of those that `accept` takes, and the nearest point on it.
    pub fn nearest(
        &self,
        point: Point,
        reach: f64,
        accept: impl Fn(usize) -> bool,
    ) -> Option<(usize, Point)> {
        let mut within_reach = self
            .0
            .nearest_neighbor_iter_with_distance_2(point.into())
            .take_while(|&(_, squared)| squared <= reach * reach);
        let (found, _) = within_reach.find(|(triangle, _)| accept(triangle.index))?;
        Some((found.index, nearest_on_triangle(found.corners, point)))
    }

    pub fn around(&self, corners: [Point; 3]) -> impl Iterator<Item = &Primitive<3>> {
        self.0.locate_in_envelope_intersecting(Primitive { index: 0, corners }.envelope())
    }
}

/// The barycentric coordinates of a point in the plane of a triangle.
pub fn weights_in_triangle(corners: [Point; 3], point: Point) -> [f64; 3] {
    let [a, b, c] = corners.map(|corner| corner - point);
    let areas = [b.cross(&c), c.cross(&a), a.cross(&b)];
    let whole: Point = areas.iter().sum();
    areas.map(|area| area.dot(&whole) / whole.norm_squared())
}

impl Primitive<4> {
    pub fn weights(&self, point: Point) -> [f64; 4] {
        let [a, b, c, d] = self.corners.map(|corner| corner - point);
        let (ab, cd) = (a.cross(&b), c.cross(&d));
        let volumes = [b.dot(&cd), -a.dot(&cd), d.dot(&ab), -c.dot(&ab)];
        let whole: f64 = volumes.iter().sum();
        volumes.map(|volume| volume / whole)
    }

    fn nearest(&self, point: Point) -> Point {
        let weights = self.weights(point);
        let side = |opposite: usize| [1, 2, 3].map(|step| self.corners[(opposite + step) % 4]);
        let facing = (0..4).filter(|&corner| weights[corner] < 0.0);
        nearest_of(facing.map(|corner| nearest_on_triangle(side(corner), point)), point)
    }
}

impl PointDistance for Primitive<4> {
    fn distance_2(&self, point: &[f64; 3]) -> f64 {
        (self.nearest((*point).into()) - Point::from(*point)).norm_squared()
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Location {
    pub cell: usize,
    /// The barycentric coordinates. None is negative, and they sum to 1.
    pub weights: [f64; 4],
}

pub struct CellLocator(RTree<Primitive<4>>);

impl CellLocator {
    pub fn new(mesh: &Mesh) -> Self {
        Self(tree(&mesh.points, &mesh.cells))
    }

    /// The place of `point`, or for a point outside the mesh the nearest place in it.
    pub fn locate(&self, point: Point) -> Location {
        let cell = self.0.nearest_neighbor(point.into()).expect("a mesh has cells");
        Location {
            cell: cell.index,
            weights: cell.weights(cell.nearest(point)).map(|weight| weight.max(0.0)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::meshing::ideal;

    #[test]
    fn points_are_found_in_a_box_or_on_its_nearest_side() {
        let mesh = ideal::slab([3.0, 2.0, 1.0], 0.5);
        let locator = CellLocator::new(&mesh);
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let point = Point::from_fn(|_, _| 4.0 * random.f64() - 0.5);
            let Location { cell, weights } = locator.locate(point);
            let found: Point = (0..4).map(|at| weights[at] * mesh.points[mesh.cells[cell][at]]).sum();
            assert!((found - point.sup(&Point::zeros()).inf(&Point::new(3.0, 2.0, 1.0))).norm() < 1e-9);
        }
    }
}
