//! Turns what a subscriber reads into messages.

use std::time::Duration;

use super::envelope::{self, Envelope, FIRST, LAST, SOURCE_DOWN};
use crate::bus::{END_OF_SLICE, SNAPSHOT};
use crate::bus_codec::{Encoder, RESTATED};
use crate::clock::MILLISECOND;
use crate::model::symbol;
use crate::{Book, Event, Filter, Reason, Subscriber};

/// Everything is restated, at an even pace, once in this time. A receiver that joins needs at most two rounds.
const ROUND: u64 = 400 * MILLISECOND;
const KEEP_ALIVE: u64 = 50 * MILLISECOND;
/// Records are added to a message until it is this long, which keeps most within one datagram.
const BATCH: usize = 800;

pub struct Sender {
    subscriber: Subscriber,
    symbols: Vec<String>,
    envelope: Envelope,
    message: Vec<u8>,
    round: Round,
    /// Reference records ready to send, and the catalogue version that they came from.
    references: (Vec<Vec<u8>>, (u64, u64)),
    /// The digest of the `same_venue` attributes last sent.
    venues: u64,
}

/// A restatement goes through the books, then the reference data, then the feeds.
#[derive(Default)]
struct Round {
    started: u64,
    books: usize,
    items: usize,
    done: usize,
}

/// Whether the daemon itself said this of the book. The subscriber's own doubts travel as `SOURCE_DOWN` instead, so
/// that a sequence number means the same book on every host.
fn is_published(book: &Book) -> bool {
    book.sequence() > 0 && book.reason() != Some(Reason::WriterDown)
}

impl Sender {
    pub fn new(mut subscriber: Subscriber, symbols: Vec<String>) -> Self {
        subscriber.select(symbols.iter().fold(Filter::new(), Filter::symbol));
        let envelope = Envelope { sender: fastrand::u64(..), ..Envelope::default() };
        let (round, references) = Default::default();
        Self { subscriber, symbols, envelope, message: Vec::with_capacity(1 << 16), round, references, venues: 0 }
    }

    /// The next message, waiting up to `patience` for an update.
    pub fn next_message(&mut self, now: impl Fn() -> u64, patience: Duration) -> Option<&[u8]> {
        self.message.resize(envelope::LEN, 0);
        let mut is_whole = self.add_event(patience);
        while self.message.len() < BATCH && is_whole == Some(true) {
            is_whole = self.add_event(Duration::ZERO);
        }
        let (now, epoch) = (now(), self.subscriber.epoch());
        let is_down = is_whole == Some(false) || !self.subscriber.is_following();
        if std::mem::replace(&mut self.envelope.epoch, epoch) != epoch || is_down {
            // These records may be of two daemons, or of none. A new round makes up for them.
            self.message.truncate(envelope::LEN);
            self.round = Round::default();
        }
        if !is_down {
            self.lead_with_venues();
        }
        // Updates go first, and a restatement joins them only if it has fallen behind.
        let lateness = if self.message.len() > envelope::LEN { KEEP_ALIVE } else { 0 };
        let flags = if is_down { SOURCE_DOWN } else { self.restate(now, lateness) };
        let is_news = self.message.len() > envelope::LEN || flags & !(self.envelope.flags & SOURCE_DOWN) != 0;
        if !is_news && now < self.envelope.sent + KEEP_ALIVE {
            return None;
        }
        self.envelope = Envelope { flags, number: self.envelope.number + 1, sent: now, ..self.envelope };
        self.envelope.seal(&mut self.message);
        Some(&self.message)
    }

    /// `None` if there was no event, and `Some(false)` if it could not be passed on.
    #[inline]
    fn add_event(&mut self, patience: Duration) -> Option<bool> {
        let mut out = Encoder(&mut self.message);
        match if patience.is_zero() { self.subscriber.poll() } else { self.subscriber.wait(patience) }? {
            Event::Update(update) => {
                let flags = (u8::from(update.is_snapshot()) * SNAPSHOT)
                    | (u8::from(update.is_end_of_slice()) * END_OF_SLICE)
                    | (u8::from(!update.is_streamed()) * RESTATED);
                let book = update.book();
                if !is_published(book) {
                    return Some(book.sequence() == 0);
                }
                out.book(book, flags);
            }
            Event::Trade(trade) => out.trade(&trade),
            Event::Status(status) => out.status(status),
            _ => {}
        }
        Some(true)
    }

    /// A change of `same_venue` cannot wait for its round: it goes before the books of a new standby.
    fn lead_with_venues(&mut self) {
        let digest = self.subscriber.venues_digest();
        if std::mem::replace(&mut self.venues, digest) == digest {
            return;
        }
        let mut records = Vec::new();
        let of_feeds = self.subscriber.loaded_catalogue().iter().filter(|(_, symbol, _)| symbol.is_empty());
        of_feeds.for_each(|(feed, symbol, reference)| Encoder(&mut records).reference(feed, symbol, reference));
        self.message.splice(envelope::LEN..envelope::LEN, records);
        // The round under way has the old attributes.
        self.round = Round::default();
    }

    /// Adds what is due of the round, and returns the flags for that.
    fn restate(&mut self, now: u64, lateness: u64) -> u8 {
        let mut flags = 0;
        if self.round.done == self.round.items {
            if self.round.items > 0 && now < self.round.started + ROUND + lateness {
                return 0;
            }
            self.load_references();
            let books = self.subscriber.book_count();
            let items = books + self.references.0.len() + 1;
            (self.round, flags) = (Round { started: now, books, items, done: 0 }, FIRST);
        }
        let Round { started, books, items, done } = &mut self.round;
        let due = (now.saturating_sub(*started + lateness).min(ROUND) * *items as u64 / ROUND) as usize;
        let limit = self.message.len() + BATCH;
        while *done < due && self.message.len() < limit {
            if *done < *books {
                match self.subscriber.streamed(*done).filter(|book| book.sequence() > 0) {
                    Some(book) if is_published(book) => Encoder(&mut self.message).book(book, RESTATED),
                    Some(_) => {
                        self.round = Round::default();
                        return SOURCE_DOWN;
                    }
                    None => {}
                }
            } else if let Some(record) = self.references.0.get(*done - *books) {
                self.message.extend_from_slice(record);
            } else {
                self.subscriber.streamed_feeds().for_each(|status| Encoder(&mut self.message).status(status));
                flags |= LAST;
            }
            *done += 1;
        }
        flags
    }

    fn load_references(&mut self) {
        let version = self.subscriber.catalogue_version();
        if std::mem::replace(&mut self.references.1, version) == version {
            return;
        }
        let is_wanted = |symbol: &str| {
            symbol.is_empty() || self.symbols.is_empty() || self.symbols.iter().any(|it| symbol::matches(it, symbol))
        };
        let wanted = self.subscriber.loaded_catalogue().iter().filter(|(_, symbol, _)| is_wanted(symbol));
        self.references.0 = Vec::from_iter(wanted.map(|(feed, symbol, reference)| {
            let mut record = Vec::new();
            Encoder(&mut record).reference(feed, symbol, reference);
            record
        }));
    }
}
