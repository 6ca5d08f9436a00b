//! The fibers of the atria, their sinus node, and Bachmann's bundle.

mod bundle;
mod landmarks;
mod paths;
mod piersanti;
mod wall;

use nalgebra::Matrix3;

use self::bundle::Course;
use self::landmarks::{Bearings, Boundaries, sinus_node};
pub use self::piersanti::FIELD_NAMES;
use self::piersanti::{Field, Values};
use self::wall::Wall;
use super::frame::{Angles, oriented};
use crate::fem::laplace::rising_directions;
use crate::mesh::{Chamber, Mesh, Point};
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

#[derive(Debug, Clone, PartialEq)]
pub(super) struct Atria {
    /// For each atrium, all vertices of the heart. Those of the septum belong to both.
    vertices: [Vec<AtrialVertex>; 2],
    pub sinus_node: usize,
    pub is_in_bundle: Vec<bool>,
    along_bundle: Vec<Option<Point>>,
}

impl Atria {
    pub fn new(mesh: &Mesh, [left, right]: &[AtrialPotentials; 2]) -> Result<Self> {
        let (left_wall, left_bearings) = survey(mesh, Chamber::La)?;
        let (right_wall, right_bearings) = survey(mesh, Chamber::Ra)?;
        let ostia = Boundaries::find(&right_wall, &right_bearings).ostia;
        let sinus_node = sinus_node(mesh, &right_wall, &right_bearings, &ostia);
        // The bundle passes in front of the superior cava, behind the aorta.
        let groove = right_wall.centre_of(&ostia[0]) + left_bearings.radius * left_bearings.aortic;
        let course =
            Course { sinus_node, groove, ab: &left[Field::Ab as usize], radius: left_bearings.radius };
        let along_bundle = course.directions(mesh);
        Ok(Self {
            vertices: [vertices(mesh, &left_wall, left), vertices(mesh, &right_wall, right)],
            sinus_node,
            is_in_bundle: along_bundle.iter().map(Option::is_some).collect(),
            along_bundle,
        })
    }

    /// The point with these weights in a cell, or `None` if that is not of an atrium's muscle.
    pub fn point(&self, mesh: &Mesh, cell: usize, weights: [f64; 4]) -> Option<AtrialPoint> {
        let chamber = mesh.parts[cell].chamber().filter(|chamber| !chamber.is_ventricle())?;
        let vertices = &self.vertices[usize::from(!chamber.is_left())];
        let corners = || mesh.cells[cell].iter().map(|&vertex| &vertices[vertex]).zip(weights);
        let values =
            std::array::from_fn(|field| corners().map(|(at, weight)| weight * at.values[field]).sum());
        let rising =
            |field: Field| corners().map(|(at, weight)| weight * at.rising[field as usize]).sum::<Point>();
        let outward = rising(Field::Depth);
        let across_fibers = match self.along_bundle[cell] {
            Some(along) => outward.cross(&along),
            None => rising(piersanti::guide(chamber, values)),
        };
        Some(AtrialPoint { depth: values[Field::Depth as usize], outward, across_fibers })
    }
}

fn vertices(mesh: &Mesh, wall: &Wall, potentials: &AtrialPotentials) -> Vec<AtrialVertex> {
    let values = potentials.each_ref().map(|field| wall.own.pick(field));
    let mut rising = values.each_ref().map(|field| rising_directions(wall.mesh(), field));
    rising[Field::Depth as usize] = wall.outward_directions();
    let vertex = |vertex: usize| AtrialVertex {
        values: values.each_ref().map(|field| field[vertex]),
        rising: rising.each_ref().map(|field| field[vertex]),
    };
    let own = (0..wall.own.vertices.len()).map(vertex).collect();
    wall.own.spread(own, mesh.points.len(), AtrialVertex::default())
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
