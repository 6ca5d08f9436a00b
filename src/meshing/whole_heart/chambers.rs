//! Which of the blood in a wall is which chamber's and which artery's.
//!
//! Without plates an atrium and its ventricle are one body. It is cut where the names of its lining change, if the wall has any,
//! and else at its waist. Unnamed chambers are told apart by their walls: the left ventricle has the thickest.

use std::cmp::Reverse;

use super::grid::{NODE_AREA, NODE_VOLUME, STEP};
use super::labels::LEAST_POOL_SHARE;
use super::necks::{Piece, best_cut};
use super::segmentation::{Probe, Voxel, contact, probes, thickness};
use crate::base::sort;
use crate::mesh::{Chamber, Part};
use crate::meshing::isosurface::Voxels;

/// The most that the area at a valve may be, over the volume of the smaller side to the power 2/3. A ball's equator has 1.9.
const WIDEST_WAIST: f64 = 1.0;
/// A second waist must be clearer than that.
const SECOND_WAIST: f64 = 0.75;
/// The smaller of an atrium and its ventricle has at least this share of their blood.
const LEAST_SIDE: f64 = 0.1;
/// An atrium's wall is at most this share of the left ventricle's.
const THICKEST_ATRIUM: f64 = 0.75;
/// An artery's stump holds at most this share of what is left of a body without its atrium.
const LARGEST_STUMP: f64 = 0.4;
/// A smaller opening is a pinhole, in mm².
const LEAST_OPENING: f64 = 60.0;
/// A narrower space beside a ventricle is a crevice, and no artery.
const LEAST_LUMEN_RADIUS: f32 = 7.0;
/// The longest lines through a plate and through any wall.
const PLATE_REACH: f64 = 10.0;
const WALL_REACH: f64 = 25.0;
/// What an area of cut counts against an area of wrongly named lining.
const CUT_COST: f64 = 0.5;

type Nodes = Vec<usize>;

/// Fills the blood of the chambers and the arteries into a lattice of wall. `is_named` if its four muscles have their parts. The
/// error says what is wrong, and the blood is then filled in as far as it was found.
pub fn fill(voxels: &mut Voxels<Voxel>, bodies: &[Nodes], is_named: bool) -> Result<(), String> {
    let blood: usize = bodies.iter().map(Vec::len).sum();
    let mut large =
        Vec::from_iter(bodies.iter().filter(|body| body.len() as f64 >= LEAST_POOL_SHARE * blood as f64));
    let wall = voxels.clone();
    let mut problem = "it has no cavities for both sides of a heart".to_owned();
    for count in (2..=large.len().min(4)).rev() {
        // Closed bodies go before the open ends of arteries, unless some are yet to be cut.
        sort::by_key(&mut large, |body| {
            (count == 4 && !opening(&wall, body).is_empty(), Reverse(body.len()))
        });
        let mut pools = Vec::from_iter(large[..count].iter().map(|&body| body.clone()));
        if count < 4 {
            // Where one side has a plate, its ventricle and atrium are the smaller bodies.
            for side in 0..4 - count {
                let Some([atrium, ventricle]) = part_atrium(&wall, &pools[side], is_named) else { break };
                pools[side] = ventricle;
                pools.push(atrium);
            }
        }
        *voxels = wall.clone();
        pools
            .iter()
            .zip(Chamber::ALL)
            .for_each(|(pool, chamber)| voxels.paint(pool, Voxel::blood_of(chamber)));
        if pools.len() < 4 {
            problem =
                format!("only {} chambers are found, since a cavity has no waist for a valve", pools.len());
            continue;
        }
        let pools = if is_named { order_by_lining(voxels, pools) } else { order_by_walls(voxels, pools) };
        pools
            .iter()
            .zip(Chamber::ALL)
            .for_each(|(pool, chamber)| voxels.paint(pool, Voxel::blood_of(chamber)));
        match check(voxels, &pools) {
            Ok(()) => {
                mark_arteries(voxels, &pools, bodies, is_named);
                return Ok(());
            }
            Err(flaw) => problem = flaw,
        }
    }
    Err(problem)
}

