//! What a relay needs beyond events: the state that the event stream has reached, which the table may be ahead of.

use super::Subscriber;
use crate::bus::rows::Top;
use crate::model::{Book, FeedStatus, Reason};

impl Subscriber {
    pub(crate) fn epoch(&self) -> u64 {
        self.stream.bus.epoch
    }

    /// No update is given before all of it has come, not even the first.
    pub(crate) fn take_whole_books(&mut self) {
        self.stream.takes_whole_books = true;
    }

    /// Whether every writer was alive when last looked at.
    pub(crate) fn is_following(&self) -> bool {
        !self.stream.has_trouble()
    }

    pub(crate) fn venues_digest(&self) -> u64 {
        self.stream.bus.count(crate::bus::layout::VENUES_DIGEST)
    }

    pub(crate) fn book_count(&self) -> usize {
        self.stream.shelf.entries.len()
    }

    /// `None` unless the book is selected.
    pub(crate) fn streamed(&self, index: usize) -> Option<&Book> {
        self.stream.shelf.entries.get(index).filter(|entry| entry.selected).map(|entry| &entry.streamed)
    }

    /// Whether it may be this subscriber that marked the streamed book `writer_down`. A daemon that wakes from a stall
    /// publishes the same reason, and then the table shows it.
    pub(crate) fn is_doubted_here(&mut self, index: usize) -> bool {
        let is_marked = |book: &&Book| book.sequence > 0 && book.reason == Some(Reason::WriterDown);
        let Some(sequence) = self.streamed(index).filter(is_marked).map(Book::sequence) else { return false };
        let shelf = &mut self.stream.shelf;
        let read = shelf.entries[index].place.and_then(|place| self.stream.bus.read_book(place, &mut shelf.scratch));
        let in_table = read.and_then(|()| shelf.scratch.first()).map(|row| Top(*row));
        in_table.is_none_or(|top| (top.sequence(), top.reason()) != (sequence, Some(Reason::WriterDown)))
    }

    /// Whether the feed has books, and only other feeds' are selected.
    pub(crate) fn is_filtered_out(&self, feed: &str) -> bool {
        let books = |selected: bool| {
            let on_bus = self.stream.shelf.entries.iter().filter(|entry| entry.place.is_some());
            on_bus.filter(move |entry| entry.selected == selected).map(|entry| &entry.streamed)
        };
        let is_its = |book: &Book| book.connection_name() == feed;
        books(false).any(is_its) && !books(true).any(is_its) && books(true).next().is_some()
    }

    pub(crate) fn refresh_counters(&mut self) {
        for (slot, feed) in self.stream.feeds.iter_mut().enumerate() {
            feed.iter_mut().for_each(|feed| self.stream.bus.read_counters(slot, &mut feed.status));
        }
    }

    pub(crate) fn streamed_feeds(&self) -> impl Iterator<Item = &FeedStatus> {
        self.stream.feeds.iter().flatten().map(|feed| &feed.status)
    }
}
