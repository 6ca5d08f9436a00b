//! What the rule needs of an atrium and no tag gives: the appendage, the roof line, the halves of the ring, the sinus node.
//!
//! Directions come from the heart's own parts, never from a cross product's sign, so a mirrored heart gets mirrored fibers.

use super::paths::Paths;
use super::wall::{Wall, valve, veins};
use crate::base::sort;
use crate::mesh::{Chamber, Face, Mesh, Part, Point};
use crate::{Error, Result};

/// The size of the appendage's tip, and of a vein that the mesh lacks, in radii of the atrium. A single vertex would
/// have less hold on the fields the finer the mesh is.
const SPOT: f64 = 0.2;
/// The appendage is sought at least this many radii from the veins and the ring.
const CLEARANCE: f64 = 0.35;

/// An atrium's place and its anatomical directions, which are unit vectors.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bearings {
    pub centre: Point,
    /// The mean distance of the endocardium from the centre.
    pub radius: f64,
    /// Away from the valve.
    pub roof: Point,
    /// Away from the other atrium, and square to `roof`.
    pub lateral: Point,
    /// Square to both, on the side of the aortic valve.
    pub aortic: Point,
}

/// The vertices of a wall on which the rule's fields have their boundary values.
#[derive(Debug, Clone, Default)]
pub(super) struct Boundaries {
    pub ring: Vec<usize>,
    pub ostia: [Vec<usize>; 2],
    pub appendage: Vec<usize>,
    /// In the right atrium, the line between the cavae, and the septal half of the ring.
    pub roof: Vec<usize>,
    pub septal_ring: Vec<usize>,
}

/// The centre of a part, by volume.
fn centre_of(mesh: &Mesh, part: Part) -> Option<Point> {
    let cells = (0..mesh.cells.len()).filter(|&cell| mesh.parts[cell] == part);
    let (volume, moment) = cells.fold((0.0, Point::zeros()), |(total, moment), cell| {
        let volume = mesh.cell_volume(cell, &mesh.points);
        (total + volume, moment + volume * mesh.cell_centre(cell))
    });
    (volume > 0.0).then(|| moment / volume)
}

/// The centre of a chamber's endocardium and the mean distance from it, by area.
pub(super) fn sphere_of(mesh: &Mesh, chamber: Chamber) -> (Point, f64) {
    let patch = chamber.endocardium();
    let centre = mesh.centre_of(patch);
    let weighted =
        |face: &Face| face.area_normal(&mesh.points).norm() * (face.centre(&mesh.points) - centre).norm();
    (centre, mesh.faces_of(patch).map(weighted).sum::<f64>() / mesh.area_of(patch))
}

/// The unit vector along what is left of `vector` square to these unit vectors, which are square to each other.
fn square_to(vector: Point, others: &[Point]) -> Point {
    let rest = others.iter().fold(vector, |rest, other| rest - rest.dot(other) * other);
    rest.try_normalize(0.0).unwrap_or_default()
}

impl Bearings {
    pub fn of(mesh: &Mesh, chamber: Chamber) -> Result<Self> {
        let missing = |what: &str| {
            Error::input(
                format!("the mesh has no {what}, which the fibers of the {} need", chamber.name()),
                "import the heart again without its array heart_part, so that the valves are closed by plates",
            )
        };
        let (centre, radius) = sphere_of(mesh, chamber);
        let (other, _) = sphere_of(mesh, if chamber.is_left() { Chamber::Ra } else { Chamber::La });
        let plate = centre_of(mesh, valve(chamber)).ok_or_else(|| missing("plate in the atrium's valve"))?;
        let aorta = centre_of(mesh, Part::AorticValve).or_else(|| centre_of(mesh, Part::Aorta));
        let aorta = aorta.ok_or_else(|| missing("aortic valve"))?;
        let roof = square_to(centre - plate, &[]);
        let lateral = square_to(centre - other, &[roof]);
        Ok(Self { centre, radius, roof, lateral, aortic: square_to(aorta - centre, &[roof, lateral]) })
    }

    /// Where a group of veins usually enters.
    fn towards(&self, veins: Part) -> Point {
        let [roof, lateral, aortic] = match veins {
            Part::LeftPulmonaryVeins => [0.6, 1.0, -0.2],
            Part::RightPulmonaryVeins => [1.0, -0.7, -0.2],
            Part::SuperiorCava => [0.7, -0.3, 1.0],
            _ => [0.5, 0.0, -1.0],
        };
        roof * self.roof + lateral * self.lateral + aortic * self.aortic
    }
}

