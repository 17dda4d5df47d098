use super::{play, session, wait};
use crate::Counter;
use crate::internals::Rig;

const ADD: &str = "X 262=1|268=1|279=0|269=0|270=6|";

/// A live book of one bid at 5, for which request 2 has just asked for a one-off snapshot.
fn audited() -> Rig {
    let mut rig = session("symbols = ['A']\naudit_seconds = 1\nsilence_timeout_ms = 600000").0;
    play(&mut rig, &["W 262=1|55=A|268=1|269=0|270=5|"]);
    wait(&mut rig, 1000);
    let sent = rig.take_sent();
    assert!(sent.contains("|262=2|263=0|264=0|267=2|269=0|269=1|146=1|55=A|"), "{sent}");
    rig
}

/// The book, and the counts of audits and mismatches, once the verdict is in.
fn verdict(messages: &[&str]) -> (String, [u64; 2], Rig) {
    let mut rig = audited();
    play(&mut rig, messages);
    wait(&mut rig, 300);
    let counts = [Counter::Audits, Counter::AuditMismatches].map(|it| rig.pipeline.feed_ref().status().count(it));
    (play(&mut rig, &[]).remove(0), counts, rig)
}

#[test]
fn a_snapshot_that_races_with_an_increment_agrees() {
    let (before, after) = ("W 262=2|268=1|269=0|270=5|", "W 262=2|268=2|269=0|270=5|269=0|270=6|");
    for messages in [[before, ADD], [ADD, before], [after, ADD], [ADD, after]] {
        let (book, counts, mut rig) = verdict(&messages);
        assert_eq!((book.as_str(), counts, rig.take_sent().as_str()), ("live [6, 5]", [1, 0], ""), "{messages:?}");
    }
}

#[test]
fn a_difference_replaces_a_quiet_book_and_resubscribes_a_busy_one() {
    let other = "W 262=2|268=1|269=0|270=4|";
    let (book, counts, rig) = verdict(&[other]);
    assert_eq!((book.as_str(), counts), ("live [4]", [1, 1]));
    let detail = &rig.pipeline.feed_ref().status().detail;
    assert!(detail.ends_with("from level 1, our bids are [5] and its [4]"), "{detail}");

    let (book, counts, mut rig) = verdict(&[other, ADD]);
    assert_eq!((book.as_str(), counts), ("gap [6, 5]", [1, 1]));
    assert!(rig.take_sent().contains("|262=3|263=1|"));
}

#[test]
fn a_venue_that_rejects_or_ignores_audits_is_not_asked_again() {
    for (answer, further) in [("Y 262=2|281=4|", 0), ("3 45=4|371=263|", 0), ("0 ", 2)] {
        let (book, counts, mut rig) = verdict(&[answer]);
        wait(&mut rig, 100_000);
        assert_eq!((book.as_str(), counts, rig.take_sent().matches("|263=0|").count()), ("live [5]", [0, 0], further));
    }
}
