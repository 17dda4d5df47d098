//! Snapshots and incremental refreshes, as differences between what a client was shown and the market.

use std::ops::Range;

use super::super::market::{Instrument, MILLION};
use crate::model::{Level, Mark, Marks, Price, Size, View};

pub const DEPTH: usize = 10;
pub const OFFSETS: [i64; 3] = [5, 10, 20];
pub const AMOUNTS: [u32; 3] = [10, 40, 110];
pub const BANDS: [u32; 3] = [1, 8, 14];
pub const BOOK_TYPES: [(u64, View); 4] =
    [(2, View::Depth), (1101, View::Spread), (1102, View::Amount), (1103, View::Bands)];

/// One pair in eight is an EBS Direct pair: it has full amounts, and no spread view, amount view or marks.
pub fn is_direct(instrument: usize) -> bool {
    instrument % 8 == 7
}

pub fn naming(symbol: &str) -> Vec<(u32, String)> {
    let (pair, settlement) = symbol.split_once(':').unwrap_or((symbol, ""));
    let mut fields = vec![(55, pair.into()), (461, if settlement.is_empty() { "RCSXXX" } else { "FFCNNO" }.into())];
    match settlement.len() {
        0 => fields.push((63, "0".into())),
        8 => fields.extend([(63, "B".into()), (64, settlement.into())]),
        len => fields.push((63, format!("{}{}", &settlement[len - 1..], &settlement[..len - 1]))),
    }
    fields
}

pub struct Subscription {
    pub view: View,
    pub levels: Range<usize>,
    pub shown: [Vec<Level>; 2],
    pub marks: Marks,
}

/// One entry of an incremental refresh.
#[derive(Clone, Copy)]
pub struct Entry {
    pub instrument: usize,
    pub action: u8,
    pub kind: char,
    pub price: Option<Price>,
    pub size: Option<Size>,
    pub condition: Option<u32>,
    pub trade: Option<Mark>,
}

impl Entry {
    pub fn new(instrument: usize, action: u8, kind: char) -> Self {
        Self { instrument, action, kind, price: None, size: None, condition: None, trade: None }
    }
}

pub const SIDES: [char; 2] = ['0', '1'];
pub const BESTS: [(char, Mark); 2] = [('x', Mark::VenueBestBid), ('w', Mark::VenueBestAsk)];

impl Subscription {
    pub fn new(view: View, levels: Range<usize>) -> Self {
        Self { view, levels, shown: Default::default(), marks: Marks::default() }
    }

    pub fn sides(&self, market: &Instrument) -> [Vec<Level>; 2] {
        [0, 1].map(|side| match self.view {
            View::Spread => market.spread(side, &OFFSETS[self.levels.clone()]),
            View::Amount => market.amounts(side, &AMOUNTS[self.levels.clone()]),
            View::Bands => market.bands(side, &BANDS[self.levels.clone()]),
            _ => market.depth(side, self.levels.end),
        })
    }

    /// For each side, the levels that a snapshot shows as having no market, each with its amount if the view has one.
    pub fn fillers(&self) -> [Vec<Option<Size>>; 2] {
        self.shown.each_ref().map(|shown| {
            let amounts = match self.view {
                View::Amount => AMOUNTS,
                View::Bands => BANDS,
                _ if !shown.is_empty() => return Vec::new(),
                View::Spread => return vec![None; self.levels.len()],
                _ => return vec![None],
            };
            let sizes = amounts[self.levels.clone()].iter().map(|amount| Some(Size::from_units(amount * MILLION)));
            sizes.filter(|size| shown.iter().all(|level| level.size() != *size)).collect()
        })
    }

    /// Appends the entries that take a client from what it was shown to the market.
    pub fn catch_up(&mut self, instrument: usize, market: &Instrument, entries: &mut Vec<Entry>) {
        let sides = self.sides(market);
        for (side, (old, new)) in self.shown.iter().zip(&sides).enumerate().filter(|(_, (old, new))| old != new) {
            let bare = |action| Entry::new(instrument, action, SIDES[side]);
            let priced =
                |action, level: &Level| Entry { price: Some(level.price()), size: level.size(), ..bare(action) };
            let changed = new.iter().filter(|level| !old.contains(level));
            match self.view {
                // A point that is removed has neither price nor size.
                View::Spread if new.is_empty() => entries.extend(old.iter().map(|_| bare(0))),
                View::Spread => entries.extend(new.iter().map(|level| priced(0, level))),
                View::Amount | View::Bands => {
                    entries.extend(changed.map(|level| priced(1, level)));
                    let gone = old.iter().filter(|level| new.iter().all(|other| other.size() != level.size()));
                    let gone = gone.take(if self.view == View::Amount { 1 } else { usize::MAX });
                    entries.extend(gone.map(|level| Entry { size: level.size(), condition: Some(1000), ..bare(1) }));
                }
                _ => {
                    let holds =
                        |levels: &[Level], level: &Level| levels.iter().any(|other| other.price() == level.price());
                    entries.extend(changed.map(|level| priced(u8::from(holds(old, level)), level)));
                    // A level that is merely pushed past the depth gets no delete.
                    let resting = market.depth(side, usize::MAX);
                    entries.extend(old.iter().filter(|level| !holds(&resting, level)).map(|level| priced(2, level)));
                }
            }
        }
        self.shown = sides;
    }
}
