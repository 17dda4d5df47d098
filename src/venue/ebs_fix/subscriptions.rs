//! Which books exist, how deep they are, and asking the venue for them.

use super::EbsFix;
use super::instruments::{InstrumentIndex, Naming, book_type, view_of};
use super::settings::{MAX_DEPTH, USUAL_DEPTH};
use crate::book::{BookIndex, BookName};
use crate::fix::Link;
use crate::model::{Counter, Reason, View};
use crate::session::Feed;
use crate::wire::fix::{Encoder, Fields};

/// What a book in a replay has room for if the log does not say how deep it is.
const UNSTATED_DEPTH: usize = 100;

/// Within a time slice, a side can hold the levels that are leaving as well as those that have come.
fn room(view: View, depth: usize) -> usize {
    if view == View::Depth { 3 * depth + 10 } else { depth }
}

fn write_instrument(symbol: &str, request: &mut Encoder<'_>) {
    request.field(267, 1).field(269, '*').field(146, 1);
    Naming::of(symbol, |naming| naming.write(request));
}

impl EbsFix {
    pub(super) fn follow_selection(&mut self, link: &mut Link, feed: &mut Feed) {
        for symbol in self.selection.symbols() {
            Naming::of(symbol, |naming| self.instruments.find_or_add(&naming));
        }
        for index in self.instruments.indexes() {
            let instrument = self.instruments.get(index);
            let (is_named, levels) = (self.selection.names(&instrument.symbol), instrument.levels);
            let is_entitled = self.selection.all && instrument.is_listed;
            for view in self.settings.views.clone() {
                let is_offered = levels[view as usize].map_or(view == View::Depth, |levels| levels > 0);
                if is_named || is_entitled && is_offered {
                    let book = self.open_book(index, view, feed);
                    if feed.is_up() && !self.requests.has(book) && feed.has_turn(book) {
                        self.subscribe(book, link, feed);
                    }
                } else if let Some(book) = self.instruments.book(index, view).take() {
                    self.unsubscribe(book, link, feed);
                    feed.books.touch(book).close(Reason::Unsubscribed);
                }
            }
        }
    }

    #[cold]
    pub(super) fn open_book(&mut self, index: InstrumentIndex, view: View, feed: &mut Feed) -> BookIndex {
        let instrument = self.instruments.get(index);
        let depth = self.settings.depth.filter(|_| view == View::Depth).unwrap_or(USUAL_DEPTH);
        let book = feed.books.open(BookName::new(&instrument.symbol, view), depth, room(view, depth));
        feed.set_value_date(book, instrument.value_date);
        self.slice.make_room(feed.books.count());
        *self.instruments.book(index, view) = Some(book);
        if !feed.policy().makes_requests && !self.fit_book(index, view, book, feed) {
            let name = feed.books.name(book).clone();
            feed.warn(format!(
                "{name}: the log does not give the subscribed depth, so deep levels may be old: use --depth"
            ));
        }
        book
    }

    /// Sizes a book to its subscription. Returns false if it is a depth book of unknown depth.
    pub(super) fn fit_book(&mut self, index: InstrumentIndex, view: View, book: BookIndex, feed: &mut Feed) -> bool {
        let instrument = self.instruments.get(index);
        let mut levels = instrument.levels[view as usize].filter(|levels| *levels > 0);
        if view == View::Depth {
            levels =
                self.settings.depth.filter(|_| !feed.policy().makes_requests).or(instrument.asked_depth).or(levels);
            feed.books[book].venue_depth = levels.map_or(u32::MAX, |levels| levels as u32);
        }
        let depth = levels.unwrap_or(UNSTATED_DEPTH);
        feed.books.deepen(book, depth, room(view, depth));
        levels.is_some() || view != View::Depth
    }

    pub(super) fn subscribe(&mut self, book: BookIndex, link: &mut Link, feed: &mut Feed) {
        let BookName { symbol, view, .. } = feed.books.name(book).clone();
        let Some(index) = Naming::of(&symbol, |naming| self.instruments.find(&naming)) else { return };
        let instrument = self.instruments.get(index);
        // Asking for more levels than the venue has would be rejected.
        let offered = instrument.levels[view as usize].filter(|levels| *levels > 0);
        let within = |levels: usize| levels.min(offered.unwrap_or(usize::MAX));
        let mut depth = None;
        if view == View::Depth {
            // A book of unknown depth cannot be kept, so ask for a depth if the venue has stated none.
            depth = self.settings.depth.map(within).or(offered.is_none().then_some(USUAL_DEPTH));
            instrument.asked_depth = depth;
        }
        self.fit_book(index, view, book, feed);

        let id = self.requests.issue(book, link.next_sequence());
        self.instruments.get(index).request_ids[view as usize] = id.to_string().into();
        feed.note_request();
        feed.expect_snapshot(book);
        let mut request = link.send(feed, "V");
        request.field(262, id).field(263, 1).field(1021, book_type(view)).field(264, depth.unwrap_or(0));
        if let Some((first, last)) = self.settings.levels.filter(|_| view != View::Depth) {
            request.field(20201, first).field(20202, within(last).max(first));
        }
        write_instrument(&symbol, request.field(265, 1));
    }

    pub(super) fn unsubscribe(&mut self, book: BookIndex, link: &mut Link, feed: &mut Feed) {
        if let Some(id) = self.requests.withdraw(book).filter(|_| feed.is_up()) {
            let BookName { symbol, view, .. } = feed.books.name(book).clone();
            feed.note_request();
            let mut request = link.send(feed, "V");
            write_instrument(&symbol, request.field(262, id).field(263, 2).field(1021, book_type(view)).field(264, 0));
        }
    }

    pub(super) fn on_request_reject(&mut self, reject: Fields<'_>, feed: &mut Feed) {
        let cause = match reject.text(281) {
            b"0" => "unknown symbol",
            b"3" => "insufficient permissions",
            b"5" => "unsupported depth",
            b"A" => "unsupported scope",
            _ => "no known reason",
        };
        let words = format!("{} ({cause})", feed.text(reject.text(58)));
        if !self.requests.reject(None, reject.text(262), words.trim(), feed) {
            feed.count(Counter::Rejects);
            feed.warn(format!("a subscription was rejected: {}", words.trim()));
        }
    }

    /// A log's own requests say how deep its books are, and when they stop being kept.
    pub(super) fn on_logged_request(&mut self, request: Fields<'_>, feed: &mut Feed) {
        let view = request.integer(1021).and_then(view_of);
        let depth = request.integer(264).filter(|depth| *depth > 0).map(|depth| depth.min(MAX_DEPTH) as usize);
        let mut namings: Vec<Naming<'_>> = Vec::new();
        for field in request.iter() {
            namings.extend((field.tag == 55).then(Naming::default));
            namings.last_mut().and_then(|naming| naming.take(field));
        }
        for naming in namings {
            let Some(index) = self.instruments.find_or_add(&naming) else { continue };
            match request.text(263) {
                b"1" => {
                    let (Some(view), instrument) = (view, self.instruments.get(index)) else { continue };
                    instrument.request_ids[view as usize] = request.text(262).into();
                    if view == View::Depth {
                        instrument.asked_depth = depth;
                    }
                }
                b"2" => {
                    for &ended in View::ALL.iter().filter(|other| view.is_none_or(|view| view == **other)) {
                        if let Some(book) = *self.instruments.book(index, ended) {
                            feed.books.touch(book).lose_track(Reason::Stopped);
                        }
                    }
                }
                _ => {}
            }
        }
    }
}
