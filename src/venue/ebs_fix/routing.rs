//! Which book a message is for. Every name in it has to agree.

use super::EbsFix;
use super::instruments::InstrumentIndex;
use super::trouble::{Trouble, Unreadable};
use crate::book::BookIndex;
use crate::model::{Counter, Reason, View};
use crate::session::Feed;
use crate::wire::fix::Fields;

impl EbsFix {
    #[inline(always)]
    pub(super) fn book_for(
        &mut self,
        instrument: Option<InstrumentIndex>,
        view: Option<View>,
        feed: &mut Feed,
    ) -> Option<(BookIndex, View)> {
        if let (Some(instrument), Some(view)) = (instrument, view)
            && let Some(book) = *self.instruments.book(instrument, view)
        {
            return Some((book, view));
        }
        self.unusual_book(instrument, view, feed)
    }

    #[cold]
    fn unusual_book(
        &mut self,
        instrument: Option<InstrumentIndex>,
        view: Option<View>,
        feed: &mut Feed,
    ) -> Option<(BookIndex, View)> {
        let books = instrument.into_iter().flat_map(|instrument| self.instruments.books(instrument));
        let mut standing = books.filter(|book| feed.books[*book].reason() != Some(Reason::Rejected));
        match (instrument, view, standing.next(), standing.next()) {
            (_, None, Some(only), None) => return Some((only, feed.books.name(only).view)),
            (_, None, Some(_), Some(_)) => feed.fail(Reason::BadMessage, Unreadable::NoBookType),
            (Some(instrument), view, ..) if feed.policy().discovers_books => {
                let view = view.unwrap_or(View::Depth);
                return Some((self.open_book(instrument, view, feed), view));
            }
            _ => feed.count(Counter::Skipped),
        }
        None
    }

    /// The one view of this instrument that was asked for with this MDReqID.
    pub(super) fn view_asked(&self, instrument: InstrumentIndex, id: &[u8]) -> Option<View> {
        let mut views = View::ALL.iter().filter(|view| self.instruments.request_id(instrument, **view) == id);
        views.next().copied().filter(|_| !id.is_empty() && views.next().is_none())
    }

    /// Whether this MDReqID stands for other books than the one named. If so, they are made stale.
    pub(super) fn break_others_asked(
        &self,
        id: &[u8],
        instrument: Option<InstrumentIndex>,
        view: Option<View>,
        feed: &mut Feed,
    ) -> bool {
        let mut named_views = View::ALL.iter().filter(|named| view.is_none_or(|view| view == **named));
        let agrees = |instrument| named_views.any(|view| self.instruments.request_id(instrument, *view) == id);
        if id.is_empty() || instrument.is_some_and(agrees) {
            return false;
        }
        let mut is_known = false;
        for (other, view) in self.instruments.asked_by(id) {
            is_known = true;
            if let Some(book) = self.instruments.found(other).books[view as usize] {
                feed.spoil_book(book, Reason::BadMessage, Trouble::Misnamed);
            }
        }
        is_known
    }

    /// The guide gives an X no MDReqID. If one has it all the same, each entry has to fit it.
    #[cold]
    pub(super) fn bind_increment(&mut self, id: &[u8], feed: &mut Feed) {
        for at in 0..self.refresh.entries.len() {
            let entry = self.refresh.entries[at];
            let view = entry.view.or(self.refresh.view).or_else(|| self.view_asked(entry.instrument?, id));
            self.refresh.entries[at].view = view;
            if self.break_others_asked(id, entry.instrument, view, feed)
                && let Some((book, _)) = self.book_for(entry.instrument, view, feed)
            {
                Trouble::Misnamed.report(book, feed);
            }
        }
    }

    /// Makes stale the books of each pair and request that the message names, or all if it names none.
    #[cold]
    pub(super) fn on_unread_prices(&self, message: Fields<'_>, feed: &mut Feed) {
        let mut asked = self.instruments.asked_by(message.text(262)).peekable();
        let names_nothing = asked.peek().is_none() && message.find(55).is_none();
        for book in asked.filter_map(|(index, view)| self.instruments.found(index).books[view as usize]) {
            Trouble::Unread.report(book, feed);
        }
        for book in feed.books.indexes() {
            let pair = feed.books.name(book).symbol.split(':').next().unwrap_or_default().as_bytes();
            if names_nothing || message.iter().any(|field| field.tag == 55 && field.bytes() == pair) {
                Trouble::Unread.report(book, feed);
            }
        }
    }
}
