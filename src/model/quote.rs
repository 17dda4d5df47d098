//! What a given size costs.

use super::{Book, Level, Price, Side, Size, View};

/// The price for a size.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Quote {
    /// The price of the whole size, rounded against the taker.
    pub average: Price,
    /// The last price reached, and so the limit that would fill the size.
    pub worst: Price,
    /// The venue does not say where the size rests, so the true prices may be better.
    pub is_bound: bool,
}

/// How far some levels go towards a size, and at what cost.
#[derive(Clone, Copy)]
pub(crate) struct Fill {
    size: u64,
    left: u64,
    cost: i128,
    worst: Price,
    is_bound: bool,
}

impl Fill {
    /// Takes `size` from levels that add up. A level without a size has none to take.
    pub fn of(levels: impl Iterator<Item = (Level, View)>, size: Size) -> Self {
        let mut fill = Self { size: size.raw(), left: size.raw(), cost: 0, worst: Price::default(), is_bound: false };
        for (level, view) in levels {
            let taken = level.size().map_or(0, Size::raw).min(fill.left);
            if taken > 0 {
                fill.left -= taken;
                fill.cost += i128::from(level.price.raw()) * i128::from(taken);
                fill.worst = level.price;
                fill.is_bound |= matches!(view, View::Spread | View::Amount);
            }
            if fill.left == 0 {
                break;
            }
        }
        fill
    }

    /// Lower for one that fills more, or as much at a better price.
    pub fn rank(&self, side: Side) -> (u64, i128, bool) {
        (self.left, if side == Side::Ask { self.cost } else { -self.cost }, self.is_bound)
    }

    /// `None` unless all of the size is filled.
    pub fn quote(self, side: Side) -> Option<Quote> {
        let whole = (self.left == 0 && self.size > 0).then_some(i128::from(self.size))?;
        let rounds_up = side == Side::Ask && self.cost.rem_euclid(whole) > 0;
        let average = Price::from_raw((self.cost.div_euclid(whole) + i128::from(rounds_up)) as i64);
        Some(Quote { average, worst: self.worst, is_bound: self.is_bound })
    }
}

impl Book {
    /// What `size` would fetch on the bids or cost on the asks, as the [`View`] has it: a sweep of `depth`, the best
    /// single quote of `bands` that covers it, or the bound that `spread` and `amount` give.
    ///
    /// `None` unless the book is live and shows that much that can be dealt on.
    pub fn price_for(&self, side: Side, size: Size) -> Option<Quote> {
        if !self.is_live() || size.raw() == 0 {
            return None;
        }
        let flat = |price, is_bound| Quote { average: price, worst: price, is_bound };
        let sweep = || Fill::of(self.additive(side).map(|level| (level, self.view)), size).quote(side);
        match self.view {
            View::Depth => sweep(),
            View::Spread | View::Amount => sweep().map(|quote| flat(quote.worst, true)),
            View::Bands => {
                let covering = self.dealable(side).filter(|level| level.size() >= Some(size));
                covering.map(Level::price).min_by_key(|price| side.rank(*price)).map(|price| flat(price, false))
            }
        }
    }

    pub(crate) fn dealable(&self, side: Side) -> impl Iterator<Item = &Level> {
        self.side(side).iter().filter(|level| !level.is_indicative())
    }

    /// The dealable levels, restated so that their sizes add up. Bands do not, so only the best one is given.
    pub(crate) fn additive(&self, side: Side) -> impl Iterator<Item = Level> {
        let by_price_then_size = |level: &&Level| (side.rank(level.price), std::cmp::Reverse(level.size()));
        let levels = match self.view {
            View::Bands => self.dealable(side).min_by_key(by_price_then_size).map_or(&[][..], std::slice::from_ref),
            _ => self.side(side),
        };
        let (is_cumulative, mut counted) = (matches!(self.view, View::Spread | View::Amount), 0);
        levels.iter().filter_map(move |&(mut level)| {
            if let Some(total) = level.size().filter(|_| is_cumulative) {
                level.raw_size = total.raw().checked_sub(counted).filter(|more| *more > 0)?;
                counted = total.raw();
            }
            (!level.is_indicative()).then_some(level)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{BookId, State};

    fn cost(view: View, asks: &[(&str, u32)], size: u32) -> Option<String> {
        let mut book = Book::pending(BookId(0), "".into(), "".into(), view);
        let level = |&(price, size): &(&str, u32)| Level::new(price.parse().unwrap(), Some(Size::from_units(size)));
        book.sides[1] = asks.iter().map(level).collect();
        assert_eq!(book.price_for(Side::Ask, Size::from_units(size)), None, "it is not live yet");
        book.state = State::Live;
        let quote = book.price_for(Side::Ask, Size::from_units(size))?;
        Some(format!("{} {} {}", quote.average, quote.worst, quote.is_bound))
    }

    #[test]
    fn the_same_levels_cost_what_their_view_says() {
        let asks = [("1.352", 1_000_000), ("1.3521", 3_000_000), ("1.3522", 5_000_000)];
        assert_eq!(cost(View::Bands, &asks, 2_000_000).unwrap(), "1.3521 1.3521 false");
        assert_eq!(cost(View::Depth, &asks, 2_000_000).unwrap(), "1.35205 1.3521 false");
        assert_eq!(cost(View::Depth, &asks, 3_000_000).unwrap(), "1.352066667 1.3521 false");
        assert_eq!(cost(View::Amount, &asks, 3_000_001).unwrap(), "1.3522 1.3522 true");
        assert_eq!(cost(View::Spread, &asks, 1_000_000).unwrap(), "1.352 1.352 true");
        assert_eq!(View::ALL.iter().filter(|view| cost(**view, &asks, 6_000_000).is_some()).count(), 1);
        assert_eq!(cost(View::Depth, &asks, 0), None);
    }
}
