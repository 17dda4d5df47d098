//! Large or many books under steady change, for the scale benchmark and the allocation test.

mod check;
mod orders;

use fastrand::Rng;
use orders::{Order, Orders};

use super::Script;
use crate::Subscriber;
use crate::wire::Buffer;

const PUBLISHED_LEVELS: usize = 10;
/// It keeps a part of a snapshot far below the largest message.
const ENTRIES_PER_PART: usize = 10_000;
const NEW: u8 = 0;
const CHANGE: u8 = 1;
const DELETE: u8 = 2;

/// How an increment says what it changes.
#[derive(Clone, Copy, PartialEq)]
pub enum Addressing {
    Price,
    Id,
    /// Only a New names its book.
    BareId,
}

#[derive(Clone, Copy)]
pub struct Shape {
    pub books: usize,
    /// In each book, half of them on each side.
    pub orders: usize,
    /// How many prices the orders of a side are spread over. By price, it must exceed their number.
    pub prices: u32,
    pub addressing: Addressing,
}

pub struct Churn {
    pub script: Script,
    pub subscriber: Subscriber,
    shape: Shape,
    books: Vec<[Orders; 2]>,
    request_ids: Vec<String>,
    last_id: u64,
    rng: Rng,
}

fn symbol(book: usize) -> String {
    format!("S{book:04}")
}

fn book_of(symbol: &str) -> usize {
    symbol[1..].parse().expect("one of our symbols")
}

impl Churn {
    /// A feed that has logged on and has its snapshots. `keys` are added to its config.
    pub fn new(shape: Shape, keys: &str) -> Self {
        let symbols: Vec<_> = (0..shape.books).map(symbol).collect();
        let (entries, is_bare) = (shape.orders.max(PUBLISHED_LEVELS), shape.addressing == Addressing::BareId);
        let limits = format!("max_levels = {PUBLISHED_LEVELS}\nmax_entries = {entries}");
        let keys = format!("symbols = {symbols:?}\n{limits}\nfind_by_id = {is_bare}\n{keys}");
        let mut script = Script::new(shape.books, &keys);
        script.connect();

        let mut churn = Self {
            subscriber: script.subscriber(),
            script,
            shape,
            books: symbols.iter().map(|_| [0, 1].map(Orders::new)).collect(),
            request_ids: vec![String::new(); shape.books],
            last_id: 100_000_000,
            rng: Rng::with_seed(1),
        };
        for book in 0..shape.books {
            (0..shape.orders).for_each(|order| _ = churn.add(book, order % 2));
        }
        let snapshots = churn.answers();
        churn.script.deliver(&snapshots);
        churn.assert_true();
        churn
    }

    /// A snapshot for each request that the client has made since the last call.
    pub fn answers(&mut self) -> Buffer {
        let mut bytes = Vec::new();
        for request in self.script.take_requests().iter().filter(|request| request.get(35) == "V") {
            let (book, id) = (book_of(request.get(55)), request.get(262));
            if request.get(263) != "0" {
                assert!(self.request_ids[book].is_empty(), "a resubscribe: {:?}", self.script.take_warnings());
                self.request_ids[book] = id.to_owned();
            }
            self.write_snapshot(book, id, &mut bytes);
        }
        Buffer::holding(&bytes)
    }

    /// Messages of one entry each. Every order of every book is as likely to be changed as any other.
    pub fn increments(&mut self, count: usize) -> Buffer {
        let mut bytes = Vec::new();
        for _ in 0..count {
            let (book, side) = (self.rng.usize(..self.shape.books), self.rng.usize(..2));
            let orders = &mut self.books[book][side];
            let at = self.rng.usize(..orders.resting.len());
            let (action, order) = match self.rng.u8(..3) {
                0 => (CHANGE, orders.resize(at, self.rng.u32(1..1000))),
                _ if orders.resting.len() < self.shape.orders / 2 => (NEW, self.add(book, side)),
                _ => (DELETE, orders.remove(at)),
            };
            bytes.extend(self.increment(book, side, action, order));
        }
        Buffer::holding(&bytes)
    }

    fn add(&mut self, book: usize, side: usize) -> Order {
        self.last_id += 1;
        let may_share_price = self.shape.addressing != Addressing::Price;
        self.books[book][side].add(self.last_id, self.shape.prices, may_share_price, &mut self.rng)
    }

    fn entry(&self, orders: &Orders, order: Order) -> String {
        let quote = format!("269={}|270={}|271={}|", orders.side, orders.price(order.distance), order.size);
        if self.shape.addressing == Addressing::Price { quote } else { format!("{quote}278={}|", order.id) }
    }

    fn write_snapshot(&mut self, book: usize, request_id: &str, bytes: &mut Vec<u8>) {
        let all = self.books[book].iter().flat_map(|orders| orders.resting.iter().map(move |order| (orders, *order)));
        let entries: Vec<_> = all.map(|(orders, order)| self.entry(orders, order)).collect();
        let mut parts = entries.chunks(ENTRIES_PER_PART).peekable();
        while let Some(part) = parts.next() {
            let is_last = if parts.peek().is_none() { 'Y' } else { 'N' };
            let head = format!("262={request_id}|55={}|893={is_last}|268={}|", symbol(book), part.len());
            bytes.extend(self.script.seal("W", &(head + &part.concat())));
        }
    }

    fn increment(&mut self, book: usize, side: usize, action: u8, order: Order) -> Vec<u8> {
        let (entry, symbol) = (self.entry(&self.books[book][side], order), symbol(book));
        let body = match (self.shape.addressing, action) {
            (Addressing::BareId, NEW) => format!("268=1|279={NEW}|55={symbol}|{entry}"),
            (Addressing::BareId, CHANGE) => format!("268=1|279={CHANGE}|278={}|271={}|", order.id, order.size),
            (Addressing::BareId, _) => format!("268=1|279={DELETE}|278={}|", order.id),
            _ => format!("262={}|268=1|279={action}|55={symbol}|{entry}", self.request_ids[book]),
        };
        self.script.seal("X", &body)
    }
}
