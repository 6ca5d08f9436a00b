//! The samples and the snapshots of a run, as it writes them.

use std::fs::File;
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use flate2::{Crc, CrcReader};

use super::{samples, snapshots};
use crate::settings::to_json;
use crate::simulation::loading::LoadSample;
use crate::simulation::record::{Sample, Snapshot};
use crate::{Error, Result};

pub struct Logs {
    pub samples: Log,
    pub snapshots: Log,
    /// The period, until the first snapshot has put it into the header.
    pending_period_ms: Option<f64>,
}

impl Logs {
    /// Keeps the first `lengths` bytes of what is there. Beats start at multiples of `period_ms`.
    pub fn open([samples, snapshots]: [PathBuf; 2], lengths: [u64; 2], period_ms: f64) -> Result<Self> {
        let pending_period_ms = (lengths[1] == 0).then_some(period_ms);
        Ok(Self {
            samples: Log::open(samples, lengths[0])?,
            snapshots: Log::open(snapshots, lengths[1])?,
            pending_period_ms,
        })
    }

    /// Returns the lengths that are now safe on the disk.
    pub fn sync(&mut self) -> Result<[u64; 2]> {
        Ok([self.samples.sync()?, self.snapshots.sync()?])
    }

    pub fn checksums(&self) -> [u32; 2] {
        [self.samples.checksum.sum(), self.snapshots.checksum.sum()]
    }
}

/// A sample or a frame, which knows its place and its form in the logs.
pub trait Record {
    fn append_to(&self, logs: &mut Logs) -> Result<()>;
}

impl Record for Sample {
    fn append_to(&self, logs: &mut Logs) -> Result<()> {
        logs.samples.append(samples::encode(self)?.as_bytes())
    }
}

impl Record for LoadSample {
    fn append_to(&self, logs: &mut Logs) -> Result<()> {
        logs.samples.append(format!("{}\n", to_json(self)).as_bytes())
    }
}

impl Record for Snapshot {
    fn append_to(&self, logs: &mut Logs) -> Result<()> {
        if let Some(period_ms) = logs.pending_period_ms.take() {
            logs.snapshots.append(&snapshots::header(self, period_ms))?;
        }
        logs.snapshots.append(&snapshots::encode(self)?)
    }
}

/// A file that is only appended to.
pub struct Log {
    path: PathBuf,
    file: BufWriter<File>,
    checksum: Crc,
}

/// The CRC-32 of the start of a file.
pub fn checksum_of(path: &Path, length: u64) -> Result<Crc> {
    let read = || {
        let mut reader = CrcReader::new(File::open(path)?.take(length));
        let mut checksum = Crc::new();
        io::copy(&mut reader, &mut io::sink())?;
        checksum.combine(reader.crc());
        Ok(checksum)
    };
    read().map_err(|error| Error::reading(path, &error))
}

impl Log {
    fn open(path: PathBuf, length: u64) -> Result<Self> {
        let file = File::options().create(true).append(true).open(&path);
        let file = file.and_then(|file| file.set_len(length).map(|()| file));
        let file = BufWriter::new(file.map_err(|error| Error::writing(&path, error))?);
        Ok(Self { file, checksum: checksum_of(&path, length)?, path })
    }

    pub fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.checksum.update(bytes);
        self.file.write_all(bytes).map_err(|error| Error::writing(&self.path, error))
    }

    fn sync(&mut self) -> Result<u64> {
        let synced = self.file.flush().and_then(|()| self.file.get_ref().sync_data());
        let written = synced.and_then(|()| self.file.get_ref().metadata());
        written.map(|file| file.len()).map_err(|error| Error::writing(&self.path, error))
    }
}
