//! Random books go through a real bus, and come out as a naive model says.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::sweep_tests::{Offer, cheapest};
use crate::bus::{Bus, Capacity, Publisher};
use crate::bus_codec::{Encoder, Mirror, records};
use crate::*;

const FEEDS: [&str; 5] = ["a", "a-xml", "b/1", "b/2", "c"];

fn random_book(rng: &mut Rng, feed: &str, symbol: &str, view: View) -> Book {
    let mut book = Book::pending(BookId(0), feed.into(), symbol.into(), view);
    book.state = if rng.u8(..3) > 0 { State::Live } else { *rng.choice(State::ALL).unwrap() };
    book.value_date = Date::from_yyyymmdd([0, 20260304, 20260304, 20260304, 20260305][rng.usize(..5)]);
    book.value_date = book.value_date.filter(|_| rng.u8(..4) == 0);
    for (side, step) in [(0, -1), (1, 1)] {
        let (mut price, mut total) = (rng.i64(-4..4), 0);
        for _ in 0..rng.usize(..5) {
            let size = rng.u64(1..5);
            (price, total) = (price + step * rng.i64(1..3), total + size);
            let size = Some(Size::from_raw(if view == View::Depth { size } else { total })).filter(|_| rng.u8(..9) > 0);
            let flags = [0, 0, 0, Level::PLUS, Level::INDICATIVE][rng.usize(..5)];
            book.sides[side].push(Level { flags, ..Level::new(Price::from_raw(price), size) });
        }
    }
    book
}

fn venue(book: &Book) -> &str {
    book.feed().trim_end_matches("-xml")
}

fn naive_date(live: &[&Book]) -> (Option<Date>, bool) {
    let mut venues: BTreeMap<Date, BTreeSet<&str>> = BTreeMap::new();
    live.iter().for_each(|book| {
        book.value_date().into_iter().for_each(|it| _ = venues.entry(it).or_default().insert(venue(book)))
    });
    (venues.iter().map(|(date, venues)| (venues.len(), *date)).max().map(|(_, date)| date), venues.len() > 1)
}

fn naive_levels(book: &Book, side: Side) -> Vec<(i64, Option<u64>)> {
    let (levels, raw) = (book.side(side), |level: &Level| level.size().map(Size::raw));
    let before = |at: usize| levels[..at].iter().filter_map(raw).max().filter(|_| book.view() != View::Depth);
    let dealable = (0..levels.len()).filter(|at| !levels[*at].is_indicative());
    match book.view() {
        View::Bands => dealable.take(1).map(|at| (levels[at].price().raw(), raw(&levels[at]))).collect(),
        _ => dealable
            .map(|at| (levels[at].price().raw(), raw(&levels[at]).map(|it| it - before(at).unwrap_or(0))))
            .collect(),
    }
}

/// Takes the size one unit at a time. Gives the average and the worst price.
fn naive_sweep(levels: &[(i64, Option<u64>)], side: Side, size: u64) -> Option<(i64, i64)> {
    let units: Vec<i64> = levels.iter().flat_map(|(price, size)| vec![*price; size.unwrap_or(0) as usize]).collect();
    let taken = units.get(..size as usize)?;
    let average = taken.iter().sum::<i64>() as f64 / size as f64;
    Some((if side == Side::Ask { average.ceil() } else { average.floor() } as i64, *taken.last()?))
}

fn naive_average(book: &Book, side: Side, size: u64) -> Option<i64> {
    let covers = |level: &&Level| !level.is_indicative() && level.size().is_some_and(|it| it.raw() >= size);
    match book.view() {
        View::Bands => book.side(side).iter().find(covers).map(|level| level.price().raw()),
        View::Depth => naive_sweep(&naive_levels(book, side), side, size).map(|(average, _)| average),
        _ => naive_sweep(&naive_levels(book, side), side, size).map(|(_, worst)| worst),
    }
}

/// The levels of a venue's preferred book, and each of its bands.
fn offers(preferred: &Book, usable: &[&Book], side: Side) -> Vec<Offer> {
    let levels = naive_levels(preferred, side).into_iter().map(|(price, size)| (price, size.unwrap_or(0))).collect();
    let own = usable.iter().filter(|book| venue(book) == venue(preferred) && book.view() == View::Bands);
    let bands = own.flat_map(|book| book.side(side)).filter(|band| !band.is_indicative());
    bands.map(|band| vec![(band.price().raw(), band.size().map_or(0, Size::raw))]).chain([levels]).collect()
}

