//! The instruments of a login, their books, and asking the venue for them.

use std::collections::BTreeSet;

use super::EbsXml;
use super::books::{Instrument, Subscription};
use crate::book::{BookIndex, BookName};
use crate::model::{Date, Reason, Reference, View, symbol};
use crate::session::Feed;
use crate::wire::xml::{self, Element};

const ATTRIBUTES: [(&[u8], &str); 6] = [
    (b"regSize", Reference::REGULAR_SIZE),
    (b"minSize", Reference::MIN_SIZE),
    (b"maxSize", Reference::MAX_SIZE),
    (b"sizeIncrement", Reference::SIZE_STEP),
    (b"tradeDate", Reference::TRADE_DATE),
    (b"fixingDate", Reference::FIXING_DATE),
];

fn open(symbol: &str, view: View, feed: &mut Feed) -> BookIndex {
    feed.books.open(BookName::new(symbol, view), 2, 2)
}

impl EbsXml {
    pub(super) fn on_listed(&mut self, listed: Element<'_>, feed: &mut Feed) {
        let text = |name| feed.text(&listed.text(name));
        let (mut symbol, tenor) = (format!("{}/{}", text("base"), text("local")), text("tenor"));
        let settlement = Date::parse(&listed.text("settlementDate"));
        let is_ndf = text("type").eq_ignore_ascii_case("NDF");
        match settlement {
            _ if !is_ndf => {}
            _ if symbol::is_tenor(&tenor) => symbol += &format!(":{tenor}"),
            Some(date) => symbol += &format!(":{}", date.yyyymmdd()),
            None => {
                return feed.warn(format!("the NDF {symbol} is left out: it has neither tenor nor settlement date"));
            }
        }
        let id = crate::wire::number::plain_integer(&listed.text("instrumentId"));
        let is_known = (0..self.instruments.count()).any(|at| self.instruments.nth(at).symbol == symbol);
        let Some(id) =
            id.filter(|id| !is_known && symbol.len() <= symbol::MAX_LEN && self.instruments.get(id).is_none())
        else {
            return feed.warn(format!("{symbol} is left out: its id is unreadable, or it is listed twice"));
        };

        let value_date = if is_ndf { settlement } else { Date::parse(&listed.text("valueDate")) };
        let mut attributes =
            Vec::from_iter(value_date.map(|date| (Reference::VALUE_DATE.to_owned(), date.to_string())));
        for (name, value) in listed.attributes() {
            let mut plain = Vec::new();
            xml::unescape(value.bytes(), |byte| plain.push(byte));
            let common = ATTRIBUTES.iter().find(|(known, _)| *known == name);
            attributes
                .push((common.map_or_else(|| feed.text(name), |(_, common)| (*common).to_owned()), feed.text(&plain)));
        }
        let regular_size = text("regSize");
        feed.describe(&symbol, attributes);
        feed.set_trade_date(feed.status().trade_date.or(Date::parse(&listed.text("tradeDate"))));
        self.instruments.push(id, Instrument::new(id, symbol, &regular_size, value_date));
    }

    /// In a log that starts after the login, an instrument has only its id for a name.
    #[cold]
    pub(super) fn add_unlisted(&mut self, id: u64, feed: &mut Feed) {
        if self.instruments.get(&id).is_none() {
            if self.instruments.count() == 0 {
                feed.warn("no LoginOk comes before this, so books are named by instrument id");
            }
            let mut instrument = Instrument::new(id, id.to_string(), "", None);
            instrument.books = super::VIEWS.map(|view| Some(open(&instrument.symbol, view, feed)));
            (instrument.subscription, instrument.was_subscribed) = (Subscription::Renewed, true);
            self.instruments.push(id, instrument);
        }
    }

