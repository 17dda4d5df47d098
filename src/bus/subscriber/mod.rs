//! The algo's end of the bus.

mod aging;
#[cfg(feature = "tokio")]
mod asynchronous;
mod attachment;
mod bell;
mod changes;
mod event;
mod filter;
mod market;
mod names;
mod past;
mod patience;
#[cfg(feature = "aeron")]
mod relayed;
mod shelf;
mod stream;

use std::io;
use std::os::fd::BorrowedFd;
use std::path::{Path, PathBuf};
use std::sync::atomic::{Ordering, fence};
use std::time::{Duration, Instant};

#[cfg(feature = "tokio")]
pub use asynchronous::{EventStream, OwnedEvent, OwnedTrade};
pub use event::{Event, Trade, Update};
pub use filter::Filter;
pub use market::{Market, MarketCopy, MarketLevel};
pub use past::{History, Scene};

use self::attachment::Attachment;
use self::bell::Bell;
use self::market::{Markets, Source};
use self::stream::{Glance, Item, Stream};
use super::catalogue::Catalogue;
use super::{Error, layout};
use crate::clock::{self, MILLISECOND};
use crate::model::{Book, BookId, Connection, Date, FeedStatus, Reference, View};

/// How often the daemon's health is looked at.
const CHECK_INTERVAL: u64 = 50 * MILLISECOND;
const CHECK_PAUSE: Duration = Duration::from_nanos(CHECK_INTERVAL);

