//! What every input becomes first: blood and wall on a lattice.

use super::grid::{Field, Grid, NODE_AREA, STEP};
use crate::Error;
use crate::base::sort;
use crate::mesh::{Chamber, Part, PerChamber, Point, Surface};
use crate::meshing::isosurface::{Voxels, voids};

/// The deviation of the blur that takes the steps of the lattice off a shape.
pub const LEAST_BLUR: f64 = 1.5;
/// A line across a wall is followed no further than this.
const THICKEST: f64 = 30.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Voxel {
    Empty,
    /// The blood within a muscle or an artery.
    Blood(Part),
    /// Tissue, with its part if the input tells that.
    Wall(Option<Part>),
}

impl Voxel {
    pub fn is_wall(self) -> bool {
        matches!(self, Self::Wall(_))
    }

    pub fn blood_of(chamber: Chamber) -> Self {
        Self::Blood(chamber.muscle())
    }
}

#[derive(Debug, Clone)]
pub struct Segmentation {
    pub grid: Grid,
    pub voxels: Voxels<Voxel>,
    /// The nodes of each stump, ring, cap or open end of a vein.
    pub veins: Vec<Vec<usize>>,
    /// The volume that the input gives each pool, in the lattice's mm³.
    pub volumes: PerChamber<f64>,
    /// The deviation along each axis of the blur that takes the input's steps off it.
    pub blur: Point,
    /// Whether the input has a wall around every chamber, as a mesh has.
    pub has_all_walls: bool,
}

/// Why an input is no heart.
#[derive(Debug, Clone, PartialEq)]
pub struct Flaw {
    /// The rest of a sentence that begins with the file's name.
    pub problem: String,
    pub remedy: String,
}

impl Flaw {
    pub fn new(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { problem: problem.into(), remedy: remedy.into() }
    }

    pub fn of_file(self, name: &str) -> Error {
        Error::input(format!("{name} {}", self.problem), self.remedy)
    }
}

/// What was found in an input, to be drawn: the outward surface of each pool, and that of the wall as `None`.
pub type Sketch = Vec<(Option<Part>, Surface)>;

/// A line out of a pool along one of the lattice's axes. Each stands for [`NODE_AREA`] of the pool's surface.
#[derive(Debug, Clone, Copy)]
pub struct Probe {
    /// The pool's last node, and the first beyond it.
    pub nodes: [usize; 2],
    /// The length that it skipped, and what it met then.
    pub length: f64,
    pub met: Voxel,
}

/// The lines out of the `pool`, which pass through what they `skip`.
pub fn probes(voxels: &Voxels<Voxel>, pool: &[usize], skip: impl Fn(Voxel) -> bool) -> Vec<Probe> {
    let mut is_own = voxels.map(|_| false);
    is_own.set(pool, true);
    let probe = |node: usize, step: isize| {
        let next = node.wrapping_add_signed(step);
        is_own.values.get(next).filter(|is_own| !**is_own)?;
        let along = |count: isize| voxels.values.get(next.wrapping_add_signed(count * step)).copied();
        let skipped =
            (0..(THICKEST / STEP) as isize).take_while(|&count| along(count).is_some_and(&skip)).count();
        let met = along(skipped as isize).unwrap_or(Voxel::Empty);
        Some(Probe { nodes: [node, next], length: STEP * skipped as f64, met })
    };
    pool.iter()
        .flat_map(|&node| voxels.steps().into_iter().filter_map(move |step| probe(node, step)))
        .collect()
}

/// The area of the probes that meet `voxel` within `reach`.
pub fn contact(probes: &[Probe], voxel: Voxel, reach: f64) -> f64 {
    NODE_AREA * probes.iter().filter(|probe| probe.met == voxel && probe.length <= reach).count() as f64
}

/// The median thickness of the wall around a pool, of the tissue that `is_counted`.
pub fn thickness(voxels: &Voxels<Voxel>, pool: &[usize], is_counted: impl Fn(Voxel) -> bool) -> f64 {
    let mut lengths = Vec::from_iter(probes(voxels, pool, is_counted).iter().map(|probe| probe.length));
    sort::by_value(&mut lengths, |&length| length);
    // The mean of the middle half has no steps. Half of all lines cross a wall at under 45 degrees to its normal.
    let middle = &lengths[lengths.len() / 4..3 * lengths.len() / 4];
    middle.iter().sum::<f64>() / middle.len().max(1) as f64 / 2f64.sqrt()
}

impl Segmentation {
    pub fn pool(&self, part: Part) -> Vec<usize> {
        self.voxels.nodes(|voxel| voxel == Voxel::Blood(part))
    }

    /// The chambers that have blood: both ventricles, and both atria or neither.
    pub fn chambers(&self) -> Vec<Chamber> {
        Chamber::ALL.into_iter().filter(|&chamber| self.volumes[chamber] > 0.0).collect()
    }

    pub fn sketch(&self) -> Sketch {
        let pools = Part::VENTRICLES.into_iter().chain(Part::ATRIA).chain(Part::ARTERIES);
        let outline = |part: Option<Part>| {
            let is_meant = |voxel: Voxel| part.map_or(voxel.is_wall(), |part| voxel == Voxel::Blood(part));
            let mut field: Field = self.voxels.map(|&voxel| if is_meant(voxel) { 1.0 } else { -1.0 });
            // A wall with closed cavities is drawn from the outside.
            let mask = field.map(|&value| value > 0.0);
            voids(&mask, &mask.strides()).iter().for_each(|void| field.paint(void, 1.0));
            Some((part, self.grid.surface(&field, None)?))
        };
        pools.map(Some).chain([None]).filter_map(outline).collect()
    }
}
