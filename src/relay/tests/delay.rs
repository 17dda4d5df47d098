//! Links that are slower than the source.

use super::ends::{Far, Source};
use crate::clock::{MILLISECOND, SECOND};

/// The link takes one book in the time in which all `books` change. Returns, for each turn at which the far
/// bus was vouched for, the age of its oldest book.
fn ages_over_a_slow_link(books: usize, source: &mut Source, far: &mut Far, joins_after: usize) -> Vec<u64> {
    source.depth = 25;
    let (mut sender, mut absent, mut ages) = (source.sender(&[]), Far::new(), Vec::new());
    absent.now = far.now;
    for turn in 0..250 {
        (0..books).for_each(|book| source.publish("a", &format!("S{book}"), far.now, None));
        source.trade("a", "S0");
        source.publish("a", "S0", far.now, None);
        if turn < joins_after {
            absent.carry(20, &mut [&mut sender]);
            far.now = absent.now;
        } else {
            far.carry(20, &mut [&mut sender]);
        }
        if far.is_current() {
            ages.extend(far.books().iter().map(|book| far.now - book.ts_publish()).max());
        }
    }
    for _ in 0..3000 {
        source.beat();
        far.carry(1, &mut [&mut sender]);
    }
    assert!(far.is_current(), "the link is fast again");
    ages
}

#[test]
fn a_slow_link_gets_the_latest_books_and_every_trade() {
    let (mut source, mut far) = (Source::new(), Far::new());
    let ages = ages_over_a_slow_link(3, &mut source, &mut far, 0);
    assert!(ages.iter().all(|age| *age <= 500 * MILLISECOND), "{:?}", ages.iter().max());
    assert!(ages.len() > 200, "{}", ages.len());
    let first = &far.books()[0];
    assert_eq!((first.sequence(), first.trades), (500, 250));
}

#[test]
fn a_link_too_slow_even_for_the_latest_books_leaves_them_stale() {
    for joins_after in [0, 100] {
        let ages = ages_over_a_slow_link(30, &mut Source::new(), &mut Far::new(), joins_after);
        assert!(ages.iter().all(|age| *age < SECOND), "{:?}", ages.iter().max());
    }
}

#[test]
fn a_delay_that_stands_for_an_hour_does_not_pass_for_drift() {
    let (mut source, mut far) = (Source::new(), Far::new());
    source.publish("a", "S", 1, None);
    let mut sender = source.sender(&[]);
    (0..20).for_each(|_| far.carry(50, &mut [&mut sender]));
    assert!(far.is_current());
    for _ in 0..9000 {
        source.beat();
        far.now += 400 * MILLISECOND;
        let message = sender.next_message(|| far.now - 2 * SECOND, Default::default());
        message.into_iter().for_each(|message| far.receiver.receive(message, far.now).unwrap().unwrap());
    }
    assert!(!far.is_current());
}
