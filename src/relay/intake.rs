//! Turns a subscriber's events into records, and knows as of when those are the whole story.
//!
//! While the link keeps up, each event is a record. Once events have been waiting for too long, all of them are read
//! at once into a backlog, which has every trade and status but only the latest state of each book.

use std::time::Duration;

use crate::bus::{END_OF_SLICE, SNAPSHOT};
use crate::bus_codec::{Encoder, RESTATED, take_record};
use crate::clock::MILLISECOND;
use crate::{Connection, Event, FeedStatus, Reason, Subscriber};

/// Records are added to a message until it is this long, which keeps most within one datagram.
pub const BATCH: usize = 800;
const CONFLATE_AFTER: u64 = 100 * MILLISECOND;
/// Keeps a daemon that writes faster than this reads from holding the sender for ever.
const MOST_CONFLATED: usize = 1 << 20;

/// The subscriber cannot tell what the daemon says of a book. That travels as `SOURCE_DOWN` and not as an update, so
/// that a sequence number means the same book on every host.
pub struct Doubt;

pub struct Intake {
    pub subscriber: Subscriber,
    /// All that the daemon published before this time has been given out, or made up for.
    pub as_of: u64,
    backlog: Backlog,
    /// By book, while conflating.
    is_changed: Vec<bool>,
}

#[derive(Default)]
struct Backlog {
    records: Vec<u8>,
    given: usize,
    as_of: u64,
}

/// Adds a book as it stands, if it is selected and has been published.
pub fn add_book(subscriber: &mut Subscriber, index: usize, out: &mut Vec<u8>) -> Result<(), Doubt> {
    if subscriber.is_doubted_here(index) {
        return Err(Doubt);
    }
    if let Some(book) = subscriber.streamed(index).filter(|book| book.sequence() > 0) {
        Encoder(out).book(book, RESTATED);
    }
    Ok(())
}

/// A feed whose books are all filtered out is no part of the far bus, where it would look like a feed in trouble.
pub fn add_status(subscriber: &Subscriber, status: &FeedStatus, out: &mut Vec<u8>) {
    if subscriber.is_filtered_out(&status.name) {
        Encoder(out).status(&FeedStatus { connection: Connection::Removed, ..FeedStatus::new(&status.name) });
    } else {
        Encoder(out).status(status);
    }
}

impl Intake {
    pub fn new(mut subscriber: Subscriber) -> Self {
        subscriber.take_whole_books();
        Self { subscriber, as_of: 0, backlog: Backlog::default(), is_changed: Vec::new() }
    }

    /// Adds up to a batch of records, waiting up to `patience` for the first. `now` was read before this call.
    #[inline]
    pub fn fill(&mut self, message: &mut Vec<u8>, now: u64, mut patience: Duration) -> Result<(), Doubt> {
        if self.backlog.records.is_empty() && now > self.as_of + CONFLATE_AFTER {
            self.conflate(now)?;
        }
        if !self.backlog.records.is_empty() {
            self.give_backlog(message);
            return Ok(());
        }
        while message.len() < BATCH {
            if !self.add_event(message, std::mem::take(&mut patience))? {
                self.as_of = now;
                break;
            }
        }
        Ok(())
    }

    pub fn drop_backlog(&mut self) {
        self.backlog.records.clear();
        self.backlog.given = 0;
    }

    /// Returns whether there was an event.
    #[inline]
    fn add_event(&mut self, out: &mut Vec<u8>, patience: Duration) -> Result<bool, Doubt> {
        match if patience.is_zero() { self.subscriber.poll() } else { self.subscriber.wait(patience) } {
            None => return Ok(false),
            Some(Event::Update(update)) => {
                let flags = (u8::from(update.is_snapshot()) * SNAPSHOT)
                    | (u8::from(update.is_end_of_slice()) * END_OF_SLICE)
                    | (u8::from(!update.is_streamed()) * RESTATED);
                let (index, book) = (update.id().index(), update.book());
                if book.sequence() > 0 && book.reason() != Some(Reason::WriterDown) {
                    Encoder(out).book(book, flags);
                } else {
                    add_book(&mut self.subscriber, index, out)?;
                }
            }
            Some(Event::Trade(trade)) => Encoder(out).trade(&trade),
            Some(Event::Status(status)) => {
                let status = status.clone();
                add_status(&self.subscriber, &status, out);
            }
            Some(_) => {}
        }
        Ok(true)
    }

    #[cold]
    fn conflate(&mut self, now: u64) -> Result<(), Doubt> {
        self.is_changed.fill(false);
        let is_drained = (0..MOST_CONFLATED).any(|_| !self.note_event());
        self.backlog.as_of = if is_drained { now } else { self.as_of };
        for index in (0..self.is_changed.len()).filter(|index| self.is_changed[*index]) {
            add_book(&mut self.subscriber, index, &mut self.backlog.records)?;
        }
        Ok(())
    }

    /// Returns whether there was an event.
    fn note_event(&mut self) -> bool {
        match self.subscriber.poll() {
            None => return false,
            Some(Event::Update(update)) => {
                let index = update.book().id().index();
                self.is_changed.resize(self.is_changed.len().max(index + 1), false);
                self.is_changed[index] = true;
            }
            Some(Event::Trade(trade)) => Encoder(&mut self.backlog.records).trade(&trade),
            Some(Event::Status(status)) => {
                let status = status.clone();
                add_status(&self.subscriber, &status, &mut self.backlog.records);
            }
            Some(_) => {}
        }
        true
    }

    fn give_backlog(&mut self, message: &mut Vec<u8>) {
        let waiting = &self.backlog.records[self.backlog.given..];
        let mut rest = waiting;
        while message.len() + waiting.len() - rest.len() < BATCH && take_record(&mut rest).is_some() {}
        let batch = &waiting[..waiting.len() - rest.len()];
        message.extend_from_slice(batch);
        self.backlog.given += batch.len();

        if rest.is_empty() {
            self.as_of = self.backlog.as_of;
            self.drop_backlog();
        }
    }
}
