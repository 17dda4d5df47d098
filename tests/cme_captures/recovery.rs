//! What a channel's books come to, after each thing that can befall it.

use super::messages::{
    DELETE_FROM, DELETE_THRU, Entry, OVERLAY, bid, channel_reset, definition, heartbeat, snapshot, snapshot_of_high,
    statistics_reset,
};
use super::tape::{A, B, INSTRUMENTS, SNAPSHOTS, Tape};

#[track_caller]
fn assert_books(tape: &Tape, first: &str, second: &str) {
    assert_eq!(tape.final_books(), [format!("cme-528 F1 {first}"), format!("cme-528 F2 {second}")]);
}

#[test]
fn the_rarer_actions_change_a_book_as_the_schema_says() {
    let cases =
        [(b'0', DELETE_THRU, "[]"), (b'0', DELETE_FROM, "[11]"), (b'0', OVERLAY, "[15 13 11]"), (b'J', 0, "[]")];
    for (kind, action, expected) in cases {
        let mut tape = Tape::joined();
        tape.send(&[A], 101, &[bid(1, 6, 11), bid(1, 7, 14), bid(1, 8, 15)].concat());
        tape.send(&[A], 102, &Entry { kind, action, level: 2, ..Entry::best_bid(1, 9, 13) }.message());
        assert_books(&tape, expected, "[20]");
    }
}

#[test]
fn half_an_event_is_never_live() {
    let mut tape = Tape::joined();
    tape.send(&[A, B], 101, &Entry { ends_event: false, ..Entry::best_bid(1, 6, 11) }.message());
    assert_eq!(tape.final_books()[0], "cme-528 F1 stale");

    tape.send(&[A, B], 103, &bid(2, 6, 21)).send(&[A, B], 104, &heartbeat());
    assert_books(&tape, "stale", "[21 20]");
    assert!(!tape.replay(&[]).books.contains(&"cme-528 F1 [11 10]".to_owned()));
}

#[test]
fn a_new_week_begins_once_though_one_line_still_ends_the_last() {
    let mut tape = Tape::joined();
    let (last, reset) =
        (tape.packet(101, &bid(2, 6, 21)), tape.send(&[B], 100, &heartbeat()).packet(1, &channel_reset()));
    tape.udp(A, &last);
    tape.udp(A, &reset);
    let first = tape.packet(2, &bid(1, 1, 7));
    [(A, &first), (B, &last), (B, &reset), (B, &first)].into_iter().for_each(|(line, packet)| tape.udp(line, packet));
    assert_books(tape.send(&[A, B], 3, &bid(1, 2, 8)), "[8 7]", "[]");
}

#[test]
fn nor_does_it_begin_again_when_only_the_slower_line_has_its_first_packet() {
    let mut tape = Tape::joined();
    let reset = tape.send(&[A, B], 101, &heartbeat()).packet(1, &heartbeat());
    let second = tape.send(&[B], 101, &heartbeat()).packet(2, &heartbeat());
    tape.udp(A, &second);
    tape.send(&[A], 3, &bid(1, 1, 7)).send(&[SNAPSHOTS], 1, &snapshot(1, 1, 3, 2, &[7]));
    [reset, second].iter().for_each(|packet| tape.udp(B, packet));
    assert_books(&tape, "[7]", "stale");
}

#[test]
fn last_weeks_snapshots_do_not_outlast_this_weeks_first_increment() {
    let mut tape = Tape::default();
    tape.send(&[INSTRUMENTS], 1, &definition(1, Some(1))).send(&[SNAPSHOTS], 1, &snapshot(1, 90, 50_000, 1, &[10]));
    (1..20).for_each(|number| _ = tape.send(&[A], 50_000 + number, &heartbeat()));
    assert_eq!(tape.send(&[A], 2, &bid(1, 1, 7)).final_books(), ["cme-528 F1 stale"]);
}

#[test]
fn a_loop_that_still_has_the_old_numbers_changes_no_book() {
    let mut tape = Tape::joined();
    tape.send(&[A, B], 50_000, &heartbeat()).send(&[A, B], 1, &channel_reset());
    tape.send(&[SNAPSHOTS], 1, &snapshot(1, 90, 50_000, 2, &[10])).send(&[A, B], 2, &bid(1, 1, 7));
    assert_books(&tape, "[7]", "[]");
}

#[test]
fn a_snapshot_from_before_a_loss_does_not_mend_it() {
    let mut tape = Tape::joined();
    tape.send(&[A, B], 102, &heartbeat()).send(&[A, B], 103, &heartbeat());
    tape.send(&[SNAPSHOTS], 1, &snapshot(1, 5, 100, 2, &[10])).send(&[SNAPSHOTS], 2, &snapshot(2, 6, 101, 2, &[21]));
    assert_books(&tape, "stale", "[21]");
}

#[test]
fn a_snapshot_may_be_ahead_of_the_increments() {
    let mut tape = Tape::default();
    tape.send(&[INSTRUMENTS], 1, &definition(1, Some(1))).send(&[A], 100, &bid(1, 5, 10));
    tape.send(&[SNAPSHOTS], 1, &snapshot(1, 6, 101, 1, &[11, 10, 9]));
    tape.send(&[A], 101, &bid(1, 6, 11)).send(&[A], 102, &bid(1, 7, 12));
    assert_eq!(tape.final_books(), ["cme-528 F1 [12 11 10]"]);
}

#[test]
fn a_reset_of_the_statistics_spares_a_snapshot_that_came_after_it() {
    let has_high = |tape: &Tape| !tape.replay(&["--final"]).json[0]["marks"]["high"].is_null();
    let mut tape = Tape::default();
    tape.send(&[INSTRUMENTS], 1, &definition(1, Some(1))).send(&[A], 100, &bid(1, 5, 10));
    tape.send(&[SNAPSHOTS], 1, &snapshot_of_high(1, 6, 102, 30));
    assert!(has_high(tape.send(&[A], 101, &statistics_reset(1))));
    assert!(!has_high(tape.send(&[A], 102, &bid(1, 6, 11)).send(&[A], 103, &statistics_reset(1))));
}

#[test]
fn an_instrument_is_empty_only_if_a_whole_loop_lacks_it() {
    for (total, expected) in [(1, "[]"), (2, "stale")] {
        let mut tape = Tape::default();
        tape.send(&[A], 100, &bid(1, 5, 10));
        tape.send(&[INSTRUMENTS], 1, &definition(1, Some(2))).send(&[INSTRUMENTS], 2, &definition(2, Some(2)));
        (0..3).for_each(|_| _ = tape.send(&[SNAPSHOTS], 1, &snapshot(1, 5, 100, total, &[10])));
        let books = tape.final_books().join(", ").replace("pending", "stale");
        assert_eq!(books, format!("cme-528 F1 [10], cme-528 F2 {expected}"));
    }
}