impl Boundaries {
    pub fn find(wall: &Wall, bearings: &Bearings) -> Self {
        let points = &wall.mesh().points;
        let paths = Paths::new(points, wall.mesh().cells.iter());
        let inner = wall.mesh().vertices_of(wall.chamber.endocardium());
        let spot = |centre: usize| {
            let distances = paths.distances(&[centre]);
            Vec::from_iter((0..points.len()).filter(|&vertex| distances[vertex] <= SPOT * bearings.radius))
        };
        let ostia = [0, 1].map(|side| match &wall.ostia[side][..] {
            [] => {
                let usual = bearings.towards(veins(wall.chamber)[side]);
                let aim = |vertex: usize| square_to(points[vertex] - bearings.centre, &[]).dot(&usual);
                spot(sort::best(inner.iter().copied(), aim))
            }
            ostium => ostium.to_vec(),
        });
        let axes = Axes::new(wall, bearings, &ostia);

        // The appendage is what stands out most on its side. An atrium without one still has a farthest point there.
        let clearances = paths.distances(&[&wall.ring[..], &ostia[0], &ostia[1]].concat());
        let side = match wall.chamber.is_left() {
            true => axes.along + 0.8 * axes.across,
            false => axes.along + 0.8 * axes.across - 0.4 * axes.up,
        };
        let reach = |vertex: usize| {
            let crowding = (CLEARANCE * bearings.radius - clearances[vertex]).max(0.0);
            side.normalize().dot(&points[vertex]) - 10.0 * crowding
        };
        let appendage = spot(sort::best(inner.iter().copied(), reach));

        let mut boundaries = Self { ring: wall.ring.clone(), ostia, appendage, ..Self::default() };
        if !wall.chamber.is_left() {
            boundaries.roof = axes.roof_line(wall.mesh());
            let is_septal = |&vertex: &usize| axes.offset(points[vertex]) < 0.0;
            boundaries.septal_ring = wall.ring.iter().copied().filter(is_septal).collect();
        }
        boundaries
    }
}

/// The plane through the centres of the ring and of the two groups of veins.
struct Axes {
    ring: Point,
    ostia: [Point; 2],
    /// Towards the left pulmonary veins or the superior cava.
    along: Point,
    /// From the ring towards the veins.
    up: Point,
    /// The plane's normal: anterior in the left atrium, and lateral in the right one.
    across: Point,
}

impl Axes {
    fn new(wall: &Wall, bearings: &Bearings, ostia: &[Vec<usize>; 2]) -> Self {
        let (ring, ostia) = (wall.centre_of(&wall.ring), [0, 1].map(|side| wall.centre_of(&ostia[side])));
        let along = square_to(ostia[0] - ostia[1], &[]);
        let up = square_to(ostia[0] - ring, &[along]);
        let hint = if wall.chamber.is_left() { bearings.aortic } else { bearings.lateral };
        Self { ring, ostia, along, up, across: square_to(hint, &[along, up]) }
    }

    fn offset(&self, point: Point) -> f64 {
        (point - self.ring).dot(&self.across)
    }

    /// The nearer end of each edge that crosses the plane between the veins, on the side away from the ring.
    fn roof_line(&self, mesh: &Mesh) -> Vec<usize> {
        let pivot = (self.ring + self.ostia[0] + self.ostia[1]) / 3.0;
        let [first, second] = self.ostia.map(|ostium| ostium - pivot);
        let turn = first.cross(&second);
        let is_between = |vertex: &usize| {
            let ray = mesh.points[*vertex] - pivot;
            first.cross(&ray).dot(&turn) > 0.0 && ray.cross(&second).dot(&turn) > 0.0
        };
        let offsets = Vec::from_iter(mesh.points.iter().map(|&point| self.offset(point)));
        let crosses = |&(near, far): &(usize, usize)| {
            offsets[near] * offsets[far] <= 0.0 && offsets[near].abs() <= offsets[far].abs() && near != far
        };
        let edges =
            mesh.cells.iter().flat_map(|cell| cell.iter().flat_map(|&near| cell.map(|far| (near, far))));
        sort::distinct(edges.filter(crosses).map(|(near, _)| near).filter(is_between))
    }
}

/// Two places on the rim of the superior cava.
pub(super) struct CavalRim {
    /// Where the crista terminalis begins.
    pub lateral: Point,
    /// Between the vein and the tricuspid ring.
    pub anterior: Point,
}

impl CavalRim {
    pub fn of(wall: &Wall, bearings: &Bearings) -> Self {
        let ostia = Boundaries::find(wall, bearings).ostia;
        let Axes { ostia: [centre, _], along, up, across, .. } = Axes::new(wall, bearings, &ostia);
        let distances = ostia[0].iter().map(|&vertex| (wall.mesh().points[vertex] - centre).norm());
        let radius = distances.sum::<f64>() / ostia[0].len() as f64;
        Self { lateral: centre + radius * across, anterior: centre + radius * (along - up) }
    }
}
