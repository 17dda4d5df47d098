//! An instrument's fourteen slots, and the three books that they make.

use std::hint::select_unpredictable as select;

use super::EbsXml;
use super::view::{FIRST_MARK, FIRST_TRADE, MarketView, NAMES, Print};
use crate::book::{BookIndex, NewTrade, WorkingBook};
use crate::model::{Counter, Date, Level, Mark, ParseError, Price, Reason, Side, Size, State};
use crate::session::Feed;

/// The slots of the depth, spread and amount book.
const SLOTS: [u16; 3] = [0b11_1111_0011_0011, 0b0100_0100, 0b1000_1000];
const LEVELS: u16 = (1 << FIRST_MARK) - 1;
/// A snapshot gives all of these.
const QUOTES: u16 = (1 << FIRST_TRADE) - 1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Subscription {
    #[default]
    None,
    /// The first on this connection, so the next MarketView is its snapshot.
    First,
    /// Updates from an earlier subscription may still be on their way.
    Renewed,
    Running,
}

#[derive(Default)]
pub struct Instrument {
    /// For depth, spread and amount, the book that is being kept.
    pub books: [Option<BookIndex>; 3],
    pub subscription: Subscription,
    priced: u16,
    plus: u16,
    no_data: u16,
    pairs: [[u64; 2]; FIRST_MARK],
    /// The size and flags of the amount book's levels.
    regular: Level,
    /// Once this HeartbeatRequest is answered, nothing from an earlier subscription can come.
    pub barrier: u64,
    pub was_subscribed: bool,
    pub id: u64,
    pub symbol: String,
    pub value_date: Option<Date>,
}

impl EbsXml {
    #[inline(always)]
    pub(super) fn apply_views(&mut self, feed: &mut Feed) {
        feed.books.ts_venue = self.reader.time;
        *feed.counter(Counter::Rounded) += self.reader.rounded;
        for at in 0..if feed.is_leaving() { 0 } else { self.reader.views.len() } {
            let id = self.reader.views[at].instrument;
            if !self.has_listing && feed.policy().discovers_books {
                self.add_unlisted(id, feed);
            }
            match self.instruments.get_mut(&id) {
                Some(instrument) if instrument.subscription != Subscription::None => {
                    let prints = self.reader.prints.iter().filter(|print| print.view == at);
                    let view = &self.reader.views[at];
                    let is_compared = view.given & QUOTES == QUOTES && feed.policy().compares_snapshots;
                    let before = is_compared.then(|| instrument.copy_books(feed));
                    instrument.apply(view, prints, self.answered, feed);
                    if let Some(before) = before {
                        compare(before, feed);
                    }
                }
                _ => feed.count(Counter::Skipped),
            }
        }
        if !self.reader.unread.is_empty() {
            self.on_unread_prices(feed);
        }
    }

    #[cold]
    fn on_unread_prices(&self, feed: &mut Feed) {
        for instrument in (0..self.instruments.count()).map(|at| self.instruments.nth(at)) {
            if self.reader.unread.iter().any(|id| id.is_none_or(|id| id == instrument.id)) {
                for book in instrument.books.into_iter().flatten() {
                    feed.break_book(book, Reason::BadMessage, "prices came in a form that is not read");
                }
            }
        }
    }
}

type Copies = Vec<(BookIndex, [Vec<Level>; 2])>;

/// Compares books as they were before a snapshot with what it has made of them.
#[cold]
fn compare(before: Copies, feed: &mut Feed) {
    let mut theirs = Default::default();
    for (book, ours) in before {
        feed.books[book].copy_levels(&mut theirs);
        feed.note_audit(book, &ours, &theirs);
    }
}

impl Instrument {
    /// The levels of the books that are in step.
    #[cold]
    fn copy_books(&self, feed: &Feed) -> Copies {
        let copy = |book| {
            let mut sides = Default::default();
            feed.books[book].copy_levels(&mut sides);
            (book, sides)
        };
        self.books.into_iter().flatten().filter(|book| feed.books[*book].is_in_step()).map(copy).collect()
    }

    pub fn new(id: u64, symbol: String, regular_size: &str, value_date: Option<Date>) -> Self {
        let regular = match regular_size.parse::<Size>() {
            Err(ParseError::OUT_OF_RANGE) if !regular_size.starts_with('-') => {
                Level { flags: Level::PLUS, ..Level::new(Price::default(), Some(Size::CAP)) }
            }
            size => Level::new(Price::default(), size.ok()),
        };
        Self { id, symbol, regular, value_date, ..Self::default() }
    }

