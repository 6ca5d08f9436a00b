//! A label image as a segmentation, and whether its labels lie as those of a heart do.

use super::convention::{CHOICES, Convention, Structure};
use super::grid::{Grid, NODE_AREA, NODE_VOLUME, STEP};
use super::segmentation::{Flaw, LEAST_BLUR, Segmentation, Voxel, contact, probes};
use crate::base::sort;
use crate::formats::Image;
use crate::mesh::{Chamber, Part, PerChamber, Point};
use crate::meshing::isosurface::{Voxels, keep_largest, voids};

/// The deviation of the blur, in voxels. It takes out the stairs between thick slices.
const BLUR_VOXELS: f64 = 0.5;
/// Labels this far apart count as touching, since segmenters leave gaps.
const GAP: f64 = 4.0;
/// The myocardium covers more of the left pool than this, and less of the right one.
const ENCLOSED_SHARE: f64 = 0.55;
/// The septum is at least this share of the right pool's surface.
const LEAST_SEPTUM_SHARE: f64 = 0.08;
/// No chamber has less than this share of the heart's blood.
pub const LEAST_POOL_SHARE: f64 = 0.02;
/// Veins are cut off this far from their atrium.
const VEIN_LENGTH: f32 = 12.0;

/// An image, with what its labels stand for.
pub struct Labelled<'a> {
    image: &'a Image,
    convention: &'a Convention,
    /// Points on the outside of the chambers and the myocardium.
    outline: Vec<Point>,
    volumes_mm3: PerChamber<f64>,
    /// The number of the pieces that lie apart from their label's largest, and their volume in mm³.
    pub islands: (usize, f64),
}

impl<'a> Labelled<'a> {
    /// The image must have the convention's chambers.
    pub fn new(image: &'a Image, convention: &'a Convention) -> Self {
        let mut own = Self {
            image,
            convention,
            outline: Vec::new(),
            volumes_mm3: PerChamber::default(),
            islands: (0, 0.0),
        };
        let voxel_mm3 = image.axes.determinant().abs();
        for chamber in Chamber::ALL.map(Some).into_iter().chain([None]) {
            let structure =
                chamber.map_or(Structure::Myocardium, |chamber| Structure::Blood(chamber.muscle()));
            let labels =
                Vec::from_iter(convention.labels.iter().filter(|it| *it.1 == structure).map(|it| *it.0));
            let all = Voxels {
                size: image.size,
                values: image.labels.iter().map(|it| labels.contains(it)).collect(),
            };
            let Some((mut mask, corner)) = all.cropped([0, 1, 2], 1) else { continue };
            let steps = mask.touching_steps();
            let islands = keep_largest(&mut mask, &steps);
            own.islands.0 += islands.len();
            own.islands.1 += islands.iter().sum::<usize>() as f64 * voxel_mm3;
            chamber
                .into_iter()
                .for_each(|chamber| own.volumes_mm3[chamber] = mask.count() as f64 * voxel_mm3);
            let ends = (1..mask.values.len()).filter(|&at| mask.values[at] != mask.values[at - 1]);
            let index =
                |at: usize| corner + Point::from(mask.coordinates(at).map(|layer| layer as f64 - 1.0));
            own.outline.extend(ends.map(|at| image.origin + image.axes * index(at)));
        }
        own
    }

    /// The image's axes, the coarsest last.
    pub fn axes(&self) -> [Point; 3] {
        let mut axes = [0, 1, 2].map(|axis| self.image.axes.column(axis).into());
        sort::by_value(&mut axes, Point::norm);
        axes
    }

