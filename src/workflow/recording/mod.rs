//! The two files in which `beat`, `ep` and `flow` keep their results as they come, and the checkpoint that goes with them.
//!
//! Both only grow, so cutting them to earlier lengths gives the files of an earlier moment. With a checkpoint, they are written in a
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
pub use resumption::{RunExtent, to_msgpack};
pub use samples::read as read_samples;
use serde::Serialize;
use serde::de::{DeserializeOwned, IgnoredAny};
pub use snapshots::SnapshotFile;

use super::cache_key::CacheKey;
use super::job::Job;
use super::stage::Stage;
use crate::mesh::Mesh;
use crate::report::measures::Measures;
use crate::simulation::Checkpoint;
use crate::simulation::record::{Recorder, Sample, Snapshot};
use crate::{Error, Result};

/// The role and the name of each file.
const SAMPLES: (&str, &str) = ("samples", "samples.jsonl");
const SNAPSHOTS: (&str, &str) = ("snapshots", "snapshots.bin");
const CHECKPOINT: (&str, &str) = ("checkpoint", "checkpoint.bin");
const FILES: [(&str, &str); 2] = [SAMPLES, SNAPSHOTS];
const WORK_FOLDER: &str = ".myobeat-checkpoint";

/// Checkpoints are this many times as far apart as one takes to write, within these bounds.
const CHECKPOINT_SPACING: u32 = 50;
const CHECKPOINT_INTERVALS: [Duration; 2] = [Duration::from_millis(200), Duration::from_secs(10)];

pub struct Recording<'a> {
    cache_key: &'a CacheKey,
    threads: Option<usize>,
    folder: PathBuf,
    pub logs: Logs,
    next_checkpoint: Instant,
}

/// The time that a broken run in this stage folder has got to, in ms.
pub fn broken_off_at(dir: &Path) -> Option<f64> {
    Saved::<IgnoredAny>::read(&dir.join(WORK_FOLDER)).ok().map(|saved| saved.time_ms)
}

/// What the run that can be resumed in this stage folder was made from.
pub fn checkpoint_key(dir: &Path) -> Option<CacheKey> {
    let saved = Saved::<IgnoredAny>::read(&dir.join(WORK_FOLDER)).or_else(|_| Saved::read(dir));
    saved.ok().map(|saved| saved.cache_key)
}

/// Removes what a run kept for resuming. What cannot be removed does no harm.
pub fn discard_checkpoint(dir: &Path) {
    fs::remove_file(dir.join(WORK_FOLDER).join(CHECKPOINT.1)).ok();
    fs::remove_dir_all(dir.join(WORK_FOLDER)).ok();
}

impl<'a> Recording<'a> {
    /// Opens the recording, which only the root rank gets. Also returns the checkpoint to go on from, if there is one.
    pub fn open<C: DeserializeOwned>(job: &Job<'a>, run: RunExtent) -> Result<(Option<Self>, Option<C>)> {
        let earlier = resumption::find(job, run)?;
        let folder = job.staging.dir().join(WORK_FOLDER);
        // No file may go before every rank has read it.
        job.ranks().any(false);
        if !job.ranks().is_root() {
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
        let logs = Logs::open(FILES.map(|(_, name)| folder.join(name)), lengths, run.period_ms)?;
        let next_checkpoint = Instant::now() + CHECKPOINT_INTERVALS[0];
        let recording = Self {
            cache_key: job.cache_key,
            threads: resumption::threads(job),
            folder,
            logs,
            next_checkpoint,
        };
        Ok((Some(recording), earlier.map(|(saved, _)| saved.checkpoint)))
    }

    /// Makes what has been recorded the stage's output. Returns where the samples and the snapshots are.
    fn keep(&mut self, job: &mut Job) -> Result<[PathBuf; 2]> {
        self.logs.sync()?;
        let paths = outputs(job)?;
        FILES.iter().zip(&paths).try_for_each(|((_, name), path)| copy(&self.folder.join(name), path))?;
        Ok(paths)
    }

    /// Settles how a run has ended: keeps all of a finished one and the records of one that gave up, and says how to go on with
    /// one that was stopped.
    pub fn conclude<T>(
        mut self,
        job: &mut Job,
        stage: Stage,
        outcome: Result<T>,
    ) -> Result<(T, [PathBuf; 2])> {
        match outcome {
            Err(Error::Solver { .. }) => drop(self.keep(job)?),
            Err(Error::Interrupted | Error::Write { .. }) => {
                job.progress().note(&format!("{stage}: --resume goes on from the last checkpoint"));
            }
            _ => {}
        }
        let finished = (outcome?, self.keep(job)?);
        copy(&self.folder.join(CHECKPOINT.1), &job.output(CHECKPOINT.0, CHECKPOINT.1)?).map(|()| finished)
    }

    pub fn is_due(&self) -> bool {
        Instant::now() >= self.next_checkpoint
    }

    /// Saves a checkpoint that goes with all that has been recorded so far.
    pub fn save(&mut self, time_ms: f64, checkpoint: impl Serialize) -> Result<()> {
        let start = Instant::now();
        let lengths = self.logs.sync()?;
        let cache_key = self.cache_key.clone();
        let checksums = Some(self.logs.checksums());
        let saved = Saved { cache_key, threads: self.threads, lengths, checksums, time_ms, checkpoint };
        let path = self.folder.join(CHECKPOINT.1);
        resumption::write(&path, &to_msgpack(&saved, &path)?)?;
        let [shortest, longest] = CHECKPOINT_INTERVALS;
        self.next_checkpoint =
            Instant::now() + (start.elapsed() * CHECKPOINT_SPACING).clamp(shortest, longest);
        Ok(())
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
        self.is_due()
    }

    fn checkpoint(&mut self, checkpoint: Checkpoint) -> Result<()> {
        self.save(checkpoint.time_ms, checkpoint)
    }
}

/// The samples and the snapshots of a stage upstream of this job.
pub fn inputs(job: &Job, stage: Stage) -> Result<[PathBuf; 2]> {
    Ok([job.input(stage, SAMPLES.0)?, job.input(stage, SNAPSHOTS.0)?])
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
        let [samples, snapshots] = inputs(job, stage)?;
        Self::read(samples, snapshots, mesh, 0.0)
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

pub fn not_finite(what: &str, time_ms: f64) -> Error {
    Error::solver(format!("{what} is no longer a finite number at {time_ms} ms"), "try a smaller beat.dt_ms")
}

pub fn damaged(path: &Path, cause: &str) -> Error {
    Error::input(format!("{} is damaged: {cause}", path.display()), "run that stage again with --force")
}
