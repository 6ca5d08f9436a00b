//! The harmonic extension of the wall's displacement into the fluid's mesh.
//!
//! Cells that the wall would squeeze most are stiffened, once for the whole beat, so the mesh is linear in the wall's motion, as
//! smooth as that, and back in its place after every beat.
//!
//! Where the wall itself folds, as a thin valve ring may, no stiffness helps. The Dirichlet condition is then released there.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::base::parallel;
use crate::base::progress::reached;
use crate::fem::laplace::{Dirichlet, Laplacian, volume_gradients};
use crate::linalg::NotConverged;
use crate::mesh::{Mesh, Patch, Point};
use crate::meshing::fluid_domain::FluidDomain;
use crate::{Error, Progress, Result, Silent};

/// A cell's share is its volume ratio over the whole cavity's. It is stiffened below the first, and a mesh is good enough if
/// no cell is below the second.
const SQUEEZED: f64 = 0.5;
const CRUSHED: f64 = 0.1;
/// A coupled beat lets no share fall below this. The rehearsed motion stays clear of it.
const LEAST_SHARE: f64 = 0.05;
const UNTANGLING_SWEEPS: usize = 100;
const MOST_STIFFNESS: f64 = 30.0;
const STIFFENING_ROUNDS: usize = 5;
const MOST_ROUNDS: usize = 60;
/// The largest share of the boundary's vertices that may be released.
const MOST_RELEASED: f64 = 0.1;
/// The factor by which a step shrinks the residual of the mesh that it has extrapolated.
const STEP_TOLERANCE: f64 = 3e-3;

pub struct HarmonicExtension<'a> {
    domain: &'a FluidDomain,
    stiffness: Vec<f64>,
    boundary: BTreeSet<usize>,
    released: BTreeSet<usize>,
}

/// Extends one displacement after another, each from a guess.
pub struct MeshFollower<'a> {
    mesh: &'a Mesh,
    held: Vec<usize>,
    dirichlet: Dirichlet,
}

