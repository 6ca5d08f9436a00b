//! The fibers of the atria, their sinus node, and Bachmann's bundle.

mod bundle;
mod landmarks;
mod paths;
mod piersanti;
#[cfg(test)]
mod tests;
mod wall;

use nalgebra::Matrix3;

use self::bundle::Course;
use self::landmarks::{Bearings, Boundaries, CavalRim};
pub use self::piersanti::FIELD_NAMES;
use self::piersanti::{Field, Values};
use self::wall::Wall;
use super::frame::{Angles, oriented};
use crate::base::sort;
use crate::fem::laplace::rising_directions;
use crate::mesh::{Chamber, Mesh, Part, Point};
use crate::{Error, Result};

/// The Laplace fields of one atrium, in the order of [`FIELD_NAMES`], on all vertices of the heart. They are 0 off its wall.
pub type AtrialPotentials = Values<Vec<f64>>;

pub(super) fn solve(mesh: &Mesh, chamber: Chamber) -> Result<AtrialPotentials> {
    let (wall, bearings) = survey(mesh, chamber)?;
    let boundaries = Boundaries::find(&wall, &bearings);
    let fields = piersanti::solve(wall.mesh(), chamber, &wall.surface_depths(), &boundaries)?;
    Ok(fields.map(|field| wall.own.spread(field, mesh.points.len(), 0.0)))
}

fn survey(mesh: &Mesh, chamber: Chamber) -> Result<(Wall, Bearings)> {
    let (bearings, wall) = (Bearings::of(mesh, chamber)?, Wall::of(mesh, chamber));
    if wall.ring.is_empty() {
        return Err(Error::input(
            format!("the wall of the {} does not reach the plate of its valve", chamber.name()),
            "check that the mitral and the tricuspid plate are not swapped in the array heart_part",
        ));
    }
    Ok((wall, bearings))
}

/// What the rule knows of a vertex: the fields, and the directions in which they rise.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
struct AtrialVertex {
    values: Values<f64>,
    rising: Values<Point>,
}

/// The rule on one atrium.
#[derive(Debug, Clone, PartialEq)]
struct Atrium {
    chamber: Chamber,
    /// All vertices of the heart. Those of the septum have values in both atria.
    vertices: Vec<AtrialVertex>,
}

impl Atrium {
    fn new(wall: &Wall, potentials: &AtrialPotentials) -> Self {
        let values = potentials.each_ref().map(|field| wall.own.pick(field));
        let mut rising = values.each_ref().map(|field| rising_directions(wall.mesh(), field));
        rising[Field::Depth as usize] = wall.outward_directions();
        let vertex = |vertex: usize| AtrialVertex {
            values: values.each_ref().map(|field| field[vertex]),
            rising: rising.each_ref().map(|field| field[vertex]),
        };
        let own = (0..wall.own.vertices.len()).map(vertex).collect();
        let vertices = wall.own.spread(own, potentials[0].len(), AtrialVertex::default());
        Self { chamber: wall.chamber, vertices }
    }

    fn point(&self, corners: [usize; 4], weights: [f64; 4]) -> AtrialPoint {
        let corners = || corners.iter().map(|&vertex| &self.vertices[vertex]).zip(weights);
        let values =
            std::array::from_fn(|field| corners().map(|(at, weight)| weight * at.values[field]).sum());
        let rising = |field: Field| corners().map(|(at, weight)| weight * at.rising[field as usize]).sum();
        AtrialPoint {
            depth: values[Field::Depth as usize],
            outward: rising(Field::Depth),
            across_fibers: rising(piersanti::guide(self.chamber, values)),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Atria {
    both: [Atrium; 2],
    pub sinus_node: usize,
    pub is_in_bundle: Vec<bool>,
    along_bundle: Vec<Option<Point>>,
}

impl Atria {
    pub fn new(mesh: &Mesh, [left, right]: &[AtrialPotentials; 2]) -> Result<Self> {
        let (left_wall, left_bearings) = survey(mesh, Chamber::La)?;
        let (right_wall, right_bearings) = survey(mesh, Chamber::Ra)?;
        let CavalRim { lateral, anterior } = CavalRim::of(&right_wall, &right_bearings);
        let is_muscle = mesh.touches(&[Part::Ra]);
        let nearest = |place: Point| {
            let muscle = right_wall.own.vertices.iter().copied().filter(|&vertex| is_muscle[vertex]);
            sort::best(muscle, |vertex| -(mesh.points[vertex] - place).norm())
        };
        let course = Course {
            sinus_node: nearest(lateral),
            before_cava: nearest(anterior),
            ab: &left[Field::Ab as usize],
            radius: left_bearings.radius,
        };
        let along_bundle = course.directions(mesh);
        Ok(Self {
            both: [Atrium::new(&left_wall, left), Atrium::new(&right_wall, right)],
            sinus_node: course.sinus_node,
            is_in_bundle: along_bundle.iter().map(Option::is_some).collect(),
            along_bundle,
        })
    }

    /// The point with these weights in a cell, or `None` if that is not of an atrium's muscle.
    pub fn point(&self, mesh: &Mesh, cell: usize, weights: [f64; 4]) -> Option<AtrialPoint> {
        let atrium = self.both.iter().find(|atrium| atrium.chamber.muscle() == mesh.parts[cell])?;
        let mut point = atrium.point(mesh.cells[cell], weights);
        if let Some(along) = self.along_bundle[cell] {
            point.across_fibers = point.outward.cross(&along);
        }
        Some(point)
    }
}

/// A point in an atrium's muscle. Its directions have at most unit length.
pub(super) struct AtrialPoint {
    pub depth: f64,
    pub outward: Point,
    across_fibers: Point,
}

impl AtrialPoint {
    pub fn axes(&self, spares: &[Point; 2]) -> Matrix3<f64> {
        oriented(self.outward, self.across_fibers, spares, Angles { helix: 0.0, sheet: 0.0 })
    }
}
