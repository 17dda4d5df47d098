//! Subscribers that read recordings and logs.

mod common;
#[path = "../examples/strategy.rs"]
mod strategy;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

use common::*;
use rustix::process::Signal;
use strategy::Strategy;
use tickring::internals::Options;
use tickring::{Backtest, Book, Event, Filter, Reason, Subscriber};

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/recording-v1.tkr");

fn fixture() -> Subscriber {
    Subscriber::from_recording([FIXTURE]).unwrap()
}

fn updates(bus: &mut Subscriber) -> Vec<Book> {
    let mut books = Vec::new();
    while let Some(event) = bus.poll() {
        if let Event::Update(update) = event {
            books.push(update.book().clone());
        }
    }
    assert!(bus.is_finished());
    books
}

fn replayed(args: &[&str], files: &[impl AsRef<Path>]) -> Vec<(String, u64, String)> {
    let output = tickring().arg("replay").args(args).args(files.iter().map(AsRef::as_ref)).output().unwrap();
    let text = |value: &serde_json::Value| value.as_str().unwrap().to_owned();
    let books = json_lines(&succeeded(output));
    books.iter().map(|it| (text(&it["symbol"]), it["sequence"].as_u64().unwrap(), text(&it["state"]))).collect()
}

fn summary(books: &[Book]) -> Vec<(String, u64, String)> {
    books.iter().map(|book| (book.symbol().to_owned(), book.sequence(), book.state().to_string())).collect()
}

/// The recording of one run, which ends by `signal`.
fn record(host: &mut Host, venue: &Venue, signal: Signal) -> PathBuf {
    let _ = fs::remove_file(host.path("bus/bus"));
    let before = tapes(host).len();
    host.start();
    venue.await_true_books(&mut host.subscriber());
    let size = || tapes(host).get(before).map_or(0, |path| fs::metadata(path).unwrap().len());
    for _block in 0..3 {
        let last = size();
        eventually("another block is written", || size() > last);
    }
    host.end(signal);
    tapes(host).pop().unwrap()
}

fn tapes(host: &Host) -> Vec<PathBuf> {
    let entries = fs::read_dir(host.path("tape")).into_iter().flatten();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.sort();
    paths
}

#[test]
fn a_strategy_decides_on_a_recording_as_it_did_live() {
    let venues = ["ebs-ai-fix", "fix"].map(|protocol| Venue::with(protocol, &Options::default(), 1000));
    let other = Venue::start("fx-aggregator");
    let config = format!("ring_mib = 64\nrecording.directory = 'tape'\n{}", other.feed_with("symbols = ['USD/JPY']"));
    let (mut host, mut bus) = Host::running(&config);
    let mut watcher = host.subscriber();
    let (decisions, decided) = std::sync::mpsc::channel();
    let algo = std::thread::spawn(move || Strategy::default().run(&mut bus, |it| decisions.send(it).unwrap()));

    // The algo's feeds come only now, so that the algo has been there from their first update.
    host.configure(&(config + &venues.iter().map(Venue::feed).collect::<String>()));
    eventually("the daemon is ready", || watcher.books().any(Book::is_live));
    succeeded(host.command("reload").output().unwrap());
    let mut live: Vec<String> = (0..40).map(|_| decided.recv_timeout(PATIENCE).unwrap()).collect();
    venues.iter().for_each(|venue| venue.hold_still(&mut watcher));
    live.extend(std::iter::from_fn(|| decided.recv_timeout(Duration::from_secs(1)).ok()));
    assert!(host.end(Signal::TERM).success());
    algo.join().unwrap();
    live.extend(decided);

    let mut backtest = Vec::new();
    Strategy::default().run(&mut Subscriber::from_recording(tapes(&host)).unwrap(), |it| backtest.push(it));
    assert_eq!(backtest, live);
}

