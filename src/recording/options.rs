//! The config's `recording` table.

use std::path::PathBuf;

use anyhow::Result;

use crate::clock::SECOND;
use crate::settings::Table;

const KEYS: &[&str] = &["directory", "file_mib", "file_minutes", "max_mib"];

#[derive(Clone, Debug)]
pub struct Options {
    pub directory: PathBuf,
    /// A new file is begun at this size or this age, in nanoseconds.
    pub file_bytes: u64,
    pub file_age: u64,
    /// The oldest files are deleted to stay under this.
    pub max_bytes: u64,
}

impl Options {
    pub fn read(table: &Table<'_>) -> Result<Self> {
        table.allow(&[KEYS])?;
        let max_mib = table.integer_or("max_mib", 2..=1 << 30, 10_240)?;
        Ok(Self {
            directory: table.require("directory")?.path()?,
            file_bytes: table.integer_or("file_mib", 1..=max_mib / 2, (max_mib / 4).clamp(1, 256))? << 20,
            file_age: table.integer_or("file_minutes", 1..=10_080, 60)? * 60 * SECOND,
            max_bytes: max_mib << 20,
        })
    }
}
