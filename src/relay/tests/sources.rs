//! Daemons that stall, senders that compete, and feeds that a filter empties.

use super::ends::{Far, Source};
use crate::bus::Catalogue;
use crate::clock::{self, MILLISECOND};
use crate::relay::Sender;
use crate::{Reason, Subscriber};

fn run(far: &mut Far, millis: u64, alive: &[&Source], senders: &mut [&mut Sender]) {
    for _ in 0..millis / 5 {
        alive.iter().for_each(|source| source.beat());
        far.carry(5, senders);
    }
}

/// Subscribers look at heartbeats by the host's clock.
fn await_next_check() {
    std::thread::sleep(std::time::Duration::from_millis(70));
}

#[test]
fn a_book_that_a_stall_left_stale_does_not_hold_back_the_others() {
    let (mut source, mut far) = (Source::new(), Far::new());
    let mut sender = source.sender(&[]);
    for reason in [None, Some(Reason::WriterDown)] {
        ["BUSY", "QUIET"].iter().for_each(|symbol| source.publish("a", symbol, 1, reason));
    }
    source.publish("a", "BUSY", 2, None);
    run(&mut far, 1000, &[&source], &mut [&mut sender]);
    assert!(far.is_current());
    assert_eq!(Vec::from_iter(far.books().iter().map(|book| book.sequence())), [3, 2]);
}

#[test]
fn the_senders_own_doubts_take_no_sequence_number() {
    let (mut source, mut far) = (Source::new(), Far::new());
    let mut sender = source.sender(&[]);
    source.publish("a", "QUIET", 1, None);
    run(&mut far, 1000, &[&source], &mut [&mut sender]);

    source.publisher().heartbeat(1);
    await_next_check();
    run(&mut far, 10, &[], &mut [&mut sender]);
    assert!(!far.is_current());

    await_next_check();
    run(&mut far, 1000, &[&source], &mut [&mut sender]);
    assert!(far.is_current());
    assert_eq!(far.books()[0].sequence(), 1);
}

#[test]
fn a_sender_whose_daemon_is_down_gives_way_to_a_healthy_one() {
    let (mut sources, mut far) = ([Source::new(), Source::new()], Far::new());
    sources[0].publish("first", "S", 1, None);
    sources[1].publish("second", "S", 1, None);
    let [mut first, mut second] = sources.each_ref().map(|source| source.sender(&[]));
    let mut senders = [&mut first, &mut second];
    for (alive, expected) in [(&[0, 1][..], "first"), (&[1], "second"), (&[0, 1], "second"), (&[0], "first")] {
        sources.iter().for_each(|source| source.publisher().heartbeat(1));
        await_next_check();
        run(&mut far, 2500, &Vec::from_iter(alive.iter().map(|at| &sources[*at])), &mut senders);
        assert!(far.is_current(), "{alive:?}");
        assert_eq!(far.books()[0].feed(), expected);
    }
}

#[test]
fn what_a_second_sender_said_long_ago_is_not_live() {
    let (mut source, mut far) = (Source::new(), Far::new());
    source.publish("a", "S", 1, None);
    let (mut first, mut second) = (source.sender(&[]), source.sender(&[]));
    run(&mut far, 1000, &[&source], &mut [&mut first, &mut second]);

    // The receiver is held up, and then reads what has waited for it.
    for millis in 0..1000 {
        source.beat();
        if let Some(message) = second.next_message(|| far.now + millis * MILLISECOND, Default::default()) {
            let later = far.now + 5 * clock::SECOND;
            far.receiver.receive(message, later).unwrap().unwrap();
            assert!(!far.receiver.is_current(later));
        }
    }
}

#[test]
fn a_filter_hides_feeds_that_it_empties_and_keeps_what_is_said_of_whole_feeds() {
    let (mut source, mut catalogue) = (Source::new(), Catalogue::default());
    for feed in ["wanted", "other", "empty"] {
        source.connect(feed);
        catalogue.merge(feed, String::new(), [("same_venue".into(), "ebs".into())]);
    }
    source.publisher().bus().store_catalogue(&catalogue).unwrap();
    source.publish("wanted", "EUR/USD", 1, None);
    source.publish("other", "USD/JPY", 1, None);

    for (symbol, expected) in [("EUR/USD", &["wanted", "empty"][..]), ("NONE", &["wanted", "other", "empty"])] {
        let mut far = Far::new();
        run(&mut far, 1000, &[&source], &mut [&mut source.sender(&[symbol])]);
        let mut subscriber = Subscriber::open(far.directory.path()).unwrap();
        assert_eq!(Vec::from_iter(subscriber.feeds().into_iter().map(|feed| feed.name)), expected);
        for feed in ["wanted", "other"] {
            assert_eq!(subscriber.reference(feed, ""), catalogue.get(feed, ""));
        }
    }
}
