use std::borrow::Cow;
use std::collections::HashMap;
use std::ops::{Index, IndexMut};

use super::wide::Wide;
use super::{Standing, WorkingBook, prefetch};
use crate::model::{Mark, Price, Reason, Side, Size, State, TradeFacts, TradingStatus, View};

/// Trades that one message may report without an allocation.
const TRADE_ROOM: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct BookIndex(pub u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct BookName {
    pub symbol: String,
    pub view: View,
    /// Tells apart several price streams of one symbol on one feed.
    pub stream: Option<String>,
}

impl BookName {
    pub fn new(symbol: &str, view: View) -> Self {
        Self { symbol: symbol.to_owned(), view, stream: None }
    }

    /// The feed that subscribers see this book under.
    pub fn feed_name<'a>(&self, feed: &'a str) -> Cow<'a, str> {
        self.stream.as_ref().map_or(feed.into(), |stream| format!("{feed}/{stream}").into())
    }
}

impl std::fmt::Display for BookName {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} {}", self.symbol, self.view)?;
        self.stream.iter().try_for_each(|stream| write!(f, " on stream {stream}"))
    }
}

#[derive(Clone, Copy)]
pub struct NewTrade {
    pub book: BookIndex,
    pub mark: Mark,
    pub price: Price,
    pub size: Option<Size>,
    pub ts_venue: u64,
    pub facts: TradeFacts,
}

impl NewTrade {
    /// With no size, and no time of its own.
    #[inline]
    pub fn at(book: BookIndex, mark: Mark, price: Price) -> Self {
        Self { book, mark, price, size: None, ts_venue: 0, facts: TradeFacts::NONE }
    }

    /// For a venue whose one time for a trade is both its own and its engine's. 0 is no time.
    #[inline]
    pub fn made_at(mut self, time: u64) -> Self {
        (self.ts_venue, self.facts.ts_engine) = (time, time);
        self
    }
}

/// A book that has half of an update which the venue sends in parts. It is not published live until that is whole.
#[derive(Clone, Copy)]
pub struct Held {
    pub book: BookIndex,
    /// Tells its update from others that are under way.
    pub update: u64,
    /// When the first part came, on the monotonic clock.
    pub since: u64,
}

/// How often the whole feed has lost track. What was begun before a loss cannot be carried on after it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Losses {
    pub all: u64,
    /// Those after which a new connection starts afresh.
    pub disconnects: u64,
}

/// One feed's books, and which of them the current message has changed.
pub struct Books {
    books: Vec<WorkingBook>,
    names: Vec<BookName>,
    by_name: HashMap<BookName, BookIndex>,
    /// One longer than `books`, so that a push needs no test.
    changed: Vec<BookIndex>,
    changed_len: usize,
    held: Vec<Held>,
    losses: Losses,
    /// The books are kept as ever, and those that are live are published as stale.
    is_lagging: bool,
    pub trades: Vec<NewTrade>,
    /// When the venue sent the current message, or 0.
    pub ts_venue: u64,
    /// When the venue's matching engine did what the current message tells of, or 0.
    pub ts_engine: u64,
    /// The CPU's best way to edit a short side.
    pub wide: Option<Wide>,
}

impl Default for Books {
    fn default() -> Self {
        let (books, names, by_name, changed, held) = Default::default();
        let (trades, wide) = (Vec::with_capacity(TRADE_ROOM), Wide::available().next());
        Self {
            books,
            names,
            by_name,
            changed,
            changed_len: 0,
            held,
            trades,
            losses: Losses::default(),
            is_lagging: false,
            ts_venue: 0,
            ts_engine: 0,
            wide,
        }
    }
}

impl Books {
    /// The book of this name, new and pending if there was none. `depth` levels are published, of `room` kept.
    pub fn open(&mut self, name: BookName, depth: usize, room: usize) -> BookIndex {
        if let Some(index) = self.find(&name) {
            if self[index].is_unsubscribed() {
                self.touch(index).reopen();
            }
            return index;
        }
        let index = BookIndex(self.books.len() as u32);
        self.books.push(WorkingBook::new(depth, room));
        self.names.push(name.clone());
        self.by_name.insert(name, index);
        self.changed.resize(self.books.len() + 1, index);
        self.held.reserve(self.books.len());
        self.touch(index);
        index
    }

