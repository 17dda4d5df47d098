//! A daemon that stops, dies or is held up never leaves a subscriber with a live book that is wrong.

use std::os::unix::fs::FileExt;
use std::path::Path;
use std::time::Duration;

use tickring::internals::clock;
use tickring::{Book, Event, Filter, Reason, State, Subscriber, View};

use crate::common::eventually;
use crate::writer::*;

/// The table line of the first book's lock: after its descriptor and its name.
fn first_books_lock() -> usize {
    SMALL.table().start + 2
}

/// Returns the stamp that the line had.
fn swap_stamp(directory: &Path, line: usize, stamp: impl FnOnce(u64) -> u64) -> u64 {
    let file = std::fs::File::options().read(true).write(true).open(directory.join("bus")).unwrap();
    let mut old = [0; 8];
    file.read_exact_at(&mut old, line as u64 * 64).unwrap();
    file.write_all_at(&stamp(u64::from_le_bytes(old)).to_le_bytes(), line as u64 * 64).unwrap();
    u64::from_le_bytes(old)
}

#[test]
fn a_subscriber_that_reads_no_events_follows_a_clean_restart() {
    type Read = fn(&mut Subscriber) -> bool;
    let reads: [Read; 3] = [
        |bus| bus.market("A").bids().len() > 0,
        |bus| bus.books().all(Book::is_live),
        |bus| bus.changed().any(Book::is_live),
    ];
    for is_live in reads {
        let (directory, mut writer, mut subscriber) = joined(&["A"]);
        writer.write(0);
        drop(writer);
        assert!(!is_live(&mut subscriber));
        let mut writer = Writer::new(directory.path(), &["A"]);
        eventually("the new daemon is followed", || {
            writer.write(0);
            is_live(&mut subscriber)
        });
    }
}

#[test]
fn a_stopped_daemons_backlog_is_stale_and_a_replays_keeps_its_states() {
    for (is_replay, state) in [(false, "stale"), (true, "live")] {
        let (directory, mut writer, mut subscriber) = joined(&["A"]);
        if is_replay {
            writer.publisher.bus().mark_as_replay();
        }
        let mut unread = Subscriber::open(directory.path()).unwrap();
        (0..2).for_each(|_| writer.write(0));
        drop(writer);

        let Some(Event::Update(update)) = subscriber.poll() else { panic!("no update") };
        let book = update.book();
        assert_eq!((book.sequence(), book.reason()), (2, (!is_replay).then_some(Reason::Stopped)));
        assert_eq!(events(&mut subscriber)[0], format!("A 3 {state}"));
        assert_eq!(events(&mut unread)[..3], [1, 2, 3].map(|sequence| format!("A {sequence} {state}")));
    }
}

#[test]
fn a_backlog_is_read_to_its_end_before_the_next_daemon() {
    let (directory, mut writer, mut subscriber) = joined(&["A"]);
    (0..2).for_each(|_| writer.write(0));
    drop(writer);
    let mut writer = Writer::new(directory.path(), &["A"]);
    writer.write(0);
    let mut seen = Vec::new();
    eventually("the new daemon is followed", || {
        writer.publisher.heartbeat(clock::monotonic());
        seen.extend(events(&mut subscriber));
        seen.len() >= 4
    });
    assert_eq!(seen, ["A 2 stale", "A 3 stale", "Restarted", "A 1 live"]);
}

#[test]
fn updates_that_the_subscriber_makes_end_a_slice() {
    let (directory, writer, _) = joined(&["A"]);
    let mut subscriber = Subscriber::open(directory.path()).unwrap();
    let mut next = || match subscriber.wait(Duration::from_secs(30)) {
        Some(Event::Update(update)) => (update.state(), update.is_end_of_slice()),
        other => panic!("{other:?}"),
    };
    assert_eq!(next(), (State::Live, true));
    writer.publisher.heartbeat(clock::monotonic() - 800 * clock::MILLISECOND);
    assert_eq!(next(), (State::Stale, true));
}

#[test]
fn a_later_selection_gives_a_snapshot_of_a_quiet_book() {
    let (directory, _writer, _) = joined(&["A", "B"]);
    let mut subscriber = Subscriber::open(directory.path()).unwrap();
    assert_eq!(events(subscriber.select(Filter::new().symbol("A"))), ["A 1 live"]);
    assert_eq!(events(subscriber.select(Filter::new().symbol("B"))), ["B 1 live"]);
}

#[test]
fn a_read_gives_up_on_a_writer_that_is_held_up_long_before_its_heartbeat_would() {
    let (directory, mut writer, mut follower) = joined(&["A", "B"]);
    let mut reader = Subscriber::open(directory.path()).unwrap();
    assert!(reader.books().all(Book::is_live));
    writer.write(0);
    assert_eq!(events(&mut follower), ["A 2 live"]);
    let whole = swap_stamp(directory.path(), first_books_lock(), |stamp| stamp + 1);

    // `B` is read after `A`, so it is live only if the heartbeat outlasted that read.
    let states = |bus: &mut Subscriber| bus.books().map(|book| (book.sequence(), book.state())).collect::<Vec<_>>();
    assert_eq!(states(&mut reader), [(1, State::Stale), (1, State::Live)]);
    assert_eq!(states(&mut follower), [(2, State::Live), (1, State::Live)], "its events gave the last whole book");
    let mut joiner = Subscriber::open(directory.path()).unwrap();
    assert_eq!(events(&mut joiner), ["B 1 live"]);

    swap_stamp(directory.path(), first_books_lock(), |_| whole);
    assert_eq!(states(&mut reader), [(2, State::Live), (1, State::Live)]);
    writer.write(0);
    assert_eq!(events(&mut joiner), ["A 3 live"]);
}

#[test]
fn an_update_that_is_cut_off_is_given_again_once_it_is_whole() {
    let (directory, mut writer, mut subscriber) = joined(&["A"]);
    let head = || swap_stamp(directory.path(), SMALL.head_line(0), |head| head) as usize;
    let mut write_all_but_the_last_row = || {
        writer.write(0);
        let line = SMALL.ring(0).start + head() - 1;
        (line, swap_stamp(directory.path(), line, |_| 0))
    };

    let (line, stamp) = write_all_but_the_last_row();
    let Some(Event::Update(update)) = subscriber.poll() else { panic!("no update") };
    assert!(update.is_live() && !update.book().is_live());
    assert_eq!(events(&mut subscriber), ["A 2 stale"]);
    swap_stamp(directory.path(), line, |_| stamp);
    assert_eq!(events(&mut subscriber), ["A 2 live"]);

    let (line, stamp) = write_all_but_the_last_row();
    assert!(subscriber.poll().is_none(), "an algo that reads whole books gets whole updates");
    swap_stamp(directory.path(), line, |_| stamp);
    let Some(Event::Update(update)) = subscriber.poll() else { panic!("no update") };
    assert_whole(update.book());
}

#[test]
fn an_old_copy_is_not_live_while_the_books_new_slot_is_empty() {
    let (_directory, mut writer, mut subscriber) = joined(&["A"]);
    let id = subscriber.find("feed", "A", View::Depth).unwrap();
    assert!(subscriber.book(id).is_live());
    (0..6).for_each(|_| writer.write(0));
    writer.books[0].0 = writer.publisher.add_book(("feed", "A", View::Depth), 2 * DEPTH).unwrap().0;
    assert_eq!((subscriber.book(id).sequence(), subscriber.book(id).state()), (1, State::Stale));

    writer.books[0].1 = 13;
    writer.write(0);
    assert!(subscriber.book(id).is_live());
    assert_whole(subscriber.book(id));
}
