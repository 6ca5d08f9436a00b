//! The four valves: the input's plates, or else where two pools meet, or else where the anatomy puts them.

use super::bearings::Bearings;
use super::grid::{Field, NODE_AREA, STEP};
use super::segmentation::{Flaw, Segmentation, Voxel};
use super::shapes::{PARTITION, Pools, STUMP_LENGTH};
use crate::base::sort;
use crate::mesh::{Chamber, Part, Point};

/// Pools meet at a valve if this area of them, in mm², is no further apart than the thickest plate.
const LEAST_ORIFICE: f64 = 120.0;
const THICKEST_PLATE: f32 = 9.0;
/// The plate ends where the pools are this much further apart than over that area.
const FLARE: f32 = 2.0;
/// The radius of a semilunar valve that the input does not show.
const USUAL_RADIUS: f64 = 11.0;

pub struct Plate {
    pub part: Part,
    pub nodes: Vec<usize>,
}

/// Where blood leaves a ventricle.
pub struct Outlet {
    pub artery: Part,
    pub centre: Point,
    /// The artery's direction.
    pub axis: Point,
    pub radius: f64,
    /// Whether the input has the artery, and not as a solid stump.
    pub needs_stump: bool,
}

impl Outlet {
    /// How far a place lies along the artery, and how far inside its lumen.
    pub fn coordinates(&self, place: Point) -> (f64, f64) {
        let offset = place - self.centre;
        (offset.dot(&self.axis), self.radius - offset.cross(&self.axis).norm())
    }
}

pub struct Valves {
    pub plates: Vec<Plate>,
    pub outlets: Vec<Outlet>,
}

impl Valves {
    pub fn find(
        found: &Segmentation,
        pools: &Pools,
        bearings: &Bearings,
        notes: &mut Vec<String>,
    ) -> Result<Self, Flaw> {
        let pool = |chamber: Chamber| &pools.touching[chamber as usize];
        let given = |part: Part| {
            Some(found.voxels.nodes(|it| it == Voxel::Wall(Some(part)))).filter(|it| !it.is_empty())
        };
        let mut valves = Self { plates: Vec::new(), outlets: Vec::new() };
        for (part, ventricle, atrium) in
            [(Part::MitralValve, Chamber::Lv, Chamber::La), (Part::TricuspidValve, Chamber::Rv, Chamber::Ra)]
        {
            let nodes =
                given(part).or_else(|| between(found, pool(ventricle), pool(atrium))).ok_or_else(|| {
                    Flaw::new(
                        format!("has no valve: its {} does not meet its {}", atrium.name(), ventricle.name()),
                        "check that each atrium reaches down to its ventricle",
                    )
                })?;
            valves.plates.push(Plate { part, nodes });
        }
        for (part, artery, ventricle, towards) in [
            (Part::AorticValve, Part::Aorta, Chamber::Lv, [-1.0, 0.0, 0.8]),
            (Part::PulmonaryValve, Part::PulmonaryArtery, Chamber::Rv, [0.2, 0.2, 1.0]),
        ] {
            let pool = pool(ventricle);
            let lumen = found.voxels.map(|&voxel| voxel == Voxel::Blood(artery));
            let at_lumen = || between(found, pool, &Field::rounded(&lumen, 0.0, 0.0));
            let (nodes, outlet) = match given(part).or_else(|| lumen.values.contains(&true).then(at_lumen)?) {
                Some(nodes) => {
                    let outlet = outlet(found, pool, &nodes, artery);
                    (nodes, outlet)
                }
                None => {
                    notes.push(format!(
                        "no artery leaves the {}, so its valve is put on its outflow tract",
                        ventricle.name()
                    ));
                    let inlet = pool.centroid(&valves.plates[ventricle as usize].nodes);
                    let crowding = |node: usize| 2.0 * USUAL_RADIUS - (pool.place(node) - inlet).norm();
                    by_rule(found, pool, bearings.furthest(ventricle, pool, towards, crowding), artery)
                }
            };
            valves.plates.push(Plate { part, nodes });
            valves.outlets.push(outlet);
        }
        Ok(valves)
    }
}

