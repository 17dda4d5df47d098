//! The best bid and ask, where they are fit to give a mid and a spread.

use super::{Book, Level, Price, View};

#[derive(Clone, Copy)]
pub(crate) struct Touch {
    bid: Price,
    ask: Price,
}

impl Touch {
    /// From the first level of each side of live books, each with its book's view.
    #[inline]
    pub fn new(bid: (Level, View), ask: (Level, View)) -> Option<Self> {
        // The first amount may lie deep in the book, and deeper on one side than on the other.
        let price =
            |(level, view): (Level, View)| (!level.is_indicative() && view != View::Amount).then_some(level.price);
        Some(Self { bid: price(bid)?, ask: price(ask)? })
    }

    #[inline]
    pub fn mid(self) -> Price {
        self.bid.midpoint(self.ask)
    }

    #[inline]
    pub fn spread(self) -> Option<Price> {
        self.ask.checked_sub(self.bid)
    }
}

impl Book {
    /// The [midpoint](Price::midpoint) of the first bid and the first ask. In `bands` those are the smallest quotes.
    ///
    /// `None` if the book is not live, a side is empty, or either level is indicative. Also `None` in the `amount`
    /// view, which does not show the best prices.
    pub fn mid(&self) -> Option<Price> {
        self.touch().map(Touch::mid)
    }

    /// The first ask less the first bid, negative if the book is crossed. `None` where [`mid`](Self::mid) is, or if it
    /// is out of range.
    pub fn spread(&self) -> Option<Price> {
        self.touch()?.spread()
    }

    fn touch(&self) -> Option<Touch> {
        let (bid, ask) = (*self.bids().first()?, *self.asks().first()?);
        Touch::new((bid, self.view), (ask, self.view)).filter(|_| self.is_live())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BookId, State};

    fn shown(view: View, change: fn(&mut Book)) -> (Option<i64>, Option<i64>) {
        let mut book = Book::pending(BookId(0), "".into(), "".into(), view);
        book.sides = [[10, 8], [14, 20]].map(|side| side.map(|raw| Level::new(Price::from_raw(raw), None)).into());
        book.state = State::Live;
        change(&mut book);
        (book.mid().map(Price::raw), book.spread().map(Price::raw))
    }

    #[test]
    fn only_a_live_dealable_top_gives_a_mid_and_a_spread() {
        for view in [View::Depth, View::Spread, View::Bands] {
            assert_eq!(shown(view, |_| {}), (Some(12), Some(4)));
            assert_eq!(shown(view, |book| book.sides.swap(0, 1)), (Some(12), Some(-4)));
            assert_eq!(shown(view, |book| book.state = State::Stale), (None, None));
            assert_eq!(shown(view, |book| book.sides[1].clear()), (None, None));
            assert_eq!(shown(view, |book| book.sides[0][0].flags = Level::INDICATIVE), (None, None));
        }
        assert_eq!(shown(View::Amount, |_| {}), (None, None));
        assert_eq!(shown(View::Depth, |book| book.sides[0][0].price = Price::from_raw(i64::MIN)).1, None);
    }
}