#[test]
fn every_update_comes_and_every_read_is_as_of_it() {
    let (mut bus, mut seen, mut clock) = (fixture(), Vec::<Book>::new(), 0);
    while !bus.is_finished() {
        let Event::Update(update) = bus.poll().expect("an event, until it is finished") else { continue };
        let book = update.book().clone();
        assert_eq!(bus.book(book.id()), &book);
        assert_eq!(bus.changed().collect::<Vec<_>>(), [&book]);
        let last_seen = |other: &Book| seen.iter().chain([&book]).rfind(|it| it.id() == other.id()).cloned();
        assert!(bus.market(book.symbol()).books().all(|it| last_seen(it).as_ref() == Some(it)));
        clock = book.ts_publish().max(clock);
        assert_eq!(bus.now(), clock);
        seen.push(book);
    }
    assert!(seen.len() > 20 && !bus.feeds().is_empty() && bus.backtest_error().is_none());
    assert_eq!(summary(&seen), replayed(&[], &[FIXTURE]));
    assert_eq!(seen, updates(&mut fixture()));
}

#[test]
fn a_book_comes_back_from_its_bytes_and_from_no_part_of_them() {
    for book in updates(&mut fixture()) {
        let bytes = book.__to_bytes();
        assert_eq!(Book::__from_bytes(&bytes), Some(book));
        assert!((0..bytes.len()).all(|len| Book::__from_bytes(&bytes[..len]).is_none()));
    }
}

#[test]
fn a_window_begins_with_the_books_as_they_stood() {
    let all = updates(&mut fixture());
    let (start, end) = (all[all.len() / 3].ts_publish(), all[2 * all.len() / 3].ts_publish());
    let mut bus = Backtest::new([FIXTURE]).start(start).end(end).open().unwrap();
    assert_eq!(bus.now(), start);

    let (before, rest) = all.split_at(all.iter().position(|book| book.ts_publish() >= start).unwrap());
    let standing: std::collections::BTreeMap<_, _> = before.iter().map(|book| (book.id(), book)).collect();
    let expected = standing.into_values().chain(rest.iter().take_while(|book| book.ts_publish() < end));
    assert_eq!(updates(&mut bus), expected.cloned().collect::<Vec<_>>());
}

#[test]
fn timeouts_and_ages_pass_on_the_recordings_clock() {
    let first = updates(&mut fixture()).into_iter().find(Book::is_live).unwrap();
    let (mut bus, step) = (fixture(), Duration::from_micros(100));
    bus.select(Filter::new().symbol(first.symbol())).max_age(Duration::from_millis(1));
    let (mut timeouts, mut expiries) = (0, 0);
    while !bus.is_finished() {
        let before = bus.now();
        let event = bus.wait(step).map(|event| match event {
            Event::Update(update) if update.reason() == Some(Reason::TooOld) => Some(update.ts_recv()),
            _ => None,
        });
        match event {
            None if !bus.is_finished() => {
                assert_eq!(bus.now(), before + 100_000);
                timeouts += 1;
            }
            Some(Some(received)) => expiries += u32::from(bus.now() == received + 1_000_001),
            _ => {}
        }
        let now = bus.now();
        assert!(bus.books().all(|book| !book.is_live() || now - book.ts_recv() <= 1_000_000));
    }
    assert!(timeouts > 0 && expiries > 0, "{timeouts} timeouts, {expiries} expiries");
}

#[test]
fn no_book_stays_live_across_a_new_run() {
    let venue = Venue::with("ebs-ai-fix", &Options::default(), 500);
    let mut host = Host::new(&format!("recording.directory = 'tape'\n{}", venue.feed()));
    let runs = [Signal::KILL, Signal::TERM].map(|signal| record(&mut host, &venue, signal));
    assert!(Subscriber::from_recording(&runs[..1]).is_ok_and(|mut bus| updates(&mut bus).last().unwrap().is_live()));

    let (mut bus, mut restarts) = (Subscriber::from_recording(&runs).unwrap(), 0);
    while let Some(event) = bus.poll() {
        if matches!(event, Event::Restarted) {
            restarts += 1;
            assert!(bus.books().all(|book| !book.is_live()));
        }
    }
    assert_eq!(restarts, 1);
    assert_eq!(summary(&updates(&mut Subscriber::from_recording(&runs).unwrap())), replayed(&[], &runs));

    let reparse = ["--reparse", "--protocol", "ebs-ai-fix"];
    let first_run = replayed(&reparse, &runs[..1]).len();
    assert_eq!(replayed(&reparse, &runs)[first_run].2, "stale");
}