impl<'a> HarmonicExtension<'a> {
    /// The extension that best bears these positions of the wall, and the mesh's points for each.
    pub fn fitted(
        domain: &'a FluidDomain,
        frames: &[Vec<Point>],
        progress: &dyn Progress,
    ) -> Result<(Self, Vec<Vec<Point>>)> {
        progress.start("moving the mesh");
        let mut extension = Self::uniform(domain);
        let volume = |frame: &&Vec<Point>| domain.cavity_volume(frame);
        let mut hardest =
            Vec::from_iter(frames.iter().min_by(|a, b| volume(a).total_cmp(&volume(b))).cloned());
        let mut rounds = 0..MOST_ROUNDS;
        loop {
            let round = rounds.next();
            let least = extension.least_shares(&hardest)?;
            if round.is_some_and(|round| extension.improve(&least, round >= STIFFENING_ROUNDS)) {
                continue;
            }
            let extended = extension.extend(frames, progress)?;
            let least = extended.iter().map(|points| shares(&domain.mesh, points).fold(f64::MAX, f64::min));
            match least.enumerate().min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((worst, least))
                    if least < CRUSHED && round.is_some() && !hardest.contains(&frames[worst]) =>
                {
                    hardest.push(frames[worst].clone());
                }
                _ => return Ok((extension, extended)),
            }
        }
    }

    pub fn uniform(domain: &'a FluidDomain) -> Self {
        let boundary = domain.mesh.vertices_of(Patch::Other).into_iter().collect();
        Self { domain, stiffness: vec![1.0; domain.mesh.cells.len()], boundary, released: BTreeSet::new() }
    }

    /// How far the released vertices among these `points` are from the wall.
    pub fn departure_mm(&self, wall: &[Point], points: &[Point]) -> f64 {
        let given = self.domain.boundary_displacements(wall);
        let departure = |&at: &usize| (points[at] - self.domain.mesh.points[at] - given[at]).norm();
        self.released.iter().map(departure).fold(0.0, f64::max)
    }

    pub fn follower(&self) -> MeshFollower<'a> {
        let mesh = &self.domain.mesh;
        let held = self.boundary.difference(&self.released).copied().collect();
        MeshFollower::new(mesh, &Laplacian::weighted(mesh, |cell| self.stiffness[cell]), held)
    }

    fn extend(&self, frames: &[Vec<Point>], progress: &dyn Progress) -> Result<Vec<Vec<Point>>> {
        let done = AtomicUsize::new(0);
        let extend = |follower: &mut MeshFollower, frame: &Vec<Point>| {
            let points = follower.extend(&self.domain.boundary_displacements(frame), None).map_err(stuck)?;
            reached(progress, done.fetch_add(1, Ordering::Relaxed) as f64 / frames.len() as f64)
                .map(|()| points)
        };
        let shares: Vec<_> = frames.chunks(frames.len().div_ceil(parallel::threads()).max(1)).collect();
        let extended = parallel::map(&shares, |frames| {
            let mut follower = self.follower();
            frames.iter().map(|frame| extend(&mut follower, frame)).collect::<Result<Vec<_>>>()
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

impl<'a> MeshFollower<'a> {
    /// `held` are the vertices whose displacements will be given, in ascending order.
    pub fn new(mesh: &'a Mesh, laplacian: &Laplacian, held: Vec<usize>) -> Self {
        Self { mesh, dirichlet: laplacian.with_dirichlet(|vertex| held.binary_search(&vertex).is_ok()), held }
    }

    /// The mesh's points for these displacements of its boundary. A `guess` of them saves iterations, and some accuracy.
    pub fn extend(
        &mut self,
        given: &[Point],
        guess: Option<&[Point]>,
    ) -> std::result::Result<Vec<Point>, NotConverged> {
        let mut points = self.mesh.points.clone();
        for axis in 0..3 {
            let field = match guess {
                None => self.dirichlet.harmonic(given.iter().map(|moved| moved[axis]).collect())?,
                Some(guess) => {
                    let mut field =
                        Vec::from_iter(guess.iter().zip(&points).map(|(to, from)| to[axis] - from[axis]));
                    self.held.iter().for_each(|&vertex| field[vertex] = given[vertex][axis]);
                    self.dirichlet.relaxed(field, STEP_TOLERANCE)?
                }
            };
            points.iter_mut().zip(field).for_each(|(point, moved)| point[axis] += moved);
        }
        Ok(points)
    }
}

/// Scales the points about their centre until the mesh has this volume. That makes up for its bevelled boundary.
pub fn scale_to(mesh: &Mesh, points: &mut [Point], volume: f64) {
    let centre = points.iter().sum::<Point>() / points.len() as f64;
    let scale = (volume / mesh.wall_volume(points)).cbrt();
    points.iter_mut().for_each(|point| *point = centre + scale * (*point - centre));
}

/// Moves the corners of any cell that is about to turn inside out until it has [`LEAST_SHARE`] of its volume, and returns how far
/// they went at most.
///
/// The mesh is stiffened for a rehearsed motion, and a wall that folds may move otherwise. The correction grows from nothing
/// with the squeeze, so the mesh still moves steadily.
pub fn untangle(mesh: &Mesh, points: &mut [Point]) -> f64 {
    let least = LEAST_SHARE * mesh.wall_volume(points).abs() / mesh.wall_volume(&mesh.points);
    let lack = |cell, points: &[Point]| {
        least * mesh.cell_volume(cell, &mesh.points) - mesh.cell_volume(cell, points)
    };
    let given = points.to_vec();
    for _ in 0..UNTANGLING_SWEEPS {
        let mut is_settled = true;
        for (cell, corners) in mesh.cells.iter().enumerate() {
            let lack = lack(cell, points);
            if lack <= 0.0 {
                continue;
            }
            let slopes = volume_gradients(corners.map(|vertex| points[vertex]));
            let length = lack / slopes.iter().map(Point::norm_squared).sum::<f64>().max(f64::MIN_POSITIVE);
            corners.iter().zip(slopes).for_each(|(&vertex, slope)| points[vertex] += length * slope);
            is_settled &= lack < 0.01 * least * mesh.cell_volume(cell, &mesh.points);
        }
        if is_settled {
            break;
        }
    }
    given.iter().zip(points).map(|(from, to)| (*to - from).norm()).fold(0.0, f64::max)
}

fn shares(mesh: &Mesh, points: &[Point]) -> impl Iterator<Item = f64> {
    let whole = mesh.wall_volume(points).abs() / mesh.wall_volume(&mesh.points);
    volume_ratios(mesh, points).map(move |ratio| ratio / whole)
}

fn volume_ratios(mesh: &Mesh, points: &[Point]) -> impl Iterator<Item = f64> {
    (0..mesh.cells.len()).map(|cell| mesh.cell_volume(cell, points) / mesh.cell_volume(cell, &mesh.points))
}

/// The cell that these points squeeze most, and its volume over that as imaged.
pub fn most_squeezed(mesh: &Mesh, points: &[Point]) -> (usize, f64) {
    volume_ratios(mesh, points).enumerate().min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or((0, 1.0))
}

/// The error for a cell that has turned inside out. `when` stands after the verb.
pub fn tangled(mesh: &Mesh, (cell, ratio): (usize, f64), when: &str) -> Error {
    let [x, y, z] = mesh.cell_centre(cell).into();
    Error::solver(
        format!(
            "the blood's mesh tangles {when}: its cell {cell}, at [{x:.1}, {y:.1}, {z:.1}] mm on the imported mesh, turns inside out, \
             with J = {ratio:.3}"
        ),
        "see whether the wall folds or touches itself there; if it does not, try another flow.cells",
    )
}

pub fn stuck(cause: NotConverged) -> Error {
    Error::solver(format!("in moving the blood's mesh, {cause}"), "try another flow.cells")
}
