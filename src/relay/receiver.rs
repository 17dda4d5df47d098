//! Turns messages back into a bus.
//!
//! The far bus keeps the source's sequence numbers, so the receiver cannot publish doubts as updates of its own. It
//! uses the heartbeat instead, which it writes only for a timely message in an unbroken run that includes a whole
//! restatement. Without that, subscribers show every book as stale.

use std::path::PathBuf;

use anyhow::Result;

use super::envelope::{Envelope, FIRST, LAST, Refusal, SOURCE_DOWN};
use crate::bus::{Bus, Capacity, Publisher};
use crate::bus_codec::{Malformed, Mirror, records};
use crate::clock::MILLISECOND;

/// A message that took this much longer than the quickest ones says nothing about now.
const LATE: u64 = 500 * MILLISECOND;
/// How fast the two hosts' clocks may drift apart: one part in this many.
const DRIFT: u64 = 1000;
/// A sender that is quiet for this long may be replaced by another.
const TENURE: u64 = 500 * MILLISECOND;
const LONG_AGO: u64 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Broken,
    Rebuilding,
    Whole,
}

struct Source {
    last: Envelope,
    heard: u64,
    /// The least that this host's clock has been ahead of the sender's, lately.
    offset: i128,
    progress: Progress,
}

pub struct Receiver {
    directory: PathBuf,
    capacity: Capacity,
    mirror: Mirror,
    source: Option<Source>,
    vouched: u64,
    /// How often messages have gone missing.
    pub gaps: u64,
}

impl Receiver {
    pub fn new(directory: PathBuf, capacity: Capacity) -> Result<Self> {
        let mut receiver = Self { directory, capacity, mirror: Mirror::new(None), source: None, vouched: 0, gaps: 0 };
        receiver.begin_bus()?;
        Ok(receiver)
    }

    /// To subscribers, this is a restarted daemon.
    #[cold]
    fn begin_bus(&mut self) -> Result<()> {
        self.mirror.publisher = None;
        self.mirror = Mirror::new(Some(Publisher::new(Bus::create(&self.directory, self.capacity)?, 0)));
        self.vouch(LONG_AGO);
        Ok(())
    }

    fn vouch(&mut self, as_of: u64) {
        self.vouched = as_of;
        self.mirror.publisher.iter().for_each(|publisher| publisher.heartbeat(as_of));
    }

    pub fn is_current(&self, now: u64) -> bool {
        self.vouched != LONG_AGO && now < self.vouched + LATE
    }

    /// Wakes sleeping subscribers.
    pub fn announce(&mut self) {
        self.mirror.publisher.iter_mut().for_each(Publisher::announce);
    }

    /// The outer error is fatal. A refused message is as good as lost, which the next one shows.
    pub fn receive(&mut self, message: &[u8], now: u64) -> Result<Result<(), Refusal>> {
        let (envelope, body) = match Envelope::open(message) {
            Ok(opened) => opened,
            Err(refusal) => return Ok(Err(refusal)),
        };
        let offset = i128::from(now) - i128::from(envelope.sent);
        let mut source = Source { last: envelope, heard: now, offset, progress: Progress::Broken };
        match &self.source {
            None => {}
            Some(known) if known.last.sender != envelope.sender && now < known.heard + TENURE => {
                return Ok(Err(Refusal::SecondSender));
            }
            Some(known) if known.last.sender != envelope.sender => self.begin_bus()?,
            // A second path, or a new image, may bring again what has been applied.
            Some(known) if envelope.number <= known.last.number => return Ok(Ok(())),
            Some(known) => {
                source.offset = offset.min(known.offset + i128::from(now.saturating_sub(known.heard) / DRIFT));
                if known.last.epoch != envelope.epoch {
                    self.begin_bus()?;
                } else if envelope.number - known.last.number > 1 {
                    self.gaps += 1;
                } else if envelope.flags & SOURCE_DOWN == 0 {
                    source.progress = known.progress;
                }
            }
        }
        let delay = u64::try_from(offset - source.offset).unwrap_or(u64::MAX);
        if envelope.flags & FIRST != 0 && source.progress == Progress::Broken {
            source.progress = Progress::Rebuilding;
        }
        if source.progress != Progress::Whole || delay > LATE {
            self.vouch(LONG_AGO);
        }
        let outcome = self.apply(body)?;
        if outcome.is_err() {
            source.progress = Progress::Broken;
        } else if envelope.flags & LAST != 0 && source.progress != Progress::Broken {
            self.mirror.store_catalogue()?;
            source.progress = Progress::Whole;
        }
        let is_sound = source.progress == Progress::Whole && delay <= LATE;
        self.vouch(if is_sound { now.saturating_sub(delay).max(LONG_AGO) } else { LONG_AGO });
        self.source = Some(source);
        Ok(outcome)
    }

    fn apply(&mut self, body: &[u8]) -> Result<Result<(), Refusal>> {
        for record in records(body) {
            match record.map_err(anyhow::Error::from).and_then(|record| self.mirror.apply(record).map(drop)) {
                Err(error) if error.is::<Malformed>() => return Ok(Err(Refusal::Damaged)),
                outcome => outcome?,
            }
        }
        Ok(Ok(()))
    }
}