    /// Lets a book publish and keep more levels, once the venue has said how many it has.
    pub fn deepen(&mut self, index: BookIndex, depth: usize, room: usize) {
        if depth > self[index].depth as usize {
            let book = self.touch(index);
            book.sides.iter_mut().for_each(|side| side.reserve(room));
            book.depth = depth as u32;
            book.mark_all_changed();
        }
    }

    pub fn find(&self, name: &BookName) -> Option<BookIndex> {
        self.by_name.get(name).copied()
    }

    pub fn name(&self, index: BookIndex) -> &BookName {
        &self.names[index.0 as usize]
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.books.len()
    }

    pub fn indexes(&self) -> impl Iterator<Item = BookIndex> + use<> {
        (0..self.books.len() as u32).map(BookIndex)
    }

    /// Whether there are so many books that asking for them early pays.
    #[inline(always)]
    pub fn outgrow_the_cache(&self) -> bool {
        self.books.len() > 400
    }

    /// Starts fetching what [`prefetch`](Self::prefetch) has to read.
    #[inline(always)]
    pub fn prefetch_book(&self, index: BookIndex) {
        prefetch(self.books.as_ptr().wrapping_add(index.0 as usize).addr(), 3, 1);
    }

    /// Starts fetching what a change to this side will touch, so that the misses of one message overlap.
    #[inline(always)]
    pub fn prefetch(&self, index: BookIndex, side: Side) {
        let book = &self[index];
        let [own, other] =
            [side as usize, 1 - side as usize].map(|side| book.sides[side].levels().pairs.as_ptr().addr());
        prefetch(own, 3, 1);
        prefetch(other, 1, 1);
        // The published top and detail, and this side's rows, which alternate with the other's.
        prefetch(book.published_at, 2, 1);
        prefetch(book.published_at + (5 + side as usize) * 64, 4, 2);
    }

    /// The book, to be published when the current message is done.
    #[inline(always)]
    pub fn touch(&mut self, index: BookIndex) -> &mut WorkingBook {
        let book = &mut self.books[index.0 as usize];
        self.changed[self.changed_len] = index;
        self.changed_len += usize::from(!std::mem::replace(&mut book.is_changed, true));
        book
    }

    /// As [`touch`](Self::touch), for a change that the venue sent.
    #[inline(always)]
    pub fn edit(&mut self, index: BookIndex) -> &mut WorkingBook {
        let times = (self.ts_venue, self.ts_engine);
        let book = self.touch(index);
        (book.ts_venue, book.ts_engine) = times;
        book
    }

    /// A trade that has no times of its own takes those of the message.
    #[inline]
    pub fn trade(&mut self, trade: NewTrade) {
        self.edit(trade.book).set_mark(trade.mark, Some(trade.price));
        self.report_trade(trade);
    }

    /// For a trade that the book's marks already reflect, since its snapshot is newer.
    #[inline]
    pub fn report_trade(&mut self, mut trade: NewTrade) {
        if trade.ts_venue == 0 {
            trade.ts_venue = self.ts_venue;
        }
        if trade.facts.ts_engine == 0 {
            trade.facts.ts_engine = self.ts_engine;
        }
        self.touch(trade.book);
        self.trades.push(trade);
    }

    /// Has the book published if this is news. It stays as live or as stale as it was.
    #[inline]
    pub fn set_trading_status(&mut self, book: BookIndex, status: Option<TradingStatus>) {
        if self[book].trading_status != status {
            self.edit(book).trading_status = status;
        }
    }

    /// A change of status may be among what a feed misses, and a snapshot need not repeat it.
    fn forget_trading_statuses(&mut self) {
        for index in self.indexes() {
            if self[index].trading_status.is_some() {
                self.touch(index).trading_status = None;
            }
        }
    }

    /// Makes every book that has had data stale until its next snapshot.
    pub fn lose_track(&mut self, reason: Reason) {
        self.forget_trading_statuses();
        self.losses.all += 1;
        self.losses.disconnects += u64::from(reason == Reason::Disconnected);
        for index in self.indexes() {
            let book = &self[index];
            let is_news = book.standing() != Standing::Lost(reason);
            if is_news && book.state() != State::Pending && !book.is_unsubscribed() {
                self.touch(index).lose_track(reason);
            }
        }
    }

