//! The part that tissue has at each node, wherever the mesh may come to put some.

use super::segmentation::{Segmentation, Voxel, thickness};
use super::shapes::{Pools, STUMP_LENGTH, STUMP_WALL, grown_wall};
use super::valves::Valves;
use crate::base::sort;
use crate::mesh::{Chamber, Part};
use crate::meshing::isosurface::Voxels;

/// Tissue lies between the ventricles if the ways to their blood enclose an angle with a lower cosine than this.
const SEPTAL_COSINE: f64 = -0.3;
/// The septum is at most this many times as thick as the left wall is mostly.
const THICKEST_SEPTUM: f64 = 2.0;

/// All parts but the veins and the annulus. Tissue that the input does not name belongs to the chamber that is nearest, counted
/// in thicknesses of its wall.
pub fn territories(found: &Segmentation, pools: &Pools, valves: &Valves) -> Voxels<Part> {
    let voxels = &found.voxels;
    let walls = Chamber::ALL.map(|chamber| {
        let unnamed = thickness(voxels, &found.pool(chamber.muscle()), |voxel| voxel == Voxel::Wall(None));
        unnamed.max(grown_wall(chamber).into())
    });
    let named = |node: usize| if let Voxel::Wall(part) = voxels.values[node] { part } else { None };
    let mut parts = voxels.tabulate(|node| {
        // Smoothing moves the surface by up to a node.
        let beside = || voxels.neighbours(node).find_map(named).filter(|_| !voxels.values[node].is_wall());
        if let Some(part) = named(node).or_else(beside) {
            return part;
        }
        let depth = |chamber: usize| f64::from(-pools.cavities[chamber].values[node]) / walls[chamber];
        let nearest = sort::best(0..walls.len(), |chamber| -depth(chamber));
        let around = valves.outlets.iter().map(|outlet| (outlet, outlet.coordinates(voxels.place(node))));
        let around = around.filter(|&(outlet, (along, inside))| {
            let is_beyond_wall = depth(nearest) > 1.0 || inside > 0.0 && Chamber::ALL[nearest].is_ventricle();
            let is_there = outlet.needs_stump || voxels.values[node] == Voxel::Wall(None);
            is_there
                && is_beyond_wall
                && inside > -2.0 * STUMP_WALL
                && (0.0..2.0 * STUMP_LENGTH).contains(&along)
        });
        let in_artery = around.max_by(|a, b| a.1.1.total_cmp(&b.1.1)).map(|(outlet, _)| outlet);
        let is_septal = || {
            let [left, right] = [0, 1].map(|ventricle| pools.touching[ventricle].outwards(node));
            voxels.values[node].is_wall() && left.dot(&right) < SEPTAL_COSINE && depth(0) < THICKEST_SEPTUM
        };
        match (in_artery, Chamber::ALL[nearest]) {
            (Some(outlet), _) => outlet.artery,
            (_, Chamber::Rv) if is_septal() => Part::Lv,
            (_, chamber) => chamber.muscle(),
        }
    });
    valves.plates.iter().for_each(|plate| parts.paint(&plate.nodes, plate.part));
    parts
}
