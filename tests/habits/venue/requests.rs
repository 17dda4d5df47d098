//! Answering the client.

use tickring::internals::Request;

use super::{Connection, Subscription, Venue};
use crate::entries::Entry;
use crate::habit::Habit::*;
use crate::market::{BOOKS, SYMBOLS, security_id};
use crate::message::{Meaning, Message};
use crate::picture::Picture;

impl Venue {
    /// The error is what the client did wrong.
    pub fn receive(&mut self, request: &Request) -> Result<(), String> {
        match request.get(35) {
            "A" | "0" => {}
            "1" => self.send([Message::new("0", format!("112={}|", request.get(112)))]),
            "V" => return self.on_market_data_request(request),
            kind => return Err(format!("the client sent a message of type {kind}")),
        }
        Ok(())
    }

    fn on_market_data_request(&mut self, request: &Request) -> Result<(), String> {
        let is_named = |book: &usize| request.get(55) == SYMBOLS[*book] || request.get(48) == security_id(*book);
        let book = (0..BOOKS).find(is_named).ok_or("a request names no instrument")?;
        let id = request.get(262);
        let wants_trades = request.all(269).any(|kind| kind == "2");
        let wants_quotes = request.all(269).any(|kind| kind != "2");
        if wants_trades && wants_quotes && self.habits.has(TradesOnSecondRequest) {
            return Err("a request has both trades and quotes".into());
        }

        match request.get(263) {
            "0" => self.answer_audit(book, id),
            "1" if wants_quotes => self.subscribe(book, id),
            "1" => self.subscribe_to_trades(book, id),
            _ => self.unsubscribe(book, id),
        }
    }

    fn subscribe(&mut self, book: usize, id: &str) -> Result<(), String> {
        let subscription =
            Subscription { request_id: id.into(), shown: Default::default(), announced: Default::default() };
        if self.connection.subscriptions[book].replace(subscription).is_some() {
            return Err("a second subscription to one book".into());
        }
        self.connection.latest_request_id = id.into();

        if self.instruments[book].is_halted {
            self.announce_status(book);
        }
        if self.habits.has(IncrementsOnly) {
            self.send_increment(&[book], None);
        } else {
            self.send_snapshot(book);
        }
        Ok(())
    }

    fn subscribe_to_trades(&mut self, book: usize, id: &str) -> Result<(), String> {
        if self.connection.trade_request_ids[book].replace(id.into()).is_some() {
            return Err("a second subscription to one book's trades".into());
        }
        if !self.habits.has(IncrementsOnly) {
            // With no trade yet today, the answer is a W with no entries.
            let last = self.rng.bool().then(|| Entry::trade(book, None, self.instruments[book].last_trade));
            let answer = Connection::writer_for(&self.habits, id).snapshot(book, last.as_slice(), true, &mut self.rng);
            self.send(answer);
        }
        Ok(())
    }

    fn unsubscribe(&mut self, book: usize, id: &str) -> Result<(), String> {
        if self.connection.subscriptions[book].take_if(|it| it.request_id == id).is_some() {
            return Ok(());
        }
        let trades = self.connection.trade_request_ids[book].take_if(|other| other == id);
        trades.map(drop).ok_or("an unsubscribe from a request that does not stand".into())
    }

    fn answer_audit(&mut self, book: usize, id: &str) -> Result<(), String> {
        if self.habits.has(AuditsRejected) {
            self.send([Message::new("Y", format!("262={id}|281=4|"))]);
            self.connection.rejected_audits += 1;
            let is_pestering = self.connection.rejected_audits > BOOKS;
            return if is_pestering { Err("audits go on though they are rejected".into()) } else { Ok(()) };
        }

        let view = self.instruments[book].view(self.habits.depth);
        let entries = self.snapshot_entries(book, &view);
        let mut answer = Connection::writer_for(&self.habits, id).snapshot(book, &entries, true, &mut self.rng);
        let meaning = Meaning::Audit { picture: Picture::of_orders(&view), taken_at: self.now };
        answer.last_mut().unwrap().meanings.push((book, meaning));
        self.send_after(if self.habits.has(AuditsLag) { self.skew } else { 0 }, answer);
        Ok(())
    }
}
