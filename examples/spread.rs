//! A short algo: it watches EUR/USD on every feed, and reports when the spread changes.
//!
//!     cargo run --release -- demo --bus /dev/shm/demo --seconds 60
//!     cargo run --release --example spread /dev/shm/demo

use std::collections::HashMap;
use std::time::Duration;

use tickring::{Event, Filter, Subscriber};

fn main() -> Result<(), tickring::Error> {
    let directory = std::env::args().nth(1).unwrap_or_else(|| "/run/tickring".into());
    let mut bus = Subscriber::open_within(directory, Duration::from_secs(10))?;
    bus.select(Filter::new().symbol("EUR/USD"));

    let mut spreads = HashMap::new();
    // On a core of its own, an algo would spin on `poll` instead.
    while let Some(event) = bus.wait(Duration::from_secs(5)) {
        match event {
            Event::Update(update) => {
                let spread = update.spread();
                if spreads.insert(update.id(), spread) != Some(spread) {
                    println!("{} {} is {}, spread {spread:?}", update.feed(), update.view(), update.state());
                }
            }
            Event::Lost(count) => println!("too slow: missed {count} updates"),
            _ => {}
        }
    }
    println!("nothing for five seconds");
    Ok(())
}
