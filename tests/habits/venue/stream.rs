//! Telling subscribers what their books have become.

use super::Venue;
use crate::difference::Difference;
use crate::entries::{Entry, NEW, Speller};
use crate::habit::Habit::*;
use crate::market::Sides;
use crate::message::{Meaning, Message, Unseen};
use crate::picture::Picture;
use crate::writer::instrument_name;

impl Venue {
    pub(super) fn snapshot_entries(&mut self, book: usize, view: &Sides) -> Vec<Entry> {
        let mut entries = Vec::new();
        for (side, orders) in view.iter().enumerate() {
            let speller = Speller { habits: &self.habits, book, side };
            entries.extend(orders.iter().enumerate().map(|(position, order)| speller.in_snapshot(*order, position)));
        }
        if self.habits.has(TradesMixedIntoSnapshots) {
            entries.push(Entry::trade(book, None, self.instruments[book].last_trade));
        }
        if self.habits.has(UnsortedSnapshots) {
            self.rng.shuffle(&mut entries);
        }
        entries
    }

    pub(super) fn send_snapshot(&mut self, book: usize) {
        let view = self.instruments[book].view(self.habits.depth);
        let Some(subscription) = &mut self.connection.subscriptions[book] else { return };
        subscription.shown = view.clone();

        let entries = self.snapshot_entries(book, &view);
        let has_trade = self.habits.has(TradesMixedIntoSnapshots);
        self.connection.has_mixed_trades_with_quotes |= has_trade && entries.len() > 1;
        let unseen = (has_trade && !self.connection.has_mixed_trades_with_quotes).then_some(Unseen::EmptiedByTrade);

        let mut messages = self.connection.writer(&self.habits).snapshot(book, &entries, false, &mut self.rng);
        let meaning = Meaning::Book { picture: Picture::of_orders(&view), is_snapshot: true, unseen };
        messages.last_mut().unwrap().meanings.push((book, meaning));
        self.send(messages);
    }

    /// One update for all of `books`. A trade is in the first of them.
    pub(super) fn send_increment(&mut self, books: &[usize], trade: Option<i64>) {
        let (mut entries, mut meanings) = (Vec::new(), Vec::new());
        for side in 0..2 {
            for &book in books {
                let view = self.instruments[book].view(self.habits.depth);
                let Some(subscription) = &mut self.connection.subscriptions[book] else { continue };
                let speller = Speller { habits: &self.habits, book, side };
                let versions = [&subscription.shown[side][..], &view[side]];
                let Difference { entries: more, unseen, .. } =
                    Difference::new(speller, versions, &mut subscription.announced[side], &mut self.rng);

                if !more.is_empty() {
                    let picture = Picture::of_orders(&view);
                    meanings.push((book, Meaning::Book { picture, is_snapshot: false, unseen }));
                }
                entries.extend(more);
                subscription.shown[side].clone_from(&view[side]);
            }
        }
        if let Some(price) = trade.filter(|_| self.connection.subscriptions[books[0]].is_some()) {
            entries.push(Entry::trade(books[0], Some(NEW), price));
            meanings.push((books[0], Meaning::Trade(price)));
        }
        if entries.is_empty() {
            return;
        }

        let mut messages = self.connection.writer(&self.habits).increment(&entries, &mut self.rng);
        messages.last_mut().unwrap().meanings = meanings;
        self.send(messages);
    }

    /// A Quote message stands in for the update, and the stream goes on from there.
    pub(super) fn send_update_as_quote(&mut self, book: usize) {
        let view = self.instruments[book].view(self.habits.depth);
        let Some(subscription) = &mut self.connection.subscriptions[book] else { return };
        let meaning = Meaning::Book { picture: Picture::of_orders(&view), is_snapshot: false, unseen: None };
        let [bid, offer] = view.each_ref().map(|orders| orders.first().map_or(0, |order| order.price));
        subscription.shown = view;
        self.send([self.quote(book, bid, offer).meaning(book, meaning)]);
    }

    pub(super) fn quote(&self, book: usize, bid: i64, offer: i64) -> Message {
        let name = instrument_name(&self.habits, book);
        Message::new("S", format!("117=q{}|{name}132={bid}|133={offer}|134=5|135=5|", self.now))
    }
}
