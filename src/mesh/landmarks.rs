//! The apex, the base and the long axis, found from the shape alone.

use super::{Cavity, Mesh, Patch, Point};
use crate::base::sort::best;

/// The endocardium counts towards its far end by this power of its distance: mostly the last twentieth.
const TIP_POWER: i32 = 20;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Landmarks {
    /// A vertex of the epicardium.
    pub apex: usize,
    /// The centre of the left ventricle's opening, or of a slab's base.
    pub base_centre: Point,
    /// The unit vector from the apex to the centre of the base; on a slab, the base's normal.
    pub long_axis: Point,
}

impl Landmarks {
    /// The mesh must have a base, or a cavity with an opening. A whole heart has those of its ventricles.
    pub fn of(mesh: &Mesh) -> Self {
        if mesh.is_whole_heart() {
            let ventricles = mesh.ventricles();
            let own = Self::of(&ventricles.mesh);
            return Self { apex: ventricles.vertices[own.apex], ..own };
        }
        match mesh.cavities().into_iter().find(|cavity| !cavity.rims.is_empty()) {
            Some(cavity) => Self::of_ventricle(mesh, &cavity),
            None => Self::of_slab(mesh),
        }
    }

    /// The axis runs from the opening through the far end of the cavity, and leaves the wall at the apex.
    /// That needs no flat or level base. The far end is a mean, so it does not wander over a blunt tip.
    fn of_ventricle(mesh: &Mesh, cavity: &Cavity) -> Self {
        let base_centre = opening_centre(mesh, cavity, &mesh.points);
        let mut total = 0.0;
        let mut moment = Point::zeros();
        for triangle in &cavity.triangles {
            let [a, b, c] = triangle.map(|vertex| mesh.points[vertex] - base_centre);
            let centre = (a + b + c) / 3.0;
            let weight = (b - a).cross(&(c - a)).norm() * centre.norm().powi(TIP_POWER);
            total += weight;
            moment += weight * centre;
        }
        let tip = base_centre + moment / total;
        let down = moment.normalize();
        let apex = best_on_epicardium(mesh, |point| {
            let offset = point - tip;
            -(offset - offset.dot(&down).max(0.0) * down).norm()
        });
        Self { apex, base_centre, long_axis: (base_centre - mesh.points[apex]).normalize() }
    }

    /// The apex is the middle of the edge opposite the base.
    fn of_slab(mesh: &Mesh) -> Self {
        let mut area = 0.0;
        let mut moment = Point::zeros();
        let mut normal = Point::zeros();
        for face in mesh.faces_of(Patch::Base) {
            let area_normal = face.area_normal(&mesh.points);
            area += area_normal.norm();
            moment += area_normal.norm() * face.centre(&mesh.points);
            normal += area_normal;
        }
        let base_centre = if area > 0.0 { moment / area } else { mesh.points[0] };
        let long_axis = normal.try_normalize(0.0).unwrap_or_else(Point::z);
        let length =
            mesh.points.iter().map(|point| (base_centre - point).dot(&long_axis)).fold(0.0, f64::max);
        let far_end = base_centre - length * long_axis;
        Self { apex: best_on_epicardium(mesh, |point| -(point - far_end).norm()), base_centre, long_axis }
    }
}

/// The centroid of a cavity's rims as curves, so that it does not lean to where the mesh is fine. Holes in
/// the wall, away from the base, do not count.
pub fn opening_centre(mesh: &Mesh, cavity: &Cavity, points: &[Point]) -> Point {
    let base = mesh.vertices_of(Patch::Base);
    let is_basal = |rim: &Vec<[usize; 2]>| rim.iter().any(|[vertex, _]| base.binary_search(vertex).is_ok());
    let has_base = cavity.rims.iter().any(is_basal);
    let mut length = 0.0;
    let mut moment = Point::zeros();
    for &[a, b] in cavity.rims.iter().filter(|rim| !has_base || is_basal(rim)).flatten() {
        let edge = (points[b] - points[a]).norm();
        length += edge;
        moment += edge * (points[a] + points[b]) / 2.0;
    }
    moment / length
}

fn best_on_epicardium(mesh: &Mesh, score: impl Fn(Point) -> f64) -> usize {
    best(mesh.vertices_of(Patch::Epi), |vertex| score(mesh.points[vertex]))
}
