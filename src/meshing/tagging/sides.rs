//! Which cavity is the left.

use std::f64::consts::PI;

use nalgebra::Matrix3;

use super::base::median;
use super::hints::typed;
use super::hollows::Hollow;
use super::shell::Shell;
use super::sight::Sight;
use super::{Ambiguity, Hints};
use crate::mesh::Point;

/// Each cue casts a full vote at these values: the ratios of thickness and of roundness, and the angle in
/// radians through which the septum curves from its middle to a typical point.
const CLEAR_THICKNESS: f64 = 1.5;
const CLEAR_ROUNDNESS: f64 = 1.3;
const CLEAR_BULGE: f64 = 0.25;
/// The lead, of three votes, that decides.
const MIN_LEAD: f64 = 1.0;
/// A lone cavity that is flatter than this may be a right ventricle.
const MIN_LONE_ROUNDNESS: f64 = 0.55;

/// Puts the left cavity first, or after an ambiguity the likelier one.
pub fn put_left_first(
    shell: &Shell,
    sight: &Sight,
    hollows: &mut [Hollow],
    hints: &Hints,
    notes: &mut Vec<String>,
) -> Result<(), Ambiguity> {
    let [first, second] = hollows else { return check_lone(shell, &hollows[0], hints, notes) };
    let mut cues = [Cues::of(shell, sight, first, second), Cues::of(shell, sight, second, first)];
    let given = hints.lv_point_mm.map(Point::from);
    let is_reversed = match given {
        Some(point) => remoteness(shell, second, point) < remoteness(shell, first, point),
        None => cues[0].lead(&cues[1]) < 0.0,
    };
    if is_reversed {
        std::mem::swap(first, second);
        cues.reverse();
    }
    let [left, right] = cues;
    let lead = left.lead(&right);
    let bulge = match right.bulge - left.bulge {
        bulge if bulge.abs() < CLEAR_BULGE / 2.0 => "is about flat",
        bulge if bulge > 0.0 => "bulges away from it",
        _ => "bulges into it",
    };
    let evidence = format!(
        "its free wall is {:.1} mm thick against {:.1}, its roundness is {:.2} against {:.2}, and the septum \
         {bulge} (a lead of {lead:.1} in 3 votes)",
        left.thickness, right.thickness, left.roundness, right.roundness
    );
    let (here, there) = (typed(first.centre), typed(second.centre));
    if given.is_none() && lead < MIN_LEAD {
        return Err(Ambiguity::new(
            format!(
                "has two cavities too alike to tell which is the left\n  perhaps that around {here} mm: {evidence}"
            ),
            format!("pass a point in the left cavity: --lv-point {here} or --lv-point {there}"),
        ));
    }
    let why = if given.is_some() { ", by the given point" } else { "" };
    notes.push(format!("the left cavity is that around {here} mm{why}: {evidence}"));
    Ok(())
}

fn check_lone(
    shell: &Shell,
    hollow: &Hollow,
    hints: &Hints,
    notes: &mut Vec<String>,
) -> Result<(), Ambiguity> {
    let roundness = roundness(shell, hollow);
    let centre = typed(hollow.centre);
    if roundness < MIN_LONE_ROUNDNESS && hints.lv_point_mm.is_none() {
        return Err(Ambiguity::new(
            format!("has one cavity, which is as flat as a right ventricle (roundness {roundness:.2})"),
            format!("to take it as the left ventricle, pass --lv-point {centre}"),
        ));
    }
    notes.push(format!(
        "the only cavity, around {centre} mm, is taken as the left (roundness {roundness:.2})"
    ));
    Ok(())
}

struct Cues {
    /// The free wall's thickness in mm.
    thickness: f64,
    roundness: f64,
    /// How far the septum curves into this cavity, in radians.
    bulge: f64,
}

impl Cues {
    fn of(shell: &Shell, sight: &Sight, hollow: &Hollow, other: &Hollow) -> Self {
        let (is_own, is_other) = (shell.mask(&hollow.faces), shell.mask(&other.faces));
        let walls = hollow.faces.iter().filter(|&&face| !is_own[sight.behind[face].facet]);
        let (septum, free): (Vec<usize>, _) = walls.partition(|&&face| is_other[sight.behind[face].facet]);
        let middle = shell.mean(&septum, |face| shell.facets[face].centre);
        let facing = shell.mean(&septum, |face| sight.normals[face]);
        let offset = |face: usize| shell.facets[face].centre - middle;
        let spread = shell.mean(&septum, |face| offset(face).dot(&(sight.normals[face] - facing)));
        let radius = shell.mean(&septum, |face| offset(face).norm_squared()).sqrt();
        Self {
            thickness: median(shell, &free, |face| sight.behind[face].distance),
            roundness: roundness(shell, hollow),
            bulge: if radius > 0.0 { spread / radius } else { 0.0 },
        }
    }

    /// How much more like a left ventricle this is than the other, from -3 to 3.
    fn lead(&self, other: &Self) -> f64 {
        let votes = [
            (self.thickness / other.thickness).log(CLEAR_THICKNESS),
            (self.roundness / other.roundness).log(CLEAR_ROUNDNESS),
            (other.bulge - self.bulge) / (2.0 * CLEAR_BULGE),
        ];
        votes.into_iter().filter(|vote| !vote.is_nan()).map(|vote| vote.clamp(-1.0, 1.0)).sum()
    }
}

/// The narrowest width over the widest, across the long axis. Trabeculae hardly change it.
fn roundness(shell: &Shell, hollow: &Hollow) -> f64 {
    let moments: Matrix3<f64> = shell.mean(&hollow.faces, |face| {
        let offset = shell.facets[face].centre - hollow.centre;
        offset * offset.transpose()
    });
    let axis: Point =
        hollow.openings().map(|rim| rim.area_normal.norm() * (rim.centre - hollow.centre)).sum();
    let principal = moments.symmetric_eigen();
    let long = (principal.eigenvectors.transpose() * axis).iamax();
    let [first, second] = [1, 2].map(|step| principal.eigenvalues[(long + step) % 3]);
    (first.min(second) / first.max(second)).sqrt()
}

/// Zero for a point in the cavity, else its distance from the lining.
fn remoteness(shell: &Shell, hollow: &Hollow, point: Point) -> f64 {
    let facets = || hollow.faces.iter().map(|&face| &shell.facets[face]);
    // Van Oosterom and Strackee 1983.
    let solid_angle = |vertices: [usize; 3]| {
        let [a, b, c] = vertices.map(|vertex| (shell.points[vertex] - point).normalize());
        2.0 * a.dot(&c.cross(&b)).atan2(1.0 + a.dot(&b) + b.dot(&c) + c.dot(&a))
    };
    if facets().map(|facet| solid_angle(facet.vertices)).sum::<f64>() > 2.0 * PI {
        return 0.0;
    }
    facets().map(|facet| (facet.centre - point).norm()).fold(f64::INFINITY, f64::min)
}
