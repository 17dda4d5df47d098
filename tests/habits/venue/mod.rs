//! A venue with a true market and a set of habits. Times are in milliseconds.

mod events;
mod requests;
mod stream;

use std::collections::{BTreeSet, VecDeque};

use fastrand::Rng;

use crate::draw::Habits;
use crate::habit::Habit::*;
use crate::market::{BOOKS, Instrument, Sides};
use crate::message::Message;
use crate::writer::Writer;

struct Subscription {
    request_id: String,
    shown: Sides,
    /// For each side, the orders whose ids have come in a New.
    announced: [BTreeSet<u32>; 2],
}

/// What the venue knows of its present connection.
#[derive(Default)]
struct Connection {
    subscriptions: [Option<Subscription>; BOOKS],
    trade_request_ids: [Option<String>; BOOKS],
    latest_request_id: String,
    has_mixed_trades_with_quotes: bool,
    rejected_audits: usize,
    /// In the order of the times at which they arrive.
    in_flight: VecDeque<(u64, Message)>,
}

pub struct Venue {
    habits: Habits,
    rng: Rng,
    instruments: [Instrument; BOOKS],
    connection: Connection,
    now: u64,
    /// By how long one-off snapshots lag behind the stream, or run ahead of it.
    skew: u64,
    is_busy: bool,
}

impl Venue {
    pub fn new(habits: &Habits, mut rng: Rng) -> Self {
        Self {
            habits: habits.clone(),
            instruments: std::array::from_fn(|_| Instrument::new(habits, &mut rng)),
            connection: Connection::default(),
            now: 0,
            skew: rng.u64(10..=90),
            is_busy: true,
            rng,
        }
    }

    pub fn set_time(&mut self, now: u64) {
        self.now = now;
    }

    pub fn disconnect(&mut self) {
        self.connection = Connection::default();
    }

    pub fn is_subscribed(&self, book: usize) -> bool {
        self.connection.subscriptions[book].is_some()
    }

    /// The next message that has arrived by now.
    pub fn next_message(&mut self) -> Option<Message> {
        let (arrives_at, _) = self.connection.in_flight.front()?;
        if *arrives_at > self.now {
            return None;
        }
        self.connection.in_flight.pop_front().map(|(_, message)| message)
    }

    fn send(&mut self, messages: impl IntoIterator<Item = Message>) {
        self.send_after(if self.habits.has(AuditsRunAhead) { self.skew } else { 0 }, messages);
    }

    fn send_after(&mut self, delay: u64, messages: impl IntoIterator<Item = Message>) {
        let (arrives_at, in_flight) = (self.now + delay, &mut self.connection.in_flight);
        for message in messages {
            let place = in_flight.partition_point(|(other, _)| *other <= arrives_at);
            in_flight.insert(place, (arrives_at, message));
        }
    }
}

impl Connection {
    /// A writer for the subscriptions that stand.
    fn writer<'a>(&'a self, habits: &'a Habits) -> Writer<'a> {
        let request_ids = self.subscriptions.each_ref().map(|it| it.as_ref().map_or("", |it| it.request_id.as_str()));
        Writer { habits, request_ids, latest_request_id: &self.latest_request_id }
    }

    /// A writer that answers one other request.
    fn writer_for<'a>(habits: &'a Habits, request_id: &'a str) -> Writer<'a> {
        Writer { habits, request_ids: [request_id; BOOKS], latest_request_id: request_id }
    }
}
