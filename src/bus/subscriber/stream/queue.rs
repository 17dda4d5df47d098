//! The events that a subscriber makes itself, which are handed out ahead of the rings.

use super::{Item, Queued, Stream};
use crate::bus::rows::{END_OF_SLICE, SNAPSHOT, Top};
use crate::bus::subscriber::filter::Filter;
use crate::bus::subscriber::shelf::doubt;
use crate::model::{BookId, Reason, State};

impl Stream {
    pub fn push(&mut self, item: Item) {
        self.queue.push_back(Queued::Other(item));
    }

    pub fn has_queued(&self) -> bool {
        let is_wanted = |id: BookId| self.shelf.entries[id.index()].selected;
        self.queue.iter().any(|queued| !matches!(*queued, Queued::Book(id, _) if !is_wanted(id)))
    }

    /// Once is enough, however long the algo leaves its events unread.
    pub fn announce_reference(&mut self) {
        if !self.queue.iter().any(|queued| matches!(queued, Queued::Other(Item::Reference))) {
            self.push(Item::Reference);
        }
    }

    /// The event will show the book as it is when its turn comes, so a book waits only once.
    #[inline]
    pub fn queue_book(&mut self, id: BookId, flags: u8) {
        let entry = &mut self.shelf.entries[id.index()];
        if entry.selected && !std::mem::replace(&mut entry.is_queued, true) {
            self.queue.push_back(Queued::Book(id, flags));
        }
    }

    pub(super) fn queue_whole(&mut self, id: BookId) {
        self.queue_book(id, SNAPSHOT | END_OF_SLICE);
    }

    /// Unless nothing is known of the book yet.
    pub fn queue_snapshot(&mut self, id: BookId) {
        let book = &self.shelf.entries[id.index()].streamed;
        if book.sequence > 0 || book.state != State::Pending {
            self.queue_whole(id);
        }
    }

    pub fn select(&mut self, filter: Filter) {
        for id in self.shelf.select(filter) {
            self.rejoin_book(id, false);
            self.queue_snapshot(id);
        }
        self.changes.reset();
    }

    #[inline]
    pub fn next_queued(&mut self) -> Option<Item> {
        loop {
            match self.queue.pop_front()? {
                Queued::Other(item) => return Some(item),
                Queued::Book(id, flags) => {
                    let entry = &mut self.shelf.entries[id.index()];
                    entry.is_queued = false;
                    if entry.selected {
                        return Some(Item::Whole(id, self.top_of_queued(id, flags)));
                    }
                }
            }
        }
    }

    /// The book may have waited long, so it is judged as of now.
    fn top_of_queued(&mut self, id: BookId, flags: u8) -> Top {
        let place = self.shelf.entries[id.index()].place;
        let is_stopped = place.is_some_and(|place| self.is_stopped(place.ring));
        let entry = &mut self.shelf.entries[id.index()];
        if is_stopped {
            doubt(&mut entry.streamed, Reason::Stopped);
        }
        if self.shelf.aging.is_too_old(&entry.streamed) {
            doubt(&mut entry.streamed, Reason::TooOld);
        }
        self.next_expiry = self.shelf.aging.expiry(&entry.streamed).min(self.next_expiry);
        Top::of(&entry.streamed, flags).numbered(entry.streamed.sequence.max(entry.handed_out))
    }

    pub fn set_max_age(&mut self, nanoseconds: u64) {
        (self.shelf.aging.max_age, self.is_plain) = (Some(nanoseconds), false);
        self.changes.reset();
        self.next_expiry = 0;
    }

    /// Makes an event of each book that has grown too old.
    pub fn expire(&mut self) {
        self.finish_all();
        self.next_expiry = u64::MAX;
        let aging = self.shelf.aging;
        let now = aging.now();
        for index in 0..self.shelf.entries.len() {
            let entry = &mut self.shelf.entries[index];
            match aging.expiry(&entry.streamed) {
                _ if !entry.selected => {}
                expiry if expiry > now || expiry == u64::MAX => self.next_expiry = expiry.min(self.next_expiry),
                _ => {
                    doubt(&mut entry.streamed, Reason::TooOld);
                    self.queue_whole(BookId(index as u32));
                }
            }
        }
    }
}
