//! One symbol across all feeds.

mod markets;
mod merger;
mod sweep;
#[cfg(test)]
mod sweep_tests;
#[cfg(test)]
mod tests;
mod venues;

use std::fmt;

pub(super) use self::markets::Markets;
use self::merger::Merger;
pub(super) use self::venues::Source;
use super::shelf::Entry;
use crate::model::{Book, BookId, Date, Level, Price, Quote, Side, Size, Touch};

/// The consolidated book of one symbol, from [`Subscriber::market`](crate::Subscriber::market).
///
/// - Only selected, live books count, and only their dealable levels.
/// - Each feed gives one view: `depth` if that is live, else `spread`, `amount` or `bands`. The totals of `spread` and
///   `amount` become steps. Bands do not add up, so only the best one appears, though
///   [`price_for`](Self::price_for) and [`best_feed`](Self::best_feed) consider them all.
/// - All books have the same [`value_date`](Self::value_date). Books that give none count only while the others agree.
/// - Levels at one price stay apart, and a crossed market stays crossed.
#[derive(Clone, Copy)]
pub struct Market<'a> {
    merger: &'a Merger,
    books: Books<'a>,
}

#[derive(Clone, Copy)]
enum Books<'a> {
    Shelf(&'a [Entry]),
    Copied(&'a [Book]),
}

impl<'a> Books<'a> {
    fn get(self, id: BookId) -> &'a Book {
        match self {
            Self::Shelf(entries) => &entries[id.index()].latest,
            Self::Copied(books) => &books[books.partition_point(|book| book.id() < id)],
        }
    }
}

/// A [`Market`] that no longer borrows its subscriber.
#[derive(Clone)]
pub struct MarketCopy {
    merger: Merger,
    /// In the order of their ids.
    books: Vec<Book>,
}

impl MarketCopy {
    /// The market as it was when copied.
    pub fn market(&self) -> Market<'_> {
        Market { merger: &self.merger, books: Books::Copied(&self.books) }
    }
}

impl fmt::Debug for MarketCopy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.market().fmt(f)
    }
}

/// A level of a [`Market`], with the book that it came from.
#[derive(Clone, Copy)]
pub struct MarketLevel<'a> {
    level: Level,
    book: &'a Book,
}

impl<'a> MarketLevel<'a> {
    /// The price.
    pub fn price(&self) -> Price {
        self.level.price()
    }

    /// The size that this level adds, unless the venue gives none.
    pub fn size(&self) -> Option<Size> {
        self.level.size()
    }

    /// The price and size, with their flags.
    pub fn level(&self) -> Level {
        self.level
    }

    /// See [`Book::feed`].
    pub fn feed(&self) -> &'a str {
        self.book.feed()
    }

    /// The book that shows this level.
    pub fn book(&self) -> &'a Book {
        self.book
    }
}

impl<'a> Market<'a> {
    /// Best price first.
    pub fn side(&self, side: Side) -> impl ExactSizeIterator<Item = MarketLevel<'a>> + use<'a> {
        let books = self.books;
        self.merger.sides[side as usize].iter().map(move |&(level, id)| MarketLevel { level, book: books.get(id) })
    }

    /// Highest price first.
    pub fn bids(&self) -> impl ExactSizeIterator<Item = MarketLevel<'a>> + use<'a> {
        self.side(Side::Bid)
    }

    /// Lowest price first.
    pub fn asks(&self) -> impl ExactSizeIterator<Item = MarketLevel<'a>> + use<'a> {
        self.side(Side::Ask)
    }

    fn best_prices(&self) -> Option<(Price, Price)> {
        Some((self.bids().next()?.price(), self.asks().next()?.price()))
    }

    fn touch(&self) -> Option<Touch> {
        let first = |side| self.side(side).next().map(|it| (it.level, it.book.view()));
        Touch::new(first(Side::Bid)?, first(Side::Ask)?)
    }

    /// The [midpoint](Price::midpoint) of the best bid and the best ask, even if they are crossed.
    ///
    /// `None` if a side is empty, or is led by an `amount` book, which does not show its best price.
    pub fn mid(&self) -> Option<Price> {
        self.touch().map(Touch::mid)
    }

    /// The best ask less the best bid, negative if the market is crossed. `None` where [`mid`](Self::mid) is, or if it
    /// is out of range.
    pub fn spread(&self) -> Option<Price> {
        self.touch()?.spread()
    }

    /// The best bid is above the best ask.
    pub fn is_crossed(&self) -> bool {
        self.best_prices().is_some_and(|(bid, ask)| bid > ask)
    }

    /// The best bid equals the best ask.
    pub fn is_locked(&self) -> bool {
        self.best_prices().is_some_and(|(bid, ask)| bid == ask)
    }

    /// The date asked for, or else the one that most venues quote, and of those the latest.
    pub fn value_date(&self) -> Option<Date> {
        self.merger.value_date
    }

    /// How many live books were left out because of their value date.
    pub fn left_out(&self) -> usize {
        self.merger.left_out
    }

    /// The live books for this value date, in all their views.
    pub fn books(&self) -> impl Iterator<Item = &'a Book> + use<'a> {
        let books = self.books;
        self.merger.usable.iter().map(move |member| books.get(member.id))
    }

    /// Copies the market, to keep or to send to another thread. This allocates.
    pub fn copy(&self) -> MarketCopy {
        let mut books: Vec<Book> = self.books().cloned().collect();
        books.sort_by_key(Book::id);
        MarketCopy { merger: self.merger.clone(), books }
    }

    /// The price of taking `size` across all feeds. Its average is never worse than that of
    /// [`best_feed`](Self::best_feed).
    ///
    /// Each venue gives its levels in this market or, in their place, one of its bands. With up to 256 ways to choose,
    /// the price is the best of them. With more it can still be dealt, but a better one may exist. It does not allocate.
    pub fn price_for(&self, side: Side, size: Size) -> Option<Quote> {
        let alone = self.best_feed(side, size).map(|(_, quote)| quote);
        let quotes = sweep::best_combination(*self, side, size).into_iter().chain(alone);
        quotes.min_by_key(|quote| (side.rank(quote.average), quote.is_bound, side.rank(quote.worst)))
    }

    /// The one book with the best [average](Book::price_for) for the whole size. An exact price wins a tie.
    pub fn best_feed(&self, side: Side, size: Size) -> Option<(&'a Book, Quote)> {
        let quotes = self.books().filter_map(|book| Some((book, book.price_for(side, size)?)));
        quotes.min_by_key(|(_, quote)| (side.rank(quote.average), quote.is_bound))
    }
}

impl fmt::Debug for MarketLevel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} on {}", self.level, self.feed())
    }
}

impl fmt::Debug for Market<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [bids, asks]: [Vec<_>; 2] = [self.bids().collect(), self.asks().collect()];
        f.debug_struct("Market")
            .field("value_date", &self.value_date())
            .field("bids", &bids)
            .field("asks", &asks)
            .finish()
    }
}