    #[inline(always)]
    fn apply<'a>(
        &mut self,
        view: &MarketView,
        prints: impl Iterator<Item = &'a Print>,
        answered: u64,
        feed: &mut Feed,
    ) {
        let is_snapshot = (self.subscription != Subscription::Running || view.given & QUOTES == QUOTES)
            && self.begin_snapshot(view, answered, feed);
        let changed = if is_snapshot { u16::MAX } else { view.given };
        self.priced = self.priced & !changed | view.priced;
        self.plus = self.plus & !changed | view.plus;
        self.no_data = self.no_data & !changed | view.no_data;
        for (slot, pair) in self.pairs.iter_mut().enumerate() {
            *pair = *select(changed >> slot & 1 != 0, &view.pairs[slot], &*pair);
        }

        if let Some(index) = self.books[0].filter(|_| changed & SLOTS[0] != 0) {
            let book = feed.books.edit(index);
            self.fill_depth(Side::Bid, book);
            self.fill_depth(Side::Ask, book);
            let mut marks = view.given >> FIRST_MARK;
            while marks != 0 {
                let mark = marks.trailing_zeros() as usize;
                let price = Price::from_raw(view.pairs[(FIRST_MARK + mark) % 16][0] as i64);
                book.set_mark(Mark::ALL[mark], select(view.priced >> (FIRST_MARK + mark) & 1 != 0, Some(price), None));
                marks &= marks - 1;
            }
            self.judge(0, book);
            for print in prints.filter(|_| !is_snapshot) {
                let trade = NewTrade::at(index, Mark::ALL[print.slot - FIRST_MARK], print.price);
                feed.books.trade(trade.made_at(print.time.unwrap_or(0)));
            }
        }
        for (which, slot) in [(1, 2), (2, 3)] {
            if let Some(index) = self.books[which].filter(|_| changed & SLOTS[which] != 0) {
                let book = feed.books.edit(index);
                for (side, slot) in [(Side::Bid, slot), (Side::Ask, slot + 4)] {
                    let level = if which == 1 {
                        self.level(slot)
                    } else {
                        Level { price: self.level(slot).price, ..self.regular }
                    };
                    book.side(side).assign([level], usize::from(self.has(slot)));
                }
                self.judge(which, book);
            }
        }
        if view.unreadable != 0 {
            self.on_unreadable(view.unreadable, feed);
        }
    }

    /// Whether this view is a snapshot. If so, the books are made ready for it.
    #[inline(never)]
    fn begin_snapshot(&mut self, view: &MarketView, answered: u64, feed: &mut Feed) -> bool {
        let (is_complete, mut books) = (view.given & QUOTES == QUOTES, self.books.into_iter().flatten());
        let is_snapshot = match self.subscription {
            Subscription::First => true,
            Subscription::Renewed => is_complete || feed.policy().makes_requests && answered >= self.barrier,
            _ => books.any(|book| !feed.books[book].is_in_step()),
        };
        if is_snapshot {
            self.subscription = Subscription::Running;
            for book in self.books.into_iter().flatten() {
                feed.begin_snapshot(book);
                if feed.status().outage {
                    feed.books[book].lose_track(Reason::Outage);
                }
            }
        }
        is_snapshot
    }

    #[inline(always)]
    fn has(&self, slot: usize) -> bool {
        self.priced >> slot & 1 != 0
    }

    #[inline(always)]
    fn level(&self, slot: usize) -> Level {
        let [price, raw_size] = self.pairs[slot];
        let flags = (self.plus >> slot & 1) as u8 * Level::PLUS;
        Level { price: Price::from_raw(price as i64), raw_size, flags, orders: 0 }
    }

    #[inline(always)]
    fn fill_depth(&self, side: Side, book: &mut WorkingBook) {
        let best = 4 * side as usize;
        let is_inverted =
            self.has(best + 1) & (side.rank(self.level(best + 1).price) < side.rank(self.level(best).price));
        let swap = usize::from(!self.has(best) | is_inverted);
        let len = usize::from(self.has(best)) + usize::from(self.has(best + 1));
        book.side(side).assign([self.level(best + swap), self.level(best + 1 - swap)], len);
    }

    #[inline(always)]
    fn judge(&self, which: usize, book: &mut WorkingBook) {
        let has_data = self.no_data & SLOTS[which] & LEVELS == 0;
        match book.state() {
            State::Live if has_data => {}
            _ if !book.is_in_step() => book.begin_update(),
            _ if has_data => book.resume(),
            _ => book.pause(Reason::Outage),
        }
    }

    #[cold]
    fn on_unreadable(&self, slots: u16, feed: &mut Feed) {
        for (book, own) in self.books.into_iter().zip(SLOTS) {
            if let (Some(book), Some(name)) = (book, NAMES.get((slots & own).trailing_zeros() as usize)) {
                feed.break_book(book, Reason::BadMessage, format!("{name} has no readable price, size or status"));
            }
        }
    }

    pub fn forget_prices(&mut self) {
        (self.priced, self.plus, self.no_data) = (0, 0, 0);
    }
}
