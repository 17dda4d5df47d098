//! Reading the state of now.

use super::Subscriber;
use super::market::{Market, Source};
use super::stream::Stream;
use crate::model::{Book, BookId, Connection, Date, FeedStatus, View};

impl Subscriber {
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
}
