//! The checkpoint's file, and which earlier run a beat may go on from.
//!
//! The file is [`MAGIC`], a [`Saved`] as MessagePack with named fields, and the SHA-256 of both.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::{CHECKPOINT, FILES, WORK_FOLDER, damaged};
use crate::coupling::Checkpoint;
use crate::stages::job::Job;
use crate::stages::manifest::{Finished, TOOL_VERSION};
use crate::stages::staleness::Basis;
use crate::{Error, Result};

const MAGIC: &[u8] = b"myobeat checkpoint 1\n";
/// The one setting in which a run may differ from the one that it continues.
const EXTENDS: &str = "beat.beats";

#[derive(Serialize, Deserialize)]
pub struct Saved {
    pub basis: Basis,
    /// The factor is cut into branches for the threads, so their number shows in the round-off. Ranks keep no factor, and so
    /// never go on to the bit.
    pub threads: Option<usize>,
    /// Of the samples and the snapshots, in bytes.
    pub lengths: [u64; 2],
    pub checkpoint: Checkpoint,
}

impl Saved {
    /// By atomic rename, so that a kill or a full disk leaves the checkpoint before.
    pub fn write(&self, path: &Path) -> Result<()> {
        let draft = path.with_extension("draft");
        let write = || {
            let mut bytes = MAGIC.to_vec();
            rmp_serde::encode::write_named(&mut bytes, self).map_err(io::Error::other)?;
            bytes.extend(Sha256::digest(&bytes));
            let mut file = File::create(&draft)?;
            file.write_all(&bytes)?;
            file.sync_data()?;
            fs::rename(&draft, path)
        };
        write().map_err(|error| {
            fs::remove_file(&draft).ok();
            Error::writing(path, error)
        })
    }

    /// The checkpoint in this folder, if the files beside it hold all that it stands for.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(CHECKPOINT.1);
        let bytes = fs::read(&path).map_err(|error| Error::reading(&path, &error))?;
        let content =
            bytes.split_last_chunk::<32>().filter(|(content, hash)| Sha256::digest(content)[..] == hash[..]);
        let content = content.ok_or_else(|| damaged(&path, "its checksum is wrong"))?.0;
        let saved: Option<Self> =
            content.strip_prefix(MAGIC).and_then(|body| rmp_serde::from_slice(body).ok());
        let saved = saved.ok_or_else(|| damaged(&path, "it is from another version of myobeat"))?;
        for ((_, name), length) in FILES.into_iter().zip(saved.lengths) {
            if !fs::metadata(folder.join(name)).is_ok_and(|file| file.len() >= length) {
                return Err(damaged(&folder.join(name), "it is shorter than at the checkpoint"));
            }
        }
        Ok(saved)
    }
}

/// The furthest run in the stage's folder that this one continues, broken off or finished, and where its files are.
/// Without `--resume`, only one that gives the very same bytes is taken, and any other is passed over.
pub fn find(job: &Job) -> Result<Option<(Saved, PathBuf)>> {
    let (dir, mut refusal) = (job.staging.dir(), None);
    let mut found: Option<(Saved, PathBuf)> = None;
    for folder in [dir.join(WORK_FOLDER), dir.to_owned()] {
        if job.request.force && !job.request.resume || !folder.join(CHECKPOINT.1).exists() {
            continue;
        }
        match continued(job, &folder) {
            Ok(saved)
                if found.as_ref().is_none_or(|best| best.0.checkpoint.time_ms < saved.checkpoint.time_ms) =>
            {
                found = Some((saved, folder));
            }
            Ok(_) => {}
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    match (&found, refusal) {
        (Some((saved, _)), _) => {
            job.progress().note(&format!("beat: going on from {:.1} ms", saved.checkpoint.time_ms))
        }
        (None, Some(error)) if job.request.resume => return Err(error),
        (None, _) if job.request.resume => {
            job.progress().note("beat: there is no checkpoint, so it starts at 0 ms")
        }
        (None, _) => {}
    }
    Ok(found)
}

pub fn threads(job: &Job) -> Option<usize> {
    job.ranks().is_alone().then(rayon::current_num_threads)
}

fn continued(job: &Job, folder: &Path) -> Result<Saved> {
    if folder == job.staging.dir() {
        Finished::in_folder(folder)?.verify_files()?;
    }
    let (saved, beat) = (Saved::read(folder)?, &job.settings().beat);
    let mut obstacles = saved.basis.changes_to(job.basis, &[EXTENDS]);
    if saved.checkpoint.time_ms > beat.beats as f64 * beat.duration_ms {
        obstacles.push(format!(
            "it has got to {} ms, beyond {EXTENDS} = {}",
            saved.checkpoint.time_ms, beat.beats
        ));
    }
    let is_exact = saved.threads.is_some()
        && (saved.threads, &saved.basis.tool_version[..]) == (threads(job), TOOL_VERSION);
    if !job.request.resume && !is_exact {
        obstacles.push("it would differ by round-off".into());
    }
    if obstacles.is_empty() {
        return Ok(saved);
    }
    Err(Error::input(
        format!("the run in {} cannot be resumed: {}", job.staging.dir().display(), obstacles.join("; ")),
        "give the settings and the upstream stage that it had, or leave out --resume to start afresh",
    ))
}
