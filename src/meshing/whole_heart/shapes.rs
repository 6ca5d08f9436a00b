//! Smooth cavities that keep a wall's thickness apart, and the outside of the walls around them.

use super::grid::{Field, NODE_VOLUME, STEP};
use super::segmentation::{LEAST_BLUR, Segmentation, Voxel};
use super::valves::Outlet;
use crate::base::parallel;
use crate::mesh::{Chamber, Point};

/// The least wall between two pools, and so the thickness of a valve's plate.
pub const PARTITION: f32 = 3.0;
/// Trabeculae and slits of blood are lost below these radii, which no mesh for mechanics resolves.
const POOL_CLOSING: f32 = 2.0;
const POOL_OPENING: f32 = 3.0;
/// Flaps of wall are lost below this radius, such as the open ends of vessels.
const WALL_OPENING: f32 = 3.0;
/// Crevices between the chambers are filled below this radius.
const CREVICE: f32 = 3.0;
/// The furthest that a pool's surface is moved to regain its volume.
const MOST_OFFSET: f32 = 2.0;
const OFFSET_ROUNDS: usize = 4;
/// A thinner wall is thickened outwards, since edges must be no longer than about twice this.
const THINNEST_WALL: f32 = 2.5;
pub const STUMP_WALL: f64 = 3.5;
pub const STUMP_LENGTH: f64 = 18.0;

/// The thickness of a chamber's wall where the input has none. The King's College pipeline grows 3.5 mm on
/// the right ventricle and 2 mm on the atria, which would need shorter edges.
pub fn grown_wall(chamber: Chamber) -> f32 {
    if chamber.is_ventricle() { 3.5 } else { THINNEST_WALL }
}

/// A field for each of a segmentation's chambers, in their order.
pub struct Pools {
    /// Smooth, and touching where the input's do.
    pub touching: Vec<Field>,
    /// With a partition carved out of them, and with the input's volumes.
    pub cavities: Vec<Field>,
}

impl Pools {
    pub fn of(found: &Segmentation) -> Self {
        let chambers = found.chambers();
        let touching = parallel::map(&chambers, |&chamber| {
            let mask = found.voxels.map(|&voxel| voxel == Voxel::blood_of(chamber));
            let rough = Field::rounded(&mask, POOL_CLOSING, POOL_OPENING);
            holding(rough.smooth(found.blur), NODE_VOLUME * mask.count() as f64)
        });
        let mut offsets = vec![0.0; chambers.len()];
        let carved =
            |offsets: &[f32]| parallel::tabulate(chambers.len(), 1, &|own| carve(&touching, offsets, own));
        for _ in 0..OFFSET_ROUNDS {
            for ((cavity, &chamber), offset) in carved(&offsets).iter().zip(&chambers).zip(&mut offsets) {
                *offset =
                    (*offset + cavity.shortfall(found.volumes[chamber])).clamp(-MOST_OFFSET, MOST_OFFSET);
            }
        }
        let cavities = carved(&offsets);
        Self { touching, cavities }
    }

    /// The outside of the heart: the input's walls, those that are grown, and a hollow stump on each outlet that needs one.
    pub fn envelope(&self, found: &Segmentation, outlets: &[Outlet]) -> Field {
        let given = given_body(found);
        let tubes = Vec::from_iter(outlets.iter().filter(|outlet| outlet.needs_stump));
        let mut body = given.clone();
        for (cavity, chamber) in self.cavities.iter().zip(found.chambers()) {
            let wall = if found.has_all_walls { THINNEST_WALL } else { grown_wall(chamber) };
            body.values
                .iter_mut()
                .zip(&cavity.values)
                .for_each(|(body, cavity)| *body = body.max(cavity + wall));
        }
        for (node, body) in body.values.iter_mut().enumerate() {
            for (along, inside) in tubes.iter().map(|tube| tube.coordinates(given.place(node))) {
                *body =
                    body.max((inside + STUMP_WALL).min(STUMP_LENGTH - along).min(along + STUMP_WALL) as f32);
            }
        }
        let depth = body.map(|&value| value < -CREVICE).distances(STEP as f32);
        let closed =
            body.tabulate(|node| body.values[node].max(depth.values[node] - CREVICE - 0.6 * STEP as f32));
        let mut envelope = closed.smooth(Point::repeat(LEAST_BLUR));
        if tubes.is_empty() {
            return envelope;
        }
        let is_lumen = given.tabulate(|node| {
            let is_clear =
                given.values[node] < 0.0 && self.cavities.iter().all(|it| it.values[node] < -PARTITION);
            let mut near =
                tubes.iter().map(|tube| tube.coordinates(given.place(node))).filter(|&(along, inside)| {
                    inside > -STUMP_WALL && (-STUMP_WALL..1.6 * STUMP_LENGTH).contains(&along)
                });
            is_clear && near.next().is_some_and(|(_, inside)| inside > 0.0) && near.next().is_none()
        });
        let lumens = Field::rounded(&is_lumen, 0.0, 2.0 * WALL_OPENING).smooth(Point::repeat(LEAST_BLUR));
        // Rounding and smoothing widen a lumen by about half a step.
        envelope
            .values
            .iter_mut()
            .zip(lumens.values)
            .for_each(|(wall, lumen)| *wall = wall.min(STEP as f32 / 2.0 - lumen));
        envelope.smooth(Point::repeat(STEP))
    }
}

/// The input's walls with the chambers' blood. Unlike a thin wall alone, that outlasts smoothing.
fn given_body(found: &Segmentation) -> Field {
    let mask = found.voxels.map(|&voxel| match voxel {
        Voxel::Blood(part) => part.chamber().is_some(),
        other => other.is_wall(),
    });
    let rough = Field::rounded(&mask, 0.0, WALL_OPENING);
    let kept =
        mask.values.iter().zip(&rough.values).filter(|&(&is_set, &value)| is_set && value > -STEP as f32);
    holding(rough.smooth(found.blur), NODE_VOLUME * kept.count() as f64)
}

fn holding(mut field: Field, volume: f64) -> Field {
    for _ in 0..2 {
        let offset = field.shortfall(volume).clamp(-MOST_OFFSET, MOST_OFFSET);
        field.values.iter_mut().for_each(|value| *value += offset);
    }
    field
}

/// One of the pools, moved outwards by its offset, less its half of the partition where it comes near another.
fn carve(pools: &[Field], offsets: &[f32], own: usize) -> Field {
    let mut cavity = pools[own].map(|value| value + offsets[own]);
    for other in (0..pools.len()).filter(|&other| other != own) {
        let lead = offsets[own] - offsets[other] - PARTITION;
        for ((cavity, near), far) in
            cavity.values.iter_mut().zip(&pools[own].values).zip(&pools[other].values)
        {
            *cavity = cavity.min((near - far + lead) / 2.0);
        }
    }
    cavity
}
