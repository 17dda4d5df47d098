use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::time::Duration;

use super::*;
use crate::clock;

const KERNEL: u64 = 1_800_000_000 * SECOND + 5;

fn message(level: c_int, kind: c_int, body: &[u8]) -> Vec<u8> {
    let mut bytes =
        [&(HEADER + body.len()).to_ne_bytes()[..], &level.to_ne_bytes(), &kind.to_ne_bytes(), body].concat();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn times(kernel: u64, card: u64) -> Vec<u8> {
    let words = [kernel / SECOND, kernel % SECOND, 0, 0, card / SECOND, card % SECOND];
    message(libc::SOL_SOCKET, libc::SCM_TIMESTAMPING, &words.map(u64::to_ne_bytes).concat())
}

#[test]
fn the_stamp_of_a_card_counts_only_just_before_that_of_the_kernel() {
    let stamp = |kernel, card| parse_control(&times(kernel, card)).0;
    assert_eq!(stamp(KERNEL, KERNEL - 7000), Some(KERNEL - 7000));
    let (absent, on_tai, since_power_up) = (0, KERNEL + 37 * SECOND, 500 * SECOND);
    for card in [absent, on_tai, since_power_up, KERNEL + 1, KERNEL - MAX_CARD_LEAD - 1] {
        assert_eq!(stamp(KERNEL, card), Some(KERNEL), "{card}");
    }
    assert_eq!(stamp(0, KERNEL), None, "there is nothing to check it by");
}

#[test]
fn other_messages_are_skipped_and_cut_ones_say_nothing_wrong() {
    let count = message(libc::SOL_TCP, libc::TCP_CM_INQ, &9u32.to_ne_bytes());
    let control = [message(libc::SOL_IP, 1, &[1; 3]), times(KERNEL, 0), count].concat();
    assert_eq!(parse_control(&control), (Some(KERNEL), Some(9)));
    for len in 0..control.len() {
        assert!(matches!(parse_control(&control[..len]), (None | Some(KERNEL), None | Some(9))));
    }
    assert_eq!([parse_control(&[0; 96]), parse_control(&[0xff; 96])], [(None, None); 2]);
}

#[test]
fn a_read_has_the_time_of_its_newest_segment_and_counts_what_it_leaves() {
    for stamper in [Stamper::Kernel, Stamper::Card] {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
        let (mut venue, mut receipt) = (listener.accept().unwrap().0, Receipt::default());
        venue.set_nodelay(true).unwrap();
        ask_for_stamps(&socket, stamper);
        // The kernel turns stamping on a moment after it is first asked to.
        let has_begun = (0..1000).any(|_| {
            std::thread::sleep(Duration::from_millis(5));
            venue.write_all(b"?").unwrap();
            Stamped(socket.as_raw_fd(), &mut receipt).read_exact(&mut [0]).unwrap();
            receipt.stamp.is_some()
        });
        assert!(has_begun);

        venue.write_all(b"old").unwrap();
        let between = clock::wall();
        venue.write_all(b"new").unwrap();
        while socket.peek(&mut [0; 6]).unwrap() < 6 {}
        let (before_read, taken) = (clock::wall(), receipt.taken);
        Stamped(socket.as_raw_fd(), &mut receipt).read_exact(&mut [0; 4]).unwrap();
        assert!((between..before_read).contains(&receipt.stamp.unwrap()));
        assert_eq!((receipt.taken - taken, receipt.waiting), (4, Some(2)));
    }
}
