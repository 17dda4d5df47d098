//! Two sessions to one venue, through the real daemon.

mod common;

use std::collections::BTreeSet;

use common::*;
use rustix::process::Signal;
use tickring::internals::{Fault, Options, simulator};
use tickring::{Event, Subscriber};

const STANDBY: &str = "same_venue = 'main'";

fn sessions() -> [Venue; 3] {
    [(); 3].map(|()| Venue::with("fix", &Options { instruments: 1, ..Options::default() }, 200))
}

fn feed(name: &str, venue: &Venue, keys: &str) -> String {
    let table = simulator(venue.protocol).unwrap().feed_table(name, venue.server.address);
    format!("{table}symbols = ['EUR/USD']\n{keys}\n")
}

/// The feeds that are live, and those that count.
fn look(subscriber: &mut Subscriber) -> (String, String) {
    let market = subscriber.market("EUR/USD");
    let words = |feeds: BTreeSet<&str>| Vec::from_iter(feeds).join(" ");
    let counted = market.bids().chain(market.asks()).map(|level| level.feed());
    (words(market.books().map(|book| book.feed()).collect()), words(counted.collect()))
}

#[track_caller]
fn await_only(subscriber: &mut Subscriber, live: &str, counted: &str) {
    eventually(&format!("{counted} counts, of {live}"), || {
        let seen = look(subscriber);
        assert!(!seen.1.contains(' '), "the venue counts twice: {seen:?}");
        seen == (live.into(), counted.into())
    });
}

#[test]
fn a_standby_takes_over_and_never_counts_beside_the_main_feed_live_or_recorded() {
    let [main, backup, late] = sessions();
    let tables =
        format!("recording.directory = 'tape'\n{}{}", feed("backup", &backup, STANDBY), feed("main", &main, ""));
    let (mut host, mut subscriber) = Host::running(&tables);
    await_only(&mut subscriber, "backup main", "main");

    host.configure(&(tables + &feed("late", &late, STANDBY)));
    host.signal(Signal::HUP);
    await_only(&mut subscriber, "backup late main", "main");

    main.server.stage().inject(Fault::Close);
    drop(main);
    await_only(&mut subscriber, "backup late", "backup");
    host.end(Signal::TERM);

    let files = std::fs::read_dir(host.path("tape")).unwrap().map(|entry| entry.unwrap().path());
    let files: Vec<_> = files.filter(|path| path.extension().is_some_and(|it| it == "tkr")).collect();
    let (mut backtest, mut seen) = (Subscriber::from_recording(&files).unwrap(), BTreeSet::new());
    while backtest.poll().is_some() {
        seen.insert(look(&mut backtest));
    }
    assert!(seen.iter().all(|(_, counted)| !counted.contains(' ')), "{seen:?}");
    assert!(seen.contains(&("backup late main".into(), "main".into())), "{seen:?}");
    assert!(seen.contains(&("backup late".into(), "backup".into())), "{seen:?}");
}

#[test]
fn the_key_follows_a_reload_and_a_restart_and_joins_the_algos_word() {
    let [main, backup, other] = sessions();
    let tables = |keys| feed("main", &main, "") + &feed("backup", &backup, keys) + &feed("other", &other, "");
    let (mut host, mut subscriber) = Host::running(&tables(""));
    let await_counted = |subscriber: &mut Subscriber, counted: &str| {
        eventually(counted, || look(subscriber) == ("backup main other".into(), counted.into()))
    };
    await_counted(&mut subscriber, "backup main other");
    for (keys, counted) in [(STANDBY, "main other"), ("", "backup main other"), (STANDBY, "main other")] {
        host.configure(&tables(keys));
        host.signal(Signal::HUP);
        await_counted(&mut subscriber, counted);
    }
    assert_eq!(backup.count("login"), 1, "the key is no reason to log on again");

    host.end(Signal::TERM);
    host.configure(&tables("same_venue = 'other'"));
    host.start();
    eventually("the restart is reported", || matches!(subscriber.poll(), Some(Event::Restarted)));
    await_counted(&mut subscriber, "main other");
    subscriber.same_venue(["backup", "main"]);
    await_only(&mut subscriber, "backup main other", "backup");
}

#[test]
fn check_names_a_wrong_feed_with_its_line() {
    let [venue, ..] = sessions();
    for (of_main, of_backup, complaint) in [
        ("", "same_venue = 'mian'", "names no [[feed]]: did you mean \"main\"?"),
        ("", "same_venue = 'backup'", "must name another feed"),
        ("same_venue = 'backup'", STANDBY, "names \"main\", which has a `same_venue` too"),
    ] {
        let tables = feed("backup", &venue, of_backup) + &feed("main", &venue, of_main);
        let line = 2 + tables.lines().position(|line| line == of_backup).unwrap();
        let host = Host::new(&tables);
        let output = host.command("check").output().unwrap();
        let said = text(&output.stderr) + &text(&output.stdout);
        assert!(said.contains(&format!("tickring.toml:{line}: `same_venue` {complaint}")), "{said}");
        assert_eq!(output.status.code(), Some(78));
    }
}