/// The lines from a body to the outside.
pub fn opening(voxels: &Voxels<Voxel>, body: &[usize]) -> Vec<Probe> {
    let mut open = probes(voxels, body, |_| false);
    open.retain(|probe| probe.met == Voxel::Empty);
    if NODE_AREA * (open.len() as f64) < LEAST_OPENING { Vec::new() } else { open }
}

/// The piece of a body that is lined by these parts, and the rest.
fn cut_by_lining(voxels: &Voxels<Voxel>, body: &[usize], parts: &[Part]) -> Option<[Nodes; 2]> {
    let weight = |probe: &Probe| match probe.met {
        Voxel::Wall(Some(part)) => {
            Some((probe.nodes[0], if parts.contains(&part) { NODE_AREA } else { -NODE_AREA }))
        }
        _ => None,
    };
    let weights = Vec::from_iter(probes(voxels, body, |_| false).iter().filter_map(weight));
    let cost = |piece: Piece| (piece.weight > 0.0).then_some(CUT_COST * piece.area - piece.weight);
    best_cut(voxels, body, &weights, &cost).map(|(_, sides)| sides)
}

/// The area of a body's waist, and its two sides with the thinner wall first.
fn waist(voxels: &Voxels<Voxel>, body: &[usize], widest: f64) -> Option<(f64, [Nodes; 2])> {
    let whole = NODE_VOLUME * body.len() as f64;
    let cost = |piece: Piece| {
        let smaller = piece.volume.min(whole - piece.volume);
        Some(piece.area / smaller.powf(2.0 / 3.0))
            .filter(|&ratio| smaller >= LEAST_SIDE * whole && ratio <= widest)
    };
    let (piece, mut sides) = best_cut(voxels, body, &[], &cost)?;
    sort::by_value(&mut sides, |side| thickness(voxels, side, Voxel::is_wall));
    Some((piece.area, sides))
}

/// A body's atrium, and its ventricle with any artery.
fn part_atrium(voxels: &Voxels<Voxel>, body: &[usize], is_named: bool) -> Option<[Nodes; 2]> {
    if is_named {
        return cut_by_lining(voxels, body, &Part::ATRIA);
    }
    let (area, [thin, thick]) = waist(voxels, body, WIDEST_WAIST)?;
    // The first waist may be the artery's, which is narrower than the atrium's.
    let wall = |side: &Nodes| thickness(voxels, side, Voxel::is_wall);
    Some(match waist(voxels, &thick, SECOND_WAIST) {
        Some((wider, [atrium, ventricle]))
            if wider > area && wall(&atrium) < THICKEST_ATRIUM * wall(&ventricle) =>
        {
            [atrium, [ventricle, thin].concat()]
        }
        _ => [thin, thick],
    })
}

/// Takes the pools in the order of the chambers, each time the one that scores highest.
fn order_by(pools: Vec<Nodes>, score: impl Fn(&[usize], usize) -> f64) -> Vec<Nodes> {
    let mut order = Vec::new();
    for _ in 0..pools.len() {
        order.push(sort::best((0..pools.len()).filter(|pool| !order.contains(pool)), |pool| {
            score(&order, pool)
        }));
    }
    order.into_iter().map(|pool| pools[pool].clone()).collect()
}

fn order_by_lining(voxels: &Voxels<Voxel>, pools: Vec<Nodes>) -> Vec<Nodes> {
    let linings = Vec::from_iter(pools.iter().map(|pool| probes(voxels, pool, |_| false)));
    order_by(pools, |taken, pool| {
        let muscle = Voxel::Wall(Some(Chamber::ALL[taken.len()].muscle()));
        contact(&linings[pool], muscle, 0.0) / linings[pool].len() as f64
    })
}

