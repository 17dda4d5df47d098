//! What a config needs of the host, and whether this process has it.

use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rustix::fs::{Access, access};

use crate::reader;
use crate::settings::NamedPath;

pub struct Needs {
    /// Each with the place that asks for it.
    pub cores: Vec<(String, usize)>,
    /// The bus and the recording. The daemon does not start without them.
    pub directories: Vec<NamedPath>,
    /// Without it the daemon runs, and forgets refusals.
    pub state_directory: Option<NamedPath>,
    pub files: Vec<NamedPath>,
}

impl Needs {
    pub fn check(&self) -> Result<()> {
        self.check_cores()?;
        self.directories.iter().try_for_each(check_writable)
    }

    /// Only trying tells, since an isolated core is outside the inherited mask.
    pub fn check_cores(&self) -> Result<()> {
        for (place, core) in &self.cores {
            if !std::thread::scope(|scope| scope.spawn(|| reader::pin(*core)).join().unwrap_or(false)) {
                let cores = Vec::from_iter(core_affinity::get_core_ids().into_iter().flatten().map(|it| it.id));
                bail!("{place}: the reader cannot have core {core}: this process may run on cores {cores:?}");
            }
        }
        Ok(())
    }
}

/// The longest start of `path` that exists, without links, and the rest of it.
pub fn split_at_existing(path: &Path) -> (PathBuf, PathBuf) {
    let path = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let split = |start: &Path| Some((start.canonicalize().ok()?, path.strip_prefix(start).ok()?.to_owned()));
    path.ancestors().find_map(split).unwrap_or_default()
}

/// Whether this process could make the directory and write in it. Nothing is made.
pub fn check_writable(directory: &NamedPath) -> Result<()> {
    let (existing, _) = split_at_existing(&directory.path);
    if !existing.is_dir() {
        bail!("{} is unusable: {} is not a directory", directory.place, existing.display());
    }
    if let Err(error) = access(&existing, Access::WRITE_OK | Access::EXEC_OK) {
        bail!("{} is unusable: cannot write in {}: {}", directory.place, existing.display(), io::Error::from(error));
    }
    Ok(())
}
