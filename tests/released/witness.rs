//! Built against the released library. It answers each line of input with all that it sees, and an empty line.

mod describe;

use std::collections::HashMap;
use std::time::Duration;

use tickring::{Event, Subscriber};

fn main() {
    let directory = std::env::args().nth(1).expect("the bus");
    let mut bus = Subscriber::open_within(directory, Duration::from_secs(30)).unwrap();
    let mut streamed = HashMap::new();
    for _ in std::io::stdin().lines() {
        while let Some(event) = bus.poll() {
            if let Event::Update(update) = event {
                streamed.insert(update.id(), describe::book(update.book()));
            }
        }
        describe::table(&mut bus).iter().for_each(|line| println!("table {line}"));
        streamed.values().for_each(|line| println!("events {line}"));
        println!();
    }
}
