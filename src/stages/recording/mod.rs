//! The two files in which `beat` and `ep` keep their results as they come, and the checkpoint that goes with a beat's.
//!
//! Both only grow, so cutting them to earlier lengths gives the files of an earlier moment. A beat's are written in a
//! folder that outlives a broken run, and copied from there once the run has ended.

mod logs;
mod resumption;
mod samples;
mod snapshots;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

pub use logs::Logs;
use resumption::Saved;
pub use samples::read as read_samples;
pub use snapshots::SnapshotFile;

use super::job::Job;
use super::stage::Stage;
use super::staleness::Basis;
use crate::coupling::Checkpoint;
use crate::coupling::record::{Recorder, Sample, Snapshot};
use crate::mesh::Mesh;
use crate::report::measures::Measures;
use crate::{Error, Result};

/// Roles and names.
const SAMPLES: (&str, &str) = ("samples", "samples.jsonl");
const SNAPSHOTS: (&str, &str) = ("snapshots", "snapshots.bin");
const CHECKPOINT: (&str, &str) = ("checkpoint", "checkpoint.bin");
const FILES: [(&str, &str); 2] = [SAMPLES, SNAPSHOTS];
const WORK_FOLDER: &str = ".myobeat-checkpoint";

/// Checkpoints are this many times as far apart as one takes to write, within these bounds.
const CHECKPOINT_SPACING: u32 = 50;
const CHECKPOINT_INTERVALS: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(10)];

pub struct Recording<'a> {
    mesh: &'a Mesh,
    basis: &'a Basis,
    threads: Option<usize>,
    folder: PathBuf,
    logs: Logs,
    next_checkpoint: Instant,
}

/// The time that a broken run in this stage folder has got to, in ms.
pub fn broken_off_at(dir: &Path) -> Option<f64> {
    Saved::read(&dir.join(WORK_FOLDER)).ok().map(|saved| saved.checkpoint.time_ms)
}

/// Removes what a run kept for resuming. What cannot be removed does no harm.
pub fn discard_checkpoint(dir: &Path) {
    fs::remove_file(dir.join(WORK_FOLDER).join(CHECKPOINT.1)).ok();
    fs::remove_dir_all(dir.join(WORK_FOLDER)).ok();
}

impl<'a> Recording<'a> {
    /// For the leading rank. Also returns the checkpoint to go on from, if there is one. Beats start at multiples of `period_ms`.
    pub fn open<'job: 'a>(
        job: &Job<'job>,
        mesh: &'a Mesh,
        period_ms: f64,
    ) -> Result<(Option<Self>, Option<Checkpoint>)> {
        let (earlier, folder) = (resumption::find(job)?, job.staging.dir().join(WORK_FOLDER));
        // No file may go before every rank has read it.
        job.ranks().any(false);
        if !job.ranks().leads() {
            return Ok((None, earlier.map(|(saved, _)| saved.checkpoint)));
        }
        if earlier.as_ref().is_none_or(|(_, source)| *source != folder) {
            discard_checkpoint(job.staging.dir());
            fs::create_dir_all(&folder).map_err(|error| Error::writing(&folder, error))?;
            if let Some((_, source)) = &earlier {
                FILES.into_iter().try_for_each(|(_, name)| copy(&source.join(name), &folder.join(name)))?;
            }
        }
        let lengths = earlier.as_ref().map_or([0; 2], |(saved, _)| saved.lengths);
        let logs = Logs::open(FILES.map(|(_, name)| folder.join(name)), lengths, period_ms)?;
        let next_checkpoint = Instant::now() + CHECKPOINT_INTERVALS[0];
        let recording =
            Self { mesh, basis: job.basis, threads: resumption::threads(job), folder, logs, next_checkpoint };
        Ok((Some(recording), earlier.map(|(saved, _)| saved.checkpoint)))
    }

    /// Makes what has been recorded the stage's output. Returns where the samples and the snapshots are.
    pub fn keep(&mut self, job: &mut Job) -> Result<[PathBuf; 2]> {
        self.logs.sync()?;
        let paths = outputs(job)?;
        FILES.iter().zip(&paths).try_for_each(|((_, name), path)| copy(&self.folder.join(name), path))?;
        Ok(paths)
    }

