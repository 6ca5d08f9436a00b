//! Strain and twist of the left ventricle's wall between two shapes, as imaging reports them.

use nalgebra::Matrix3;
use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::base::parallel;
use crate::comm::Ranks;
use crate::mesh::{Cavity, Landmarks, Mesh, Patch, Point, Submesh, Thickness, opening_centre};

/// A cell's normal is blended from this many endocardial faces.
const NEIGHBOURS: usize = 6;

/// The wall's directions in a tetrahedron, in the shape that strains count from.
#[derive(Debug, Clone, PartialEq)]
pub struct WallAxes {
    inverse_edges: Matrix3<f64>,
    longitudinal: Point,
    circumferential: Point,
}

impl WallAxes {
    /// The longitudinal, circumferential and radial strain when the corners are at these places.
    ///
    /// The radial one is that of the distance between the wall's layers, which shear does not change.
    pub fn strains_percent(&self, corners: [Point; 4]) -> [f64; 3] {
        let gradient = edges(corners) * self.inverse_edges;
        let [along, around] = [gradient * self.longitudinal, gradient * self.circumferential];
        let across = gradient.determinant() / along.cross(&around).norm();
        [along.norm(), around.norm(), across].map(|stretch| 100.0 * (stretch - 1.0))
    }
}

fn edges(corners: [Point; 4]) -> Matrix3<f64> {
    Matrix3::from_columns(&[1, 2, 3].map(|corner| corners[corner] - corners[0]))
}

#[derive(Debug, Clone, PartialEq)]
pub struct CellStrain {
    pub vertices: [usize; 4],
    pub axes: WallAxes,
    /// The volume, fading towards the apex, where neither direction is defined.
    pub weight: f64,
    pub longitudinal_percent: f64,
    pub circumferential_percent: f64,
    /// The centre before and after.
    centres: [Point; 2],
    volume: f64,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Deformation {
    pub cells: Vec<CellStrain>,
    pub twist_deg: Option<f64>,
}

impl Deformation {
    pub fn between(mesh: &Mesh, cavity: &Cavity, before: &[Point], after: &[Point]) -> Self {
        let base = opening_centre(mesh, cavity, before);
        let axis = (base - before[Landmarks::of(mesh).apex]).normalize();
        let [left, right] = [Patch::EndoLv, Patch::EndoRv].map(|patch| Lining::of(mesh, patch, before));
        let thickness = Thickness::of(mesh, Patch::EndoLv, before).mean_mm;
        let strain = |&vertices: &[usize; 4]| {
            let centres = [before, after].map(|at| vertices.iter().map(|&v| at[v]).sum::<Point>() / 4.0);
            // The whole septum counts, and the right ventricle's free wall does not.
            let faces: Vec<_> = left.nearest(centres[0]).take(NEIGHBOURS).collect();
            let depth = faces.first()?.1;
            if depth > thickness && depth > right.distance(centres[0]) {
                return None;
            }
            let from = edges(vertices.map(|vertex| before[vertex]));
            let normal = blended_normal(&faces)?;
            let around = axis.cross(&normal);
            let volume = from.determinant().abs() / 6.0;
            let axes = WallAxes {
                inverse_edges: from.try_inverse()?,
                longitudinal: normal.cross(&around).try_normalize(1e-9)?,
                circumferential: around.try_normalize(1e-9)?,
            };
            let [longitudinal_percent, circumferential_percent, _] =
                axes.strains_percent(vertices.map(|vertex| after[vertex]));
            Some(CellStrain {
                vertices,
                axes,
                weight: volume * around.norm_squared(),
                longitudinal_percent,
                circumferential_percent,
                centres,
                volume,
            })
        };
        let cells: Vec<_> = parallel::map(&mesh.cells, strain).into_iter().flatten().collect();
        let drop = |point: Point| (base - point).dot(&axis);
        let length =
            cavity.triangles.iter().flatten().map(|&vertex| drop(before[vertex])).fold(0.0, f64::max);
        // The weight peaks in the middle of a third of the cavity, and vanishes at its ends.
        let third = |middle: f64| {
            rotation_deg(&cells, -axis, |point| (1.0 - 6.0 * (drop(point) / length - middle).abs()).max(0.0))
        };
        let twist_deg = third(5.0 / 6.0).zip(third(1.0 / 6.0)).map(|(apical, basal)| apical - basal);
        Self { cells, twist_deg }
    }

    /// That of a heart's ventricles, with their vertices numbered as in the heart.
    pub fn in_whole(mut self, ventricles: &Submesh) -> Self {
        self.cells
            .iter_mut()
            .for_each(|cell| cell.vertices = cell.vertices.map(|own| ventricles.vertices[own]));
        self
    }

