//! What a relay needs beyond events: the state that the event stream has reached, which the table may be ahead of.

use super::Subscriber;
use crate::model::{Book, FeedStatus};

impl Subscriber {
    pub(crate) fn epoch(&self) -> u64 {
        self.stream.bus.epoch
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

    /// With their counters as they are now.
    pub(crate) fn streamed_feeds(&mut self) -> impl Iterator<Item = &FeedStatus> {
        let bus = &self.stream.bus;
        self.stream.feeds.iter_mut().enumerate().filter_map(|(slot, feed)| {
            let status = &mut feed.as_mut()?.status;
            bus.read_counters(slot, status);
            Some(&*status)
        })
    }
}
