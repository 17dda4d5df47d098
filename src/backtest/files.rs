//! Recordings as one run of blocks.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::recording::{Block, BlockReader, MAGIC};

pub enum Part {
    /// A file's first block, which restates every book.
    Opening(Vec<u8>),
    Records(Vec<u8>),
    Damage,
}

pub type Parts = Box<dyn Iterator<Item = Result<Part>> + Send + Sync>;

fn cannot_read(path: &Path) -> String {
    format!("cannot read {}", path.display())
}

/// Fails if any file is missing, so that a long backtest does not find out hours later.
pub fn are_plain_recordings(paths: &[PathBuf]) -> Result<bool> {
    let is_recording = |path: &Path| {
        let mut head = Vec::new();
        // What is read from a pipe is gone.
        if fs::metadata(path)?.is_file() {
            File::open(path)?.take(MAGIC.len() as u64).read_to_end(&mut head)?;
        }
        anyhow::Ok(head == MAGIC)
    };
    paths.iter().try_fold(true, |all, path| Ok(is_recording(path).with_context(|| cannot_read(path))? && all))
}

pub fn parts(paths: Vec<PathBuf>) -> Parts {
    Box::new(paths.into_iter().flat_map(|path| {
        let file = File::open(&path).map_err(anyhow::Error::from);
        parts_of(file, path.display().to_string())
    }))
}

fn report(name: &str, byte: u64, damage: &str) {
    // Nothing can be done about a standard error that is closed.
    let _ = writeln!(io::stderr(), "{}: byte {byte}: {damage}", name.replace(char::is_control, "?"));
}

/// A torn tail needs no part of its own: the next file's opening shows whether anything was lost in it.
pub fn parts_of<R: Read>(file: Result<R>, name: String) -> impl Iterator<Item = Result<Part>> {
    let context = format!("cannot read {name}");
    let (mut blocks, mut failure) = match file.and_then(BlockReader::new) {
        Ok(blocks) => (Some(blocks), None),
        Err(error) => (None, Some(error)),
    };
    let mut is_first = true;
    let next = move || {
        let Some(reader) = &mut blocks else { return failure.take().map(Err) };
        match reader.next_block() {
            Ok(Some(Block::Records(bytes))) if std::mem::take(&mut is_first) => Some(Ok(Part::Opening(bytes))),
            Ok(Some(Block::Records(bytes))) => Some(Ok(Part::Records(bytes))),
            Ok(Some(Block::Damage(byte))) => {
                report(&name, byte, "a damaged block fails its checksum");
                is_first = false;
                Some(Ok(Part::Damage))
            }
            Ok(Some(Block::TornTail(byte))) => {
                report(&name, byte, "the recording ends inside a block, which is left out");
                None
            }
            Ok(None) => None,
            Err(error) => {
                blocks = None;
                Some(Err(error.into()))
            }
        }
    };
    std::iter::from_fn(next).map(move |part| part.with_context(|| context.clone()))
}
