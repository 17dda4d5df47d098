//! MDP 3.0 over both transports. A UDP client may rightly be behind, so books are held against the truth of their time.

use std::collections::VecDeque;

use tickring::internals::{Fault, History, Options, Path, Rig, TrueBook, clock};
use tickring::{Book, Connection, Counter, Event, Reason, State, Subscriber};

const TRANSPORTS: [&str; 2] = ["cme-udp", "cme-tcp"];
const UNRULY: Path = Path { loss: 0.0, reordering: 0.1, duplicates: 0.05, is_stopped: false };
const LOSSY: Path = Path { loss: 0.05, ..UNRULY };

fn rig(transport: &str, options: &Options) -> Rig {
    let is_udp = transport == "cme-udp";
    let mut rig = Rig::unconnected(transport, options, &format!("symbols = '*'\nimplied = {is_udp}"));
    rig.stage.out.network.has_implied = is_udp;
    rig.run(1);
    rig
}

/// A limit of the client: an instrument with no activity has no snapshot to tell it a status that both lines lost.
/// Its book is then rightly empty, but live.
fn has_missed_the_close(book: &Book, history: &History) -> bool {
    let seen = TrueBook::of(book);
    let truth = history.at(&seen.symbol, seen.stream.as_deref(), book.ts_venue().unwrap());
    seen.sides.iter().all(Vec::is_empty) && truth == Some(TrueBook { state: State::Closed, ..seen })
}

/// A snapshot may be loaded between two packets of one sending time, before the one that changes its book.
fn is_between_packets(book: &Book, history: &History) -> bool {
    let seen = TrueBook::of(book);
    history.at(&seen.symbol, seen.stream.as_deref(), book.ts_venue().unwrap() - 1) == Some(seen)
}

/// A rig whose every published update is checked.
struct Watched {
    rig: Rig,
    history: History,
    subscriber: Subscriber,
    /// The groups are not read in the order in which they were sent.
    is_shuffled: bool,
    live_updates: usize,
    stale_updates: usize,
}

impl Watched {
    fn joining(transport: &str, seed: u64, lines: [Path; 2]) -> Self {
        let mut rig = rig(transport, &Options { seed, ..Options::default() });
        rig.stage.out.network.lines = lines;
        let (history, subscriber) = (History::watch(&mut rig.stage), rig.subscriber());
        rig.run(seed as usize % 50);
        rig.connect();
        Self { rig, history, subscriber, is_shuffled: false, live_updates: 0, stale_updates: 0 }
    }

    fn live(transport: &str, seed: u64, lines: [Path; 2]) -> Self {
        let mut watched = Self::joining(transport, seed, lines);
        watched.recover();
        Self { live_updates: 0, stale_updates: 0, ..watched }
    }

    fn check(&mut self) {
        self.rig.publisher.heartbeat(clock::monotonic());
        while let Some(event) = self.subscriber.poll() {
            if let Event::Update(update) = event {
                let (is_snapshot, book) = (update.is_snapshot(), update.book());
                if let Err(difference) = self.history.check(book) {
                    let is_early = self.is_shuffled && is_snapshot && is_between_packets(book, &self.history);
                    assert!(is_early || has_missed_the_close(book, &self.history), "{difference}\n{book:?}");
                }
                *(if book.is_live() { &mut self.live_updates } else { &mut self.stale_updates }) += 1;
            }
        }
    }

    fn run(&mut self, steps: usize) {
        for _ in 0..steps {
            self.rig.run(1);
            self.check();
        }
    }

    fn is_true(&mut self) -> bool {
        let (books, truth) = (Vec::from_iter(self.subscriber.books().map(TrueBook::of)), self.rig.stage.truth());
        let is_shown = |it: &TrueBook| it.state == State::Live && books.contains(it);
        !truth.is_empty() && truth.iter().all(is_shown)
    }

    /// With the market standing still, every book must become the true one.
    fn recover(&mut self) {
        for _ in 0..300 {
            if !self.rig.is_connected() {
                self.rig.jump(u64::MAX);
            }
            self.rig.pass(10);
            self.check();
            if self.is_true() {
                break;
            }
        }
        self.rig.assert_true(&mut self.subscriber);
    }

    fn count(&self, counter: Counter) -> u64 {
        self.rig.pipeline.feed_ref().status().count(counter)
    }
}

#[test]
fn books_equal_the_true_market_through_a_channel_reset() {
    for transport in TRANSPORTS {
        for (seed, read_size) in [(1, usize::MAX), (2, 50), (3, usize::MAX)] {
            let mut rig = rig(transport, &Options { seed, is_untidy: seed > 1, ..Options::default() });
            rig.read_size = read_size;
            rig.connect();
            rig.recover();
            let mut subscriber = rig.subscriber();
            for step in 0..2500 {
                if step == 1000 {
                    rig.stage.inject(Fault::Outage);
                }
                rig.run(1);
                rig.assert_true(&mut subscriber);
            }
            assert!(rig.faults.is_empty(), "{transport}: {:?}", rig.faults);
            assert_eq!(subscriber.books().count(), if transport == "cme-udp" { 10 } else { 8 });
        }
    }
}

#[test]
fn what_one_line_loses_costs_nothing() {
    let bad = Path { loss: 0.3, ..UNRULY };
    for (seed, lines, lost) in [(1, [bad, UNRULY], Counter::LineALost), (2, [UNRULY, bad], Counter::LineBLost)] {
        let mut watched = Watched::live("cme-udp", seed, lines);
        watched.run(2000);
        watched.recover();
        assert!(watched.live_updates > 2000 && watched.count(lost) > 300, "{}", watched.count(lost));
        assert_eq!(watched.stale_updates, 0);
        assert_eq!(watched.rig.stage.out.network.has_left, [true; 2], "the loops are left");
    }
}

