//! A book in a form in which the true one and the published one can be compared.

use std::collections::BTreeMap;

use tickring::{Book, Level, Price, Size};

use crate::market::{Sides, rank};

const LARGEST_SIZE: u64 = 184_467_440_737;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Picture([Vec<Row>; 2]);

#[derive(Clone, Copy, PartialEq)]
struct Row {
    price: Price,
    size: Option<Size>,
    is_indicative: bool,
    is_plus: bool,
}

impl std::fmt::Debug for Row {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let flags = [(self.is_indicative, " indicative"), (self.is_plus, " plus")];
        write!(f, "{}", Level::new(self.price, self.size))?;
        flags.iter().filter(|(is_set, _)| *is_set).try_for_each(|(_, name)| f.write_str(name))
    }
}

pub fn price(units: i64) -> Price {
    Price::from_raw(units * 10i64.pow(Price::DECIMALS))
}

impl Picture {
    pub fn of_orders(sides: &Sides) -> Self {
        Self([0, 1].map(|side| {
            let mut totals = BTreeMap::new();
            for order in &sides[side] {
                *totals.entry((rank(side, order.price), order.is_indicative, order.price)).or_insert(0) += order.size;
            }
            let row = |((_, is_indicative, units), total): ((i64, bool, i64), u64)| Row {
                price: price(units),
                size: Some(Size::from_raw(total.min(LARGEST_SIZE) * Size::from_units(1).raw())),
                is_indicative,
                is_plus: total > LARGEST_SIZE,
            };
            totals.into_iter().map(row).collect()
        }))
    }

    pub fn of_book(book: &Book) -> Self {
        let row = |level: &Level| Row {
            price: level.price(),
            size: level.size(),
            is_indicative: level.is_indicative(),
            is_plus: level.is_plus(),
        };
        Self([book.bids(), book.asks()].map(|levels| {
            let mut rows: Vec<_> = levels.iter().map(row).collect();
            // Nothing says whether the firm or the indicative level of one price comes first.
            let prices = rows.chunk_by_mut(|one, next| one.price == next.price);
            prices.for_each(|rows| rows.sort_by_key(|row| row.is_indicative));
            rows
        }))
    }

    pub fn is_crossed(&self) -> bool {
        self.0[0].first().zip(self.0[1].first()).is_some_and(|(bid, ask)| bid.price > ask.price)
    }
}
