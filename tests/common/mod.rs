//! Simulators on loopback and the real daemon in a process of its own.

#![allow(dead_code, reason = "each test program uses a different part")]

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;
use tickring::internals::{
    NAMED_SIMULATORS, Options, Rig, SIMULATORS, Server, TrueBook, simulator, write_client_files,
};
use tickring::{Event, Reason, State, Subscriber};

pub const PATIENCE: Duration = Duration::from_secs(30);

pub fn tickring() -> Command {
    Command::new(env!("CARGO_BIN_EXE_tickring"))
}

pub fn text(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

pub fn succeeded(output: Output) -> String {
    assert!(output.status.success(), "{}", text(&output.stderr));
    text(&output.stdout)
}

pub fn json_lines(text: &str) -> Vec<serde_json::Value> {
    text.lines().map(|line| serde_json::from_str(line).expect(line)).collect()
}

pub fn protocols() -> impl Iterator<Item = &'static str> {
    SIMULATORS.iter().map(|simulator| simulator.protocol)
}

/// The venues that have presets.
pub fn named_venues() -> impl Iterator<Item = &'static str> {
    NAMED_SIMULATORS.iter().map(|simulator| simulator.feed_name)
}

/// The `symbols` key that names all the instruments of a venue's simulator.
pub fn all_symbols(venue: &str, options: &Options) -> String {
    format!("symbols = {}\n", (simulator(venue).unwrap().symbols)(options))
}

/// A named venue's simulator and its preset, with every book live.
pub fn named_rig(venue: &str, options: &Options, keys: &str) -> Rig {
    let mut rig = Rig::new(venue, options, &(all_symbols(venue, options) + keys));
    rig.recover();
    rig
}

/// Each named venue as its preset has it, and with the keys that bring out its other habits.
pub fn named_feeds() -> impl Iterator<Item = (&'static str, &'static str)> {
    named_venues().map(|venue| (venue, "")).chain([
        ("lmax", "depth = 5"),
        ("ctrader", "depth = 1"),
        ("primexm", "depth = 1"),
        ("kraken", "depth = 10\nentry_types = ['bid', 'offer', 'trade']"),
        ("deribit", "entry_types = ['bid', 'offer', 'trade']"),
        ("deribit", "depth = 10\nupdates = 'snapshots-only'"),
        ("binance", "depth = 1\nentry_types = ['bid', 'offer', 'trade']"),
    ])
}

/// The keys that subscribe to all that a protocol's simulator has.
pub fn everything(protocol: &str) -> &'static str {
    match protocol {
        "ebs-ai-fix" => "symbols = '*'\nviews = ['depth', 'spread', 'amount', 'bands']\n",
        _ => "symbols = '*'\n",
    }
}

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE, "timed out waiting until {what}");
        std::thread::sleep(Duration::from_millis(5));
    }
}

/// Reads events until a book goes stale for one of these reasons.
#[track_caller]
pub fn await_stale(subscriber: &mut Subscriber, reasons: &[Reason]) {
    eventually(&format!("a book is stale for {reasons:?}"), || {
        while let Some(event) = subscriber.poll() {
            if matches!(event, Event::Update(it) if it.state() == State::Stale && reasons.contains(&it.reason().unwrap()))
            {
                return true;
            }
        }
        false
    });
}

pub struct Venue {
    /// Or the name of a venue that has a preset.
    pub protocol: &'static str,
    pub server: Server,
}

impl Venue {
    pub fn start(protocol: &'static str) -> Self {
        Self::with(protocol, &Options::default(), 2000)
    }

    pub fn with(protocol: &'static str, options: &Options, rate: u64) -> Self {
        Self {
            protocol,
            server: simulator(protocol).unwrap().serve(([127, 0, 0, 1], 0).into(), options, rate).unwrap(),
        }
    }

    /// A `[[feed]]` named after the protocol.
    pub fn feed_with(&self, keys: &str) -> String {
        simulator(self.protocol).unwrap().feed_table(self.protocol, self.server.address) + keys + "\n"
    }

    pub fn feed(&self) -> String {
        self.feed_with(everything(self.protocol))
    }

    pub fn count(&self, event: &str) -> usize {
        self.server.stage().out.log.iter().filter(|logged| **logged == event).count()
    }

    /// Holds the market still until the subscriber shows all of it.
    #[track_caller]
    pub fn await_true_books(&self, subscriber: &mut Subscriber) {
        self.hold_still(subscriber);
        self.server.stage().is_paused = false;
    }

    /// The same, and the market stays still.
    #[track_caller]
    pub fn hold_still(&self, subscriber: &mut Subscriber) {
        self.server.stage().is_paused = true;
        eventually(&format!("the books of {} are true", self.protocol), || {
            let own = subscriber.books().filter(|book| book.feed().split('/').next() == Some(self.protocol));
            let kept = own.filter(|book| book.reason() != Some(Reason::Unsubscribed));
            let (books, truth): (Vec<_>, _) = (kept.map(TrueBook::of).collect(), self.server.stage().truth());
            let is_usable = |book: &TrueBook| book.state != State::Stale;
            !truth.is_empty()
                && books.len() == truth.len()
                && truth.iter().all(|it| is_usable(it) && books.iter().any(|seen| it.admits(seen)))
        });
        assert_eq!(self.server.stage().violations, [""; 0]);
    }
}

/// A directory with a config and a bus, and at times a daemon running on them.
pub struct Host {
    pub directory: TempDir,
    pub daemon: Option<Child>,
}

impl Host {
    pub fn new(tables: &str) -> Self {
        let host = Self { directory: tempfile::tempdir_in("/dev/shm").unwrap(), daemon: None };
        write_client_files(host.directory.path(), &format!("{}\n", Rig::PASSWORD)).unwrap();
        host.configure(tables);
        host
    }

    pub fn running(tables: &str) -> (Self, Subscriber) {
        let mut host = Self::new(tables);
        host.start();
        let subscriber = host.subscriber();
        (host, subscriber)
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.directory.path().join(name)
    }

    pub fn configure(&self, tables: &str) {
        fs::write(self.path("tickring.toml"), format!("bus = 'bus'\n{tables}")).unwrap();
    }

    pub fn command(&self, subcommand: &str) -> Command {
        let mut command = tickring();
        match subcommand {
            "run" | "check" => command.args([subcommand, "--config"]).arg(self.path("tickring.toml")),
            _ => command.args([subcommand, "--bus"]).arg(self.path("bus")),
        };
        command
    }

    pub fn order(&self, order: &str, feed: &str) -> Command {
        let mut command = tickring();
        command.args(["feed", order, feed, "--bus"]).arg(self.path("bus"));
        command
    }

    pub fn start(&mut self) {
        self.start_with(self.command("run"));
    }

    pub fn start_with(&mut self, mut command: Command) {
        let log = File::options().create(true).append(true).open(self.path("log")).unwrap();
        self.daemon = Some(command.stderr(log).spawn().unwrap());
    }

    pub fn subscriber(&self) -> Subscriber {
        Subscriber::open_within(self.path("bus"), PATIENCE).unwrap_or_else(|error| panic!("{error}\n{}", self.log()))
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(self.daemon.as_ref().unwrap()), signal).unwrap();
    }

    pub fn end(&mut self, signal: Signal) -> std::process::ExitStatus {
        self.signal(signal);
        self.daemon.take().unwrap().wait().unwrap()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        if self.daemon.is_some() {
            self.end(Signal::KILL);
        }
        if std::thread::panicking() {
            eprintln!("the daemon's log:\n{}", self.log());
        }
    }
}