/// The packets of each group and line, as they wait in their sockets.
#[derive(Default)]
struct Sockets([VecDeque<Vec<u8>>; 6]);

impl Sockets {
    fn fill(&mut self, mut envelopes: &[u8]) {
        while let Some(&[_, _, role, line, a, b, c, d]) = envelopes.first_chunk() {
            let packet = envelopes.split_off(..16 + u32::from_le_bytes([a, b, c, d]) as usize).unwrap();
            self.0[usize::from(2 * (role - 1) + line)].push_back(packet.into());
        }
    }
}

/// A reader that is held up finds a backlog in each socket, so any group may be far ahead of another.
#[test]
fn no_live_book_is_wrong_in_whatever_order_the_sockets_are_read() {
    for seed in 0..std::env::var("CME_SEEDS").map_or(40, |count| count.parse().expect("CME_SEEDS")) {
        println!("seed {seed}");
        let (mut rng, mut sockets) = (fastrand::Rng::with_seed(seed), Sockets::default());
        let mut watched = Watched::joining("cme-udp", seed, [[UNRULY, LOSSY][seed as usize % 2]; 2]);
        watched.is_shuffled = true;
        for round in 0..if seed % 4 < 2 { 6 } else { 30 } {
            if round % 10 == 7 {
                watched.rig.stage.inject(Fault::Outage);
            }
            for _ in 0..rng.u32(..80) {
                watched.rig.stage.step();
                let now = watched.rig.advance(1);
                watched.rig.stage.tick(now.wall);
            }
            sockets.fill(&std::mem::take(&mut watched.rig.stage.out.bytes));
            for _ in 0..8 {
                let socket = &mut sockets.0[rng.usize(..6)];
                for packet in socket.drain(..rng.usize(..=socket.len())) {
                    watched.rig.deliver(&packet);
                    watched.check();
                }
            }
            watched.run(rng.usize(..4) / 3);
        }
        watched.run(600);
        watched.recover();
        assert!(watched.live_updates > 0);
    }
}

#[test]
fn with_loss_on_both_lines_no_live_book_is_wrong_and_all_recover() {
    let seeds = std::env::var("CME_SEEDS").map_or(6, |count| count.parse().expect("CME_SEEDS"));
    for seed in 1..=seeds {
        println!("seed {seed}");
        let path = if seed % 3 == 0 { Path { loss: 0.25, ..LOSSY } } else { LOSSY };
        let mut watched = Watched::joining("cme-udp", seed, [path; 2]);
        // A channel reset, and the weekly restart.
        for _ in 0..2 {
            watched.run(600);
            watched.rig.stage.inject(Fault::Outage);
            watched.run(500);
        }
        watched.run(600);
        watched.recover();
        assert!(watched.live_updates > 500 && watched.stale_updates > 0, "{}", watched.live_updates);
    }
}

#[test]
fn after_each_fault_no_live_book_is_wrong_and_all_recover() {
    let on_the_wire = [Fault::Gap, Fault::Corrupt, Fault::Close, Fault::Stall, Fault::Outage, Fault::Outage];
    for transport in TRANSPORTS {
        let mut watched = Watched::live(transport, 1, Default::default());
        for fault in [&on_the_wire[..], &on_the_wire, &[Fault::HangUp, Fault::Maintenance, Fault::Reject]].concat() {
            println!("{transport} {fault:?}");
            let before = watched.stale_updates;
            watched.rig.stage.inject(fault);
            watched.run(50);
            // The other line may make up for a damaged packet.
            let is_harmless = fault == Fault::Stall || (transport, fault) == ("cme-udp", Fault::Corrupt);
            assert!(is_harmless || watched.stale_updates > before);
            watched.rig.pass(500);
            watched.rig.recover();
            watched.recover();
            watched.run(50);
        }
    }
}

#[test]
fn one_dead_line_is_borne_and_two_are_silence() {
    for first in 0..2 {
        let mut watched = Watched::live("cme-udp", 1, Default::default());
        watched.rig.stage.out.network.lines[first].is_stopped = true;
        watched.run(500);
        (0..600).for_each(|_| watched.rig.leap(200));
        watched.recover();
        assert_eq!(watched.stale_updates, 0);

        watched.rig.stage.out.network.lines[1 - first].is_stopped = true;
        watched.run(10);
        (0..600).for_each(|_| watched.rig.leap(200));
        assert!(watched.rig.books().iter().all(|book| !book.is_live()));
        assert_eq!(watched.rig.faults[0].reason, Reason::Silence);

        watched.rig.stage.out.network.lines[first].is_stopped = false;
        watched.recover();
    }
}

#[test]
fn a_quiet_conflated_session_stays_live_and_a_silent_one_does_not() {
    let mut watched = Watched::live("cme-tcp", 1, Default::default());
    (0..200).for_each(|_| watched.rig.leap(1000));
    watched.recover();
    assert!(watched.rig.faults.is_empty() && watched.rig.stage.out.log.contains(&"heartbeat"));

    watched.rig.stage.inject(Fault::Silence);
    while watched.rig.is_connected() {
        watched.rig.jump(u64::MAX);
    }
    assert!(watched.rig.books().iter().all(|book| book.reason() == Some(Reason::Silence)));
}

#[test]
fn a_negotiate_that_is_signed_with_another_secret_is_refused() {
    let mut rig = rig("cme-tcp", &Options::default());
    std::fs::write(rig.directory.path().join("cme.secret"), "A".repeat(43)).unwrap();
    rig.restart();
    rig.connect();
    assert_eq!(rig.stage.out.log, ["connect", "refused login"]);
    assert_eq!(rig.pipeline.feed().status().connection, Connection::Refused);
}