fn check(market: Market<'_>, books: &[&Book], wanted: Option<Date>, size: u64) {
    let live: Vec<&Book> = books.iter().copied().filter(|it| it.is_live() && it.symbol() == "EUR/USD").collect();
    let (date, is_strict) = wanted.map_or_else(|| naive_date(&live), |date| (Some(date), true));
    let usable: Vec<&Book> = live.iter().copied().filter(|book| !is_strict || book.value_date() == date).collect();
    assert_eq!((market.value_date(), market.left_out()), (date, live.len() - usable.len()));
    let is_preferred = |book: &&&Book| {
        usable.iter().all(|it| venue(it) != venue(book) || (it.view(), it.feed()) >= (book.view(), book.feed()))
    };
    let mut best = Vec::new();
    for (side, sign) in [(Side::Bid, -1), (Side::Ask, 1)] {
        let mut expected = Vec::new();
        for book in usable.iter().filter(is_preferred) {
            expected.extend(naive_levels(book, side).into_iter().map(|level| (level, book.feed())));
        }
        expected.sort_by_key(|((price, _), feed)| (sign * price, *feed));
        let found: Vec<_> =
            market.side(side).map(|it| ((it.price().raw(), it.size().map(Size::raw)), it.feed())).collect();
        assert_eq!(found, expected);

        let levels: Vec<_> = expected.iter().map(|(level, _)| *level).collect();
        let swept = market.price_for(side, Size::from_raw(size)).map(|it| (it.average.raw(), it.worst.raw()));
        let venues: Vec<_> = usable.iter().filter(is_preferred).map(|book| offers(book, &usable, side)).collect();
        let combined = cheapest(&venues, side, size);
        let alone = usable.iter().filter_map(|book| naive_average(book, side, size)).min_by_key(|it| sign * it);
        let chosen = market.best_feed(side, Size::from_raw(size));
        assert_eq!(chosen.map(|(_, quote)| quote.average.raw()), alone);
        assert_eq!(chosen.and_then(|(book, _)| naive_average(book, side, size)), alone);

        let (found, ideal) = (swept.map(|it| sign * it.0), combined.into_iter().chain(alone).map(|it| sign * it).min());
        assert!(found.is_some() == ideal.is_some() && found >= ideal, "{found:?} cannot be dealt: {market:?}");
        assert!(alone.is_none_or(|alone| found <= Some(sign * alone)));
        assert!(swept.is_none_or(|(average, worst)| sign * average <= sign * worst));
        if venues.iter().map(Vec::len).product::<usize>() <= 256 {
            assert_eq!(found, ideal);
        }
        best.extend(levels.first().map(|(price, _)| *price));
    }
    let is_led_by_amount = |side| market.side(side).next().is_some_and(|it| it.book().view() == View::Amount);
    let has_touch = best.len() == 2 && !is_led_by_amount(Side::Bid) && !is_led_by_amount(Side::Ask);
    let mid = has_touch.then(|| ((best[0] + best[1]) as f64 / 2.0).round_ties_even() as i64);
    assert_eq!(market.mid().map(Price::raw), mid);
    assert_eq!(market.spread().map(Price::raw), has_touch.then(|| best[1] - best[0]));
    assert_eq!(market.is_crossed(), best.len() == 2 && best[0] > best[1]);
    assert_eq!(market.is_locked(), best.len() == 2 && best[0] == best[1]);
}

#[test]
fn markets_and_conflation_agree_with_a_naive_model() {
    for seed in 0..60 {
        let (mut rng, directory) = (Rng::with_seed(seed), tempfile::tempdir_in("/dev/shm").unwrap());
        let capacity = Capacity { rings: 1, ring_lines: 1024, books: 64, table_lines: 4096 };
        let mut mirror = Mirror::new(Some(Publisher::new(Bus::create(directory.path(), capacity).unwrap(), 0)));
        let (mut subscriber, mut books) = (Subscriber::open(directory.path()).unwrap(), BTreeMap::new());
        subscriber.same_venue(["a", "a-xml"]);
        for _ in 0..100 {
            let (mut bytes, mut changed) = (Vec::new(), BTreeSet::new());
            for _ in 0..rng.usize(..4) {
                let name = (
                    FEEDS[rng.usize(..5)],
                    ["EUR/USD", "EUR/USD", "USD/JPY"][rng.usize(..3)],
                    View::ALL[rng.usize(..4)],
                );
                let book = random_book(&mut rng, name.0, name.1, name.2);
                Encoder(&mut bytes).book(&book, 0);
                books.insert(name, book);
                changed.insert(format!("{name:?}"));
            }
            records(&bytes).for_each(|record| _ = mirror.apply(record.unwrap()).unwrap());
            mirror.publisher.as_ref().unwrap().heartbeat(clock::monotonic());

            let books: Vec<&Book> = books.values().collect();
            check(subscriber.market("eurusd"), &books, None, rng.u64(1..15));
            let date = Date::from_yyyymmdd(20260305).unwrap();
            check(subscriber.market_for("EUR/USD", date).copy().market(), &books, Some(date), rng.u64(1..15));

            // What is not taken from the iterator is still there for the next call.
            let name = |book: &Book| format!("{:?}", (book.feed(), book.symbol(), book.view()));
            let mut reported: Vec<String> = subscriber.changed().take(1).map(name).collect();
            reported.extend(subscriber.changed().map(name));
            reported.sort();
            assert_eq!(reported, Vec::from_iter(changed));

            while let Some(event) = subscriber.poll() {
                if let Event::Update(update) = event {
                    let (shown, book) = ((update.mid(), update.spread()), update.book());
                    assert_eq!(shown, (book.mid(), book.spread()));
                }
            }
        }
        let live = subscriber.books().filter(|book| book.is_live()).count();
        drop(mirror);
        assert_eq!((subscriber.changed().count(), subscriber.market("EUR/USD").bids().len()), (live, 0));
    }
}
