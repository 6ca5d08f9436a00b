//! The wall's motion as images show it, compared by distances and so without any correspondence of points.
//!
//! The distances are averaged over each surface of each segment, since neighbouring points share their errors.

mod frames;
mod readers;
mod surfaces;

use std::collections::{BTreeMap, BTreeSet};

pub use self::frames::Frame;
pub use self::surfaces::{Foot, MeasuredPoint};
use self::surfaces::{PATCHES, Surfaces};
use super::cycle::Cycle;
use super::noise::Group;
use crate::anatomy::myocardium::Myocardium;
use crate::base::parallel;
use crate::mesh::{Cavity, Chamber, Landmarks, Patch, Point, opening_centre};
use crate::solvers::posterior::Residual;
use crate::workflow::job::Job;
use crate::{Error, Result};

/// The nominal error of a mean distance.
const DEVIATION_MM: f64 = 1.5;
/// The share of a surface's mean distance that does not count beside a volume curve.
const SHARED_DISCOUNT: f64 = 0.85;
/// A surface of a segment counts if it has this many points at end-diastole.
const LEAST_POINTS: usize = 4;
/// A ring whose centre is farther than this from that of the mesh's opening is another one.
const RING_REACH_MM: f64 = 20.0;

/// The foot of each point of each frame, if it has one.
pub type Pairing = Vec<Vec<Option<Foot>>>;

/// One surface of one segment.
type Piece = (Patch, u8);

/// The mean height of each piece's points above the wall, and their number.
type Means = BTreeMap<Piece, (f64, usize)>;

pub struct Motion<'a> {
    pub wall: &'a Myocardium,
    pub frames: Vec<Frame>,
    surfaces: Surfaces,
    withheld: &'a [u32],
    /// How far each piece of the first frame lies from the mesh, which is an error of meshing and no motion.
    offsets: Means,
    /// How far the pieces of each frame have moved, as a root mean square.
    course: Vec<f64>,
    cavity: Cavity,
    long_axis: Point,
    /// The frames that show the left ventricle's opening, with how far it has moved along the axis.
    descents: Vec<(usize, f64)>,
}

impl<'a> Motion<'a> {
    /// The series of `calibrate.motion`, if there is one.
    pub fn read(job: &Job<'a>, wall: &'a Myocardium, period_ms: f64) -> Result<Option<Self>> {
        let (given, mesh) = (&job.settings().calibrate, &wall.mesh);
        if given.motion.is_empty() {
            return Ok(None);
        }
        if mesh.is_whole_heart() {
            return Err(Error::input(
                "calibrate.motion is compared with the surfaces and the base of ventricles, and this mesh is a whole heart",
                "give its volumes and strains with --curves, or fit the motion on a mesh of the ventricles alone",
            ));
        }
        let surfaces = Surfaces::of(mesh);
        let frames = frames::read(job, mesh, &surfaces, period_ms)?;
        let slices = BTreeSet::from_iter(
            frames.iter().flat_map(|frame| &frame.outline.points).filter_map(|point| point.slice),
        );
        if let Some(slice) = given.withheld_slices.iter().find(|slice| !slices.contains(slice)) {
            return Err(Error::input(
                format!(
                    "calibrate.withheld_slices names {slice}, and the contours have the slices {:?}",
                    Vec::from_iter(slices)
                ),
                "name some of those, from a column `slice`",
            ));
        }
        let Landmarks { long_axis, base_centre, .. } = Landmarks::of(mesh);
        let centre =
            |frame: &Frame| frame.outline.ring.iter().sum::<Point>() / frame.outline.ring.len() as f64;
        let first = centre(&frames[0]);
        let descents = frames.iter().map(|frame| long_axis.dot(&(centre(frame) - first))).enumerate();
        let descents = descents
            .filter(|(_, moved)| moved.is_finite() && (first - base_centre).norm() < RING_REACH_MM)
            .collect();
        let mut motion = Self {
            wall,
            frames,
            surfaces,
            withheld: &given.withheld_slices,
            offsets: BTreeMap::new(),
            course: Vec::new(),
            cavity: mesh.cavities().swap_remove(0),
            long_axis,
            descents,
        };
        let imaged = parallel::map(&motion.frames, |frame| {
            motion.means(frame, &motion.feet(frame, &mesh.points), &mesh.points)
        });
        motion.offsets.clone_from(&imaged[0]);
        motion.offsets.retain(|_, mean| mean.1 >= LEAST_POINTS);
        if motion.offsets.is_empty() {
            return Err(Error::input(
                "no contour of the first frame is left to fit",
                "withhold fewer slices, and give some that lie below the base",
            ));
        }
        let moved = |means: &Means| {
            let squares = motion.offsets.keys().map(|piece| motion.departure(piece, means).powi(2));
            (squares.sum::<f64>() / motion.offsets.len() as f64).sqrt()
        };
        motion.course = imaged.iter().map(moved).collect();
        Ok(Some(motion))
    }

