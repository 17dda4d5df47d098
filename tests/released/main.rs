//! A subscriber built from the released source sees on today's bus what today's subscriber sees.

#[path = "../common/mod.rs"]
mod common;
mod describe;

use std::io::{BufRead, BufReader, Lines, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};

use common::*;
use rustix::process::Signal;
use tickring::internals::{NewTrade, Options, Rig};
use tickring::{Level, Mark, Price, Side, Subscriber, TradingStatus};

struct Witness {
    process: Child,
    answers: Lines<BufReader<ChildStdout>>,
}

impl Witness {
    fn start(bus: &Path) -> Self {
        let mut command = Command::new(std::env::var("RELEASED_WITNESS").expect("tests/released/run builds it"));
        let mut process = command.arg(bus).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        Self { answers: BufReader::new(process.stdout.take().unwrap()).lines(), process }
    }

    /// What the table shows, and where its events have led.
    fn look(&mut self) -> [Vec<String>; 2] {
        writeln!(self.process.stdin.as_ref().unwrap()).unwrap();
        let answer: Vec<_> = self.answers.by_ref().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
        ["table ", "events "].map(|source| {
            let mut lines: Vec<_> = answer.iter().filter_map(|it| Some(it.strip_prefix(source)?.to_owned())).collect();
            lines.sort();
            lines
        })
    }

    #[track_caller]
    fn await_agreement(&mut self, subscriber: &mut Subscriber) {
        eventually("the released subscriber agrees", || {
            let mut books: Vec<String> = subscriber.books().map(describe::book).collect();
            books.sort();
            self.look() == [describe::table(subscriber), books]
        });
    }
}

impl Drop for Witness {
    fn drop(&mut self) {
        self.process.kill().unwrap();
        self.process.wait().unwrap();
    }
}

#[test]
fn the_released_subscriber_follows_updates_moves_a_hang_and_restarts() {
    let venues: Vec<Venue> = protocols().map(Venue::start).collect();
    let config = |shift: usize| {
        let feed = |(number, venue): (usize, &Venue)| format!("{}reader = {}\n", venue.feed(), (number + shift) % 2);
        "[[reader]]\n[[reader]]\n".to_owned() + &venues.iter().enumerate().map(feed).collect::<String>()
    };
    let (mut host, mut subscriber) = Host::running(&config(0));
    let mut witness = Witness::start(&host.path("bus"));
    let compare_live_books = |witness: &mut Witness, subscriber: &mut Subscriber| {
        for venue in &venues {
            let before = venue.server.stage().out.messages;
            venue.server.stage().is_paused = false;
            eventually("prices flow", || {
                !witness.look()[0].is_empty() && venue.server.stage().out.messages > before + 100
            });
            venue.hold_still(subscriber);
        }
        witness.await_agreement(subscriber);
    };
    compare_live_books(&mut witness, &mut subscriber);

    host.configure(&config(1));
    succeeded(host.command("reload").output().unwrap());
    compare_live_books(&mut witness, &mut subscriber);

    host.signal(Signal::STOP);
    eventually("the hang shows", || subscriber.books().all(|book| !book.is_live()));
    witness.await_agreement(&mut subscriber);
    host.signal(Signal::CONT);

    for signal in [Signal::TERM, Signal::KILL] {
        compare_live_books(&mut witness, &mut subscriber);
        host.end(signal);
        eventually("the end shows", || subscriber.books().all(|book| !book.is_live()));
        witness.await_agreement(&mut subscriber);
        host.start();
    }
    compare_live_books(&mut witness, &mut subscriber);
}

#[test]
fn the_released_subscriber_skips_engine_times_order_counts_and_the_facts_of_trades() {
    let mut rig = Rig::new("ebs-ai-fix", &Options::default(), "symbols = ['EUR/USD', 'USD/JPY']");
    rig.run(50);
    let mut witness = Witness::start(rig.directory.path());
    for turn in 1..30 {
        let books = &mut rig.pipeline.feed().books;
        books.ts_engine = turn;
        for book in books.indexes() {
            let level = Level::new(Price::from_raw(turn as i64), None).with_orders(turn);
            books.edit(book).side(Side::Bid).truncate(5);
            books.edit(book).side(Side::Bid).insert(0, level).unwrap();
            books.set_trading_status(book, Some(TradingStatus::LimitOnly));
            books.trade(NewTrade::at(book, Mark::Last, level.price()));
        }
        rig.pipeline.publish(&mut rig.publisher);

        let mut subscriber = rig.subscriber();
        assert!(subscriber.books().all(|book| book.bids()[0].orders() == Some(turn as u32)));
        witness.await_agreement(&mut subscriber);
    }
}
