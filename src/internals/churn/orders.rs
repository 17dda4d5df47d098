use std::collections::BTreeMap;

use fastrand::Rng;

use crate::model::{Level, Price, Size};

/// In whole units. No side reaches this far from it.
const MIDDLE: u32 = 10_000_000;

#[derive(Clone, Copy)]
pub struct Order {
    pub id: u64,
    /// From the middle price, outward.
    pub distance: u32,
    pub size: u32,
}

/// One side of a true book.
pub struct Orders {
    pub side: usize,
    pub resting: Vec<Order>,
    totals: BTreeMap<u32, u64>,
}

impl Orders {
    pub fn new(side: usize) -> Self {
        Self { side, resting: Vec::new(), totals: BTreeMap::new() }
    }

    pub fn price(&self, distance: u32) -> u32 {
        if self.side == 0 { MIDDLE - distance } else { MIDDLE + distance }
    }

    /// Adds an order at one of `prices` prices.
    pub fn add(&mut self, id: u64, prices: u32, may_share_price: bool, rng: &mut Rng) -> Order {
        let mut distance = rng.u32(1..=prices);
        while !may_share_price && self.totals.contains_key(&distance) {
            distance = rng.u32(1..=prices);
        }
        let order = Order { id, distance, size: rng.u32(1..1000) };
        *self.totals.entry(distance).or_default() += u64::from(order.size);
        self.resting.push(order);
        order
    }

    pub fn resize(&mut self, at: usize, size: u32) -> Order {
        let order = &mut self.resting[at];
        let total = self.totals.entry(order.distance).or_default();
        *total = *total - u64::from(order.size) + u64::from(size);
        if *total == 0 {
            self.totals.remove(&order.distance);
        }
        order.size = size;
        *order
    }

    pub fn remove(&mut self, at: usize) -> Order {
        self.resize(at, 0);
        self.resting.swap_remove(at)
    }

    pub fn best(&self, count: usize) -> Vec<Level> {
        let level = |(distance, total): (&u32, &u64)| {
            let price = Price::from_raw(i64::from(self.price(*distance)) * 10i64.pow(Price::DECIMALS));
            Level::new(price, Some(Size::from_raw(total * Size::from_units(1).raw())))
        };
        self.totals.iter().take(count).map(level).collect()
    }
}