    /// The ventricles whose motion shows.
    pub fn ventricles(&self) -> impl Iterator<Item = Chamber> {
        let shows_right = self.offsets.keys().any(|&(_, segment)| segment == 0);
        [Chamber::Lv].into_iter().chain(shows_right.then_some(Chamber::Rv))
    }

    /// The segments of the left ventricle whose motion shows.
    pub fn segments(&self) -> impl Iterator<Item = u8> {
        self.offsets.keys().map(|&(_, segment)| segment).filter(|&segment| segment > 0)
    }

    /// How far the wall has moved at the time of each frame.
    pub fn excursions(&self) -> Vec<[f64; 2]> {
        self.frames.iter().zip(&self.course).map(|(frame, moved)| [frame.time_ms, *moved]).collect()
    }

    pub fn is_withheld(&self, point: &MeasuredPoint) -> bool {
        point.slice.is_some_and(|slice| self.withheld.contains(&slice))
    }

    pub fn pairing(&self, cycle: &Cycle, delay_ms: f64) -> Pairing {
        parallel::map(&self.frames, |frame| self.feet(frame, &cycle.shape_at(frame.time_ms + delay_ms)))
    }

    /// The pieces of a surface share the errors of their frame. Contours also lose a part of the wall's volume in systole, which
    /// an incompressible wall cannot follow. So where the fit `has_volume` curves, it leaves the common motion to those.
    pub fn residuals(
        &self,
        cycle: &Cycle,
        delay_ms: f64,
        pairing: &Pairing,
        has_volume: bool,
    ) -> Vec<Residual> {
        let of_frame = |(frame, feet): (&Frame, &Vec<Option<Foot>>)| {
            let shape = cycle.shape_at(frame.time_ms + delay_ms);
            (self.means(frame, feet, &shape), self.height_of_base(&shape))
        };
        let (means, bases): (Vec<_>, Vec<_>) = self.frames.iter().zip(pairing).map(of_frame).unzip();
        let mut residuals = Vec::new();
        for patch in PATCHES {
            let pieces = Vec::from_iter(self.offsets.keys().filter(|piece| piece.0 == patch));
            let discount =
                if has_volume && patch != Patch::Base { SHARED_DISCOUNT / pieces.len() as f64 } else { 0.0 };
            let shared =
                |means| discount * pieces.iter().map(|piece| self.departure(piece, means)).sum::<f64>();
            let shared = Vec::from_iter(means.iter().map(shared));
            let group = if patch == Patch::Epi { Group::Epicardium } else { Group::Endocardium };
            for piece in &pieces {
                let miss = |frame: usize| {
                    [self.frames[frame].time_ms, self.departure(piece, &means[frame]) - shared[frame]]
                };
                residuals.extend(group.residuals(
                    &Vec::from_iter((0..means.len()).map(miss)),
                    DEVIATION_MM,
                    Some(&self.course),
                ));
            }
        }
        // A distance does not see the wall slide along itself.
        let imaged = self.height_of_base(&self.wall.mesh.points);
        let misses = self
            .descents
            .iter()
            .map(|&(frame, moved)| [self.frames[frame].time_ms, bases[frame] - imaged - moved]);
        residuals.extend(Group::Base.residuals(&Vec::from_iter(misses), DEVIATION_MM, None));
        residuals
    }

    /// A piece's mean height beyond its offset. It fades where the piece has moved out of the slices, so that a stray point
    /// cannot make the misfit jump.
    fn departure(&self, piece: &Piece, means: &Means) -> f64 {
        let (offset, usual) = self.offsets[piece];
        let weight = |count: usize| (count as f64 / (usual / 2).max(LEAST_POINTS) as f64).min(1.0);
        means.get(piece).map_or(0.0, |&(mean, count)| weight(count) * (mean - offset))
    }

    fn height_of_base(&self, shape: &[Point]) -> f64 {
        self.long_axis.dot(&opening_centre(&self.wall.mesh, &self.cavity, shape))
    }

    fn feet(&self, frame: &Frame, shape: &[Point]) -> Vec<Option<Foot>> {
        let foot = self.surfaces.in_shape(shape);
        frame.outline.points.iter().map(|point| foot(point).filter(|foot| foot.is_clear_of_rim)).collect()
    }

    fn means(&self, frame: &Frame, feet: &[Option<Foot>], shape: &[Point]) -> Means {
        let mut means = Means::new();
        for (point, foot) in
            frame.outline.points.iter().zip(feet).filter(|(point, _)| !self.is_withheld(point))
        {
            let Some(foot) = foot else { continue };
            let (mean, count) = means
                .entry((foot.face.patch, self.wall.annotations.labels.segments[foot.vertex()]))
                .or_default();
            *count += 1;
            *mean += (foot.height_of(point, shape) - *mean) / *count as f64;
        }
        means
    }
}