    /// Samples it on a lattice whose last axis is `up`.
    pub fn segmentation(&self, up: Point) -> Segmentation {
        let axes = self.axes();
        let across =
            axes[sort::best(0..2, |axis| axes[axis].normalize().cross(&up).norm() - 1e-6 * axis as f64)];
        let grid = Grid::around(&self.outline, up, across);
        let (label_at, lattice) = (self.image.sampler(), grid.filled(()));
        let structures = lattice.tabulate(|node| {
            self.convention.labels.get(&label_at(grid.to_world(lattice.place(node)))).copied()
        });
        let mut voxels = structures.map(|structure| match structure {
            Some(Structure::Blood(part)) => Voxel::Blood(*part),
            Some(Structure::Myocardium) => Voxel::Wall(Some(Part::Lv)),
            _ => Voxel::Empty,
        });
        for own in [Voxel::Wall(Some(Part::Lv))].into_iter().chain(Chamber::ALL.map(Voxel::blood_of)) {
            let pieces = voxels.pieces(&voxels.nodes(|voxel| voxel == own));
            pieces.iter().skip(1).for_each(|island| voxels.paint(island, Voxel::Empty));
            if !own.is_wall() && !pieces.is_empty() {
                let pool = voxels.map(|&voxel| voxel == own);
                // A larger void is the pool of a myocardium that has been taken for blood.
                let holes = voids(&pool, &pool.strides())
                    .into_iter()
                    .filter(|void| 10 * void.len() < pieces[0].len());
                holes.for_each(|void| voxels.paint(&void, own));
            }
        }
        let veins = vein_stumps(&voxels, structures.nodes(|structure| structure == Some(Structure::Veins)));
        veins.iter().for_each(|vein| voxels.paint(vein, Voxel::Wall(None)));
        let extents = grid.frame.tr_mul(&self.image.axes) / grid.scale;
        let blur = Point::from_fn(|axis, _| (BLUR_VOXELS * extents.row(axis).norm()).clamp(LEAST_BLUR, 10.0));
        let volumes = PerChamber::from_fn(|chamber| self.volumes_mm3[chamber] / grid.scale.powi(3));
        Segmentation { grid, voxels, veins, volumes, blur, has_all_walls: false }
    }
}

/// The pieces of the labelled veins that lie at an atrium.
fn vein_stumps(voxels: &Voxels<Voxel>, mut nodes: Vec<usize>) -> Vec<Vec<usize>> {
    if nodes.is_empty() {
        return Vec::new();
    }
    let atria = voxels.map(|voxel| Chamber::ATRIA.map(Voxel::blood_of).contains(voxel));
    let distance = atria.distances(STEP as f32).values;
    nodes.retain(|&node| distance[node] <= VEIN_LENGTH);
    let mut pieces = voxels.pieces(&nodes);
    pieces.retain(|piece| piece.iter().any(|&node| f64::from(distance[node]) <= GAP));
    pieces
}

/// The first thing about labelled pools that no heart has.
pub fn check(found: &Segmentation, convention: &str) -> Result<(), Flaw> {
    let refuse = |problem: String| {
        let problem = format!("is no heart with the labels of {convention}: {problem}");
        Err(Flaw::new(problem, format!("name the convention that it was labelled by, with {CHOICES}")))
    };
    let chambers = found.chambers();
    let blood: f64 = found.volumes.select(&chambers).iter().sum();
    for chamber in chambers.iter().copied() {
        let sampled = NODE_VOLUME * found.pool(chamber.muscle()).len() as f64;
        if sampled < LEAST_POOL_SHARE * blood {
            let ml = found.volumes[chamber] * found.grid.scale.powi(3) / 1e3;
            return refuse(format!("its {} would hold only {ml:.1} mL", chamber.name()));
        }
    }
    let [left, right] =
        Part::VENTRICLES.map(|part| probes(&found.voxels, &found.pool(part), |it| it == Voxel::Empty));
    let [left_cover, right_cover] = [&left, &right]
        .map(|probes| contact(probes, Voxel::Wall(Some(Part::Lv)), GAP) / (NODE_AREA * probes.len() as f64));
    if left_cover < ENCLOSED_SHARE || left_cover < right_cover {
        let swapped = if right_cover > ENCLOSED_SHARE { ", so left and right look swapped" } else { "" };
        let [left, right] = [left_cover, right_cover].map(|share| 100.0 * share);
        return refuse(format!(
            "the myocardium covers {left:.0} % of the left ventricle's blood and {right:.0} % of the right one's{swapped}"
        ));
    }
    if right_cover < LEAST_SEPTUM_SHARE {
        return refuse("the right ventricle does not lie at the myocardium, so there is no septum".into());
    }
    for (part, name, [own, other]) in [
        (Part::La, "left atrium", [&left, &right]),
        (Part::Ra, "right atrium", [&right, &left]),
        (Part::Aorta, "aorta", [&left, &right]),
        (Part::PulmonaryArtery, "pulmonary artery", [&right, &left]),
    ] {
        let [own, other] = [own, other].map(|probes| contact(probes, Voxel::Blood(part), GAP));
        // An artery lies along the other ventricle too, and may touch much of that.
        if own < other && (Part::ATRIA.contains(&part) || own < other / 10.0) {
            return refuse(format!("the {name} opens into the wrong ventricle"));
        }
        if own == 0.0 && Part::ATRIA.contains(&part) && chambers.contains(&Chamber::La) {
            return refuse(format!("the {name} does not touch its ventricle"));
        }
    }
    Ok(())
}
