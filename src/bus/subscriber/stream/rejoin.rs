//! Falls back on the table wherever the rings cannot be followed.

use super::{Cursor, Feed, Item, Queued, Stream};
use crate::bus::subscriber::attachment::Attachment;
use crate::bus::subscriber::filter::Filter;
use crate::bus::subscriber::shelf::doubt;
use crate::bus::{layout, ring};
use crate::model::{BookId, Connection, Reason};

impl Stream {
    pub(super) fn join(&mut self) {
        let capacity = self.bus.capacity;
        let cursor = |ring| Cursor { lines: capacity.ring(ring), position: 0, unfinished: None, trouble: None };
        (self.cursors, self.turn) = ((0..capacity.rings).map(cursor).collect(), 0);
        self.feeds.clear();
        for ring in 0..capacity.rings {
            self.cursors[ring].trouble = self.bus.writer(ring).err();
            self.rejoin(ring, false);
        }
    }

    /// Moves to a restarted daemon's bus.
    pub fn switch(&mut self, bus: Attachment) {
        (0..self.cursors.len()).for_each(|ring| self.abandon(ring, Reason::WriterDown));
        self.queue.retain(|queued| !matches!(queued, Queued::Other(Item::Status(_))));
        self.push(Item::Restarted);
        self.bus = bus;
        self.shelf.detach();
        self.join();
    }

    pub fn push(&mut self, item: Item) {
        self.queue.push_back(Queued::Other(item));
    }

    pub fn select(&mut self, filter: Filter) {
        for id in self.shelf.select(filter) {
            self.rejoin_book(id);
        }
    }

    /// Notices writers that have gone or come back. Returns whether any is gone.
    pub fn check_writers(&mut self) -> bool {
        for ring in 0..self.cursors.len() {
            let cursor = &mut self.cursors[ring];
            match (self.bus.writer(ring), cursor.trouble) {
                // A writer that ended in good order said so in its last records, which are read like any others.
                (Err(Reason::Stopped), None) if cursor.position < self.bus.head(ring) && self.has_next(ring) => {}
                (Err(reason), _) => self.abandon(ring, reason),
                (Ok(()), Some(_)) => {
                    self.cursors[ring].trouble = None;
                    self.rejoin(ring, true);
                }
                (Ok(()), None) => {}
            }
        }
        self.has_trouble()
    }

    pub fn has_trouble(&self) -> bool {
        self.cursors.iter().any(|cursor| cursor.trouble.is_some())
    }

    fn has_next(&self, ring: usize) -> bool {
        let cursor = &self.cursors[ring];
        ring::read(&self.bus.lines[cursor.lines.clone()], cursor.position).is_ok()
    }

    pub(super) fn abandon(&mut self, ring: usize, reason: Reason) {
        if self.cursors[ring].trouble.is_none() {
            self.cursors[ring].trouble = Some(reason);
            self.rejoin(ring, true);
        }
    }

    /// Skips to the ring's head, and queues every book and feed that is not as the stream last showed it.
    #[cold]
    pub(super) fn rejoin(&mut self, ring: usize, report_loss: bool) {
        let cursor = &mut self.cursors[ring];
        let handed_out = cursor.unfinished.take();
        cursor.position = self.bus.head(ring);
        self.shelf.discover(&self.bus);
        self.queue.reserve((2 * self.shelf.entries.len() + layout::MAX_FEEDS).saturating_sub(self.queue.len()));

        let (first, mut lost) = (self.queue.len(), 0u64);
        if let Some((id, top)) = handed_out {
            // It counts as delivered, though its rows were never applied.
            self.shelf.entries[id.index()].streamed.sequence = top.sequence();
        }
        for index in 0..self.shelf.entries.len() {
            let entry = &self.shelf.entries[index];
            if entry.selected && entry.place.is_some_and(|place| place.ring == ring) {
                lost = lost.saturating_add(self.rejoin_book(BookId(index as u32)));
            }
        }
        if report_loss && lost > 0 {
            self.queue.insert(first, Queued::Other(Item::Lost(lost)));
        }
        for slot in 0..self.feed_count() {
            if let Some((status, version, _)) = self.bus.read_feed(slot).filter(|feed| feed.2 == ring) {
                self.note_status(slot, Feed { status, version, ring });
            }
        }
    }

    pub fn feed_count(&self) -> usize {
        self.bus.count(layout::FEED_COUNT).min(layout::MAX_FEEDS as u64) as usize
    }

    pub(super) fn note_status(&mut self, slot: usize, mut feed: Feed) {
        if self.cursors[feed.ring].trouble.is_some() && feed.status.connection != Connection::Removed {
            feed.status.connection = Connection::Stopped;
        }
        self.feeds.resize_with(self.feeds.len().max(slot + 1), || None);
        let is_news = |old: &Feed| {
            feed.version > old.version || feed.version == old.version && feed.status.connection != old.status.connection
        };
        if self.feeds[slot].as_ref().is_none_or(is_news) {
            self.feeds[slot] = Some(feed);
            self.push(Item::Status(slot));
        }
    }

    /// Takes one book from the table. Returns how many of its updates and trades will never be delivered.
    fn rejoin_book(&mut self, id: BookId) -> u64 {
        let before = &self.shelf.entries[id.index()].streamed;
        let (sequence, state) = (before.sequence, before.state);
        let is_read = self.shelf.catch_up(&self.bus, id);
        let entry = &mut self.shelf.entries[id.index()];
        let trouble = entry.place.and_then(|place| self.cursors[place.ring].trouble);
        if let Some(reason) = trouble.or((!is_read).then_some(Reason::WriterDown)) {
            doubt(&mut entry.streamed, reason);
        }
        let book = &entry.streamed;
        if (book.sequence, book.state) != (sequence, state) {
            self.queue.push_back(Queued::Book(id));
        }
        let trades = book.trades.saturating_sub(entry.trades_passed);
        entry.trades_passed = entry.trades_passed.max(book.trades);
        book.sequence.saturating_sub(sequence).saturating_sub(1).saturating_add(trades)
    }

    /// A book's numbers can jump when a reload moves its feed to another ring, or when a relay has lost updates.
    #[cold]
    pub(super) fn bridge(&mut self, id: BookId, sequence: u64) {
        self.shelf.entries[id.index()].place.into_iter().for_each(|place| self.bus.await_sequence(place, sequence));
        let (first, lost) = (self.queue.len(), self.rejoin_book(id));
        if lost > 0 {
            self.queue.insert(first, Queued::Other(Item::Lost(lost)));
        }
    }
}