    pub(super) fn follow_selection(&mut self, feed: &mut Feed) {
        let mut unlisted: Vec<&str> = self.selection.symbols().collect();
        unlisted.retain(|symbol| (0..self.instruments.count()).all(|at| self.instruments.nth(at).symbol != *symbol));
        for (symbol, view) in unlisted.iter().flat_map(|symbol| self.views.iter().map(move |view| (symbol, *view))) {
            let book = open(symbol, view, feed);
            if self.has_listing && feed.is_up() {
                feed.reject(book, "the venue's login response does not list it");
            }
        }
        for at in 0..self.instruments.count() {
            let instrument = self.instruments.nth_mut(at);
            let is_wanted = self.selection.includes(&instrument.symbol);
            if is_wanted && instrument.subscription == Subscription::None {
                for view in &self.views {
                    let book = open(&instrument.symbol, *view, feed);
                    feed.set_value_date(book, instrument.value_date);
                    instrument.books[*view as usize] = Some(book);
                }
                // One request brings all its books, so one of them waits for its turn.
                if instrument.books.into_iter().flatten().next().is_some_and(|book| feed.has_turn(book)) {
                    self.subscribe(at, feed);
                }
            } else if !is_wanted {
                instrument.books = [None; 3];
                self.unsubscribe(at, feed);
            }
        }
        self.close_unwanted(feed);
    }

    /// `"*"` stands for what this login lists, so a book from an earlier login may have lost its place.
    fn close_unwanted(&self, feed: &mut Feed) {
        let kept = (0..self.instruments.count()).flat_map(|at| self.instruments.nth(at).books).flatten();
        let kept = BTreeSet::from_iter(kept);
        let knows_listing = self.has_listing && feed.policy().makes_requests;
        for book in feed.books.indexes() {
            let symbol = &feed.books.name(book).symbol;
            let may_be_listed = !knows_listing || kept.contains(&book);
            let is_wanted = self.selection.names(symbol) || self.selection.all && may_be_listed;
            if !is_wanted && !feed.books[book].is_unsubscribed() {
                feed.books.touch(book).close(Reason::Unsubscribed);
            }
        }
    }

    /// An NDF without a tenor is named by its settlement date. When that moves, its prices belong in other books.
    pub(super) fn follow_settlement_date(&mut self, id: u64, date: Date, feed: &mut Feed) {
        let Some(at) = (0..self.instruments.count()).find(|at| self.instruments.nth(*at).id == id) else { return };
        let Some((pair, term)) = self.instruments.nth(at).symbol.split_once(':') else { return };
        let moved = format!("{pair}:{}", date.yyyymmdd());
        if symbol::is_tenor(term) || moved == self.instruments.nth(at).symbol {
            return;
        }

        self.unsubscribe(at, feed);
        let is_taken = (0..self.instruments.count()).any(|other| self.instruments.nth(other).symbol == moved);
        let instrument = self.instruments.nth_mut(at);
        for book in std::mem::take(&mut instrument.books).into_iter().flatten() {
            feed.break_book(book, Reason::NoSnapshot, format_args!("its settlement date has moved to {date}"));
        }
        instrument.symbol = if is_taken { format!("{moved}#{id}") } else { moved };
        instrument.value_date = Some(date);
        self.follow_selection(feed);
    }

    pub(super) fn subscribe(&mut self, at: usize, feed: &mut Feed) {
        use crate::session::Session;
        self.unsubscribe(at, feed);
        let instrument = self.instruments.nth_mut(at);
        let (id, is_first) = (instrument.id, !std::mem::replace(&mut instrument.was_subscribed, true));
        instrument.subscription = if is_first { Subscription::First } else { Subscription::Renewed };
        instrument.books.into_iter().flatten().take(1).for_each(|book| feed.expect_snapshot(book));
        feed.note_request();
        if !is_first {
            instrument.barrier = self.asked + 1;
            self.probe(feed);
        }
        self.send(feed).markup(format_args!(r#"<Subscribe instrumentId="{id}"/>"#));
    }

    fn unsubscribe(&mut self, at: usize, feed: &mut Feed) {
        let instrument = self.instruments.nth_mut(at);
        if std::mem::take(&mut instrument.subscription) != Subscription::None {
            let id = instrument.id;
            feed.note_request();
            self.send(feed).markup(format_args!(r#"<Unsubscribe instrumentId="{id}"/>"#));
        }
    }
}
