//! Takes each entry of an incremental refresh (X) to its book.
//!
//! Runs of plain changes to depth books go through a tight loop. Any other entry, and any that the loop finds fault
//! with, is applied on its own. When a time slice ends, its new levels are checked and its books are let go.

use super::entry::{DELETE, NEW, UNREAD, Value};
use super::refresh::Increment;
use super::trouble::Trouble;
use super::{EbsFix, depth, levels, marks};
use crate::book::BookIndex;
use crate::model::{Counter, Reason, View};
use crate::session::Feed;
use crate::wire::fix::Fields;

impl EbsFix {
    #[inline(always)]
    pub(super) fn on_increment(&mut self, body: Fields<'_>, feed: &mut Feed) {
        let adds = feed.policy().discovers_books;
        let mut increment = Increment { refresh: &mut self.refresh, instruments: &mut self.instruments, adds };
        if let Err(error) = self.fast_path.visit(body, &mut increment) {
            return feed.fail(Reason::BadMessage, error);
        }
        *feed.counter(Counter::Rounded) += self.refresh.rounded;
        if !self.refresh.request.is_empty() {
            self.bind_increment(self.refresh.request.of(body.message()).bytes(), feed);
        }

        if feed.books.outgrow_the_cache() {
            depth::prefetch(&self.refresh.entries, &feed.books);
        }
        let mut at = 0;
        while at < self.refresh.entries.len() {
            at += depth::apply_plain(&mut self.refresh.entries[at..], &mut feed.books);
            if at < self.refresh.entries.len() {
                self.route(at, feed);
                at += 1;
            }
        }

        if self.refresh.ends_slice {
            self.slice.end(&self.refresh.entries, feed);
        } else {
            self.slice.go_on(&self.refresh.entries, feed);
        }
    }

    #[inline(never)]
    fn route(&mut self, at: usize, feed: &mut Feed) {
        let entry = &self.refresh.entries[at];
        if let Some((book, view)) = self.book_for(entry.instrument, entry.view.or(self.refresh.view), feed) {
            self.apply(at, view, book, feed);
        }
    }

    /// Applies the entry at this place of the message.
    pub(super) fn apply(&mut self, at: usize, view: View, book: BookIndex, feed: &mut Feed) {
        feed.books.edit(book).begin_update();
        if let Err(trouble) = self.try_apply(at, view, book, feed) {
            trouble.report(book, feed);
        }
    }

    #[inline(always)]
    fn try_apply(&mut self, at: usize, view: View, book: BookIndex, feed: &mut Feed) -> Result<(), Trouble> {
        let (earlier, rest) = self.refresh.entries.split_at_mut(at);
        let entry = &mut rest[0];
        if !matches!(entry.action, NEW..=DELETE) {
            return Err(Trouble::Action);
        }

        let has_no_data = entry.has_price == Value::NoData || entry.has_size == Value::NoData;
        match (entry.kind, view) {
            (b'0' | b'1', _) if has_no_data => on_no_data(book, feed),
            (b'0' | b'1', View::Depth) => depth::apply(entry, earlier, &self.slice, book, &mut feed.books)?,
            (b'0' | b'1', View::Spread) => {
                let parts = self.slice.spread_side(book, entry.side());
                levels::apply_spread(entry, parts, &mut feed.books[book])?;
            }
            (b'0' | b'1', _) => levels::apply_amount(entry, view, feed.books[book].side(entry.side()))?,
            (b'x' | b'w' | b'2', _) => {
                let views =
                    entry.instrument.map(|instrument| self.instruments.found(instrument).books).unwrap_or_default();
                marks::apply(entry, book, views, feed)?;
            }
            (0, _) => return Err(Trouble::Missing("MDEntryType (269)")),
            (UNREAD | b'?', _) => return Err(Trouble::Unread),
            _ => feed.count(Counter::Skipped),
        }
        Ok(())
    }
}

/// Outside an outage no EBS Up will follow, so a snapshot has to bring the book back.
fn on_no_data(index: BookIndex, feed: &mut Feed) {
    let book = &mut feed.books[index];
    book.clear_levels();
    if book.is_in_step() {
        book.pause(Reason::Outage);
        if !feed.status().outage {
            feed.repair(index);
        }
    }
}
