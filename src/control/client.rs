//! The operator's end.

use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};

use super::{Reply, Request, place};

const PATIENCE: Duration = Duration::from_secs(30);

pub struct Client(BufReader<UnixStream>);

impl Client {
    pub fn send(bus: &Path, request: &Request) -> Result<Self> {
        let connected = place::with_short_path(bus, |path| UnixStream::connect(path));
        let mut stream = connected.map_err(|error| explain(bus, &error))?;
        stream.set_read_timeout(Some(PATIENCE))?;
        // A daemon that turns us away does not read this, and its reply says why.
        let _ = stream.write_all(request.encode().as_bytes());
        Ok(Self(BufReader::new(stream)))
    }

    fn next_reply(&mut self) -> Result<Reply> {
        let mut line = Vec::new();
        match self.0.read_until(b'\n', &mut line) {
            Ok(0) => bail!("the daemon has stopped, or hung up"),
            Ok(_) => Reply::decode(&line).context("the daemon's answer makes no sense: is it another version?"),
            Err(error) if error.kind() == ErrorKind::WouldBlock => {
                bail!("the daemon did not answer within {} s", PATIENCE.as_secs())
            }
            Err(error) => bail!("cannot read the daemon's answer: {error}"),
        }
    }

    /// Waits for the daemon to say what it did.
    pub fn outcome(mut self) -> Result<String> {
        match self.next_reply()? {
            Reply::Done(text) => Ok(text),
            Reply::Failed(error) => bail!(error),
            Reply::Lines(_) => bail!("the daemon answered with a trace"),
        }
    }

    /// Shows each line of a trace, until that ends.
    pub fn follow(mut self, mut show: impl FnMut(&str) -> io::Result<()>) -> Result<()> {
        self.0.get_ref().set_read_timeout(None)?;
        loop {
            match self.next_reply()? {
                Reply::Lines(lines) => lines.iter().try_for_each(|line| show(line))?,
                Reply::Done(_) => return Ok(()),
                Reply::Failed(error) => bail!(error),
            }
        }
    }
}

fn explain(bus: &Path, error: &io::Error) -> anyhow::Error {
    let bus = bus.display();
    match error.kind() {
        ErrorKind::PermissionDenied => {
            anyhow!("no permission: only its own user or root may control the daemon on {bus}")
        }
        ErrorKind::NotFound | ErrorKind::ConnectionRefused => anyhow!("no daemon takes commands on {bus}"),
        _ => anyhow!("cannot reach the daemon on {bus}: {error}"),
    }
}