/// The pools are painted as the chambers in their given order. The right ventricle shares the most wall with the left, and each
/// atrium opens into its ventricle.
fn order_by_walls(voxels: &Voxels<Voxel>, pools: Vec<Nodes>) -> Vec<Nodes> {
    let lines = Vec::from_iter(pools.iter().map(|pool| probes(voxels, pool, Voxel::is_wall)));
    let walls = Vec::from_iter(pools.iter().map(|pool| thickness(voxels, pool, Voxel::is_wall)));
    let shared =
        |pool: usize, other: usize, reach| contact(&lines[pool], Voxel::blood_of(Chamber::ALL[other]), reach);
    order_by(pools, |taken, pool| match *taken {
        [] => walls[pool],
        [left] => shared(pool, left, WALL_REACH) - shared(pool, left, PLATE_REACH / 2.0),
        [left, right, ..] => shared(pool, left, PLATE_REACH) - shared(pool, right, PLATE_REACH),
    })
}

fn check(voxels: &Voxels<Voxel>, pools: &[Nodes]) -> Result<(), String> {
    let wall = |chamber: Chamber| thickness(voxels, &pools[chamber as usize], Voxel::is_wall);
    for (atrium, ventricle) in Chamber::ATRIA.into_iter().zip(Chamber::VENTRICLES) {
        let lines = probes(voxels, &pools[atrium as usize], Voxel::is_wall);
        if contact(&lines, Voxel::blood_of(ventricle), PLATE_REACH) < 2.0 * LEAST_OPENING {
            return Err(format!(
                "what would be its {} does not meet its {}",
                atrium.name(),
                ventricle.name()
            ));
        }
        if wall(atrium) > THICKEST_ATRIUM * wall(Chamber::Lv) {
            return Err(format!("what would be its {} has a wall as thick as a ventricle's", atrium.name()));
        }
    }
    Ok(())
}

/// Takes each artery's blood out of its ventricle, or finds it among the `bodies` behind a plate.
fn mark_arteries(voxels: &mut Voxels<Voxel>, pools: &[Nodes], bodies: &[Nodes], is_named: bool) {
    for ((ventricle, artery), pool) in Chamber::VENTRICLES.into_iter().zip(Part::ARTERIES).zip(pools) {
        let open = opening(voxels, pool);
        if open.is_empty() {
            let spare =
                bodies.iter().filter(|body| voxels.values[body[0]] == Voxel::Empty && is_wide(voxels, body));
            let areas = spare.map(|body| {
                (
                    contact(
                        &probes(voxels, body, Voxel::is_wall),
                        Voxel::blood_of(ventricle),
                        PLATE_REACH / 2.0,
                    ),
                    body,
                )
            });
            let behind =
                areas.filter(|(area, _)| *area > 2.0 * LEAST_OPENING).max_by(|a, b| a.0.total_cmp(&b.0));
            behind.into_iter().for_each(|(_, body)| voxels.paint(body, Voxel::Blood(artery)));
            continue;
        }
        let by_lining = is_named.then(|| cut_by_lining(voxels, pool, &[artery])).flatten();
        let stump = by_lining.or_else(|| narrowest_outflow(voxels, pool, &open)).map(|[stump, _]| stump);
        voxels.paint(&stump.unwrap_or_default(), Voxel::Blood(artery));
        open.iter().for_each(|probe| voxels.values[probe.nodes[1]] = Voxel::Blood(artery));
    }
}

fn is_wide(voxels: &Voxels<Voxel>, body: &[usize]) -> bool {
    let mut around = voxels.map(|_| true);
    around.set(body, false);
    around.distances(STEP as f32).values.iter().any(|&depth| depth > LEAST_LUMEN_RADIUS)
}

/// What lies beyond the narrowest section on the way to a ventricle's opening, and the rest.
fn narrowest_outflow(voxels: &Voxels<Voxel>, pool: &[usize], open: &[Probe]) -> Option<[Nodes; 2]> {
    let weights = Vec::from_iter(open.iter().map(|probe| (probe.nodes[0], 1.0 / open.len() as f64)));
    let largest = LARGEST_STUMP * NODE_VOLUME * pool.len() as f64;
    // In a straight tube the valve lies at the near end, so the longer stump wins between equal sections.
    let cost = |piece: Piece| {
        (piece.weight > 0.8 && piece.volume < largest).then(|| piece.area / piece.volume.powf(0.1))
    };
    best_cut(voxels, pool, &weights, &cost).map(|(_, sides)| sides)
}