/// The nodes of the largest plate between two pools where they come closest, outside any muscle that the input names.
fn between(found: &Segmentation, first: &Field, second: &Field) -> Option<Vec<usize>> {
    let gap = |node: usize| -(first.values[node] + second.values[node]);
    // Twice the distance from the surface midway between them.
    let bias = |node: usize| (first.values[node] - second.values[node]).abs();
    let is_free = |node: usize| !matches!(found.voxels.values[node], Voxel::Wall(Some(_)));
    let mut near = Vec::from_iter(
        (0..first.values.len()).filter(|&node| gap(node) < THICKEST_PLATE + FLARE && is_free(node)),
    );
    let mut gaps =
        Vec::from_iter(near.iter().filter(|&&node| bias(node) < STEP as f32).map(|&node| gap(node)));
    sort::by_value(&mut gaps, |&gap| gap.into());
    let least = gaps.get((LEAST_ORIFICE / NODE_AREA) as usize).filter(|&&gap| gap < THICKEST_PLATE)?.max(0.0);
    near.retain(|&node| gap(node) < least + FLARE && bias(node) < least + 2.0 * PARTITION);
    let mut plate = first.pieces(&near).into_iter().next()?;
    // In a pool the sum of the fields also falls towards its rim, though the plate goes on.
    let beside = plate.iter().flat_map(|&node| first.neighbours(node));
    let beside = Vec::from_iter(beside.filter(|&node| first.values[node].max(second.values[node]) > 0.0));
    plate.extend(beside);
    Some(sort::distinct(plate))
}

fn outlet(found: &Segmentation, ventricle: &Field, plate: &[usize], artery: Part) -> Outlet {
    let centre = ventricle.centroid(plate);
    let unit = |vector: Point| vector.try_normalize(1e-9).unwrap_or_default();
    let normal = unit(plate.iter().map(|&node| ventricle.outwards(node)).sum());
    let mut root =
        found.voxels.nodes(|voxel| [Voxel::Blood(artery), Voxel::Wall(Some(artery))].contains(&voxel));
    root.retain(|&node| (ventricle.place(node) - centre).norm() < 2.0 * STUMP_LENGTH);
    let course = if root.is_empty() { normal } else { unit(ventricle.centroid(&root) - centre) };
    let axis = unit(normal + course);
    // The mean distance from the centre of a disc is two thirds of its radius.
    let spread: f64 = plate.iter().map(|&node| (ventricle.place(node) - centre).cross(&normal).norm()).sum();
    let is_solid = found.voxels.at(centre + axis * STUMP_LENGTH / 2.0).is_wall();
    Outlet {
        artery,
        centre,
        axis,
        radius: 1.5 * spread / plate.len() as f64,
        needs_stump: !root.is_empty() && !is_solid,
    }
}

/// A plate of the usual size through the wall at `tip`.
fn by_rule(found: &Segmentation, ventricle: &Field, tip: usize, artery: Part) -> (Vec<usize>, Outlet) {
    let centre = ventricle.place(tip);
    let mut cap = ventricle.nodes(|value| value.abs() < 1.0);
    cap.retain(|&node| (ventricle.place(node) - centre).norm() < USUAL_RADIUS);
    let outlet =
        Outlet { radius: USUAL_RADIUS, needs_stump: false, ..outlet(found, ventricle, &cap, artery) };
    let is_plate = |&node: &usize| {
        let (along, inside) = outlet.coordinates(ventricle.place(node));
        let is_stump =
            found.voxels.values[node] == Voxel::Wall(None) && ventricle.values[node] < -1.5 * PARTITION;
        inside > 0.0 && (-USUAL_RADIUS / 2.0..USUAL_RADIUS).contains(&along) && !is_stump
    };
    ((0..ventricle.values.len()).filter(is_plate).collect(), outlet)
}
