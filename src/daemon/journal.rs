//! Standard error, with each line's priority in front of it when it leads to systemd's journal.

use std::io::{self, Write};

use tracing::{Level, Metadata};
use tracing_subscriber::fmt::MakeWriter;

/// The variable is inherited, also by a process whose standard error has been redirected, so it is compared.
pub fn is_stderr() -> bool {
    let (Ok(stream), Ok(stderr)) = (std::env::var("JOURNAL_STREAM"), rustix::fs::fstat(io::stderr())) else {
        return false;
    };
    stream == format!("{}:{}", stderr.st_dev, stderr.st_ino)
}

pub struct Journal {
    is_connected: bool,
}

impl Journal {
    pub fn or_plain_stderr() -> Self {
        Self { is_connected: is_stderr() }
    }

    pub fn at(&self, level: Level) -> Entry {
        let prefix = match level {
            _ if !self.is_connected => "",
            Level::ERROR => "<3>",
            Level::WARN => "<4>",
            Level::INFO => "<6>",
            _ => "<7>",
        };
        Entry { prefix }
    }
}

impl MakeWriter<'_> for Journal {
    type Writer = Entry;

    fn make_writer(&self) -> Entry {
        self.at(Level::INFO)
    }

    fn make_writer_for(&self, metadata: &Metadata<'_>) -> Entry {
        self.at(*metadata.level())
    }
}

/// Takes whole lines.
pub struct Entry {
    prefix: &'static str,
}

impl Entry {
    /// Every line is marked, so that quoted text cannot choose a priority for itself.
    fn marked(&self, text: &[u8]) -> Vec<u8> {
        let lines = text.split_inclusive(|byte| *byte == b'\n');
        lines.flat_map(|line| [self.prefix.as_bytes(), line]).flatten().copied().collect()
    }
}

impl Write for Entry {
    fn write(&mut self, text: &[u8]) -> io::Result<usize> {
        io::stderr().write_all(&self.marked(text))?;
        Ok(text.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_line_has_the_priority_and_only_in_the_journal() {
        let marked = |is_connected| Journal { is_connected }.at(Level::WARN).marked(b"said:\n<0>panic\n");
        assert_eq!(marked(true), b"<4>said:\n<4><0>panic\n");
        assert_eq!(marked(false), b"said:\n<0>panic\n");
    }
}
