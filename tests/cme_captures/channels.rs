//! Finding channels and lines in a capture.

use pcap_file::DataLink;

use super::messages::{Entry, bid, channel_reset, clients_heartbeat, definition, heartbeat, snapshot, tcp_snapshot};
use super::tape::{A, B, ETHERNET_LEN, Group, INSTRUMENTS, Outcome, SNAPSHOTS, Tape};

const JOINED: [&str; 2] = ["cme-528 F1 [10]", "cme-528 F2 [20]"];

/// A channel's week so far: one instrument, with one bid.
fn open_week(tape: &mut Tape, groups: &[Group], id: u8) {
    tape.send(groups, 1, &channel_reset()).send(groups, 2, &definition(id, None)).send(groups, 3, &bid(id, 1, 7));
}

#[test]
fn each_channel_has_a_feed_and_a_loss_in_one_costs_the_other_nothing() {
    let (mut tape, other) = (Tape::joined(), [(4, 14529), (68, 15529)]);
    open_week(&mut tape, &other, 3);
    tape.send(&other, 5, &bid(3, 3, 9)).send(&[A, B], 101, &bid(1, 6, 11));
    let Outcome { books, said, .. } = tape.replay(&["--final"]);
    assert_eq!(books, ["cme-528 F1 [11 10]", "cme-528 F2 [20]", "cme-529 F3 stale"]);
    assert!(said.contains("cme-529: gap: expected packet 4, got 5") && said.contains(" 1 gaps"), "{said}");

    // The quiet channel's wait ends by the other's clock.
    assert!(tape.replay(&[]).books.ends_with(&["cme-529 F3 stale".into(), "cme-528 F1 [11 10]".into()]));
}

#[test]
fn a_presumed_line_gives_way_to_a_proven_one() {
    let (mut tape, other) = (Tape::default(), [(4, 24528), (68, 25528)]);
    tape.send(&[A], 90, &bid(1, 5, 10)).send(&[other[0]], 5, &bid(2, 5, 20)).send(&[B], 90, &bid(1, 5, 10));
    tape.send(&[A, B], 91, &channel_reset()).send(&other, 6, &channel_reset());
    tape.send(&[B], 92, &bid(1, 1, 7)).send(&[other[1]], 7, &bid(2, 1, 8));
    assert_eq!(tape.final_books(), ["cme-528 1 stale", "cme-528-2 1 [7]", "cme-528-3 2 [8]"]);
}

#[test]
fn a_loop_may_carry_a_template_that_we_do_not_know() {
    let (mut tape, mut unknown) = (Tape::joined(), heartbeat());
    unknown[4] = 199;
    tape.send(&[INSTRUMENTS, SNAPSHOTS], 3, &unknown);
    assert_eq!(tape.final_books(), JOINED);
}

#[test]
fn the_depth_flag_stands_in_for_a_definition() {
    let mut tape = Tape::default();
    tape.send(&[A], 1, &channel_reset()).send(&[A], 2, &[bid(1, 1, 7), bid(1, 2, 8), bid(1, 3, 9)].concat());
    assert_eq!(tape.replay(&["--final", "--depth", "2"]).books, ["cme-528 1 [9 8]"]);
}

#[test]
fn lines_fill_each_others_gaps_even_on_one_port() {
    for second in [B, (65, A.1)] {
        let mut tape = Tape::default();
        open_week(&mut tape, &[A], 1);
        tape.send(&[second], 4, &bid(1, 2, 8)).send(&[A, second], 5, &bid(1, 3, 9));
        assert_eq!(tape.final_books(), ["cme-528 F1 [9 8 7]"]);
    }
}

#[test]
fn channels_whose_ports_end_alike_are_told_apart_by_their_packets() {
    let (mut tape, other) = (Tape::joined(), [(4, 24528), (68, 25528)]);
    tape.send(&other, 900_000, &bid(3, 1, 7)).send(&[(6, 24528)], 1, &definition(3, Some(1)));
    tape.send(&[(5, 24528)], 1, &snapshot(3, 1, 900_000, 1, &[7, 6]));
    assert_eq!(tape.final_books(), [JOINED[0], JOINED[1], "cme-528-2 F3 [7 6]"]);
}

#[test]
fn a_session_that_had_another_channels_packets_is_given_up() {
    let mut tape = Tape::default();
    open_week(&mut tape, &[A], 1);
    tape.send(&[B], 4, &heartbeat()).send(&[B], 4, &bid(2, 1, 8)).send(&[A], 4, &bid(1, 2, 9));
    let outcome = tape.replay(&["--final"]);
    assert!(outcome.books.iter().all(|book| book.ends_with("stale")), "{:?}", outcome.books);
    assert!(outcome.said.contains("packet 6: 233.252.0.1:14528 is of another channel"), "{}", outcome.said);
}

