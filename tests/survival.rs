//! The one promise under every fault at once. docs/testing.md says how to ask for a long run.

mod common;

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::hash::BuildHasher;
use std::num::NonZero;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, LazyLock, Mutex};
use std::time::{Duration, Instant};

use common::*;
use rustix::process::{Pid, Signal, kill_process, nice};
use rustix::thread::set_current_timer_slack;
use tickring::internals::{Fault, Options, Path, TrueBook, clock};
use tickring::{Book, BookId, Event, Subscriber, View};

/// The simulators take most of a long run's time, and a quarter of theirs in the system's allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

static HASHER: LazyLock<hashbrown::DefaultHashBuilder> = LazyLock::new(Default::default);

/// A live book may be this far behind: the silence timeout, and time for a starved host to run the processes.
const LONGEST_LAG: Duration = Duration::from_secs(8);

/// A run with fewer faults adds little to the feeds' traces.
const FAULTS_THAT_FILL_TRACES: u64 = 200;
const LOGONS_IN_A_FULL_TRACE: usize = 2000;

const ON_THE_WIRE: [Fault; 8] = [
    Fault::Gap,
    Fault::Corrupt,
    Fault::Silence,
    Fault::Stall,
    Fault::Close,
    Fault::Outage,
    Fault::GapFill,
    Fault::PossResend,
];
/// Each costs its feed a real pause of up to 10 s, which grows if another comes before the feed has recovered.
const ON_THE_NEXT_SESSION: [Fault; 3] = [Fault::HangUp, Fault::Maintenance, Fault::Reject];

struct Past {
    venue_time: u64,
    happened: Instant,
    digest: u64,
    /// Kept where a client may rightly show less than all of it.
    partial: Option<Box<TrueBook>>,
}

impl Past {
    fn admits(&self, seen: &TrueBook, its_digest: u64) -> bool {
        self.partial.as_ref().map_or(self.digest == its_digest, |book| book.admits(seen))
    }
}

/// By book: the states that it has truly had, from the oldest that a subscriber may still hold.
type History = Arc<Mutex<HashMap<(String, View, Option<String>), VecDeque<Past>>>>;

fn count_pasts(history: &History) -> usize {
    history.lock().unwrap().values().map(VecDeque::len).sum()
}

fn digest(book: &TrueBook) -> u64 {
    HASHER.hash_one((book.state, &book.sides, book.marks))
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect(name))
}

/// Panics unless the live book is one that the venue had at the book's time, and not long ago.
fn check(book: &Book, histories: &HashMap<&str, History>, may_forget: bool) {
    let (seen, mut history) = (TrueBook::of(book), histories[book.feed()].lock().unwrap());
    let pasts = history.get_mut(&seen.name()).unwrap_or_else(|| panic!("the venue never had {book:?}"));
    // Ariel's times are whole seconds.
    let (time, wanted) = (book.ts_venue().unwrap(), digest(&seen));
    let end = time + if book.feed() == "ariel" { clock::SECOND } else { 1 };
    let (first, last) =
        (pasts.partition_point(|past| past.venue_time < time), pasts.partition_point(|past| past.venue_time < end));
    // A snapshot from the loop may be loaded between two packets of one time, before those that change its book.
    let earliest = first.saturating_sub((book.feed() == "cme-udp").into());
    let at = (earliest.min(last.saturating_sub(1))..last).rfind(|at| pasts[*at].admits(&seen, wanted));
    let at = at.unwrap_or_else(|| {
        let had = Vec::from_iter((0..pasts.len()).filter(|at| pasts[*at].admits(&seen, wanted)));
        panic!("live and wrong: {book:?}\nThe states of its time are {first}..{last}, and it is like these: {had:?}")
    });
    if may_forget {
        // Another reader may be behind this one, as on a daemon that has been dead for less than a second.
        let now = Instant::now();
        let passed = pasts.iter().take(first.min(at) + 1);
        let long_gone = passed.take_while(|past| now - past.happened > LONGEST_LAG).count();
        pasts.drain(..long_gone.saturating_sub(1));
    } else if let Some(next) = pasts.range(at..).find(|past| !past.admits(&seen, wanted)) {
        assert!(next.happened.elapsed() < LONGEST_LAG, "live and {:?} behind: {book:?}", next.happened.elapsed());
    }
}

/// The three ways to read, each with a subscriber of its own, so that none does another's work.
struct Readers {
    events: Subscriber,
    changes: Subscriber,
    /// What `changed` last gave for each book, which is what such an algo acts on.
    given: HashMap<BookId, Book>,
    table: Subscriber,
}

