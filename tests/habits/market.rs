//! The true market, which knows nothing of messages.

use fastrand::Rng;

use crate::draw::Habits;
use crate::habit::Habit::*;

pub const SYMBOLS: [&str; 3] = ["EUR/USD", "GBP/USD", "USD/JPY"];
pub const BOOKS: usize = SYMBOLS.len();

pub fn security_id(book: usize) -> String {
    (4001 + book).to_string()
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Order {
    /// It counts up on each side of each book.
    pub number: u32,
    pub revision: u32,
    pub price: i64,
    pub size: u64,
    pub is_indicative: bool,
}

/// Bids and offers, best first.
pub type Sides = [Vec<Order>; 2];

/// The direction in which prices get worse.
pub fn outward(side: usize) -> i64 {
    if side == 0 { -1 } else { 1 }
}

/// Lower for a better price.
pub fn rank(side: usize, price: i64) -> i64 {
    outward(side) * price
}

pub struct Instrument {
    sides: Sides,
    numbers: [u32; 2],
    /// All instruments trade near one price, so that an entry in the wrong book does not stand out.
    pub last_trade: i64,
    pub is_halted: bool,
}

impl Instrument {
    pub fn new(habits: &Habits, rng: &mut Rng) -> Self {
        let mut instrument = Self { sides: Sides::default(), numbers: [0; 2], last_trade: 1000, is_halted: false };
        (0..30).for_each(|_| instrument.stir(habits, rng));
        instrument
    }

    /// The orders at the best `depth` prices.
    pub fn view(&self, depth: Option<usize>) -> Sides {
        self.sides.each_ref().map(|orders| {
            let levels = orders.chunk_by(|one, next| one.price == next.price);
            levels.take(depth.unwrap_or(usize::MAX)).flatten().copied().collect()
        })
    }

    /// Adds, changes or removes one order.
    pub fn stir(&mut self, habits: &Habits, rng: &mut Rng) {
        let side = rng.usize(..2);
        let (len, most) = (self.sides[side].len(), if habits.has(ThinMarket) { 2 } else { 12 });
        if rng.usize(..most) >= len && (len == 0 || rng.u8(..4) > 0) {
            return self.add(side, habits, rng);
        }

        let at = rng.usize(..len).min(rng.usize(..len));
        let mut order = self.sides[side].remove(at);
        order.revision += 1;
        match rng.u8(..10) {
            0..4 => return,
            4..6 => order.price = self.free_price(side, habits, rng),
            6..8 if habits.has_indicative_prices() => order.is_indicative ^= true,
            _ => order.size = draw_size(habits, rng),
        }
        self.insert(side, order);
    }

    fn add(&mut self, side: usize, habits: &Habits, rng: &mut Rng) {
        self.numbers[side] += 1;
        let (price, size) = (self.free_price(side, habits, rng), draw_size(habits, rng));
        let is_indicative = habits.has_indicative_prices() && rng.u8(..4) == 0;
        self.insert(side, Order { number: self.numbers[side], revision: 0, price, size, is_indicative });
    }

    fn insert(&mut self, side: usize, order: Order) {
        let at = self.sides[side].partition_point(|other| rank(side, other.price) <= rank(side, order.price));
        self.sides[side].insert(at, order);
    }

    fn free_price(&self, side: usize, habits: &Habits, rng: &mut Rng) -> i64 {
        let facing = self.sides[1 - side].first().map_or(self.last_trade, |order| order.price);
        let nearest = if habits.has(Crosses) && rng.u8(..8) == 0 { -3 } else { 1 };
        let mut price = facing + outward(side) * (nearest + rng.i64(0..12));
        while !habits.orders_share_prices() && self.sides[side].iter().any(|order| order.price == price) {
            price += outward(side);
        }
        price
    }
}

/// Of the two huge sizes, one is out of range alone, and the other only in a sum.
fn draw_size(habits: &Habits, rng: &mut Rng) -> u64 {
    let base = match rng.u8(..8) {
        0 if habits.has(HugeSizes) => 900_000_000_000,
        1 | 2 if habits.has(HugeSizes) => 100_000_000_000,
        _ => 0,
    };
    base + rng.u64(1..1000)
}
