//! The algo's end of the bus.

mod aging;
#[cfg(feature = "tokio")]
mod asynchronous;
mod attachment;
mod backtesting;
mod bell;
mod changes;
mod event;
mod filter;
mod market;
mod names;
mod past;
mod patience;
mod polling;
mod present;
#[cfg(feature = "aeron")]
mod relayed;
mod shelf;
mod stream;

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

#[cfg(feature = "tokio")]
pub use asynchronous::{EventStream, OwnedEvent, OwnedTrade};
pub use event::{Event, Trade, Update};
pub use filter::Filter;
pub use market::{Market, MarketCopy, MarketLevel};
pub use past::{History, Scene};

use self::attachment::Attachment;
use self::bell::Bell;
use self::market::Markets;
use self::patience::Haste;
use self::stream::Stream;
use super::catalogue::Catalogue;
use super::{Error, layout};
use crate::clock::{self, MILLISECOND};
use crate::model::Reference;

/// How often the daemon's health is looked at.
const CHECK_INTERVAL: u64 = 50 * MILLISECOND;
const CHECK_PAUSE: Duration = Duration::from_nanos(CHECK_INTERVAL);

fn nanoseconds(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}

/// Reads the books that a tickring daemon publishes.
///
/// There are two ways to read, and they mix freely. [`book`](Self::book) and [`books`](Self::books) give the state of
/// now. [`poll`](Self::poll) and [`wait`](Self::wait) give every update in order, after a snapshot of each book.
///
/// A subscriber only reads, so it cannot slow the daemon or other subscribers, and it waits only microseconds for a
/// daemon that is held up. It never shows a torn book, reports every update that it misses, shows a dead or hung
/// daemon's books as stale within a second, and follows a restarted daemon by itself. It allocates only when a book
/// appears, or when feed status or reference data changes.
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
        Self::open_with(directory.as_ref(), Haste::Algo)
    }

    /// For a report, which can wait for a daemon that has lost its core, and should not call a book stale for that.
    pub(crate) fn open_to_report(directory: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_with(directory.as_ref(), Haste::Report)
    }

    fn open_with(directory: &Path, haste: Haste) -> Result<Self, Error> {
        let directory = std::path::absolute(directory).unwrap_or_else(|_| directory.to_owned());
        Ok(Self::on(Attachment::open(&directory)?.with_haste(haste), directory))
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

    /// From now on a live book is stale, with the reason `too_old`, once its [`ts_recv`](crate::Book::ts_recv) lies
    /// further back than this. That holds for every way to read, and a book that grows too old makes an update.
    pub fn max_age(&mut self, age: Duration) -> &mut Self {
        self.stream.set_max_age(nanoseconds(age));
        self
    }

    /// The time in ns since the Unix epoch. In a backtest it is the recording's, so use it in place of the system's.
    pub fn now(&self) -> u64 {
        self.stream.shelf.aging.now()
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
        let Stream { shelf, bus, changes, .. } = &mut self.stream;
        shelf.discover(bus);
        changes.make_room(shelf, bus);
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
        let bus = Attachment::open(&self.directory).map(|bus| bus.with_haste(self.stream.bus.haste));
        self.restart_error = bus.map(|bus| self.stream.switch(bus)).err();
    }
}

impl std::fmt::Debug for Subscriber {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Subscriber").field("directory", &self.directory).finish_non_exhaustive()
    }
}