impl Readers {
    fn new(host: &Host) -> Self {
        Self { events: host.subscriber(), changes: host.subscriber(), given: HashMap::new(), table: host.subscriber() }
    }

    /// Returns how many live books it checked in each way.
    fn watch(&mut self, histories: &HashMap<&str, History>, is_over: &AtomicBool) -> [u64; 3] {
        let (mut checked, mut looked) = ([0; 3], Instant::now());
        let mut check_live = |way: usize, book: &Book| {
            if book.is_live() {
                check(book, histories, way == 0);
                checked[way] += 1;
            }
        };
        while !is_over.load(Relaxed) {
            if let Some(Event::Update(update)) = self.events.wait(Duration::from_millis(20)) {
                assert!(update.is_end_of_slice());
                check_live(0, update.book());
            }
            if looked.elapsed() > Duration::from_millis(100) {
                self.given.extend(self.changes.changed().map(|book| (book.id(), book.clone())));
                self.given.values().for_each(|book| check_live(1, book));
                self.table.market("EUR/USD").books().for_each(|book| check_live(2, book));
                self.table.books().for_each(|book| check_live(2, book));
                looked = Instant::now();
            }
        }
        checked
    }

    /// None may be left behind on an earlier daemon's bus.
    fn await_true_books(&mut self, venue: &Venue) {
        [&mut self.events, &mut self.changes, &mut self.table].into_iter().for_each(|it| venue.await_true_books(it));
    }
}