    #[inline(always)]
    pub fn losses(&self) -> Losses {
        self.losses
    }

    #[inline(always)]
    pub fn is_lagging(&self) -> bool {
        self.is_lagging
    }

    /// Has the live books published again if this is news.
    pub fn set_lagging(&mut self, is_lagging: bool) {
        if std::mem::replace(&mut self.is_lagging, is_lagging) == is_lagging {
            return;
        }
        for index in self.indexes() {
            if self[index].state() == State::Live {
                self.touch(index);
            }
        }
    }

    /// Makes the live books stale for good. The others keep their reasons.
    pub fn stop(&mut self) {
        for index in self.indexes() {
            if self[index].state() == State::Live {
                self.touch(index).lose_track(Reason::Stopped);
            }
        }
    }

    pub fn close_all(&mut self, reason: Reason) {
        self.forget_trading_statuses();
        for index in self.indexes() {
            if self[index].standing() != Standing::Closed(reason) && !self[index].is_unsubscribed() {
                self.touch(index).close(reason);
            }
        }
    }

    /// Makes the books that were closed for the night pending.
    pub fn reopen(&mut self) {
        for index in self.indexes() {
            if self[index].standing() == Standing::Closed(Reason::MarketClosed) {
                self.touch(index).reopen();
            }
        }
    }

    /// The books that the current message has touched.
    #[inline(always)]
    pub fn changed(&self) -> &[BookIndex] {
        &self.changed[..self.changed_len]
    }

    #[inline(always)]
    pub fn has_changes(&self) -> bool {
        self.changed_len > 0
    }

    /// Holds back the books that the current message has touched, since it is only a part of `update`.
    pub fn hold_changed(&mut self, update: u64, since: u64) {
        for &index in &self.changed[..self.changed_len] {
            let book = &mut self.books[index.0 as usize];
            if book.is_in_step() && !std::mem::replace(&mut book.is_held, true) {
                self.held.push(Held { book: index, update, since });
            }
        }
    }

    #[inline(always)]
    pub fn held(&self) -> &[Held] {
        &self.held
    }

    /// Lets the books be published whose update `is_whole`.
    #[inline(never)]
    pub fn release(&mut self, is_whole: impl Fn(&Held, &WorkingBook) -> bool) {
        let mut held = std::mem::take(&mut self.held);
        held.retain(|held| {
            let is_whole = is_whole(held, &self[held.book]);
            if is_whole {
                self.touch(held.book).is_held = false;
            }
            !is_whole
        });
        self.held = held;
    }

    /// Hands over each changed book once, except those that are held back.
    #[inline(always)]
    pub fn drain_changes(&mut self, mut publish: impl FnMut(BookIndex, &BookName, &mut WorkingBook)) {
        if !self.held.is_empty() {
            self.release(|_, book| !book.is_in_step());
        }
        for &index in &self.changed[..self.changed_len] {
            let book = &mut self.books[index.0 as usize];
            (book.is_changed, book.is_side_replaced) = (false, [false; 2]);
            if !book.is_held {
                // Not sooner: a level pushed out by a New comes back if a Delete follows in the same slice.
                book.sides.iter_mut().for_each(|side| side.truncate(book.venue_depth as usize));
            } else if book.is_withheld() && !self.is_lagging {
                continue;
            }
            publish(index, &self.names[index.0 as usize], book);
            (book.was_replaced, book.changed_marks) = (false, 0);
        }
        self.changed_len = 0;
    }
}

impl Index<BookIndex> for Books {
    type Output = WorkingBook;

    #[inline(always)]
    fn index(&self, index: BookIndex) -> &WorkingBook {
        &self.books[index.0 as usize]
    }
}

/// For bookkeeping only: a change made through this is not published.
impl IndexMut<BookIndex> for Books {
    #[inline(always)]
    fn index_mut(&mut self, index: BookIndex) -> &mut WorkingBook {
        &mut self.books[index.0 as usize]
    }
}
