use std::collections::BTreeSet;
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

use crate::bus_codec::{Record, records};
use crate::control::{Client, Request, TraceOptions};
use crate::recording::{Block, BlockReader};
use crate::replay::{Contents, Source};
use crate::trace::{Direction, Entry, Line};
use crate::venue;

#[derive(clap::Args)]
pub struct Trace {
    /// The feed's name in the config
    feed: String,
    /// Read these recordings instead of asking the daemon
    #[arg(value_name = "RECORDING", conflicts_with = "bus")]
    recordings: Vec<PathBuf>,
    /// The bus directory
    #[arg(long, value_name = "DIR", default_value = super::DEFAULT_BUS)]
    bus: PathBuf,
    /// Show heartbeats and test requests too
    #[arg(long)]
    heartbeats: bool,
    /// Print the recent messages, and do not wait for more
    #[arg(long)]
    once: bool,
}

impl Trace {
    pub fn run(self) -> Result<()> {
        if self.recordings.is_empty() { self.follow_daemon() } else { self.read_recordings() }
    }

    fn follow_daemon(self) -> Result<()> {
        let options = TraceOptions { wants_heartbeats: self.heartbeats, follows: !self.once };
        let client = Client::send(&self.bus, &Request::Trace { feed: self.feed, options })?;
        client.follow(|line| writeln!(io::stdout(), "{line}"))
    }

    fn read_recordings(&self) -> Result<()> {
        let (mut out, mut feeds) = (BufWriter::new(io::stdout().lock()), BTreeSet::new());
        for path in &self.recordings {
            self.read_recording(path, &mut feeds, &mut out)?;
        }
        out.flush()?;
        ensure!(!feeds.is_empty(), "no session messages are recorded there");
        if !feeds.contains(&self.feed) {
            bail!("no feed {:?} is recorded there, only {}", self.feed, Vec::from_iter(feeds).join(", "));
        }
        Ok(())
    }

    /// Adds the feeds that it comes across to `feeds`.
    fn read_recording(&self, path: &Path, feeds: &mut BTreeSet<String>, out: &mut impl Write) -> Result<()> {
        let Source { name, contents, reader, .. } = Source::open(path, false)?;
        ensure!(matches!(contents, Contents::Recording), "{name} is not a recording");
        let mut blocks = BlockReader::new(reader).with_context(|| format!("cannot read {name}"))?;
        while let Some(block) = blocks.next_block().with_context(|| format!("cannot read {name}"))? {
            let bytes = match block {
                Block::Records(bytes) => bytes,
                Block::Damage(byte) | Block::TornTail(byte) => {
                    eprintln!("{name}: the block at byte {byte} is damaged or cut short, and is left out");
                    continue;
                }
            };
            for record in records(&bytes) {
                match record {
                    Ok(Record::Session { feed, protocol, time, direction, bytes }) => {
                        feeds.insert(feed.to_owned());
                        if let Some(direction) = Direction::from_code(direction).filter(|_| feed == self.feed) {
                            self.print(protocol, &Entry { time, direction, bytes: bytes.to_vec() }, out)?;
                        }
                    }
                    Ok(Record::Dropped(count)) => eprintln!("{name}: the recorder dropped {count} records"),
                    Ok(_) => {}
                    Err(error) => eprintln!("{name}: {error}, and the rest of its block is left out"),
                }
            }
        }
        Ok(())
    }

    fn print(&self, protocol: &str, entry: &Entry, out: &mut impl Write) -> Result<()> {
        let known = venue::protocol(protocol).with_context(|| format!("this tickring has no protocol {protocol:?}"))?;
        let line = Line::of(known.framing, entry);
        if self.heartbeats || !line.is_heartbeat {
            writeln!(out, "{}", line.text)?;
        }
        Ok(())
    }
}
