use std::io;
use std::path::PathBuf;

/// Why a bus or a recording could not be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No daemon has published in this directory.
    #[error("no bus in {}: is the daemon running, and is this the `bus` of its config?", .directory.display())]
    #[non_exhaustive]
    NotFound {
        /// Where the bus was looked for.
        directory: PathBuf,
    },
    /// The system refused, most often because the user is not in the daemon's group.
    #[error("cannot read {}: {cause}", .path.display())]
    #[non_exhaustive]
    Io {
        /// The file concerned.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The daemon writes a layout that this library cannot read.
    #[error("{} has layout version {found}, and this subscriber reads version {supported}", .path.display())]
    #[non_exhaustive]
    Version {
        /// The file concerned.
        path: PathBuf,
        /// The file's version.
        found: u64,
        /// The library's version.
        supported: u64,
    },
    /// The file is not a bus, or is damaged.
    #[error("{} is not a readable bus: {cause}", .path.display())]
    #[non_exhaustive]
    Damaged {
        /// The file concerned.
        path: PathBuf,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// A backtest cannot read its input.
    #[error("{cause}")]
    #[non_exhaustive]
    Backtest {
        /// What is wrong, and in which file.
        cause: String,
    },
}