#[test]
fn no_book_stays_live_across_a_torn_tail() {
    let venue = Venue::with("ebs-ai-fix", &Options::default(), 20_000);
    let mut host =
        Host::new(&format!("ring_mib = 64\nrecording = {{ directory = 'tape', file_mib = 1 }}\n{}", venue.feed()));
    host.start();
    eventually("a second file is begun", || tapes(&host).len() > 1);
    host.end(Signal::TERM);
    let files = &tapes(&host)[..2];
    let losses = || {
        let (mut bus, mut losses) = (Subscriber::from_recording(files).unwrap(), 0);
        while let Some(event) = bus.poll() {
            if matches!(event, Event::Lost(_) | Event::Restarted) {
                losses += 1;
                assert!(bus.books().all(|book| !book.is_live()));
            }
        }
        losses
    };
    assert_eq!(losses(), 0);

    let file = fs::File::options().write(true).open(&files[0]).unwrap();
    file.set_len(file.metadata().unwrap().len() - 10).unwrap();
    assert_eq!(losses(), 1);
    let torn = replayed(&[], &files[..1]).len();
    assert_eq!(replayed(&[], files)[torn].2, "stale");
}

#[test]
fn a_log_gives_its_updates_and_trades() {
    let directory = tempfile::tempdir().unwrap();
    let log = directory.path().join("venue.log");
    let message = |number: u32, kind: &str, body: &str| {
        let header = format!("35={kind}|49=VENUE|56=US|34={number}|52=20260302-08:00:0{number}|");
        let body = (header + body).replace('|', "\x01");
        let start = format!("8=FIX.4.4\x019={}\x01{body}", body.len());
        format!("{start}10={:03}\x01\n", start.bytes().fold(0u8, u8::wrapping_add))
    };
    let snapshot = message(1, "W", "55=EUR/USD|268=2|269=0|270=1.1|271=5|269=1|270=1.2|271=5|");
    fs::write(&log, snapshot + &message(2, "X", "268=1|279=0|269=2|55=EUR/USD|270=1.2|271=3|")).unwrap();

    let open = || Backtest::new([&log]).protocol("fix").open().unwrap();
    assert_eq!(summary(&updates(&mut open())), replayed(&["--protocol", "fix"], &[&log]));
    let (mut bus, mut trades) = (open(), Vec::new());
    while let Some(event) = bus.poll() {
        if let Event::Trade(trade) = event {
            trades.push((trade.price().to_string(), trade.ts_recv(), bus.now()));
        }
    }
    assert_eq!(trades, [("1.2".to_owned(), 0, 1_772_438_402_000_000_000)]);

    let refusal = |backtest: Backtest| backtest.open().unwrap_err().to_string();
    assert!(refusal(Backtest::new([&log])).contains("protocol is needed"));
    assert!(refusal(Backtest::new([&log]).protocol("ebs-ai-xml")).contains("it looks like FIX"));
    assert!(refusal(Backtest::new([&log]).protocol("fix").setting("depth", "x")).contains("a whole number"));
    assert!(refusal(Backtest::new([&log]).protocol("fix").setting("dpeth", "1")).contains("is not a setting"));
    assert!(refusal(Backtest::new([FIXTURE, "missing.tkr"])).starts_with("cannot read missing.tkr"));
}

#[test]
fn a_compressed_recording_reads_alike_and_an_unreadable_one_ends_with_stale_books() {
    let directory = tempfile::tempdir().unwrap();
    let (packed, newer) = (directory.path().join("day.tkr.zst"), directory.path().join("newer.tkr"));
    fs::write(&packed, zstd::encode_all(fs::File::open(FIXTURE).unwrap(), 1).unwrap()).unwrap();
    assert_eq!(updates(&mut Subscriber::from_recording([&packed]).unwrap()), updates(&mut fixture()));

    fs::write(&newer, b"tickrec\x09").unwrap();
    let mut bus = Subscriber::from_recording([Path::new(FIXTURE), &newer]).unwrap();
    assert!(!updates(&mut bus).is_empty() && bus.books().all(|book| !book.is_live()));
    let error = bus.backtest_error().unwrap().to_string();
    assert!(error.contains("newer.tkr") && error.contains("version 9"), "{error}");
}
