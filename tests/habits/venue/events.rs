//! What happens in the market as time passes.

use super::{Connection, Venue};
use crate::entries::{Entry, NEW};
use crate::habit::Habit::*;
use crate::market::BOOKS;
use crate::message::{Meaning, Message};
use crate::writer::instrument_name;

impl Venue {
    /// Call every few milliseconds. Bursts and lulls take turns, so that some audits race and others do not.
    pub fn step(&mut self) {
        self.is_busy ^= self.one_in(100);
        if self.is_busy && self.one_in(4) {
            self.move_market();
        }

        let book = self.rng.usize(..BOOKS);
        let is_halted = self.instruments[book].is_halted;
        if self.habits.has_any(&[HaltsInstruments, HaltsSession]) && self.one_in(if is_halted { 60 } else { 400 }) {
            self.set_halted(book, !is_halted);
        }
        if self.habits.has(QuotesBesideTheBook) && self.one_in(200) {
            self.send([self.quote(book, 990, 1010)]);
        }
    }

    pub fn lift_halts(&mut self) {
        for book in 0..BOOKS {
            if self.instruments[book].is_halted {
                self.set_halted(book, false);
            }
        }
    }

    fn one_in(&mut self, odds: u32) -> bool {
        self.rng.u32(..odds) == 0
    }

    fn move_market(&mut self) {
        let mut books: Vec<_> = (0..BOOKS).filter(|book| !self.instruments[*book].is_halted).collect();
        self.rng.shuffle(&mut books);
        books.truncate(if self.habits.has(SeveralInstruments) { self.rng.usize(1..=BOOKS) } else { 1 });
        let Some(&first) = books.first() else { return };
        for &book in &books {
            for _ in 0..self.rng.usize(1..=4) {
                self.instruments[book].stir(&self.habits, &mut self.rng);
            }
        }
        let trade = self.one_in(8).then(|| self.rng.i64(990..1010));
        if let Some(price) = trade {
            self.instruments[first].last_trade = price;
        }

        if self.habits.has(QuotesMoveTheBook) && self.one_in(30) {
            books.iter().for_each(|book| self.send_update_as_quote(*book));
        } else if self.habits.has(SnapshotsOnly) {
            self.send_snapshot(first);
        } else {
            let is_in_increment = self.habits.has_any(&[TradesInIncrements, TradesMixedIntoSnapshots]);
            self.send_increment(&books, trade.filter(|_| is_in_increment));
        }
        trade.into_iter().for_each(|price| self.send_trade_apart(first, price));
    }

    fn send_trade_apart(&mut self, book: usize, price: i64) {
        let in_snapshot = [Entry::trade(book, None, price)];
        let mut messages = if let Some(id) = &self.connection.trade_request_ids[book] {
            let writer = Connection::writer_for(&self.habits, id);
            match self.habits.has(SnapshotsOnly) {
                true => writer.snapshot(book, &in_snapshot, true, &mut self.rng),
                false => writer.increment(&[Entry::trade(book, Some(NEW), price)], &mut self.rng),
            }
        } else if self.habits.has(TradesInOwnSnapshots) && self.connection.subscriptions[book].is_some() {
            self.connection.writer(&self.habits).snapshot(book, &in_snapshot, false, &mut self.rng)
        } else {
            return;
        };
        messages.last_mut().unwrap().meanings.push((book, Meaning::Trade(price)));
        self.send(messages);
    }

    fn set_halted(&mut self, book: usize, is_halted: bool) {
        let books = if self.habits.has(HaltsSession) { 0..BOOKS } else { book..book + 1 };
        self.instruments[books].iter_mut().for_each(|instrument| instrument.is_halted = is_halted);
        self.announce_status(book);
    }

    pub(super) fn announce_status(&mut self, book: usize) {
        let is_halted = self.instruments[book].is_halted;
        let (halts, resumes) = if self.habits.has(HaltsSession) { ([1, 3], [2, 2]) } else { ([2, 18], [3, 17]) };
        let status = if is_halted { halts } else { resumes }[self.rng.usize(..2)];
        let (message, books) = match self.habits.has(HaltsSession) {
            true => (Message::new("h", format!("336=FX|340={status}|")), 0..BOOKS),
            false => {
                (Message::new("f", format!("{}326={status}|", instrument_name(&self.habits, book))), book..book + 1)
            }
        };
        self.send([books.fold(message, |message, book| message.meaning(book, Meaning::Halted(is_halted)))]);
    }
}