#[test]
fn a_loop_that_two_channels_could_own_is_left_out() {
    let mut tape = Tape::default();
    tape.send(&[A], 100, &bid(1, 5, 10)).send(&[(4, A.1)], 900_000, &bid(2, 5, 20));
    let outcome = tape.send(&[(5, A.1)], 1, &snapshot(2, 5, 900_000, 1, &[20])).replay(&["--final"]);
    assert_eq!(outcome.books, ["cme-528 1 stale", "cme-528-2 2 stale"]);
    assert!(outcome.said.contains("233.252.0.5:14528 is left out"), "{}", outcome.said);
}

#[test]
fn a_line_that_begins_with_a_definition_still_carries_increments() {
    let mut tape = Tape::default();
    tape.send(&[A], 1, &definition(1, Some(1))).send(&[A], 2, &channel_reset());
    tape.send(&[A], 3, &definition(1, Some(1))).send(&[A], 4, &bid(1, 1, 7));
    assert_eq!(tape.final_books(), ["cme-528 F1 [7]"]);
}

#[test]
fn other_traffic_is_ignored() {
    let mut tape = Tape::joined();
    for len in [0, 5, 12, 13, 40, 1400] {
        [(9, 53), (9, A.1)].into_iter().for_each(|group| tape.udp(group, &vec![len as u8; len]));
    }
    let outcome = tape.replay(&["--final"]);
    assert_eq!(outcome.books, JOINED);
    assert!(outcome.said.ends_with("6 messages, 2 books, 0 gaps, 0 damaged\n"), "{}", outcome.said);
}

#[test]
fn a_partial_packet_counts_as_lost_even_if_it_ends_between_messages() {
    let cut = |frame: &mut Vec<u8>| frame.truncate(frame.len() - bid(2, 6, 21).len());
    let fragment = |frame: &mut Vec<u8>| {
        cut(frame);
        let len = (frame.len() - ETHERNET_LEN) as u8;
        frame[ETHERNET_LEN + 2..][..6].copy_from_slice(&[0, len, 0, 0, 0x20, 0]);
    };
    for (spoil, words) in [(&cut as &dyn Fn(&mut Vec<u8>), "cut short"), (&fragment, "fragmented")] {
        let mut tape = Tape::joined();
        spoil(tape.send(&[A], 101, &[bid(1, 6, 11), bid(2, 6, 21)].concat()).frames.last_mut().unwrap());
        let outcome = tape.replay(&["--final"]);
        assert_eq!(outcome.books, ["cme-528 F1 stale", "cme-528 F2 stale"]);
        assert!(outcome.said.contains(words), "{}", outcome.said);
    }
}

#[test]
fn vlan_tags_cooked_headers_and_rotated_files_change_nothing() {
    let tags = [&[0; 12][..], &[0x88, 0xa8, 0, 5, 0x81, 0, 0, 6, 8, 0]].concat();
    let (cooked, cooked_2) = ([&[0; 14][..], &[8, 0]].concat(), [&[8, 0][..], &[0; 18]].concat());
    for (link, header) in [(DataLink::ETHERNET, tags), (DataLink::LINUX_SLL, cooked), (DataLink::LINUX_SLL2, cooked_2)]
    {
        let mut tape = Tape::joined();
        tape.frames.iter_mut().for_each(|frame| *frame = [&header, &frame[ETHERNET_LEN..]].concat());
        assert_eq!(tape.replay_as("cme-mdp3", link, 2, &["--final"]).books, JOINED);
    }
}

#[test]
fn implied_books_are_kept_on_request() {
    let mut tape = Tape::default();
    open_week(&mut tape, &[A], 1);
    tape.send(&[A], 4, &Entry { kind: b'E', ..Entry::best_bid(1, 2, 8) }.message());
    assert_eq!(tape.final_books(), ["cme-528 F1 [7]"]);
    assert_eq!(tape.replay(&["--final", "--implied"]).books, ["cme-528 F1 [7]", "cme-528/implied F1 [8]"]);
}

#[test]
fn a_tcp_session_plays_beside_the_channels_from_wherever_the_capture_begins() {
    let (mut tape, mut link) = (Tape::joined(), crate::Link::new(1, ""));
    let packet = |number, message: Vec<u8>| [vec![0xfe, 0xca], tape.packet(number, &message)].concat();
    let (request, increment) = (packet(1, clients_heartbeat()), packet(9, bid(3, 0, 8)));
    let start = [&increment[30..], &packet(7, definition(3, None)), &packet(8, tcp_snapshot(3, 7)), &increment[..9]];
    let (start, other) = (start.concat(), crate::Link::new(2, "V").snapshot(1));
    tape.frames.extend([link.packet(false, "", &request), other, link.send(&start), link.send(&increment[9..])]);
    assert_eq!(tape.final_books(), [JOINED[0], JOINED[1], "cme-mdp3 F3 [8 7]"]);
}

#[test]
fn the_wrong_protocol_gets_a_hint() {
    let said = Tape::joined().replay_as("fix", DataLink::ETHERNET, usize::MAX, &[]).said;
    assert!(said.contains("use --protocol cme-mdp3"), "{said}");
    let said = Tape { frames: vec![crate::Link::new(1, "V").snapshot(1)] }.replay(&[]).said;
    assert!(said.contains("it looks like FIX"), "{said}");
}
