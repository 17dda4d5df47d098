//! What a message costs, from bytes to bus, with 100 times the orders or 100 times the books.
//!
//! Words on the command line choose cases by name: `cargo bench --bench scale -- books`.

use std::time::Instant;

use tickring::internals::{Addressing, Churn, Shape};
use tickring_benches::{Rounds, is_wanted};

const ROUNDS: usize = 25;
/// So many run back to back that the caches hold what a busy reader's would.
const MESSAGES_PER_ROUND: usize = 20_000;
const GROWTH: usize = 100;

type Sizing = fn(usize) -> Shape;

fn few_levels_by_id(orders: usize) -> Shape {
    Shape { books: 1, orders, prices: 20, addressing: Addressing::Id }
}

/// A side has ten prices for each order, so about one order in ten shares its level.
fn own_levels_by_id(orders: usize) -> Shape {
    Shape { prices: 5 * orders as u32, ..few_levels_by_id(orders) }
}

fn own_levels_by_price(orders: usize) -> Shape {
    Shape { addressing: Addressing::Price, ..own_levels_by_id(orders) }
}

fn named_books(books: usize) -> Shape {
    Shape { books, ..few_levels_by_id(40) }
}

fn books_by_bare_id(books: usize) -> Shape {
    Shape { addressing: Addressing::BareId, ..named_books(books) }
}

/// Each with its smaller size.
const CASES: [(&str, Sizing, usize); 8] = [
    ("orders/few-levels/id/100k", few_levels_by_id, 1000),
    ("orders/few-levels/id/1m", few_levels_by_id, 10_000),
    ("orders/own-levels/id/100k", own_levels_by_id, 1000),
    ("orders/own-levels/id/1m", own_levels_by_id, 10_000),
    ("orders/own-levels/price/100k", own_levels_by_price, 1000),
    ("orders/own-levels/price/1m", own_levels_by_price, 10_000),
    ("books/named", named_books, 20),
    ("books/bare-ids", books_by_bare_id, 20),
];

fn time_round(churn: &mut Churn, rounds: &mut Rounds) {
    let messages = churn.increments(MESSAGES_PER_ROUND);
    let started = Instant::now();
    let used = churn.script.deliver(&messages);
    rounds.record(started.elapsed(), MESSAGES_PER_ROUND);
    assert_eq!(used, messages.input().len());
    churn.assert_true();
}

fn compare(name: &str, sizing: Sizing, smaller: usize) {
    let larger = smaller * GROWTH;
    let mut sizes = [smaller, larger].map(|size| (Churn::new(sizing(size), ""), Rounds::default()));
    for _ in 0..ROUNDS {
        sizes.iter_mut().for_each(|(churn, rounds)| time_round(churn, rounds));
    }
    let [few, many] = sizes.map(|(churn, rounds)| {
        churn.assert_true_to_the_bottom();
        rounds
    });

    let (few_ns, many_ns, ratio) = (few.median(), many.median(), many.ratio_to(&few));
    println!("{name:<29} {few_ns:>5.0} ns with {smaller}, {many_ns:>5.0} ns with {larger}: {ratio}");
}

fn main() {
    println!("Each ratio should be at most 2.5.");
    for (name, sizing, smaller) in CASES.into_iter().filter(|(name, ..)| is_wanted(name)) {
        compare(name, sizing, smaller);
    }
}