    /// Keeps a run that has reached its end, measures its last beat, and tells the user the main figures and what is
    /// amiss with them.
    pub fn finish(mut self, job: &mut Job, beats: usize) -> Result<Measures> {
        let files = self.keep(job)?;
        copy(&self.folder.join(CHECKPOINT.1), &job.output(CHECKPOINT.0, CHECKPOINT.1)?)?;
        let measures = measure(job, self.mesh, files, beats)?;
        for (ventricle, cavity) in &measures.cavities {
            job.progress().note(&format!(
                "{}: {:.1} to {:.1} mL, ejection fraction {:.1} %, peak pressure {:.0} mmHg",
                ventricle.name(),
                cavity.edv_ml,
                cavity.esv_ml,
                cavity.ef_percent,
                cavity.peak_pressure_mmhg,
            ));
        }
        Ok(measures)
    }
}

impl Recorder for Recording<'_> {
    fn sample(&mut self, sample: &Sample) -> Result<()> {
        self.logs.sample(sample)
    }

    fn snapshot(&mut self, snapshot: &Snapshot) -> Result<()> {
        self.logs.snapshot(snapshot)
    }

    fn is_checkpoint_due(&self) -> bool {
        Instant::now() >= self.next_checkpoint
    }

    fn checkpoint(&mut self, checkpoint: Checkpoint) -> Result<()> {
        let (start, lengths) = (Instant::now(), self.logs.sync()?);
        let saved = Saved { basis: self.basis.clone(), threads: self.threads, lengths, checkpoint };
        saved.write(&self.folder.join(CHECKPOINT.1))?;
        let [shortest, longest] = CHECKPOINT_INTERVALS;
        self.next_checkpoint =
            Instant::now() + (start.elapsed() * CHECKPOINT_SPACING).clamp(shortest, longest);
        Ok(())
    }
}

/// Where a stage that keeps no checkpoint records.
pub fn outputs(job: &mut Job) -> Result<[PathBuf; 2]> {
    Ok([job.output(SAMPLES.0, SAMPLES.1)?, job.output(SNAPSHOTS.0, SNAPSHOTS.1)?])
}

/// Measures the last of the `beats` of a run, and warns of what is amiss with its figures.
pub fn measure(job: &Job, mesh: &Mesh, [samples, snapshots]: [PathBuf; 2], beats: usize) -> Result<Measures> {
    let since_ms = (beats as f64 - 1.5) * job.settings().beat.duration_ms;
    let measures = Recorded::read(samples, snapshots, mesh, since_ms)?.measures(mesh)?;
    measures.warnings().iter().for_each(|warning| job.warn(warning));
    Ok(measures)
}

/// What a stage recorded. The samples are small; snapshots stay on disk until asked for.
pub struct Recorded {
    pub samples: Vec<Sample>,
    pub snapshots: SnapshotFile,
}

impl Recorded {
    /// The recording of a stage upstream of this job.
    pub fn load(job: &Job, stage: Stage, mesh: &Mesh) -> Result<Self> {
        Self::read(job.input(stage, SAMPLES.0)?, job.input(stage, SNAPSHOTS.0)?, mesh, 0.0)
    }

    fn read(samples: PathBuf, snapshots: PathBuf, mesh: &Mesh, since_ms: f64) -> Result<Self> {
        let is_early =
            |sample: &Result<Sample>| sample.as_ref().is_ok_and(|sample| sample.time_ms < since_ms);
        Ok(Self {
            samples: samples::read(&samples)?.skip_while(is_early).collect::<Result<_>>()?,
            snapshots: SnapshotFile::open(snapshots, mesh.points.len())?,
        })
    }

    pub fn measures(&self, mesh: &Mesh) -> Result<Measures> {
        Measures::of(mesh, &self.samples, &self.snapshots, self.snapshots.period_ms())
    }
}

fn copy(from: &Path, to: &Path) -> Result<()> {
    fs::copy(from, to).map(drop).map_err(|error| Error::writing(to, error))
}

fn not_finite(what: &str, time_ms: f64) -> Error {
    Error::solver(format!("{what} is no longer a finite number at {time_ms} ms"), "try a smaller beat.dt_ms")
}

fn damaged(path: &Path, cause: &str) -> Error {
    Error::input(format!("{} is damaged: {cause}", path.display()), "run that stage again with --force")
}
