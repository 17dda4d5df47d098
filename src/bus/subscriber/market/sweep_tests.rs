//! The price for a size, against trying every way to deal it.

use fastrand::Rng;

use crate::bus::{Bus, Capacity, Publisher};
use crate::bus_codec::{Encoder, Mirror, records};
use crate::*;

/// (price, size), to be taken in any order.
pub type Offer = Vec<(i64, u64)>;

/// The best average, given each venue's offers, of which it honours one. For each offer, every amount is tried.
pub fn cheapest(venues: &[Vec<Offer>], side: Side, size: u64) -> Option<i64> {
    let sign = if side == Side::Ask { 1 } else { -1 };
    let mut costs: Vec<Option<i64>> = (0..=size).map(|amount| (amount == 0).then_some(0)).collect();
    for offers in venues {
        let without = costs.clone();
        for offer in offers {
            let mut units: Vec<i64> =
                offer.iter().flat_map(|(price, size)| vec![sign * price; *size as usize]).collect();
            units.sort();
            for taken in 1..=units.len().min(size as usize) {
                let cost: i64 = units[..taken].iter().sum();
                for total in taken..costs.len() {
                    costs[total] = costs[total].into_iter().chain(without[total - taken].map(|it| it + cost)).min();
                }
            }
        }
    }
    Some(sign * (costs[size as usize]? as f64 / size as f64).ceil() as i64)
}

/// Asks that get worse by up to 300 from one level to the next. One feed in four has depth.
fn random_book(rng: &mut Rng, feed: usize) -> (Book, Vec<Offer>) {
    let view = if rng.u8(..4) == 0 { View::Depth } else { View::Bands };
    let mut book = Book::pending(BookId(0), format!("lp{feed}").into(), "EUR/USD".into(), view);
    let (mut price, mut size, mut levels) = (0, 0, Offer::new());
    for _ in 0..4 {
        (price, size) = (price + rng.i64(1..300), rng.u64(1..4) + if view == View::Bands { size } else { 0 });
        book.sides[1].push(Level::new(Price::from_raw(price), Some(Size::from_raw(size))));
        levels.push((price, size));
    }
    book.state = State::Live;
    (book, if view == View::Bands { levels.into_iter().map(|band| vec![band]).collect() } else { vec![levels] })
}

#[test]
fn many_feeds_with_bands_fill_whatever_can_be_filled_near_the_best_price() {
    let (mut excess, mut count) = (0, 0);
    for seed in 0..40 {
        let (mut rng, directory) = (Rng::with_seed(seed), tempfile::tempdir_in("/dev/shm").unwrap());
        let capacity = Capacity { rings: 1, ring_lines: 1024, books: 64, table_lines: 4096 };
        let mut mirror = Mirror::new(Some(Publisher::new(Bus::create(directory.path(), capacity).unwrap(), 0)));
        let (books, offers): (Vec<_>, Vec<_>) = (0..2 + seed as usize % 10).map(|it| random_book(&mut rng, it)).unzip();
        let mut bytes = Vec::new();
        books.iter().for_each(|book| Encoder(&mut bytes).book(book, 0));
        records(&bytes).for_each(|record| _ = mirror.apply(record.unwrap()).unwrap());
        mirror.publisher.as_ref().unwrap().heartbeat(clock::monotonic());

        let copy = Subscriber::open(directory.path()).unwrap().market("EUR/USD").copy();
        for size in (1..10 * books.len() as u64).step_by(3) {
            let found = copy.market().price_for(Side::Ask, Size::from_raw(size)).map(|it| it.average.raw());
            let best = cheapest(&offers, Side::Ask, size);
            assert!(found.is_some() == best.is_some() && found >= best, "seed {seed}, {size}: {found:?}, {best:?}");
            assert!(books.len() > 3 || found == best, "seed {seed}, {size}: {found:?}, {best:?}");
            if let Some((found, best)) = found.zip(best) {
                (excess, count) = (excess + found - best, count + 1);
            }
        }
    }
    println!("{excess} above the best in {count} quotes");
    assert!(excess < 15 * count, "a tenth of a level's step at most, on average: {excess} in {count}");
}
