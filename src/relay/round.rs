//! Restates everything, over and over: the books, then the reference data, then the feeds.

use super::envelope::{FIRST, LAST};
use super::intake::{BATCH, Doubt, add_book, add_status};
use crate::Subscriber;
use crate::bus_codec::Encoder;
use crate::clock::MILLISECOND;
use crate::model::symbol;

/// Everything is restated, at an even pace, once in this time. A receiver that joins needs at most two rounds.
const ROUND: u64 = 400 * MILLISECOND;

#[derive(Default)]
pub struct Round {
    symbols: Vec<String>,
    started: u64,
    books: usize,
    items: usize,
    done: usize,
    /// Records ready to send.
    references: Vec<Vec<u8>>,
    catalogue_version: (u64, u64),
}

impl Round {
    pub fn new(symbols: Vec<String>) -> Self {
        Self { symbols, ..Self::default() }
    }

    /// The next one begins at once.
    pub fn abandon(&mut self) {
        (self.items, self.done) = (0, 0);
    }

    /// Whether there was something to add by this time.
    #[inline]
    pub fn is_due(&self, time: u64) -> bool {
        if self.done == self.items {
            return self.items == 0 || time >= self.started + ROUND;
        }
        time.saturating_sub(self.started).min(ROUND) * self.items as u64 / ROUND > self.done as u64
    }

    /// Adds what is due, up to a batch, and returns the flags for that.
    pub fn restate(&mut self, subscriber: &mut Subscriber, message: &mut Vec<u8>, now: u64) -> Result<u8, Doubt> {
        let mut flags = 0;
        if self.done == self.items {
            self.begin(subscriber, now);
            flags = FIRST;
        }
        while self.done < self.items && self.is_due(now) && message.len() < BATCH {
            if self.done < self.books {
                add_book(subscriber, self.done, message)?;
            } else if let Some(record) = self.references.get(self.done - self.books) {
                message.extend_from_slice(record);
            } else {
                subscriber.refresh_counters();
                subscriber.streamed_feeds().for_each(|status| add_status(subscriber, status, message));
                flags |= LAST;
            }
            self.done += 1;
        }
        Ok(flags)
    }

    fn begin(&mut self, subscriber: &mut Subscriber, now: u64) {
        self.load_references(subscriber);
        self.books = subscriber.book_count();
        (self.started, self.items, self.done) = (now, self.books + self.references.len() + 1, 0);
    }

    fn load_references(&mut self, subscriber: &mut Subscriber) {
        let version = subscriber.catalogue_version();
        if std::mem::replace(&mut self.catalogue_version, version) == version {
            return;
        }
        // The empty symbol holds what is said of a whole feed.
        let is_wanted = |symbol: &str| {
            symbol.is_empty() || self.symbols.is_empty() || self.symbols.iter().any(|it| symbol::matches(it, symbol))
        };
        let wanted = subscriber.loaded_catalogue().iter().filter(|(_, symbol, _)| is_wanted(symbol));
        self.references = Vec::from_iter(wanted.map(|(feed, symbol, reference)| {
            let mut record = Vec::new();
            Encoder(&mut record).reference(feed, symbol, reference);
            record
        }));
    }
}
