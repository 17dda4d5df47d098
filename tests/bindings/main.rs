//! Subscribers in Rust, C, C++ and Python on one bus. `run` builds them, into the directory that `BINDINGS` names.

#[path = "../common/mod.rs"]
mod common;
mod live;
mod probe;
mod recorded;
#[allow(dead_code, reason = "the tests of the bus use the rest")]
#[path = "../bus/writer.rs"]
mod writer;

use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use std::process::{Child, Command};
use std::time::Duration;

use common::*;
use rustix::process::Signal;
use tickring::internals::Options;
use tickring::{Event, Level, Reason, Side, Size, Subscriber};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/recording-v1.tkr");

fn built(name: &str) -> Command {
    Command::new(PathBuf::from(std::env::var_os("BINDINGS").expect("run tests/bindings/run")).join(name))
}

struct Running(Child);

impl Drop for Running {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

fn words(level: &Level) -> String {
    format!(" {}x{}", level.price(), level.size().map_or("-".into(), |size| size.to_string()))
}

fn market_line(bus: &mut Subscriber) -> String {
    let market = bus.same_venue(["ebs-ai-fix", "ebs-ai-xml"]).market("EUR/USD");
    let asks: String = market.asks().map(|ask| format!("{}@{}", words(&ask.level()), ask.feed())).collect();
    let sweep = market.price_for(Side::Bid, Size::from_units(2_000_000)).map(|it| format!(" sweep {}", it.average));
    let best = market.best_feed(Side::Ask, Size::from_units(1));
    let best = best.map(|(book, quote)| format!(" best {} {}", book.feed(), quote.average));
    format!("market{asks}{}{}", sweep.unwrap_or_default(), best.unwrap_or_default())
}

fn witness(mut bus: Subscriber, mut out: File) {
    loop {
        let line = match bus.wait(Duration::from_millis(100)) {
            None => market_line(&mut bus),
            Some(Event::Restarted) => "restarted".into(),
            Some(Event::Trade(it)) => {
                format!("trade {} {}{}", it.feed(), it.symbol(), words(&Level::new(it.price(), it.size())))
            }
            Some(Event::Update(it)) if it.reason() == Some(Reason::Stopped) => return,
            Some(Event::Update(it)) if it.is_live() && !it.is_snapshot() => {
                let book = it.book();
                let levels: String = book.bids().iter().chain(book.asks()).map(words).collect();
                format!("update {} {} {}{levels}", book.feed(), book.symbol(), book.sequence())
            }
            Some(_) => continue,
        };
        writeln!(out, "{line}").unwrap();
    }
}

#[test]
fn four_languages_read_one_run_through_a_restart_and_agree() {
    let venues: Vec<Venue> = protocols().map(|it| Venue::with(it, &Options::default(), 500)).collect();
    let (mut host, mut judge) =
        Host::running(&format!("ring_mib = 64\n{}", String::from_iter(venues.iter().map(Venue::feed))));
    venues.iter().for_each(|venue| venue.await_true_books(&mut judge));
    let pause = |is_paused| venues.iter().for_each(|venue| venue.server.stage().is_paused = is_paused);
    pause(true);
    while judge.wait(Duration::from_millis(300)).is_some() {}

    let names = [
        "witness-c",
        "witness-c-asan",
        "witness-cpp",
        "witness-cpp-asan",
        "released/witness-c",
        "released/witness-cpp",
        "venv/bin/python",
    ];
    let outputs: Vec<PathBuf> = (0..=names.len()).map(|at| host.path(format!("witness-{at}"))).collect();
    let mut children = Vec::from_iter(names.iter().zip(&outputs[1..]).map(|(name, output)| {
        let script =
            name.ends_with("python").then_some(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/bindings/witness.py"));
        Running(built(name).args(script).arg(host.path("bus")).stdout(File::create(output).unwrap()).spawn().unwrap())
    }));
    let (bus, out) = (host.subscriber(), File::create(&outputs[0]).unwrap());
    let rust = std::thread::spawn(|| witness(bus, out));

    let agree = |judge: &mut Subscriber, is_live: bool| {
        eventually("all have caught up, and show the same market", || {
            let all_live =
                judge.feeds().len() == venues.len() && judge.books().all(|it| it.state() != tickring::State::Stale);
            let line = market_line(judge);
            let ends_so = |path| fs::read_to_string(path).unwrap().ends_with(&format!("{line}\n"));
            (all_live, line.contains("sweep")) == (is_live, is_live) && outputs.iter().all(ends_so)
        });
    };
    for is_last in [false, true] {
        agree(&mut judge, true);
        pause(false);
        std::thread::sleep(Duration::from_millis(700));
        pause(true);
        while judge.wait(Duration::from_millis(300)).is_some() {}
        agree(&mut judge, true);
        host.end(if is_last { Signal::TERM } else { Signal::KILL });
        if !is_last {
            agree(&mut judge, false);
            host.start();
        }
    }
    rust.join().unwrap();
    children.iter_mut().for_each(|child| assert!(child.0.wait().unwrap().success()));

    let events = |path| {
        Vec::from_iter(
            fs::read_to_string(path).unwrap().lines().filter(|it| !it.starts_with("market")).map(String::from),
        )
    };
    let expected = events(&outputs[0]);
    let runs: Vec<usize> = expected.split(|line| line == "restarted").map(<[_]>::len).collect();
    assert!(runs.len() == 2 && runs.iter().all(|count| *count > 100), "{runs:?}");
    for (name, output) in names.iter().zip(&outputs[1..]) {
        let found = events(output);
        assert_eq!(found.iter().zip(&expected).find(|(a, b)| a != b), None, "{name}");
        assert_eq!(found.len(), expected.len(), "{name}");
    }
}

#[test]
fn the_examples_and_the_python_tests_run_on_a_live_bus() {
    let venue = Venue::start("ebs-ai-fix");
    let (host, mut subscriber) = Host::running(&venue.feed());
    venue.await_true_books(&mut subscriber);
    for name in ["spread", "spread-asan", "best_feed", "best_feed-asan"] {
        let printed = succeeded(built(name).arg(host.path("bus")).arg("5").output().unwrap());
        assert_eq!(printed.lines().filter(|line| line.starts_with("ebs-ai-fix: 1.")).count(), 5, "{name}: {printed}");
    }
    let packaged = succeeded(built("algo/target/debug/algo").arg(host.path("bus")).output().unwrap());
    assert!(packaged.contains("on ebs-ai-fix"), "{packaged}");
    let mut pytest = built("venv/bin/pytest");
    pytest.args(["-q", "-p", "no:cacheprovider", concat!(env!("CARGO_MANIFEST_DIR"), "/python/tests")]);
    assert!(pytest.env("TICKRING_BUS", host.path("bus")).current_dir(host.path("")).status().unwrap().success());
}