    pub fn mean(&self, strain: fn(&CellStrain) -> f64) -> Option<f64> {
        Ranks::SERIAL.weighted_mean(self.cells.iter().map(|cell| (cell.weight, strain(cell))))
    }
}

/// The rotation about `axis` that best fits the motion of a slice about its own centre.
fn rotation_deg(cells: &[CellStrain], axis: Point, share: impl Fn(Point) -> f64) -> Option<f64> {
    let weighted = || cells.iter().map(|cell| (cell.volume * share(cell.centres[0]), cell.centres));
    let total: f64 = weighted().map(|(weight, _)| weight).sum();
    let middles =
        [0, 1].map(|state| weighted().map(|(weight, at)| weight * at[state]).sum::<Point>() / total);
    let (mut sine, mut cosine) = (0.0, 0.0);
    for (weight, at) in weighted() {
        let [from, to] = [0, 1].map(|state| axis.cross(&(at[state] - middles[state])));
        sine += weight * from.cross(&to).dot(&axis);
        cosine += weight * from.dot(&to);
    }
    (total > 0.0).then(|| sine.atan2(cosine).to_degrees())
}

/// The centres of an endocardium's faces, with their normals.
struct Lining(RTree<GeomWithData<[f64; 3], usize>>, Vec<Point>);

impl Lining {
    fn of(mesh: &Mesh, patch: Patch, points: &[Point]) -> Self {
        let centres =
            mesh.faces_of(patch).zip(0..).map(|(face, at)| GeomWithData::new(face.centre(points).into(), at));
        Self(
            RTree::bulk_load(centres.collect()),
            mesh.faces_of(patch).map(|face| face.area_normal(points)).collect(),
        )
    }

    fn nearest(&self, point: Point) -> impl Iterator<Item = (Point, f64)> {
        let faces = self.0.nearest_neighbor_iter_with_distance_2(point.into());
        faces.map(|(face, squared)| (self.1[face.data], squared.sqrt()))
    }

    fn distance(&self, point: Point) -> f64 {
        self.nearest(point).next().map_or(f64::INFINITY, |(_, distance)| distance)
    }
}

/// A blend of the nearest faces' normals. The farthest has no weight, so that a tie for its place changes nothing.
fn blended_normal(faces: &[(Point, f64)]) -> Option<Point> {
    let reach = faces.last()?.1;
    faces.iter().map(|(normal, distance)| (reach - distance) * normal).sum::<Point>().try_normalize(0.0)
}

#[cfg(test)]
mod tests {
    use nalgebra::Rotation3;

    use super::*;
    use crate::meshing::ideal;

    /// `motion` takes a point from the centre of the base, and the long axis.
    fn deformed(mesh: &Mesh, motion: impl Fn(Point, Point) -> Point) -> Deformation {
        let Landmarks { base_centre, long_axis, .. } = Landmarks::of(mesh);
        let after: Vec<_> = mesh.points.iter().map(|point| motion(point - base_centre, long_axis)).collect();
        Deformation::between(mesh, &Cavity::of(mesh, crate::mesh::Chamber::Lv).unwrap(), &mesh.points, &after)
    }

    #[test]
    fn a_squeeze_has_its_known_strains_and_no_twist() {
        for mesh in [ideal::lv(6.0), ideal::biv()] {
            let squeezed = deformed(&mesh, |point, axis| 0.8 * point + 0.1 * point.dot(&axis) * axis);
            assert!((squeezed.mean(|cell| cell.circumferential_percent).unwrap() + 20.0).abs() < 1e-9);
            // Meridians lean, so they take a little of the stronger squeeze across the axis.
            assert!((-13.0..-10.0).contains(&squeezed.mean(|cell| cell.longitudinal_percent).unwrap()));
            assert!(squeezed.twist_deg.unwrap().abs() < 1e-9);
            let shrunk = deformed(&mesh, |point, _| Rotation3::new(Point::new(0.3, 0.2, 0.1)) * point * 0.85);
            assert!((shrunk.mean(|cell| cell.longitudinal_percent).unwrap() + 15.0).abs() < 1e-9);
        }
    }

    #[test]
    fn layers_that_keep_their_volume_thicken_as_they_shorten_however_they_shear() {
        let axes = WallAxes {
            inverse_edges: Matrix3::identity(),
            longitudinal: Point::x(),
            circumferential: Point::y(),
        };
        let corners = [Point::zeros(), 0.8 * Point::x(), 0.625 * Point::y(), Point::new(0.7, -0.3, 2.0)];
        assert!((Point::from(axes.strains_percent(corners)) - Point::new(-20.0, -37.5, 100.0)).norm() < 1e-9);
    }

    #[test]
    fn an_apex_that_turns_anticlockwise_seen_from_the_apex_twists_positively() {
        let mesh = ideal::lv(4.0);
        let Landmarks { base_centre, apex, .. } = Landmarks::of(&mesh);
        let half = 0.45 * (base_centre - mesh.points[apex]).norm();
        let wrung = deformed(&mesh, |point, axis| {
            let degrees: f64 = if -point.dot(&axis) > half { 8.0 } else { -4.0 };
            Rotation3::new(-axis * degrees.to_radians()) * point
        });
        assert!((wrung.twist_deg.unwrap() - 12.0).abs() < 0.01, "{:?}", wrung.twist_deg);
    }
}
