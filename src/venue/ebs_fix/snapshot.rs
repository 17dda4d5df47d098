//! A snapshot (W) replaces one book.

use super::EbsFix;
use super::entry::Value;
use super::instruments::{InstrumentIndex, Naming};
use super::refresh::Snapshot;
use super::trouble::{Trouble, Unreadable};
use crate::book::BookIndex;
use crate::fix::entries::visit;
use crate::model::{Counter, Level, Reason, View};
use crate::session::Feed;
use crate::wire::fix::Fields;

/// The MDEntryType of the answer to a request to trade without market data.
const NO_MARKET_VIEWS: u8 = b'Z';

impl EbsFix {
    #[inline(never)]
    pub(super) fn on_snapshot(&mut self, body: Fields<'_>, feed: &mut Feed) {
        let (instrument, rival) = match self.read_snapshot(body, feed.policy().discovers_books) {
            Ok(named) => named,
            Err(error) => return feed.fail(Reason::BadMessage, error),
        };
        *feed.counter(Counter::Rounded) += self.refresh.rounded;
        if self.refresh.entries.first().is_some_and(|entry| entry.kind == NO_MARKET_VIEWS) {
            return feed.count(Counter::Skipped);
        }

        let id = self.refresh.request.of(body.message()).bytes();
        let view = self.refresh.view.or_else(|| self.view_asked(instrument?, id));
        let is_misnamed = self.break_others_asked(id, instrument, view, feed) || rival.is_some();
        if let Some(rival) = rival.and_then(|rival| self.instruments.find(&rival))
            && let Some((book, _)) = self.book_for(Some(rival), view, feed)
        {
            Trouble::Misnamed.report(book, feed);
        }

        let (Some((book, view)), Some(instrument)) = (self.book_for(instrument, view, feed), instrument) else {
            return;
        };
        if is_misnamed {
            return feed.spoil_book(book, Reason::BadMessage, Trouble::Misnamed);
        }
        // Half of a time slice is no state that the venue's book was ever in.
        if feed.policy().compares_snapshots && feed.books[book].is_in_step() && !feed.books[book].is_withheld() {
            self.replace_and_compare(instrument, view, book, feed);
        } else {
            self.replace(instrument, view, book, feed);
        }
    }

    /// Returns the snapshot's instrument, and any other that an entry names.
    fn read_snapshot<'a>(
        &mut self,
        body: Fields<'a>,
        adds: bool,
    ) -> Result<(Option<InstrumentIndex>, Option<Naming<'a>>), Unreadable> {
        let mut snapshot = Snapshot { refresh: &mut self.refresh, naming: Naming::default(), rival: None };
        visit(body, &mut snapshot)?;
        Ok((self.instruments.resolve(&snapshot.naming, adds)?, snapshot.rival))
    }

    fn replace(&mut self, instrument: InstrumentIndex, view: View, book: BookIndex, feed: &mut Feed) {
        if feed.policy().discovers_books {
            self.fit_book(instrument, view, book, feed);
        }
        feed.begin_snapshot(book);
        if feed.status().outage {
            feed.books[book].pause(Reason::Outage);
        }
        self.slice.forget(book);
        super::marks::take_from_later_views(self.instruments.found(instrument), view, feed);

        for at in 0..self.refresh.entries.len() {
            let entry = &mut self.refresh.entries[at];
            entry.instrument = Some(instrument);
            // A snapshot shows each level that has no market as filler.
            if entry.has_price != Value::NoMarket {
                self.apply(at, view, book, feed);
            }
        }
        self.slice.forget(book);
    }

    fn replace_and_compare(&mut self, instrument: InstrumentIndex, view: View, book: BookIndex, feed: &mut Feed) {
        let (mut ours, mut theirs): ([Vec<Level>; 2], [Vec<Level>; 2]) = Default::default();
        let old_depth = feed.books[book].venue_depth;
        feed.books[book].copy_levels(&mut ours);
        self.replace(instrument, view, book, feed);
        feed.books[book].copy_levels(&mut theirs);

        // The new subscription may have another depth.
        let common_depth = old_depth.min(feed.books[book].venue_depth) as usize;
        ours.iter_mut().chain(&mut theirs).for_each(|side| side.truncate(common_depth));
        if feed.books[book].is_in_step() {
            feed.note_audit(book, &ours, &theirs);
        }
    }
}
