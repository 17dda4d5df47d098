//! One strategy, live or as a backtest: it takes a side whenever a book's mid strays from its own average.
//!
//!     cargo run --release --example strategy /run/tickring
//!     cargo run --release --example strategy recordings/*.tkr
//!
//! It reads only the books that events carry, and their times. So it decides on a run's recording just as it did live.

use std::collections::HashMap;
use std::path::Path;
use std::time::Duration;

use tickring::{Book, BookId, Connection, Error, Event, Filter, Price, Side, Subscriber};

/// An update moves the average by this share of its distance.
const SMOOTHING: i64 = 16;

#[derive(Default)]
pub struct Strategy {
    /// Each book's average mid, and the side last taken.
    books: HashMap<BookId, (Price, Option<Side>)>,
}

impl Strategy {
    /// A line for each decision.
    pub fn decide(&mut self, book: &Book) -> Option<String> {
        let Some(mid) = book.mid() else {
            self.books.remove(&book.id());
            return None;
        };
        let (average, taken) = self.books.entry(book.id()).or_insert((mid, None));
        *average = average.checked_add(mid.checked_sub(*average)?.checked_div_int(SMOOTHING)?)?;

        let (side, verb) = if mid < *average { (Side::Ask, "buy") } else { (Side::Bid, "sell") };
        let level = book.side(side).first()?;
        let is_new = mid != *average && taken.replace(side) != Some(side);
        is_new.then(|| format!("{} {} {}: {verb} at {}", book.ts_recv(), book.feed(), book.view(), level.price()))
    }

    /// Runs until the daemon stops or the recording ends.
    pub fn run(mut self, bus: &mut Subscriber, mut act: impl FnMut(String)) {
        bus.select(Filter::new().symbol("EUR/USD"));
        let mut is_stopped = false;
        while !is_stopped && !bus.is_finished() {
            match bus.wait(Duration::from_secs(1)) {
                Some(Event::Update(update)) => self.decide(update.book()).into_iter().for_each(&mut act),
                Some(Event::Lost(_) | Event::Restarted) => self.books.clear(),
                Some(_) => {}
                None => is_stopped = has_stopped(bus),
            }
        }
    }
}

fn has_stopped(bus: &mut Subscriber) -> bool {
    let feeds = bus.feeds();
    !feeds.is_empty() && feeds.iter().all(|feed| feed.connection == Connection::Stopped)
}

#[allow(dead_code, reason = "a test takes this file as a module")]
fn main() -> Result<(), Error> {
    let paths: Vec<String> = std::env::args().skip(1).collect();
    let mut bus = match &paths[..] {
        [] => Subscriber::open("/run/tickring")?,
        [directory] if Path::new(directory).is_dir() => Subscriber::open(directory)?,
        recordings => Subscriber::from_recording(recordings)?,
    };
    Strategy::default().run(&mut bus, |decision| println!("{decision}"));
    bus.backtest_error().inspect(|error| eprintln!("the backtest ended early: {error}"));
    Ok(())
}
