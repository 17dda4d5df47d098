//! MarketViews, as differences between what a client was shown and the market.

use super::super::TrueBook;
use super::super::market::{Instrument, MILLION};
use crate::model::{Level, Mark, Marks, Size, View};

pub const REGULAR: u32 = 15;
/// Larger sizes are shown as this, with `plus`.
const SHOWN_AT_MOST: [u32; 2] = [12, 40];
pub const KINDS: [&str; 6] =
    ["EbsBest", "DealableBest", "DealableBestPlus", "DealableRegular", "DealableOutside", "Local"];

pub type Quotes = [[Option<Level>; KINDS.len()]; 2];

pub fn quotes(market: &Instrument) -> Quotes {
    let capped = |level: Option<&Level>, millions: u32| {
        let (level, most) = (*level?, Size::from_units(millions * MILLION));
        Some(if level.size() > Some(most) {
            Level { flags: Level::PLUS, ..Level::new(level.price(), Some(most)) }
        } else {
            level
        })
    };
    let bare = |level: Option<&Level>| level.map(|level| Level::new(level.price(), None));
    [0, 1].map(|side| {
        let depth = market.depth(side, 4);
        [
            bare(depth.first()),
            capped(depth.first(), SHOWN_AT_MOST[0]),
            capped(depth.get(1), SHOWN_AT_MOST[0]),
            bare(market.amounts(side, &[REGULAR]).first()),
            capped(market.spread(side, &[8]).first(), SHOWN_AT_MOST[1]),
            bare(depth.get(3)),
        ]
    })
}

pub struct Subscription {
    /// `None` once an outage has ended the subscription.
    pub shown: Option<Quotes>,
    pub trades: Marks,
}

impl Subscription {
    pub fn lapse(&mut self) {
        self.shown = None;
    }

    pub fn books(&self, market: &Instrument) -> [TrueBook; 3] {
        let (quotes, mut marks) = (quotes(market), self.trades);
        let book = |view, kinds: &[usize], marks| {
            let sized = |level: Level| {
                if view == View::Amount {
                    Level::new(level.price(), Some(Size::from_units(REGULAR * MILLION)))
                } else {
                    level
                }
            };
            let sides = quotes.map(|side| kinds.iter().filter_map(|kind| side[*kind]).map(sized).collect());
            TrueBook::new(&market.symbol, view, self.shown.is_some(), sides, marks)
        };
        for (side, [best, local]) in
            quotes.iter().zip([[Mark::VenueBestBid, Mark::LocalBid], [Mark::VenueBestAsk, Mark::LocalAsk]])
        {
            marks.set(best, side[0].map(|level| level.price()));
            marks.set(local, side[5].map(|level| level.price()));
        }
        [
            book(View::Depth, &[1, 2], marks),
            book(View::Spread, &[4], Marks::default()),
            book(View::Amount, &[3], Marks::default()),
        ]
    }
}

pub type Attributes = Vec<(&'static str, String)>;

pub fn attributes(market: &Instrument, side: usize, kind: usize, level: Option<Level>) -> Attributes {
    let mut attributes = vec![("name", format!("{}{}", KINDS[kind], ["Bid", "Offer"][side]))];
    let Some(level) = level else { return [attributes, vec![("status", "NoPrice".into())]].concat() };
    attributes.extend(level.size().map(|size| ("size", size.to_string())));
    attributes.extend(level.is_plus().then(|| ("plus", "true".into())));
    attributes.extend((KINDS[kind] == "Local").then(|| ("traderId", "AF1".into())));
    attributes.push(("price", market.spell(level.price()).to_string()));
    attributes
}
