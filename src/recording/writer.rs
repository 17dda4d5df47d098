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
use crate::bus_codec::take_record;
use crate::clock::{self, SECOND};
use crate::wire::time::IsoTime;

const PREFIX: &str = "tickring-";
const SUFFIX: &str = ".tkr";
const RETRY_PAUSE: u64 = SECOND;
/// Readers refuse a block of 64 MiB, which a restatement can exceed.
const MAX_RECORDS: usize = 60 << 20;

struct Current {
    file: File,
    path: PathBuf,
    bytes: u64,
    /// The size at which the next file is due.
    full_at: u64,
    begun: u64,
    has_asked_for_whole: bool,
}

pub struct Writer {
    options: Options,
    shared: Arc<Shared>,
    current: Option<Current>,
    /// Of all the recordings in the directory.
    total_bytes: u64,
    is_failing: bool,
}

impl Writer {
    pub fn new(options: Options, shared: Arc<Shared>) -> Result<Self> {
        let directory = &options.directory;
        let usable = fs::DirBuilder::new().recursive(true).mode(0o750).create(directory);
        let usable = usable.and_then(|()| Ok(rustix::fs::access(directory, rustix::fs::Access::WRITE_OK)?));
        usable.with_context(|| format!("cannot record in {}", directory.display()))?;
        Ok(Self { options, shared, current: None, total_bytes: u64::MAX / 2, is_failing: false })
    }

    pub fn run(mut self, batches: &Receiver<Batch>) {
        for batch in batches {
            let now = clock::monotonic();
            let is_pausing = now < self.shared.retry_at.load(Relaxed) && !self.shared.is_stopping.load(Relaxed);
            if self.current.is_none() && (!batch.is_whole || is_pausing) {
                self.shared.drop_batch(&batch);
                continue;
            }
            match self.write(&batch, now) {
                Ok(()) if std::mem::take(&mut self.is_failing) => info!("recording again"),
                Ok(()) => {}
                Err(error) => self.give_up_file(&batch, &error, now),
            }
        }
        self.current.inspect(|current| drop(current.file.sync_all()));
    }

    fn give_up_file(&mut self, batch: &Batch, error: &io::Error, now: u64) {
        self.shared.retry_at.store(now + RETRY_PAUSE, Relaxed);
        if !std::mem::replace(&mut self.is_failing, true) {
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
        let is_due =
            |current: &Current| current.bytes >= current.full_at || now >= current.begun + self.options.file_age;
        if let Some(current) = self.current.as_mut().filter(|current| is_due(current)) {
            if batch.is_whole {
                self.current = None;
            } else if !std::mem::replace(&mut current.has_asked_for_whole, true) {
                self.shared.wants_whole.store(true, Relaxed);
            }
        }
        let mut block = if self.current.is_none() { HEADER.to_vec() } else { Vec::new() };
        for records in split(&batch.records, MAX_RECORDS) {
            block.extend(seal(records)?);
        }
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
                // A file that is full with its restatement alone would be followed by nothing but more of them.
                let full_at = self.options.file_bytes.max(2 * block.len() as u64);
                none.insert(Current { file, path, bytes: 0, full_at, begun: now, has_asked_for_whole: false })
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

/// Cuts between records, each time that `most` bytes are reached.
fn split(mut records: &[u8], most: usize) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let mut rest = if records.len() <= most { &[] } else { records };
        while records.len() - rest.len() < most && take_record(&mut rest).is_some() {}
        records.split_off(..records.len() - rest.len()).filter(|part| !part.is_empty())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::bus_codec::Encoder;

    #[test]
    fn too_many_records_for_one_block_are_cut_between_records() {
        let mut records = Vec::new();
        (0..5).for_each(|count| Encoder(&mut records).dropped(count));
        let lengths = |most| split(&records, most).map(<[u8]>::len).collect::<Vec<_>>();
        assert_eq!((lengths(20), lengths(65)), (vec![26, 26, 13], vec![65]));
    }
}
