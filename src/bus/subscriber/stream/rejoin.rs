//! Falls back on the table wherever the rings cannot be followed.

use super::{Cursor, Feed, Item, Queued, Stream};
use crate::bus::layout;
use crate::bus::ring::{self, Miss};
use crate::bus::subscriber::attachment::Attachment;
use crate::bus::subscriber::shelf::doubt;
use crate::model::{BookId, Connection, Reason};

impl Stream {
    pub(super) fn join(&mut self) {
        let capacity = self.bus.capacity;
        (self.cursors, self.turn) = ((0..capacity.rings).map(|ring| Cursor::new(&capacity, ring)).collect(), 0);
        self.feeds.clear();
        for ring in 0..capacity.rings {
            self.cursors[ring].trouble = self.bus.writer(ring).err();
        }
        (0..capacity.rings).for_each(|ring| self.rejoin(ring, false));
    }

    /// Moves to a restarted daemon's bus.
    pub fn switch(&mut self, bus: Attachment) {
        (0..self.cursors.len()).for_each(|ring| self.abandon(ring, Reason::WriterDown));
        let (books, lost) = self.take_queue();
        if lost > 0 {
            self.push(Item::Lost(lost));
        }
        self.push(Item::Restarted);

        self.bus = bus;
        self.shelf.detach();
        self.changes.reset();
        self.join();
        // The new daemon may lack a book whose end the algo has yet to hear of.
        books.into_iter().for_each(|id| self.queue_whole(id));
    }

    /// Empties the queue. Returns the books that were in it, and the losses that it reported.
    fn take_queue(&mut self) -> (Vec<BookId>, u64) {
        let (mut books, mut lost) = (Vec::new(), 0u64);
        for queued in self.queue.drain(..) {
            match queued {
                Queued::Book(id, _) => {
                    self.shelf.entries[id.index()].is_queued = false;
                    books.push(id);
                }
                Queued::Other(Item::Lost(count)) => lost = lost.saturating_add(count),
                Queued::Other(_) => {}
            }
        }
        (books, lost)
    }

    /// Notices writers that have gone or come back. Returns whether any is gone.
    pub fn check_writers(&mut self) -> bool {
        let mut is_any_gone = false;
        for ring in 0..self.cursors.len() {
            let writer = self.bus.writer(ring);
            is_any_gone |= writer.is_err();
            match (writer, self.cursors[ring].trouble) {
                // A writer that ended in good order said so in its last records, which are read like any others.
                (Err(Reason::Stopped), None) if self.has_backlog(ring) => {}
                (Err(_), None) if self.keeps_states && self.has_backlog(ring) => {}
                (Err(reason), _) => self.abandon(ring, reason),
                (Ok(()), Some(_)) if self.keeps_states => self.carry_on(ring),
                (Ok(()), Some(_)) => {
                    self.cursors[ring].trouble = None;
                    self.rejoin(ring, true);
                }
                (Ok(()), None) => {}
            }
        }
        is_any_gone
    }

    #[cfg(feature = "aeron")]
    pub fn has_trouble(&self) -> bool {
        self.cursors.iter().any(|cursor| cursor.trouble.is_some())
    }

    /// Whether a writer that has stopped left records that are yet to be handed out.
    pub fn is_draining(&self) -> bool {
        let is_stopped = |ring| self.bus.writer(ring) == Err(Reason::Stopped);
        (0..self.cursors.len()).any(|ring| self.cursors[ring].trouble.is_none() && is_stopped(ring))
    }

    fn has_backlog(&self, ring: usize) -> bool {
        let cursor = &self.cursors[ring];
        let next = ring::read(&self.bus.lines[cursor.lines.clone()], cursor.position);
        cursor.position < self.bus.head(ring) && next.is_ok()
    }

    /// Follows a ring from where its writer hung, so that a recorder misses nothing. A writer that wakes publishes every
    /// book that was live, but not every feed's status.
    fn carry_on(&mut self, ring: usize) {
        self.cursors[ring].trouble = None;
        for slot in 0..self.feeds.len() {
            let held = self.feeds[slot].as_ref().map(|feed| (feed.version, feed.ring));
            if let Some((status, version, _)) = self.bus.read_feed(slot).filter(|it| held == Some((it.1, ring))) {
                self.note_status(slot, Feed { status, version, ring });
            }
        }
    }

    fn abandon(&mut self, ring: usize, reason: Reason) {
        if self.cursors[ring].trouble.is_none() {
            self.cursors[ring].trouble = Some(reason);
            self.rejoin(ring, true);
        }
    }

    /// Skips to the ring's head, and queues every book and feed that is not as the stream last showed it.
    #[cold]
    pub(super) fn rejoin(&mut self, ring: usize, report_loss: bool) {
        let cursor = &mut self.cursors[ring];
        (cursor.unfinished, cursor.position) = (None, self.bus.head(ring));
        self.shelf.discover(&self.bus);
        self.queue.reserve((2 * self.shelf.entries.len() + layout::MAX_FEEDS).saturating_sub(self.queue.len()));

        let (first, mut lost) = (self.queue.len(), 0u64);
        for index in 0..self.shelf.entries.len() {
            let entry = &self.shelf.entries[index];
            if entry.selected && entry.place.is_some_and(|place| place.ring == ring) {
                lost = lost.saturating_add(self.rejoin_book(BookId(index as u32), report_loss));
            }
        }
        self.report_loss(first, lost);
        for slot in 0..self.feed_count() {
            if let Some((status, version, _)) = self.bus.read_feed(slot).filter(|feed| feed.2 == ring) {
                self.note_status(slot, Feed { status, version, ring });
            }
        }
    }

    fn report_loss(&mut self, place_in_queue: usize, lost: u64) {
        if lost > 0 {
            self.queue.insert(place_in_queue, Queued::Other(Item::Lost(lost)));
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
    pub(super) fn rejoin_book(&mut self, id: BookId, report_loss: bool) -> u64 {
        let entry = &self.shelf.entries[id.index()];
        let Some(place) = entry.place else { return 0 };
        let (sequence, state) = (entry.streamed.sequence.max(entry.handed_out), entry.streamed.state);

        let trouble = self.cursors[place.ring].trouble;
        let is_read = self.shelf.catch_up(&self.bus, id);
        let entry = &mut self.shelf.entries[id.index()];
        if let Some(reason) = trouble.or((!is_read).then_some(Reason::WriterDown)) {
            doubt(&mut entry.streamed, reason);
        }

        let book = &entry.streamed;
        let updates = book.sequence.saturating_sub(sequence);
        let trades = book.trades.saturating_sub(entry.trades_passed);
        entry.trades_passed = entry.trades_passed.max(book.trades);
        let is_loss = report_loss && !entry.is_joining;
        entry.is_joining = !is_loss && !is_read;
        if updates > 0 || book.state != state {
            self.queue_whole(id);
        }
        if is_loss { updates.saturating_sub(1).saturating_add(trades) } else { 0 }
    }

    /// A book's numbers can jump when a reload moves its feed to another ring, or when a relay has lost updates.
    #[cold]
    pub(super) fn bridge(&mut self, id: BookId, sequence: u64, ring: usize) -> Result<(), Miss> {
        let place = self.shelf.entries[id.index()].place;
        if place.is_some_and(|place| place.ring == ring && self.bus.sequence(place) < sequence)
            && self.bus.head(ring) <= self.cursors[ring].position
        {
            return Err(Miss::NotYet);
        }
        let (first, lost) = (self.queue.len(), self.rejoin_book(id, true));
        self.report_loss(first, lost);
        Ok(())
    }
}
