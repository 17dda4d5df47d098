//! Where the socket is.

use std::io;
use std::os::fd::AsRawFd;
use std::path::Path;

use rustix::fs::{Mode, OFlags};

pub const FILE_NAME: &str = "control";
/// What `sockaddr_un` holds.
const LONGEST_PATH: usize = 107;

/// Hands `act` a path to the bus's socket that is short enough to bind or connect to.
pub fn with_short_path<T>(bus: &Path, act: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
    let path = bus.join(FILE_NAME);
    if path.as_os_str().len() <= LONGEST_PATH {
        return act(&path);
    }
    let directory = rustix::fs::open(bus, OFlags::PATH | OFlags::DIRECTORY | OFlags::CLOEXEC, Mode::empty())?;
    act(Path::new(&format!("/proc/self/fd/{}/{FILE_NAME}", directory.as_raw_fd())))
}
