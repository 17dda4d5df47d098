//! MDP 3.0 by real multicast, from the simulator in one network namespace to the daemon in another.

mod wiring;

use std::time::{Duration, Instant};

use rustix::process::Signal;
use tickring::internals::{History, Options, Path};
use tickring::{Connection, Counter, Event, FeedStatus, Reason, State, Subscriber};

use self::wiring::{Wiring, joined_groups, routes};
use crate::common::*;

const FEED: &str = "cme-mdp3";

struct Channel {
    host: Host,
    subscriber: Subscriber,
    venue: Venue,
    history: History,
    live_updates: u64,
    stale_updates: u64,
}

impl Channel {
    /// The market has been trading for a while when the daemon starts.
    fn join_late(wiring: &Wiring, lines: Path, keys: &str) -> Self {
        let venue = Venue { protocol: FEED, server: routes().serve(&Options::default(), 2000).unwrap() };
        let history = History::watch(&mut venue.server.stage());
        venue.server.stage().out.network.lines = [lines; 2];
        std::thread::sleep(Duration::from_millis(200));

        let feed = format!("[[feed]]\nname = '{FEED}'\nprotocol = 'cme-mdp3'\nsymbols = '*'\n{}", routes().keys());
        let mut host = Host::new(&format!("{feed}interface = ['line0', '10.0.1.2']\n{keys}"));
        host.start_with(wiring.at_client(&host.command("run")));
        Self { subscriber: host.subscriber(), host, venue, history, live_updates: 0, stale_updates: 0 }
    }

    /// Holds every update against the true market, until the condition is met.
    #[track_caller]
    fn watch_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) {
        eventually(what, || {
            while let Some(event) = self.subscriber.poll() {
                let Event::Update(update) = event else { continue };
                let book = update.book();
                self.history.check(book).unwrap_or_else(|wrong| panic!("{wrong}"));
                self.live_updates += u64::from(book.is_live());
                self.stale_updates += u64::from(book.state() == State::Stale);
            }
            holds(self)
        });
    }

    fn status(&mut self) -> FeedStatus {
        self.subscriber.feeds().into_iter().next().expect("the feed is on the bus")
    }

    fn groups(&self) -> Vec<std::net::Ipv4Addr> {
        joined_groups(self.host.daemon.as_ref().unwrap().id())
    }

    /// Every book is true, and only the increments are joined.
    #[track_caller]
    fn recover(&mut self) {
        self.watch_until("every book is live", |it| {
            it.subscriber.books().filter(|book| book.is_live()).count() == it.venue.server.stage().truth().len()
        });
        self.venue.await_true_books(&mut self.subscriber);
        let increments = routes().incremental.map(|group| *group.ip());
        self.watch_until("the loops are left", |it| it.groups().iter().all(|group| increments.contains(group)));
    }

    #[track_caller]
    fn await_more(&mut self, counter: Counter, more: u64) {
        let goal = self.status().count(counter) + more;
        self.watch_until(&format!("{counter} is {goal}"), |it| it.status().count(counter) >= goal);
    }

    fn order(&self, order: &str) {
        succeeded(self.host.order(order, FEED).output().unwrap());
    }
}

#[test]
fn no_live_book_is_wrong_on_lossy_lines_and_every_book_recovers() {
    let lossy = Path { loss: 0.05, reordering: 0.05, duplicates: 0.01, is_stopped: false };
    let mut channel = Channel::join_late(&Wiring::new(), lossy, "silence_timeout_ms = 3000");
    channel.recover();
    let started = Instant::now();
    channel.watch_until("both lines have often lost the same packet", |it| {
        started.elapsed().as_secs() >= 4 && it.status().count(Counter::Gaps) >= 10
    });
    channel.recover();
    assert_eq!(channel.groups().len(), 2);

    let status = channel.status();
    let counts = Vec::from_iter(status.counts().map(|(counter, count)| format!("{counter} {count}"))).join(", ");
    println!("{} live updates were true, {} were stale; {counts}", channel.live_updates, channel.stale_updates);
    assert!(channel.live_updates > 1000 && channel.stale_updates > 0);
    let packets = status.count(Counter::LineAWon) + status.count(Counter::LineBWon);
    for lost in [Counter::LineALost, Counter::LineBLost] {
        assert!((packets / 50..packets / 5).contains(&status.count(lost)), "{counts}");
    }
    assert!(text(&channel.host.command("status").output().unwrap().stdout).contains("LINE"));
}

#[test]
fn one_dead_line_is_a_warning_and_two_are_silence() {
    let mut channel = Channel::join_late(&Wiring::new(), Path::default(), "silence_timeout_ms = 1500");
    channel.recover();
    let stale_before = channel.stale_updates;
    channel.venue.server.stage().out.network.lines[0].is_stopped = true;
    channel.watch_until("line A is missed", |it| it.status().detail.contains("line A"));
    assert_eq!((channel.status().connection, channel.stale_updates), (Connection::Up, stale_before));

    channel.venue.server.stage().out.network.lines[1].is_stopped = true;
    channel.watch_until("all is silent", |it| it.subscriber.books().all(|book| book.reason() == Some(Reason::Silence)));
    channel.venue.server.stage().out.network.lines = [Path::default(); 2];
    channel.recover();
}

#[test]
fn interfaces_that_are_missing_or_taken_away_are_joined_when_they_come() {
    let wiring = Wiring::new();
    (0..2).for_each(|line| wiring.unplug(line));
    let mut channel = Channel::join_late(&wiring, Path::default(), "");
    let complaint = "cannot listen to 239.1.1.1:14528 on line0: this host has no such interface";
    channel.watch_until("the feed is down", |it| it.subscriber.feeds().iter().any(|feed| feed.detail == complaint));

    wiring.plug(1);
    channel.recover();
    wiring.plug(0);
    channel.await_more(Counter::LineAWon, 100);
    wiring.unplug(1);
    channel.watch_until("line B is missed", |it| it.host.log().contains("cannot listen to 239.1.2.1"));
    wiring.plug(1);
    channel.await_more(Counter::LineBWon, 100);
    assert_eq!(channel.status().detail, "");
    channel.recover();
}

#[test]
fn a_spinning_feed_can_be_held_up_paused_and_probed() {
    let wiring = Wiring::new();
    let keys = "max_lag_ms = 100\ngap_wait_ms = 200\n[[reader]]\nmode = 'spin'";
    let mut channel = Channel::join_late(&wiring, Path::default(), keys);
    channel.recover();

    // Line A alone would show gaps.
    channel.venue.server.stage().out.network.lines[0].loss = 0.3;
    let lags = channel.status().count(Counter::Lags);
    channel.host.signal(Signal::STOP);
    std::thread::sleep(Duration::from_millis(250));
    channel.host.signal(Signal::CONT);
    channel.watch_until("the lag is counted", |it| it.status().count(Counter::Lags) > lags);
    channel.recover();
    assert_eq!(channel.status().count(Counter::Gaps), 0);

    let mut probe = tickring();
    probe.args(["probe", "--seconds", "1", "--config"]).arg(channel.host.path("tickring.toml"));
    let report = succeeded(wiring.at_client(&probe).output().unwrap());
    assert!(report.contains("every book was live") && report.contains("B won"), "{report}");

    channel.order("pause");
    channel.watch_until("no book is live", |it| it.subscriber.books().all(|book| !book.is_live()));
    assert!(channel.groups().is_empty());
    channel.order("resume");
    channel.recover();
}
