//! The periodic motion of the wall, and the ALE motion of the fluid mesh.
//!
//! The mesh's displacement is harmonic. Cells that the wall would squeeze most are stiffened, once for the whole beat, so the
//! mesh is linear in the wall's motion, as smooth as that, and back in its place after every beat.
//!
//! Where the wall itself folds, as a thin valve ring may, no stiffness helps. The Dirichlet condition is then released there.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::base::parallel;
use crate::base::progress::reached;
use crate::fem::laplace::{Dirichlet, Laplacian};
use crate::linalg::NotConverged;
use crate::mesh::{Mesh, Patch, Point};
use crate::meshing::fluid_domain::FluidDomain;
use crate::models::curve::{Periodic, around, hermite};
use crate::{Error, Progress, Result, Silent};

/// A cell's share is its volume ratio over the whole cavity's. It is stiffened below the first, and a mesh is good enough if
/// no cell is below the second.
const SQUEEZED: f64 = 0.5;
const CRUSHED: f64 = 0.1;
const MOST_STIFFNESS: f64 = 30.0;
const STIFFENING_ROUNDS: usize = 5;
const MOST_ROUNDS: usize = 60;
/// The largest share of the boundary's vertices that may be released.
const MOST_RELEASED: f64 = 0.1;
/// A beat that does not end where it began is led back there, from this share of it on.
const CLOSING: f64 = 0.6;

/// The wall's motion over one beat.
pub struct WallMotion {
    /// The frames' times, rising from 0 and short of the period.
    pub times: Vec<f64>,
    /// The positions of the wall's vertices.
    pub frames: Vec<Vec<Point>>,
    /// The cavity's volume in mm³, and its pressure in kPa. They may be known at more times than the frames are.
    pub volume: Periodic,
    pub pressure: Periodic,
}

impl WallMotion {
    /// Makes periodic a beat's frames and its samples of time, volume and pressure, which both include its end.
    pub fn closed(mut frames: Vec<(f64, Vec<Point>)>, samples: &[[f64; 3]]) -> Self {
        let ((period, last), [first, .., end]) = (frames.remove(frames.len() - 1), samples) else {
            unreachable!("a beat has two ends")
        };
        let closing = |time: f64| hermite([CLOSING * period, period], time.max(CLOSING * period))[1];
        let gaps: Vec<_> = frames[0].1.iter().zip(last).map(|(first, last)| first - last).collect();
        for (time, points) in &mut frames {
            points.iter_mut().zip(&gaps).for_each(|(point, gap)| *point += closing(*time) * gap);
        }
        let [volume, pressure] = [1, 2].map(|column| {
            let closed = |sample: &[f64; 3]| {
                (sample[0], sample[column] + closing(sample[0]) * (first[column] - end[column]))
            };
            let (times, values) = samples[..samples.len() - 1].iter().map(closed).unzip();
            Periodic { period, times, values }
        });
        let (times, frames) = frames.into_iter().unzip();
        Self { times, frames, volume, pressure }
    }
}

pub struct MeshMotion<'a> {
    mesh: &'a Mesh,
    period: f64,
    times: Vec<f64>,
    frames: Vec<Vec<Point>>,
    /// The least volume that a cell has in any frame, over its first.
    pub least_volume_ratio: f64,
    /// How far a released vertex gets from the wall.
    pub departure_mm: f64,
}

impl<'a> MeshMotion<'a> {
    pub fn new(domain: &'a FluidDomain, wall: &WallMotion, progress: &dyn Progress) -> Result<Self> {
        progress.start("moving the mesh");
        let mesh = &domain.mesh;
        let mut extension = HarmonicExtension::new(domain);
        let volume = |frame: &&Vec<Point>| domain.cavity_volume(frame);
        let mut hardest =
            Vec::from_iter(wall.frames.iter().min_by(|a, b| volume(a).total_cmp(&volume(b))).cloned());
        let mut rounds = 0..MOST_ROUNDS;
        let frames = loop {
            let round = rounds.next();
            let shares = extension.least_shares(&hardest)?;
            if round.is_some_and(|round| extension.improve(&shares, round >= STIFFENING_ROUNDS)) {
                continue;
            }
            let frames = extension.extend(&wall.frames, progress)?;
            let least = frames.iter().map(|points| self::shares(mesh, points).fold(f64::MAX, f64::min));
            match least.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((worst, least))
                    if least < CRUSHED && round.is_some() && !hardest.contains(&wall.frames[worst]) =>
                {
                    hardest.push(wall.frames[worst].clone());
                }
                _ => break frames,
            }
        };
        let (mut least_volume_ratio, mut departure_mm) = (1.0f64, 0.0f64);
        for ((&time, points), frame) in wall.times.iter().zip(&frames).zip(&wall.frames) {
            least_volume_ratio = least_volume_ratio.min(check(mesh, points, time)?);
            let given = domain.boundary_displacements(frame);
            let departures =
                extension.released.iter().map(|&at| (points[at] - mesh.points[at] - given[at]).norm());
            departure_mm = departures.fold(departure_mm, f64::max);
        }
        Ok(Self {
            mesh,
            period: wall.volume.period,
            times: wall.times.clone(),
            frames,
            least_volume_ratio,
            departure_mm,
        })
    }

    /// The points at a time: cubic between the frames, and scaled about their centre to this volume. That makes up for the
    /// bevelled boundary, and keeps the volume constant where the cubic would not.
    pub fn at(&self, time: f64, volume: f64) -> Result<Vec<Point>> {
        let knots = around(&self.times, self.period, time);
        let [from, to, leaving, arriving] = hermite([knots[1].1, knots[2].1], time);
        let leaving = leaving / (knots[2].1 - knots[0].1);
        let arriving = arriving / (knots[3].1 - knots[1].1);
        let weights = [-leaving, from - arriving, to + leaving, arriving];
        let blend = |vertex: usize| {
            knots.iter().zip(weights).map(|(knot, weight)| weight * self.frames[knot.0][vertex]).sum()
        };
        let mut points: Vec<Point> = (0..self.mesh.points.len()).map(blend).collect();
        let centre = points.iter().sum::<Point>() / points.len() as f64;
        let scale = (volume / self.mesh.wall_volume(&points)).cbrt();
        points.iter_mut().for_each(|point| *point = centre + scale * (*point - centre));
        check(self.mesh, &points, time.rem_euclid(self.period)).map(|_| points)
    }
}