fn memory(pid: u32, kind: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    status.split(kind).nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

/// Resident memory in KiB, and open descriptors.
fn footprint(pid: u32) -> (u64, usize) {
    (memory(pid, "VmRSS:"), std::fs::read_dir(format!("/proc/{pid}/fd")).unwrap().count())
}

struct Bystander(Child);

impl Drop for Bystander {
    fn drop(&mut self) {
        self.0.kill().unwrap();
        self.0.wait().unwrap();
    }
}

struct Chaos {
    rng: fastrand::Rng,
    host: Host,
    venues: Vec<Venue>,
    bystander: Option<Bystander>,
    faults: BTreeMap<String, u64>,
    venue_faults: usize,
    /// The venues that may be about to rebuff a logon. The others are not asked, since a busy one is slow to lock.
    rebuffing: Vec<usize>,
}

impl Chaos {
    fn messages(&self) -> u64 {
        self.venues.iter().map(|venue| venue.server.stage().out.messages).sum()
    }

    fn pause(&mut self, most_millis: u64) {
        std::thread::sleep(Duration::from_micros(self.rng.u64(..most_millis * 1000)));
    }

    /// The logons in a row that got no answer, with any that is under way or that the venue is about to rebuff.
    fn lost_logons(&mut self, at: usize) -> u64 {
        let venue = &self.venues[at];
        self.rebuffing.retain(|other| *other != at || !venue.server.stage().out.temper.next_logons.is_empty());
        let coming = u64::from(self.rebuffing.contains(&at));
        let ledger = std::fs::read(self.host.path(format!("bus/{}.logons", venue.protocol))).unwrap_or_default();
        let ledger: serde_json::Value = serde_json::from_slice(&ledger).unwrap_or_default();
        coming + ledger["unanswered"].as_u64().unwrap_or(0)
    }

    /// A venue whose feed has recovered from all that came before.
    fn sound_venue(&mut self) -> usize {
        let (mut subscriber, mut chosen) = (self.host.subscriber(), 0);
        eventually("some feed is sound", || {
            chosen = self.rng.usize(..self.venues.len());
            let (lost_logons, venue) = (self.lost_logons(chosen), &self.venues[chosen]);
            let live = Vec::from_iter(subscriber.books().filter(|it| it.feed() == venue.protocol).map(Book::is_live));
            let is_calm = lost_logons == 0 && venue.server.stage().out.temper.rejects == 0;
            // Over UDP there is no logon to turn away.
            is_calm && venue.protocol != "cme-udp" && !live.is_empty() && !live.contains(&false)
        });
        chosen
    }

    /// The faults of the venues take turns, so that a short run has them all.
    fn strike_venue(&mut self) -> String {
        let kinds = [&ON_THE_WIRE[..], &ON_THE_NEXT_SESSION].concat();
        let fault = kinds[self.venue_faults % kinds.len()];
        let at = match fault {
            _ if ON_THE_NEXT_SESSION.contains(&fault) => self.sound_venue(),
            Fault::GapFill | Fault::PossResend => {
                let speaks_fix =
                    |at: &usize| !matches!(self.venues[*at].protocol, "ebs-ai-xml" | "ariel" | "cme-udp" | "cme-tcp");
                self.rng.choice(Vec::from_iter((0..self.venues.len()).filter(speaks_fix))).unwrap()
            }
            _ => self.rng.usize(..self.venues.len()),
        };
        self.venues[at].server.stage().inject(fault);
        self.rebuffing.push(at);
        self.venue_faults += 1;
        format!("{fault:?}")
    }

    fn restart_daemon(&mut self) -> String {
        self.host.end(Signal::TERM);
        self.host.start();
        "daemon restart".into()
    }

    /// A feed's trace takes up memory as it fills, by about 5 MiB in all, which would pass for a leak.
    fn fill_traces(&self) {
        for _ in 0..LOGONS_IN_A_FULL_TRACE {
            let order =
                |venue: &Venue| self.host.order("reconnect", venue.protocol).stdout(Stdio::null()).spawn().unwrap();
            // Binance would rightly bar so many logons. An order fails while the daemon is still starting.
            let venues = self.venues.iter().filter(|venue| venue.protocol != "binance");
            Vec::from_iter(venues.map(order)).into_iter().for_each(|mut it| _ = it.wait().unwrap());
            std::thread::sleep(Duration::from_millis(15));
        }
    }

    fn strike(&mut self, may_kill_daemon: bool) {
        // Any fault may cost a logon, and the third lost in a row would rightly cost a minute.
        eventually("no feed has lost two logons", || (0..self.venues.len()).all(|at| self.lost_logons(at) < 2));
        let name = match self.rng.usize(..if may_kill_daemon { 25 } else { 16 }) {
            ..12 => self.strike_venue(),
            12 | 13 => {
                let mut tail = self.host.command("tail");
                self.bystander =
                    Some(Bystander(tail.args(["--symbol", "EUR/USD"]).stdout(Stdio::null()).spawn().unwrap()));
                "subscriber SIGKILL".into()
            }
            14 => {
                self.bystander.iter().for_each(|it| kill_process(Pid::from_child(&it.0), Signal::STOP).unwrap());
                "subscriber SIGSTOP".into()
            }
            15 | 16 => {
                self.host.signal(Signal::STOP);
                self.pause(1500);
                self.host.signal(Signal::CONT);
                "daemon SIGSTOP".into()
            }
            22.. => self.restart_daemon(),
            kind => {
                self.host.end(Signal::KILL);
                self.host.start();
                if kind >= 20 {
                    self.pause(25);
                    self.host.end(Signal::KILL);
                    self.host.start();
                }
                (if kind >= 20 { "daemon SIGKILL at start-up" } else { "daemon SIGKILL" }).into()
            }
        };
        *self.faults.entry(name).or_default() += 1;
    }
}

fn feed(venue: &Venue, options: &Options) -> String {
    let keys = match venue.protocol {
        "kraken" => "depth = 10\nentry_types = ['bid', 'offer', 'trade']",
        "binance" => "depth = 12",
        name if named_venues().any(|named| named == name) => "",
        _ => return venue.feed(),
    };
    venue.feed_with(&(all_symbols(venue.protocol, options) + keys))
}

/// They share `rate`. Their threads give way to the daemon, which could not see a backlog that waits at the sender.
fn start_venues(names: Vec<&'static str>, options: &Options, rate: u64, niceness: i32) -> Vec<Venue> {
    let start = || {
        nice(niceness).unwrap();
        // With this slack, a venue sends several time slices for each wake.
        set_current_timer_slack(NonZero::new(2 * clock::MILLISECOND)).unwrap();
        Vec::from_iter(names.iter().map(|name| Venue::with(name, options, rate / names.len() as u64)))
    };
    std::thread::scope(|scope| scope.spawn(start).join().unwrap())
}

#[test]
fn a_live_book_is_never_wrong() {
    let (messages, faults, seed) =
        (setting("SURVIVAL_MESSAGES", 200_000), setting("SURVIVAL_FAULTS", 50), setting("SURVIVAL_SEED", 1));
    let options = Options { seed, has_stepped_clock: true, ..Options::default() };
    // The named venues, whose messages are larger, share a quarter of the rate.
    let rate = setting("SURVIVAL_RATE", (messages / 20).clamp(10_000, 300_000));
    let mut venues = start_venues(protocols().chain(["cme-udp", "cme-tcp"]).collect(), &options, rate * 3 / 4, 5);
    venues.extend(start_venues(named_venues().collect(), &options, rate / 4, 10));
    let histories: HashMap<&str, History> = venues.iter().map(|it| (it.protocol, History::default())).collect();
    let mut tables = "[[reader]]\n[[reader]]\n".to_owned();
    for (number, venue) in venues.iter().enumerate() {
        let history = histories[venue.protocol].clone();
        venue.server.stage().witness = Some(Box::new(move |venue_time, book| {
            let (name, digest, partial) = (book.name(), digest(&book), book.is_partial.then(|| Box::new(book)));
            let past = Past { venue_time, happened: Instant::now(), digest, partial };
            history.lock().unwrap().entry(name).or_default().push_back(past);
        }));
        // Binance would otherwise hold up each killed daemon for two heartbeat intervals. tests/simulated has that.
        venue.server.stage().out.temper.forgives_drops = true;
        venue.server.stage().out.network.lines =
            [Path { loss: 0.02, reordering: 0.02, duplicates: 0.02, is_stopped: false }; 2];
        tables += &format!("{}silence_timeout_ms = 1000\nreader = {}\n", feed(venue, &options), number % 2);
    }
    let (host, _) = Host::running(&tables);
    let mut readers = Readers::new(&host);
    let mut chaos = Chaos {
        rng: fastrand::Rng::with_seed(seed),
        host,
        venues,
        bystander: None,
        faults: BTreeMap::new(),
        venue_faults: 0,
        rebuffing: Vec::new(),
    };
    let (started, is_over, mut footprints) = (Instant::now(), AtomicBool::new(false), Vec::new());
    let (mut sent, mut waiting_for_messages) = (0, Duration::ZERO);

    let checked = std::thread::scope(|scope| {
        let watcher = scope.spawn(|| readers.watch(&histories, &is_over));
        let striking = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| {
            for fault in (1..=faults).take_while(|_| !watcher.is_finished()) {
                chaos.pause(300);
                let ready = Instant::now();
                let due = messages * fault / faults;
                eventually("messages flow", || {
                    sent = if sent < due { chaos.messages() } else { sent };
                    sent >= due
                });
                waiting_for_messages += ready.elapsed();
                // One daemon lives through the second half, so that a leak would show.
                chaos.strike(fault < faults / 2);
                if fault == faults / 4 {
                    let name = chaos.restart_daemon();
                    *chaos.faults.entry(name).or_default() += 1;
                }
                if fault == faults / 2 && faults >= FAULTS_THAT_FILL_TRACES {
                    chaos.fill_traces();
                }
                let daemon = chaos.host.daemon.as_mut().unwrap();
                assert_eq!(daemon.try_wait().unwrap(), None, "the daemon ended by itself");
                footprints.extend((fault > faults * 5 / 8).then(|| footprint(daemon.id())));
                if fault % faults.div_ceil(20) == 0 {
                    println!(
                        "{fault} faults and {} messages in {:.0?}, {waiting_for_messages:.0?} of it waiting for \
                         messages; this test holds {} KiB of its own, with {} past books",
                        chaos.messages(),
                        started.elapsed(),
                        memory(std::process::id(), "RssAnon:"),
                        histories.values().map(count_pasts).sum::<usize>(),
                    );
                }
            }
            let mut subscriber = chaos.host.subscriber();
            chaos
                .venues
                .iter()
                .filter(|_| !watcher.is_finished())
                .for_each(|venue| venue.await_true_books(&mut subscriber));
        }));
        is_over.store(true, Relaxed);
        let checked = watcher.join().unwrap();
        striking.unwrap();
        checked
    });

    chaos.venues.iter().for_each(|venue| readers.await_true_books(venue));

    let (early, late) = footprints.split_at(footprints.len() / 2);
    let most = |samples: &[(u64, usize)]| samples.iter().fold((0, 0), |most, it| (it.0.max(most.0), it.1.max(most.1)));
    let ((early_memory, early_files), (late_memory, late_files)) = (most(early), most(late));
    println!(
        "{} messages in {:.0?}, {checked:?} live books checked from events, changes and the table, faults: {:?}",
        chaos.messages(),
        started.elapsed(),
        chaos.faults
    );
    let by_venue = chaos.venues.iter().map(|venue| (venue.protocol, venue.server.stage().out.messages));
    println!("messages by venue: {:?}", Vec::from_iter(by_venue));
    println!(
        "the daemon's memory: {early_memory} KiB, then {late_memory} KiB; descriptors: {early_files}, then {late_files}"
    );
    assert!(checked[0] > messages / 10 && !checked.contains(&0), "too little was live to prove anything");
    assert!(late_memory < early_memory + 4096 && late_files <= early_files + histories.len());
}
