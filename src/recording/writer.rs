//! Compresses blocks into files, begins new files, and deletes old ones.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use anyhow::{Context, Result};
use crossbeam_channel::Receiver;
use tracing::{info, warn};

use super::Options;
use super::format::{HEADER, seal};
use super::handover::{Batch, Shared};
use crate::clock::{self, SECOND};
use crate::wire::time::IsoTime;

const PREFIX: &str = "tickring-";
const SUFFIX: &str = ".tkr";
const RETRY_PAUSE: u64 = SECOND;

struct Current {
    file: File,
    path: PathBuf,
    bytes: u64,
    begun: u64,
}

pub struct Writer {
    options: Options,
    shared: Arc<Shared>,
    current: Option<Current>,
    /// Of all the recordings in the directory.
    total_bytes: u64,
    /// Set while writing fails.
    retry_at: Option<u64>,
}

impl Writer {
    pub fn new(options: Options, shared: Arc<Shared>) -> Result<Self> {
        let directory = &options.directory;
        let usable = fs::DirBuilder::new().recursive(true).mode(0o750).create(directory);
        let usable = usable.and_then(|()| Ok(rustix::fs::access(directory, rustix::fs::Access::WRITE_OK)?));
        usable.with_context(|| format!("cannot record in {}", directory.display()))?;
        Ok(Self { options, shared, current: None, total_bytes: u64::MAX / 2, retry_at: None })
    }

    pub fn run(mut self, batches: &Receiver<Batch>) {
        for batch in batches {
            let now = clock::monotonic();
            if self.current.is_none() && (!batch.is_whole || self.retry_at.is_some_and(|retry_at| now < retry_at)) {
                self.shared.drop_batch(&batch);
                continue;
            }
            match self.write(&batch, now) {
                Ok(()) if self.retry_at.take().is_some() => info!("recording again"),
                Ok(()) => {}
                Err(error) => self.give_up_file(&batch, &error, now),
            }
        }
        self.current.inspect(|current| drop(current.file.sync_all()));
    }

    fn give_up_file(&mut self, batch: &Batch, error: &io::Error, now: u64) {
        if self.retry_at.replace(now + RETRY_PAUSE).is_none() {
            warn!("cannot record in {}, so records are being dropped: {error}", self.options.directory.display());
        }
        self.shared.drop_batch(batch);
        // Half a block is of no use, and nor is a file without any.
        let _ = match self.current.take() {
            Some(Current { path, bytes: 0, .. }) => fs::remove_file(path),
            Some(Current { file, bytes, .. }) => file.set_len(bytes),
            None => Ok(()),
        };
    }

    fn write(&mut self, batch: &Batch, now: u64) -> io::Result<()> {
        let is_due = |current: &Current| {
            current.bytes >= self.options.file_bytes || now >= current.begun + self.options.file_age
        };
        if self.current.as_ref().is_some_and(is_due) {
            if batch.is_whole {
                self.current = None;
            } else {
                self.shared.wants_whole.store(true, Relaxed);
            }
        }
        let block = [if self.current.is_none() { &HEADER[..] } else { &[] }, &seal(&batch.records)?].concat();
        self.total_bytes += block.len() as u64;
        if self.total_bytes > self.options.max_bytes {
            self.delete_oldest(block.len() as u64)?;
        }
        let current = match &mut self.current {
            Some(current) => current,
            none => {
                let time = IsoTime(clock::wall()).to_string().replace(['-', ':'], "");
                let path = self.options.directory.join(format!("{PREFIX}{time}{SUFFIX}"));
                let file = OpenOptions::new().write(true).create_new(true).mode(0o640).open(&path)?;
                none.insert(Current { file, path, bytes: 0, begun: now })
            }
        };
        current.file.write_all(&block)?;
        current.bytes += block.len() as u64;
        Ok(())
    }

    /// Makes room for `coming` bytes. Only files named as ours are counted or deleted.
    fn delete_oldest(&mut self, coming: u64) -> io::Result<()> {
        let mut files = Vec::new();
        for entry in fs::read_dir(&self.options.directory)? {
            let entry = entry?;
            let time = entry
                .file_name()
                .to_str()
                .and_then(|name| Some(name.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)?.to_owned()));
            if time.is_some_and(|time| time.len() == "20260302T080000.007Z".len() && time.ends_with('Z')) {
                files.push((entry.path(), entry.metadata().map_or(0, |metadata| metadata.len())));
            }
        }
        files.sort();
        self.total_bytes = coming + files.iter().map(|(_, bytes)| bytes).sum::<u64>();
        for (path, bytes) in
            files.iter().filter(|(path, _)| self.current.as_ref().is_none_or(|current| current.path != *path))
        {
            if self.total_bytes > self.options.max_bytes {
                fs::remove_file(path)?;
                self.total_bytes -= bytes;
            }
        }
        Ok(())
    }
}
