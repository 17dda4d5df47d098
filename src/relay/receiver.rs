//! Turns messages back into a bus.
//!
//! The far bus keeps the source's sequence numbers, so the receiver cannot publish doubts as updates of its own. It
//! uses the heartbeat instead, which it writes only for a timely message in an unbroken run that includes a whole
//! restatement. Without that, subscribers show every book as stale.

use std::path::PathBuf;

use anyhow::Result;

use super::envelope::{Envelope, FIRST, LAST, LATE, Refusal, SOURCE_DOWN};
use super::transit::Transit;
use crate::bus::{Bus, Capacity, Publisher};
use crate::bus_codec::{Malformed, Mirror, records};
use crate::clock::{MILLISECOND, SECOND};

/// A sender that is quiet for this long may be replaced by another.
const TENURE: u64 = 500 * MILLISECOND;
/// A sender that has been of no use for this long may be replaced by one whose daemon is up. It outlasts two rounds.
const GRACE: u64 = SECOND;
const LONG_AGO: u64 = 1;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Broken,
    Rebuilding,
    Whole,
}

#[derive(Clone, Copy)]
struct Source {
    last: Envelope,
    heard: u64,
    /// When it last kept the books live, or was on its way there for the first time.
    served: u64,
    /// Nothing has gone wrong since it was chosen.
    is_unblemished: bool,
    progress: Progress,
}

impl Source {
    fn new(last: Envelope, now: u64) -> Self {
        Self { last, heard: now, served: now, is_unblemished: true, progress: Progress::Broken }
    }

    fn gives_way_to(&self, rival: &Envelope, delay: u64, now: u64) -> bool {
        let is_rival_healthy = rival.flags & SOURCE_DOWN == 0 && delay <= LATE;
        now >= self.heard + TENURE || is_rival_healthy && now >= self.served + GRACE
    }

    fn note_break(&mut self) {
        (self.progress, self.is_unblemished) = (Progress::Broken, false);
    }
}

pub struct Receiver {
    directory: PathBuf,
    capacity: Capacity,
    mirror: Mirror,
    source: Option<Source>,
    transit: Transit,
    vouched: u64,
    /// How often messages have gone missing.
    pub gaps: u64,
}

impl Receiver {
    pub fn new(directory: PathBuf, capacity: Capacity) -> Result<Self> {
        let (mirror, transit) = (Mirror::new(None), Transit::default());
        let mut receiver = Self { directory, capacity, mirror, transit, source: None, vouched: 0, gaps: 0 };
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
        let delay = self.transit.delay(&envelope, now);
        let mut source = match self.source {
            None => Source::new(envelope, now),
            Some(known) if known.last.sender != envelope.sender => {
                if !known.gives_way_to(&envelope, delay, now) {
                    return Ok(Err(Refusal::SecondSender));
                }
                self.begin_bus()?;
                Source::new(envelope, now)
            }
            // A second path, or a new image, may bring again what has been applied.
            Some(known) if envelope.number <= known.last.number => return Ok(Ok(())),
            Some(known) => self.carry_on(known, envelope, now)?,
        };
        if envelope.flags & SOURCE_DOWN != 0 {
            source.note_break();
        }
        if envelope.flags & FIRST != 0 && source.progress == Progress::Broken {
            source.progress = Progress::Rebuilding;
        }
        if source.progress != Progress::Whole || delay > LATE {
            self.vouch(LONG_AGO);
        }
        let outcome = self.apply(body)?;
        if outcome.is_err() {
            source.note_break();
        } else if envelope.flags & LAST != 0 && source.progress != Progress::Broken {
            self.mirror.store_catalogue()?;
            source.progress = Progress::Whole;
        }
        let is_sound = source.progress == Progress::Whole && delay <= LATE;
        self.vouch(if is_sound { now.saturating_sub(delay).max(LONG_AGO) } else { LONG_AGO });
        source.is_unblemished &= delay <= LATE;
        if is_sound || source.is_unblemished {
            source.served = now;
        }
        self.source = Some(source);
        Ok(outcome)
    }

    /// Takes the same sender's next message, which may not follow on the last.
    fn carry_on(&mut self, known: Source, envelope: Envelope, now: u64) -> Result<Source> {
        let mut source = Source { last: envelope, heard: now, ..known };
        if known.last.epoch != envelope.epoch {
            self.begin_bus()?;
            source.note_break();
        } else if envelope.number - known.last.number > 1 {
            self.gaps += 1;
            source.note_break();
        }
        Ok(source)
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
