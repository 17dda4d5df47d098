//! The best price for a size when venues quote bands.
//!
//! A venue gives either its levels in the merged book or, in their place, one of its bands. Once that is chosen for
//! each venue, a sweep gives the price. The best choice is a knapsack problem. So every combination is tried where
//! there are few, and otherwise one venue at a time changes to whatever fills more, or as much for less.

use super::Market;
use crate::model::{BookId, Fill, Level, Quote, Side, Size, View};

/// Any further venues with bands give their levels in the merged book.
const MOST_VENUES: usize = 64;
const MOST_COMBINATIONS: usize = 256;
const MOST_ROUNDS: usize = 4;

#[derive(Clone, Copy)]
struct Choice {
    venue: BookId,
    /// The venue's book in the merged levels.
    merged: BookId,
    /// What it gives in place of that.
    band: Option<Level>,
}

struct Search<'a> {
    market: Market<'a>,
    side: Side,
    size: Size,
    best: Fill,
    /// Room to sort the chosen bands.
    bands: [Level; MOST_VENUES],
}

pub fn best_combination(market: Market<'_>, side: Side, size: Size) -> Option<Quote> {
    let as_merged = Fill::of(market.side(side).map(|it| (it.level, it.book.view())), size);
    let usable = &market.merger.usable;
    let mut with_bands = usable.iter().filter(|it| market.books.get(it.id).view() == View::Bands).peekable();
    if with_bands.peek().is_none() {
        return as_merged.quote(side);
    }

    let mut choices = [Choice { venue: BookId(0), merged: BookId(0), band: None }; MOST_VENUES];
    let mut count = 0;
    for member in with_bands {
        if count < MOST_VENUES && choices[..count].iter().all(|it| it.venue != member.venue) {
            let merged = usable.iter().find(|it| it.venue == member.venue).unwrap_or(member).id;
            choices[count] = Choice { venue: member.venue, merged, band: None };
            count += 1;
        }
    }
    let choices = &mut choices[..count];

    let mut search = Search { market, side, size, best: as_merged, bands: [Level::default(); MOST_VENUES] };
    let combinations = choices.iter().map(|it| search.options(it.venue).count()).fold(1, usize::saturating_mul);
    if combinations <= MOST_COMBINATIONS {
        search.try_all(choices, 0);
    } else {
        search.improve_in_turn(choices);
    }
    search.best.quote(side)
}

impl<'a> Search<'a> {
    fn options(&self, venue: BookId) -> impl Iterator<Item = Option<Level>> + use<'a> {
        let (Market { merger, books }, side) = (self.market, self.side);
        let own = merger.usable.iter().filter(move |it| it.venue == venue).map(move |it| books.get(it.id));
        let bands = own.filter(|book| book.view() == View::Bands).flat_map(move |book| book.dealable(side));
        std::iter::once(None).chain(bands.copied().map(Some))
    }

    fn try_all(&mut self, choices: &mut [Choice], at: usize) {
        if at == choices.len() {
            self.is_improved_by(choices);
            return;
        }
        for band in self.options(choices[at].venue) {
            choices[at].band = band;
            self.try_all(choices, at + 1);
        }
    }

    /// The first round fills the size if any combination does.
    fn improve_in_turn(&mut self, choices: &mut [Choice]) {
        for _ in 0..MOST_ROUNDS {
            let mut has_improved = false;
            for at in 0..choices.len() {
                for band in self.options(choices[at].venue) {
                    let before = std::mem::replace(&mut choices[at].band, band);
                    if self.is_improved_by(choices) {
                        has_improved = true;
                    } else {
                        choices[at].band = before;
                    }
                }
            }
            if !has_improved {
                return;
            }
        }
    }

    /// Sweeps these choices, and keeps the outcome if it is the best so far.
    fn is_improved_by(&mut self, choices: &[Choice]) -> bool {
        let side = self.side;
        let chosen = choices.iter().filter_map(|it| it.band);
        let count = self.bands.iter_mut().zip(chosen).map(|(place, band)| *place = band).count();
        self.bands[..count].sort_unstable_by_key(|band| side.rank(band.price));
        let mut bands = self.bands[..count].iter().map(|band| (*band, View::Bands)).peekable();

        let is_replaced = |id| choices.iter().any(|it| it.merged == id && it.band.is_some());
        let kept = self.market.side(side).filter(|it| !is_replaced(it.book.id()));
        let mut kept = kept.map(|it| (it.level, it.book.view())).peekable();

        let best_first = std::iter::from_fn(|| {
            let limit = kept.peek().map_or(i64::MAX, |(level, _)| side.rank(level.price));
            bands.next_if(|(band, _)| side.rank(band.price) <= limit).or_else(|| kept.next())
        });
        let fill = Fill::of(best_first, self.size);
        let is_better = fill.rank(side) < self.best.rank(side);
        if is_better {
            self.best = fill;
        }
        is_better
    }
}
