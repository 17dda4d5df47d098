//! A sender joined to a receiver with no network. Time runs fast for the sender's rounds, and stands for the receiver.

mod delay;
mod ends;
mod loopback;
mod sources;

use std::time::Duration;

use tempfile::TempDir;

use super::envelope::{Envelope, Refusal};
use super::{Receiver, Sender};
use crate::bus::{Capacity, Catalogue};
use crate::clock::{self, MILLISECOND, SECOND};
use crate::internals::{Options, Rig};
use crate::session::Notice;
use crate::{Book, BookId, Subscriber};

const CAPACITY: Capacity = Capacity { rings: 1, ring_lines: 1 << 14, books: 256, table_lines: 1 << 14 };

struct Pair {
    rig: Rig,
    sender: Sender,
    receiver: Receiver,
    far: TempDir,
    now: u64,
}

impl Pair {
    fn new(symbols: &[&str]) -> Self {
        let mut rig = Rig::new("ebs-ai-fix", &Options::default(), "symbols = '*'");
        // In the daemon, the main thread does this.
        let mut catalogue = Catalogue::default();
        for notice in rig.pipeline.feed().notices.drain(..) {
            if let Notice::Reference { symbol, attributes } = notice {
                catalogue.merge("sim", symbol, attributes);
            }
        }
        rig.publisher.bus().store_catalogue(&catalogue).unwrap();
        let sender = Sender::new(rig.subscriber(), symbols.iter().map(|it| it.to_string()).collect());
        let far = tempfile::tempdir_in("/dev/shm").unwrap();
        Self { rig, sender, receiver: Receiver::new(far.path().into(), CAPACITY).unwrap(), far, now: 1000 * SECOND }
    }

    fn produce(&mut self, millis: u64) -> Vec<Vec<u8>> {
        let mut messages = Vec::new();
        for _ in 0..millis {
            self.rig.run(1);
            self.rig.publisher.heartbeat(clock::monotonic());
            self.now += MILLISECOND;
            while let Some(message) = self.sender.next_message(|| self.now, Duration::ZERO) {
                messages.push(message.to_vec());
            }
        }
        messages
    }

    fn carry(&mut self, millis: u64) {
        self.produce(millis).iter().for_each(|message| self.deliver(message).unwrap());
    }

    fn deliver(&mut self, message: &[u8]) -> Result<(), Refusal> {
        self.receiver.receive(message, clock::monotonic()).unwrap()
    }

    fn live_books(directory: &TempDir) -> Vec<Book> {
        let mut subscriber = Subscriber::open(directory.path()).unwrap();
        let live = subscriber.books().filter(|book| book.is_live());
        let mut books: Vec<Book> = live.map(|book| Book { id: BookId(0), trades: 0, ..book.clone() }).collect();
        books.sort_by_key(|book| book.symbol.clone());
        books
    }

    fn is_mirrored(&self) -> bool {
        let far = Self::live_books(&self.far);
        assert!(far.is_empty() || far == Self::live_books(&self.rig.directory), "live, and not the source's");
        !far.is_empty()
    }
}

#[test]
fn a_late_receiver_and_a_loss_each_need_a_whole_round() {
    let mut pair = Pair::new(&[]);
    for lost in [130, 1, 700] {
        pair.produce(lost);
        pair.carry(10);
        assert!(!pair.is_mirrored());
        pair.carry(900);
        assert!(pair.is_mirrored());
    }
    assert_eq!(pair.receiver.gaps, 2);
    let (mut near, mut far) = (pair.rig.subscriber(), Subscriber::open(pair.far.path()).unwrap());
    assert_eq!(far.reference("sim", "EUR/USD").unwrap(), near.reference("sim", "EUR/USD").unwrap());
    assert_eq!(far.feeds()[0].connection, near.feeds()[0].connection);
}

#[test]
fn a_filter_takes_its_symbols_and_their_reference_data() {
    let mut pair = Pair::new(&["usdjpy"]);
    pair.carry(900);
    let mut far = Subscriber::open(pair.far.path()).unwrap();
    assert_eq!(Vec::from_iter(far.books().map(|book| (book.symbol(), book.is_live()))), [("USD/JPY", true)]);
    assert!(far.reference("sim", "USD/JPY").is_some() && far.reference("sim", "EUR/USD").is_none());
}

#[test]
fn old_news_is_not_live() {
    let mut pair = Pair::new(&[]);
    pair.carry(900);
    let (delayed, now) = (pair.produce(10), clock::monotonic() + 2 * SECOND);
    pair.receiver.receive(&delayed[0], now).unwrap().unwrap();
    assert!(!pair.receiver.is_current(now) && !pair.is_mirrored());
    delayed.iter().for_each(|message| pair.deliver(message).unwrap());
    assert!(pair.is_mirrored());
}

#[test]
fn what_is_not_understood_is_refused() {
    let (mut pair, mut rng) = (Pair::new(&[]), fastrand::Rng::with_seed(1));
    pair.carry(900);
    let good = pair.produce(1).remove(0);
    for at in 0..good.len() {
        let mut bad = good.clone();
        bad[at] ^= 2;
        let expected = [Refusal::Foreign, Refusal::Version(3), Refusal::Damaged][at.clamp(5, 7) - 5];
        assert_eq!(pair.deliver(&bad), Err(expected));
        assert!(pair.deliver(&good[..at]).is_err());
    }
    let (mut envelope, mut other) = (Envelope::open(&good).unwrap().0, good.clone());
    Envelope { sender: !envelope.sender, ..envelope }.seal(&mut other);
    pair.deliver(&good).unwrap();
    assert_eq!(pair.deliver(&other), Err(Refusal::SecondSender));

    // With a good checksum, damage reaches the records.
    let refused = (0..200).filter(|_| {
        let mut bad = good.clone();
        bad[rng.usize(48..good.len())] = rng.u8(..);
        envelope.number += 1;
        envelope.seal(&mut bad);
        pair.deliver(&bad).is_err()
    });
    assert!(refused.count() > 0 && Pair::live_books(&pair.far).is_empty());
}

#[test]
fn same_venue_does_not_wait_for_its_round() {
    let mut pair = Pair::new(&[]);
    pair.carry(900);
    let mut catalogue = Catalogue::default();
    catalogue.merge("standby", String::new(), [("same_venue".into(), "sim".into())]);
    pair.rig.publisher.bus().store_catalogue(&catalogue).unwrap();
    pair.carry(1);
    let mut far = Subscriber::open(pair.far.path()).unwrap();
    assert_eq!(far.reference("standby", "").unwrap().get("same_venue"), Some("sim"));
    assert!(pair.is_mirrored());
}
