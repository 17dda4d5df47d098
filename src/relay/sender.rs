//! Turns what a subscriber reads into messages.

use std::time::Duration;

use super::envelope::{self, Envelope, LATE, SOURCE_DOWN};
use super::intake::{BATCH, Doubt, Intake};
use super::round::Round;
use crate::bus_codec::Encoder;
use crate::clock::MILLISECOND;
use crate::{Filter, Subscriber};

const KEEP_ALIVE: u64 = 50 * MILLISECOND;
/// Updates go first, until the round is this far behind.
const ROUND_SLACK: u64 = 50 * MILLISECOND;

pub struct Sender {
    intake: Intake,
    round: Round,
    /// Updates filled the last message while the round was behind, so the next is the round's.
    is_rounds_turn: bool,
    envelope: Envelope,
    message: Vec<u8>,
    last_sent: u64,
    /// The digest of the `same_venue` attributes last sent.
    venues: u64,
}

impl Sender {
    pub fn new(mut subscriber: Subscriber, symbols: Vec<String>) -> Self {
        subscriber.select(symbols.iter().fold(Filter::new(), Filter::symbol));
        Self {
            envelope: Envelope { sender: fastrand::u64(..), epoch: subscriber.epoch(), ..Envelope::default() },
            intake: Intake::new(subscriber),
            round: Round::new(symbols),
            is_rounds_turn: false,
            message: Vec::with_capacity(1 << 16),
            last_sent: 0,
            venues: 0,
        }
    }

    /// The next message, waiting up to `patience` for an update.
    pub fn next_message(&mut self, now: impl Fn() -> u64, patience: Duration) -> Option<&[u8]> {
        // Read first, so that a sender that is held up afterwards claims too little and not too much.
        let now = now();
        self.message.resize(envelope::LEN, 0);
        let flags = self.compose(now, patience).unwrap_or_else(|Doubt| {
            self.start_over();
            SOURCE_DOWN
        });

        let is_news = self.message.len() > envelope::LEN || flags & !(self.envelope.flags & SOURCE_DOWN) != 0;
        if !is_news && now < self.last_sent + KEEP_ALIVE {
            return None;
        }
        self.last_sent = now;
        self.envelope = Envelope { flags, number: self.envelope.number + 1, as_of: self.intake.as_of, ..self.envelope };
        self.envelope.seal(&mut self.message);
        Some(&self.message)
    }

    /// Adds the records, and returns the flags.
    #[inline]
    fn compose(&mut self, now: u64, patience: Duration) -> Result<u8, Doubt> {
        let is_rounds_turn = std::mem::take(&mut self.is_rounds_turn);
        let filled = if is_rounds_turn { Ok(()) } else { self.intake.fill(&mut self.message, now, patience) };
        let epoch = self.intake.subscriber.epoch();
        if std::mem::replace(&mut self.envelope.epoch, epoch) != epoch {
            self.start_over();
        }
        filled?;
        if !self.intake.subscriber.is_following() {
            return Err(Doubt);
        }
        self.lead_with_venues();
        // A receiver that has never seen this sender on time could not tell.
        if now > self.intake.as_of + LATE {
            self.round.abandon();
            return Ok(SOURCE_DOWN);
        }

        let slack = if self.message.len() > envelope::LEN { ROUND_SLACK } else { 0 };
        if !self.round.is_due(now.saturating_sub(slack)) {
            return Ok(0);
        }
        if self.message.len() >= BATCH {
            self.is_rounds_turn = true;
            return Ok(0);
        }
        self.round.restate(&mut self.intake.subscriber, &mut self.message, now)
    }

    /// A change of `same_venue` cannot wait for its round: it goes before the books of a new standby.
    fn lead_with_venues(&mut self) {
        let subscriber = &mut self.intake.subscriber;
        let digest = subscriber.venues_digest();
        if std::mem::replace(&mut self.venues, digest) == digest {
            return;
        }
        let mut records = Vec::new();
        let of_feeds = subscriber.loaded_catalogue().iter().filter(|(_, symbol, _)| symbol.is_empty());
        of_feeds.for_each(|(feed, symbol, reference)| Encoder(&mut records).reference(feed, symbol, reference));
        self.message.splice(envelope::LEN..envelope::LEN, records);
        // The round under way has the old attributes.
        self.round.abandon();
    }

    /// The records at hand may be of two daemons, or of none. A new round makes up for them.
    #[cold]
    fn start_over(&mut self) {
        self.message.truncate(envelope::LEN);
        self.intake.drop_backlog();
        self.round.abandon();
    }
}
