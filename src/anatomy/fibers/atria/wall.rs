//! The wall of one atrium as a mesh of its own, with the rims at which it ends.

use crate::base::sort;
use crate::mesh::locate::{TriangleLocator, weights_in_triangle};
use crate::mesh::topology::UnionFind;
use crate::mesh::{Chamber, Mesh, Part, Patch, Point, Submesh};

/// An atrium's muscle, and whatever else lines its cavity between the valve and the veins. The septum may be all of the other
/// atrium's muscle, and would otherwise be a hole.
pub(super) struct Wall {
    pub chamber: Chamber,
    pub own: Submesh,
    /// The vertices of `own` that it shares with its valve's plate.
    pub ring: Vec<usize>,
    /// Those that it shares with each of its [`veins`].
    pub ostia: [Vec<usize>; 2],
}

/// An atrium's two groups of veins, in the order in which the rule's fields rise.
pub(super) fn veins(chamber: Chamber) -> [Part; 2] {
    match chamber.is_left() {
        true => [Part::LeftPulmonaryVeins, Part::RightPulmonaryVeins],
        false => [Part::SuperiorCava, Part::InferiorCava],
    }
}

pub(super) fn valve(chamber: Chamber) -> Part {
    if chamber.is_left() { Part::MitralValve } else { Part::TricuspidValve }
}

impl Wall {
    pub fn of(mesh: &Mesh, chamber: Chamber) -> Self {
        let [first, second] = veins(chamber);
        let closures = [valve(chamber), first, second];
        let mut is_inner = vec![false; mesh.points.len()];
        mesh.vertices_of(chamber.endocardium()).into_iter().for_each(|vertex| is_inner[vertex] = true);
        let is_wall = |&cell: &usize| {
            let part = mesh.parts[cell];
            let lines = mesh.cells[cell].iter().any(|&vertex| is_inner[vertex]);
            part == chamber.muscle() || (lines && !closures.contains(&part))
        };
        let cells = largest_piece(mesh, (0..mesh.cells.len()).filter(is_wall).collect());
        let own = mesh.submesh_of(cells, &Patch::ALL);
        let [ring, first, second] = closures.map(|part| {
            let touches = own.pick(&mesh.touches(&[part]));
            (0..touches.len()).filter(|&vertex| touches[vertex]).collect()
        });
        Self { chamber, own, ring, ostia: [first, second] }
    }

    pub fn mesh(&self) -> &Mesh {
        &self.own.mesh
    }

    pub fn centre_of(&self, vertices: &[usize]) -> Point {
        vertices.iter().map(|&vertex| self.mesh().points[vertex]).sum::<Point>() / vertices.len() as f64
    }

    /// The depth where it is known: 0 on the endocardium, and 1 on the far side of the wall, also where another wall lies on that.
    /// It is free where the wall is cut off from the valve and the veins.
    pub fn surface_depths(&self) -> Vec<Option<f64>> {
        let mut depths = vec![None; self.mesh().points.len()];
        let faces = || self.mesh().faces.iter();
        faces().flat_map(|face| face.vertices).for_each(|vertex| depths[vertex] = Some(1.0));
        self.ring.iter().chain(self.ostia.iter().flatten()).for_each(|&vertex| depths[vertex] = None);
        for (patch, depth) in [(Patch::Epi, 1.0), (self.chamber.endocardium(), 0.0)] {
            self.mesh().vertices_of(patch).into_iter().for_each(|vertex| depths[vertex] = Some(depth));
        }
        depths
    }

    /// The direction through the wall at each vertex: the normal at the nearest point of the endocardium. The gradient of the
    /// depth would vanish in cells that touch one surface only, and follow the jagged border in the septum.
    pub fn outward_directions(&self) -> Vec<Point> {
        let points = &self.mesh().points;
        let faces = Vec::from_iter(self.mesh().faces_of(self.chamber.endocardium()));
        let mut normals = vec![Point::zeros(); points.len()];
        for face in &faces {
            face.vertices.iter().for_each(|&vertex| normals[vertex] -= face.area_normal(points));
        }
        let unit = |vector: Point| vector.try_normalize(0.0).unwrap_or_default();
        let triangles = Vec::from_iter(faces.iter().map(|face| face.vertices));
        let locator = TriangleLocator::new(points, &triangles);
        let nearest = |&point: &Point| {
            let Some((index, foot)) = locator.nearest(point, f64::INFINITY, |_| true) else {
                return Point::zeros();
            };
            let weights = weights_in_triangle(triangles[index].map(|vertex| points[vertex]), foot);
            unit((0..3).map(|corner| weights[corner] * unit(normals[triangles[index][corner]])).sum())
        };
        points.iter().map(nearest).collect()
    }
}

/// The largest set of these cells that shared vertices connect. An island would have no boundary values.
fn largest_piece(mesh: &Mesh, mut cells: Vec<usize>) -> Vec<usize> {
    let mut pieces = UnionFind::new(mesh.points.len());
    for corners in cells.iter().map(|&cell| mesh.cells[cell]) {
        corners.iter().for_each(|&vertex| pieces.link(corners[0], vertex));
    }
    let mut volumes = vec![0.0; mesh.points.len()];
    for &cell in &cells {
        volumes[pieces.root(mesh.cells[cell][0])] += mesh.cell_volume(cell, &mesh.points);
    }
    let largest = sort::best(0..volumes.len(), |root| volumes[root]);
    cells.retain(|&cell| pieces.root(mesh.cells[cell][0]) == largest);
    cells
}
