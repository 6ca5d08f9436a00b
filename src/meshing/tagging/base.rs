//! The base: the end of the wall around the openings.

use super::cut;
use super::hollows::{Hollow, Rim};
use super::shell::Shell;
use super::sight::{Sight, ramp};
use crate::base::sort;
use crate::mesh::Point;

/// How far a facet of a plane base may tilt, and how many wall thicknesses it may lie off the plane.
const PLANE_DEG: f64 = 5.0;
const PLANE_OFFSET: f64 = 0.02;
/// The plane is sought among the facets that face within this angle of the openings.
const SEARCH_DEG: f64 = 30.0;
/// The distances from a rim, in wall thicknesses, within which the wall surely ends, and beyond which it surely does not.
const WIDTH: [f64; 2] = [0.5, 2.5];
/// The depth of a valve ring, and the longest way between two valves that is base, in wall thicknesses.
const VALVE_RING: f64 = 0.3;
const BRIDGE: f64 = 4.0;
/// A facet lies between two valves if it sees their rims this far apart.
const BETWEEN_DEG: f64 = 120.0;

/// The facets of a plane that parts the cavities from the outside, if there is one. The cavities are then
/// made to end exactly at it.
pub fn flat(shell: &Shell, hollows: &mut [Hollow]) -> Option<Vec<bool>> {
    let up: Point = hollows.iter().flat_map(Hollow::openings).map(|rim| rim.area_normal).sum();
    let is_lining = shell.mask(hollows.iter().flat_map(|hollow| &hollow.faces));
    let is_upward = |facet: usize| shell.facets[facet].normal.angle(&up) < SEARCH_DEG.to_radians();
    let top = shell.pieces(&|facet| !is_lining[facet] && is_upward(facet)).into_iter().next()?;
    let normal = Point::from_fn(|axis, _| median(shell, &top, |facet| shell.facets[facet].normal[axis]));
    let normal = normal.try_normalize(0.0)?;
    let height = median(shell, &top, |facet| shell.facets[facet].centre.dot(&normal));
    let mut is_base: Vec<_> = (shell.facets.iter())
        .map(|facet| {
            let is_level = (facet.centre.dot(&normal) - height).abs() < PLANE_OFFSET * shell.thickness;
            is_level && facet.normal.angle(&normal) < PLANE_DEG.to_radians()
        })
        .collect();

    let mut pieces = shell.pieces(&|facet| !is_base[facet]);
    let mut linings = Vec::new();
    for hollow in hollows.iter() {
        let is_own = shell.mask(&hollow.faces);
        let is_same = |piece: &Vec<usize>| {
            let shared = shell.area(piece.iter().filter(|&&facet| is_own[facet]));
            shared > 0.75 * shell.area(piece).max(shell.area(&hollow.faces))
        };
        linings.push(pieces.remove(pieces.iter().position(is_same)?));
    }
    pieces.get(1..)?.iter().flatten().for_each(|&facet| is_base[facet] = true);
    for (hollow, lining) in hollows.iter_mut().zip(linings) {
        *hollow = Hollow::lined_by(shell, lining);
    }
    Some(is_base)
}

pub fn median(shell: &Shell, facets: &[usize], value: impl Fn(usize) -> f64) -> f64 {
    let mut values: Vec<_> = facets.iter().map(|&facet| (value(facet), shell.facets[facet].area)).collect();
    sort::by_value(&mut values, |value| value.0);
    let mut rest = shell.area(facets) / 2.0;
    let middle = values.into_iter().find(|&(_, area)| {
        rest -= area;
        rest <= 0.0
    });
    middle.map_or(0.0, |(value, _)| value)
}

/// Where every cavity has both its valves, gives the ring in which each valve sits to the base.
fn leave_valve_rings(shell: &Shell, hollows: &mut [Hollow]) {
    if hollows.iter().any(|hollow| hollow.rims.len() != 2 || hollow.openings().count() != 2) {
        return;
    }
    for hollow in hollows {
        let is_lining = shell.mask(&hollow.faces);
        let offsets = shell.offsets(&on_rims(shell, hollow.openings()), |facet| is_lining[facet]);
        let is_deep = |facet: usize| is_lining[facet] && offsets[facet].norm() > VALVE_RING * shell.thickness;
        let rest = shell.pieces(&is_deep).into_iter().next().map(|faces| Hollow::lined_by(shell, faces));
        // On a coarse mesh the two rings may merge.
        if let Some(rest) = rest.filter(|rest| rest.rims.len() == hollow.rims.len()) {
            *hollow = rest;
        }
    }
}

fn on_rims<'a>(shell: &Shell, rims: impl IntoIterator<Item = &'a Rim>) -> Vec<bool> {
    let mut is_on_rim = vec![false; shell.points.len()];
    rims.into_iter().flat_map(|rim| &rim.vertices).for_each(|&vertex| is_on_rim[vertex] = true);
    is_on_rim
}

/// Whether each facet outside the cavities is base. Behind the epicardium lies an endocardium; behind the
/// base there is only more wall.
pub fn curved(shell: &Shell, sight: &Sight, hollows: &mut [Hollow]) -> Vec<bool> {
    let is_lining = shell.mask(hollows.iter().flat_map(|hollow| &hollow.faces));
    let openings = || hollows.iter().flat_map(Hollow::openings);
    let is_on_rim = on_rims(shell, openings());
    let touches_rim = |facet: usize| shell.facets[facet].vertices.iter().any(|&vertex| is_on_rim[vertex]);
    let from_rim = |rim| shell.offsets(&on_rims(shell, [rim]), |facet| !is_lining[facet]);
    let offsets: Vec<Vec<_>> =
        hollows.iter().map(|hollow| hollow.openings().map(from_rim).collect()).collect();
    let is_inner = cut::choose(shell, |facet| {
        if is_lining[facet] || touches_rim(facet) {
            return f64::INFINITY;
        }
        let distance = |to_rim: &Vec<Point>| to_rim[facet].norm() / shell.thickness;
        let is_between_valves = |rims: &Vec<Vec<Point>>| match &rims[..] {
            [one, other] => {
                distance(one) + distance(other) < BRIDGE
                    && one[facet].angle(&other[facet]) > BETWEEN_DEG.to_radians()
            }
            _ => false,
        };
        if offsets.iter().any(is_between_valves) {
            return 1.0;
        }
        let nearest = offsets.iter().flatten().map(distance).fold(f64::INFINITY, f64::min);
        let behind = sight.behind[facet];
        let is_outer = is_lining[behind.facet] || touches_rim(behind.facet);
        let is_side = if is_outer { behind.parallel } else { 0.0 };
        (1.0 - 2.0 * ramp(nearest, WIDTH) - 1.5 * is_side).max(-1.0)
    });
    let outer = shell.pieces(&|facet| !is_inner[facet]);
    let is_epicardium = shell.mask(outer.first().into_iter().flatten());
    let mut rings = shell.pieces(&|facet| !is_epicardium[facet] && !is_lining[facet]);
    rings.retain(|ring| ring.iter().any(|&facet| touches_rim(facet)));
    // The whole lining counts as base here: what stays endocardium is laid over it.
    let is_base = shell.mask(rings.iter().flatten().chain(hollows.iter().flat_map(|hollow| &hollow.faces)));
    leave_valve_rings(shell, hollows);
    is_base
}
