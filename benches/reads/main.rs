//! What `find` and `changed` cost with 100 times the books.

use std::hint::black_box;
use std::time::Instant;

use tempfile::TempDir;
use tickring::{Subscriber, View};
use tickring_benches::{Rounds, Ticker};

const ROUNDS: usize = 50;
const CALLS: usize = 5000;
const BOOKS: [usize; 2] = [20, 2000];

struct Contender {
    ticker: Ticker,
    subscriber: Subscriber,
    last_symbol: String,
    _directory: TempDir,
}

impl Contender {
    fn new(books: usize) -> Self {
        let directory = tempfile::tempdir_in("/dev/shm").unwrap();
        let others: Vec<String> = (1..books).map(|number| format!("USD/INR:{number}D")).collect();
        let ticker = Ticker::among(directory.path(), &others);
        let mut subscriber = Subscriber::open(directory.path()).unwrap();
        assert_eq!(subscriber.books().count(), books);
        Self { ticker, subscriber, last_symbol: others[books - 2].clone(), _directory: directory }
    }

    fn find(&mut self, _: usize) {
        assert!(self.subscriber.find("ebs", black_box(&self.last_symbol), View::Depth).is_some());
    }

    fn publish_and_take_changes(&mut self, call: usize) {
        self.ticker.publish(call as u64);
        assert_eq!(self.subscriber.changed().count(), 1);
    }
}

fn compare(name: &str, call: impl Fn(&mut Contender, usize)) {
    let mut contenders = BOOKS.map(|books| (Contender::new(books), Rounds::default()));
    for _ in 0..ROUNDS {
        for (contender, rounds) in &mut contenders {
            let started = Instant::now();
            (0..CALLS).for_each(|number| call(contender, number));
            rounds.record(started.elapsed(), CALLS);
        }
    }
    let [(_, few), (_, many)] = contenders;
    let [fewest, most] = BOOKS;
    let (few_ns, many_ns, ratio) = (few.median(), many.median(), many.ratio_to(&few));
    println!("{name:<24} {few_ns:.0} ns with {fewest} books, {many_ns:.0} ns with {most}: {ratio}");
}

fn main() {
    compare("find", Contender::find);
    compare("an update and changed", Contender::publish_and_take_changes);
}