fn nanoseconds(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// Reads the books that a tickring daemon publishes.
///
/// There are two ways to read, and they mix freely. [`book`](Self::book) and [`books`](Self::books) give the state of
/// now. [`poll`](Self::poll) and [`wait`](Self::wait) give every update in order, starting with a snapshot of each book.
///
/// A subscriber only reads, so it cannot slow the daemon or other subscribers. It never shows a torn book, reports
/// every update that it misses, waits no more than microseconds for a daemon that is held up, shows a dead or hung daemon's books as stale within a second, and follows a restarted
/// daemon by itself. It allocates only when a book appears, or when feed status or reference data changes.
///
/// Updates are ordered within a feed, but not across feeds. A slow subscriber gets old updates in the state that they
/// had at the time, unless the daemon has stopped since: set a [`max_age`](Self::max_age) if that matters.
pub struct Subscriber {
    directory: PathBuf,
    stream: Stream,
    markets: Markets,
    next_check: u64,
    catalogue: Catalogue,
    /// The (epoch, generation) of `catalogue`, and that of the last `Event::Reference`.
    catalogue_loaded: (u64, u64),
    catalogue_announced: (u64, u64),
    restart_error: Option<Error>,
    /// Another daemon has started, and the last one's events are still being handed out.
    is_superseded: bool,
    bell: Option<Bell>,
    /// What a backtest reads in place of the bus.
    history: Option<Box<dyn History>>,
}

impl Subscriber {
    /// Opens the bus in `directory`, the `bus` of the daemon's config. All books are selected.
    pub fn open(directory: impl AsRef<Path>) -> Result<Self, Error> {
        let directory = std::path::absolute(&directory).unwrap_or_else(|_| directory.as_ref().to_owned());
        Ok(Self::on(Attachment::open(&directory)?, directory))
    }

    /// `prepare` brings the history to the point at which the subscriber joins.
    pub(crate) fn of_history<H: History + 'static>(
        mut history: H,
        prepare: impl FnOnce(&mut H, &mut Scene<'_>),
    ) -> io::Result<Self> {
        let mut subscriber = Self::on(Attachment::blank()?, PathBuf::new());
        (subscriber.stream.is_plain, subscriber.next_check) = (false, u64::MAX);
        let mut scene = Scene { stream: &mut subscriber.stream, catalogue: &mut subscriber.catalogue, is_silent: true };
        scene.advance_clock(0);
        prepare(&mut history, &mut scene);
        scene.join();
        subscriber.history = Some(Box::new(history));
        Ok(subscriber)
    }

    fn on(bus: Attachment, directory: PathBuf) -> Self {
        let stream = Stream::new(bus);
        let none_yet = (stream.bus.epoch, 0);
        Self {
            directory,
            stream,
            markets: Markets::default(),
            next_check: 0,
            catalogue: Catalogue::default(),
            catalogue_loaded: none_yet,
            catalogue_announced: none_yet,
            restart_error: None,
            is_superseded: false,
            bell: None,
            history: None,
        }
    }

    /// As [`open`](Self::open), for an algo that may start before the daemon does.
    pub fn open_within(directory: impl AsRef<Path>, timeout: Duration) -> Result<Self, Error> {
        let started = Instant::now();
        loop {
            match Self::open(&directory) {
                Err(Error::NotFound { .. }) if started.elapsed() < timeout => {
                    std::thread::sleep(Duration::from_millis(5))
                }
                result => return result,
            }
        }
    }

    /// Selects the books that match, now or later. The first call narrows the selection from all books to these, and
    /// further calls add to it.
    pub fn select(&mut self, filter: Filter) -> &mut Self {
        self.stream.select(filter);
        self
    }

    /// From now on a live book is stale, with the reason `too_old`, once its [`ts_recv`](Book::ts_recv) lies further back
    /// than this. That holds for every way to read, and a book that grows too old makes an update of its own.
    pub fn max_age(&mut self, age: Duration) -> &mut Self {
        self.stream.set_max_age(nanoseconds(age));
        self
    }

    /// The time in ns since the Unix epoch. In a backtest it is the recording's, so use it in place of the system's.
    pub fn now(&self) -> u64 {
        self.stream.shelf.aging.now()
    }

    /// Whether a backtest has given its last event. If the last ones are of books that are not selected, this is
    /// known after one more [`poll`](Self::poll). A subscriber to a bus is never finished.
    pub fn is_finished(&self) -> bool {
        self.history.as_ref().is_some_and(|history| history.next_time().is_none()) && !self.stream.has_queued()
    }

    /// Why a backtest finished before the end of its files.
    pub fn backtest_error(&self) -> Option<&Error> {
        self.history.as_ref()?.error()
    }

    /// The id of one book, selected or not, if it exists yet.
    pub fn find(&mut self, feed: &str, symbol: &str, view: View) -> Option<BookId> {
        self.look_around();
        self.stream.shelf.names.find(feed, symbol, view)
    }

    /// The book as it is now.
    ///
    /// # Panics
    /// May panic if `id` came from another subscriber.
    pub fn book(&mut self, id: BookId) -> &Book {
        self.look_around();
        self.stream.shelf.refresh(&self.stream.bus, id).expect("a BookId is only valid in the Subscriber that gave it")
    }

    /// Several books as they are now, as for a cross rate. They are read one after the other.
    ///
    /// # Panics
    /// As [`book`](Self::book).
    pub fn books_of<const N: usize>(&mut self, ids: [BookId; N]) -> [&Book; N] {
        ids.into_iter().for_each(|id| _ = self.book(id));
        ids.map(|id| &self.stream.shelf.entries[id.index()].latest)
    }

    /// Every selected book as it is now.
    pub fn books(&mut self) -> impl Iterator<Item = &Book> {
        self.look_around();
        let Stream { shelf, bus, .. } = &mut self.stream;
        for index in 0..shelf.entries.len() {
            if shelf.entries[index].selected {
                shelf.refresh(bus, BookId(index as u32));
            }
        }
        shelf.entries.iter().filter(|entry| entry.selected).map(|entry| &entry.latest)
    }

    /// The selected books that changed since this call last gave them, each once and as it is now. A consumer that
    /// cannot keep up with every update calls this at its own pace, and never falls behind.
    pub fn changed(&mut self) -> impl Iterator<Item = &Book> {
        self.look_around();
        self.stream.changes.take(&mut self.stream.shelf, &self.stream.bus)
    }

    /// The symbol's consolidated book as it is now. It allocates only when it meets a new symbol or book, or when
    /// `same_venue` changes in the daemon's config, which it then reads from a file.
    pub fn market(&mut self, symbol: &str) -> Market<'_> {
        self.market_on(symbol, None)
    }

    /// As [`market`](Self::market), but only from books that say that they settle on `value_date`.
    pub fn market_for(&mut self, symbol: &str, value_date: Date) -> Market<'_> {
        self.market_on(symbol, Some(value_date))
    }

    fn market_on(&mut self, symbol: &str, date: Option<Date>) -> Market<'_> {
        self.look_around();
        let is_backtest = self.history.is_some();
        let source = if is_backtest { Source::Backtest(&self.catalogue) } else { Source::Directory(&self.directory) };
        self.markets.get(&mut self.stream.shelf, &self.stream.bus, source, symbol, date)
    }

    /// Declares that these feeds show the same liquidity, as FIX and XML sessions to one venue do. A [`Market`] then
    /// takes only one of their books: the best view, and of those the feed named first. This adds to the
    /// `same_venue` of the daemon's config, and its order goes first.
    pub fn same_venue(&mut self, feeds: impl IntoIterator<Item = impl Into<String>>) -> &mut Self {
        self.markets.same_venue(feeds.into_iter().map(Into::into).collect());
        self
    }

    /// The next event, if there is one. It returns at once, and makes no system call while the daemon is alive, unless
    /// there is an [`event_fd`](Self::event_fd) to clear.
    #[inline(always)]
    pub fn poll(&mut self) -> Option<Event<'_>> {
        self.check_if_due();
        match self.stream.glance() {
            Glance::Quiet => None,
            Glance::Update(id, top, ring) => Event::new(&mut self.stream, Item::Streamed(id, top, ring)),
            Glance::Unsure => self.poll_fully(),
        }
    }

    #[inline(never)]
    fn poll_fully(&mut self) -> Option<Event<'_>> {
        let item = if self.history.is_some() { self.next_recorded(u64::MAX) } else { self.next_or_clear_bell() }?;
        Event::new(&mut self.stream, item)
    }

    fn next_recorded(&mut self, limit: u64) -> Option<Item> {
        let mut scene = Scene { stream: &mut self.stream, catalogue: &mut self.catalogue, is_silent: false };
        scene.next(self.history.as_deref_mut()?, limit)
    }

    #[inline(always)]
    fn next_on_bus(&mut self) -> Option<Item> {
        if self.stream.shelf.aging.has_reached(self.stream.next_expiry) {
            self.stream.expire();
        }
        self.stream.next()
    }

    #[inline(always)]
    fn next_or_clear_bell(&mut self) -> Option<Item> {
        self.next_on_bus().or_else(|| {
            self.bell.as_ref()?.clear();
            // An event that came just before the bell was cleared would not ring it again.
            self.stream.next().inspect(|_| self.bell.iter().for_each(Bell::ring))
        })
    }

    /// A descriptor for epoll. When it is readable, call [`poll`](Self::poll) until that gives nothing, which clears it.
    /// It also turns readable every 50 ms, to look at the daemon's health. The first call starts a thread, which passes
    /// on the daemon's wake-ups.
    pub fn event_fd(&mut self) -> io::Result<BorrowedFd<'_>> {
        let bell = match self.bell.take() {
            Some(bell) => bell,
            None if self.history.is_some() => Bell::new()?,
            None => Bell::new().and_then(|bell| bell.follow(&self.directory, CHECK_PAUSE).map(|()| bell))?,
        };
        self.stream.is_plain = false;
        Ok(self.bell.insert(bell).descriptor())
    }

    /// The next event, sleeping up to `timeout` for it. Waking takes some microseconds that `poll` does not.
    ///
    /// A backtest does not sleep: the timeout passes on the recording's clock, and one of zero is as `poll`.
    pub fn wait(&mut self, timeout: Duration) -> Option<Event<'_>> {
        if self.history.is_some() {
            let limit = if timeout.is_zero() { u64::MAX } else { self.now().saturating_add(nanoseconds(timeout)) };
            let item = self.next_recorded(limit)?;
            return Event::new(&mut self.stream, item);
        }
        let mut started = None;
        loop {
            let seen = self.stream.bus.lines.doorbell().load(Ordering::Relaxed);
            fence(Ordering::Acquire);
            self.check_if_due();
            if let Some(item) = self.next_on_bus() {
                return Event::new(&mut self.stream, item);
            }
            let left = timeout.checked_sub(started.get_or_insert_with(Instant::now).elapsed())?;
            self.stream.bus.lines.await_doorbell(seen, left.min(CHECK_PAUSE));
        }
    }

    /// Every feed's condition now.
    pub fn feeds(&mut self) -> Vec<FeedStatus> {
        self.look_around();
        let Stream { bus, feeds, .. } = &self.stream;
        let in_table = |slot| {
            let (mut status, _, ring) = (slot < self.stream.feed_count()).then(|| bus.read_feed(slot))??;
            if bus.writer(ring).is_err() && status.connection != Connection::Removed {
                status.connection = Connection::Stopped;
            }
            Some(status)
        };
        let current = |slot| in_table(slot).or_else(|| Some(feeds.get(slot)?.as_ref()?.status.clone()));
        let slots = 0..self.stream.feed_count().max(feeds.len());
        slots.filter_map(current).filter(|status| status.connection != Connection::Removed).collect()
    }

    /// What a feed's venue says about a symbol. The empty symbol gives what it says about the whole feed.
    /// This reads a file when the data has changed, so keep it off your hot path.
    pub fn reference(&mut self, feed: &str, symbol: &str) -> Option<&Reference> {
        let catalogue = self.catalogue();
        catalogue.get(feed, symbol).or_else(|| catalogue.get(feed.split_once('/')?.0, symbol))
    }

    /// Why a restarted daemon cannot be followed, as when it writes a newer layout. Books stay stale meanwhile.
    pub fn restart_error(&self) -> Option<&Error> {
        self.restart_error.as_ref()
    }

    /// For the recorder, which must see each update whole and in the state that it had.
    pub(crate) fn keep_history(&mut self) {
        (self.stream.keeps_states, self.stream.takes_whole_books) = (true, true);
    }

    pub(crate) fn catalogue(&mut self) -> &Catalogue {
        self.check_if_due();
        self.loaded_catalogue()
    }

    /// Of the bus that is attached now, even if that has been replaced.
    pub(crate) fn loaded_catalogue(&mut self) -> &Catalogue {
        let current = self.catalogue_version();
        if std::mem::replace(&mut self.catalogue_loaded, current) != current {
            self.catalogue = Catalogue::load(&self.directory, current.0).unwrap_or_default();
        }
        &self.catalogue
    }

    pub(crate) fn catalogue_version(&self) -> (u64, u64) {
        (self.stream.bus.epoch, self.stream.bus.count(layout::CATALOGUE_GENERATION))
    }

    fn look_around(&mut self) {
        self.check_if_due();
        // Who asks for the state of now cannot wait for old events to be read, which may be never.
        if self.is_superseded {
            self.follow_restart();
        }
        self.stream.shelf.discover(&self.stream.bus);
    }

    #[inline(always)]
    fn check_if_due(&mut self) {
        let now = clock::coarse();
        if now >= self.next_check {
            self.next_check = now + CHECK_INTERVAL;
            self.check();
        }
    }

    #[cold]
    fn check(&mut self) {
        self.is_superseded = self.stream.check_writers() && self.stream.bus.is_replaced();
        if self.is_superseded && !self.stream.is_draining() {
            self.follow_restart();
        }
        let current = self.catalogue_version();
        if std::mem::replace(&mut self.catalogue_announced, current) != current && current.1 > 0 {
            self.stream.announce_reference();
        }
    }

    #[cold]
    fn follow_restart(&mut self) {
        self.is_superseded = false;
        self.restart_error = Attachment::open(&self.directory).map(|bus| self.stream.switch(bus)).err();
    }
}

impl std::fmt::Debug for Subscriber {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Subscriber").field("directory", &self.directory).finish_non_exhaustive()
    }
}