struct HarmonicExtension<'a> {
    domain: &'a FluidDomain,
    stiffness: Vec<f64>,
    boundary: BTreeSet<usize>,
    released: BTreeSet<usize>,
}

impl<'a> HarmonicExtension<'a> {
    fn new(domain: &'a FluidDomain) -> Self {
        let boundary = domain.mesh.vertices_of(Patch::Other).into_iter().collect();
        Self { domain, stiffness: vec![1.0; domain.mesh.cells.len()], boundary, released: BTreeSet::new() }
    }

    fn extend(&self, frames: &[Vec<Point>], progress: &dyn Progress) -> Result<Vec<Vec<Point>>> {
        let mesh = &self.domain.mesh;
        let done = AtomicUsize::new(0);
        let laplacian = Laplacian::weighted(mesh, |cell| self.stiffness[cell]);
        let is_dirichlet = |vertex| self.boundary.contains(&vertex) && !self.released.contains(&vertex);
        let extend = |dirichlet: &mut Dirichlet, frame: &Vec<Point>| {
            let given = self.domain.boundary_displacements(frame);
            let mut points = mesh.points.clone();
            for axis in 0..3 {
                let field =
                    dirichlet.harmonic(given.iter().map(|moved| moved[axis]).collect()).map_err(stuck)?;
                points.iter_mut().zip(field).for_each(|(point, moved)| point[axis] += moved);
            }
            reached(progress, done.fetch_add(1, Ordering::Relaxed) as f64 / frames.len() as f64)
                .map(|()| points)
        };
        let shares: Vec<_> = frames.chunks(frames.len().div_ceil(parallel::threads()).max(1)).collect();
        let extended = parallel::map(&shares, |frames| {
            let mut dirichlet = laplacian.with_dirichlet(is_dirichlet);
            frames.iter().map(|frame| extend(&mut dirichlet, frame)).collect::<Result<Vec<_>>>()
        });
        Ok(extended.into_iter().collect::<Result<Vec<_>>>()?.into_iter().flatten().collect())
    }

    /// The least share that each cell has in these frames.
    fn least_shares(&self, frames: &[Vec<Point>]) -> Result<Vec<f64>> {
        let mut least = vec![f64::MAX; self.stiffness.len()];
        for points in self.extend(frames, &Silent)? {
            least
                .iter_mut()
                .zip(shares(&self.domain.mesh, &points))
                .for_each(|(least, share)| *least = least.min(share));
        }
        Ok(least)
    }

    /// Stiffens squeezed cells and may release their vertices. Returns false if nothing more is needed, or possible.
    fn improve(&mut self, shares: &[f64], may_release: bool) -> bool {
        let goal = if may_release { CRUSHED } else { SQUEEZED };
        if shares.iter().all(|&share| share >= goal)
            || self.released.len() as f64 > MOST_RELEASED * self.boundary.len() as f64
        {
            return false;
        }
        for ((stiffness, &share), cell) in self.stiffness.iter_mut().zip(shares).zip(&self.domain.mesh.cells)
        {
            *stiffness =
                (*stiffness * (SQUEEZED / share.clamp(SQUEEZED / 2.0, SQUEEZED))).min(MOST_STIFFNESS);
            if may_release && share < CRUSHED {
                self.released.extend(cell.iter().filter(|vertex| self.boundary.contains(vertex)));
            }
        }
        true
    }
}

fn shares(mesh: &Mesh, points: &[Point]) -> impl Iterator<Item = f64> {
    let whole = mesh.wall_volume(points).abs() / mesh.wall_volume(&mesh.points);
    volume_ratios(mesh, points).map(move |ratio| ratio / whole)
}

fn volume_ratios(mesh: &Mesh, points: &[Point]) -> impl Iterator<Item = f64> {
    (0..mesh.cells.len()).map(|cell| mesh.cell_volume(cell, points) / mesh.cell_volume(cell, &mesh.points))
}

/// Refuses a tangled mesh, and returns the least volume ratio.
fn check(mesh: &Mesh, points: &[Point], time: f64) -> Result<f64> {
    let (cell, ratio) =
        volume_ratios(mesh, points).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 1.0));
    if ratio > 0.0 {
        return Ok(ratio);
    }
    let [x, y, z] = mesh.cell_centre(cell).into();
    Err(Error::solver(
        format!(
            "the blood's mesh tangles {time:.0} ms into the beat: its cell {cell}, at [{x:.1}, {y:.1}, {z:.1}] mm on the imported \
             mesh, turns inside out, with J = {ratio:.3}"
        ),
        "see whether the wall folds or touches itself there; if it does not, try another flow.cells",
    ))
}

fn stuck(cause: NotConverged) -> Error {
    Error::solver(format!("in moving the blood's mesh, {cause}"), "try another flow.cells")
}
