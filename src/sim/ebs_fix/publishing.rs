//! The server's state, and the snapshots and time slices that it sends as the market moves.

use super::super::Outbox;
use super::super::acceptor::Acceptor;
use super::super::login::Account;
use super::super::market::Market;
use super::views::{BESTS, BOOK_TYPES, Entry, SIDES, Subscription, is_direct, naming};
use crate::model::{Level, Mark, Marks, Price, Size, View};
use crate::wire::time::FixTime;

pub struct EbsFix {
    pub acceptor: Acceptor,
    pub account: Account,
    pub market: Market,
    /// For each instrument, in the order of their views.
    pub subscriptions: Vec<Vec<Subscription>>,
    pub is_down: bool,
    pub is_untidy: bool,
}

impl EbsFix {
    pub fn subscribe(&mut self, instrument: usize, mut subscription: Subscription, id: &[u8], out: &mut Outbox) {
        subscription.shown = subscription.sides(&self.market.instruments[instrument]);
        let bests = self.hand_over_marks(instrument, &mut subscription);
        let fillers = subscription.fillers();

        let market = &self.market.instruments[instrument];
        let mut snapshot = self.acceptor.send(out, "W");
        snapshot.bytes(262, id).field(1021, BOOK_TYPES[subscription.view as usize].0).fields(&naming(&market.symbol));
        let level_count = subscription.shown.iter().map(Vec::len).chain(fillers.iter().map(Vec::len)).sum::<usize>();
        snapshot.field(268, level_count + bests.len());
        let condition = if self.is_down { 1001 } else { 1000 };
        for ((kind, levels), fillers) in SIDES.iter().zip(&subscription.shown).zip(&fillers) {
            for level in levels {
                snapshot.field(269, kind).optional(271, level.size()).field(270, market.spell(level.price()));
            }
            for amount in fillers {
                snapshot.field(269, kind).field(276, condition).field(270, "0.0");
                snapshot.optional(277, amount.is_none().then_some(condition)).field(271, amount.unwrap_or_default());
            }
        }
        for (kind, price) in bests {
            snapshot.field(269, kind).field(270, market.spell(price));
        }
        drop(snapshot);
        self.subscriptions[instrument].push(subscription);
        self.subscriptions[instrument].sort_by_key(|subscription| subscription.view);
        out.touched.push(instrument);
        out.log.push("subscribe");
    }

    /// If the new view comes before all others, it carries the marks from now on. Returns EBS Best for its snapshot.
    fn hand_over_marks(&mut self, instrument: usize, new: &mut Subscription) -> Vec<(char, Price)> {
        let others = &mut self.subscriptions[instrument];
        if is_direct(instrument) || others.iter().any(|other| other.view < new.view) {
            return Vec::new();
        }
        others.iter_mut().for_each(|other| other.marks = Marks::default());
        let best = |(side, (kind, mark))| {
            let price = self.market.instruments[instrument].depth(side, 1).first()?.price();
            new.marks.set(mark, Some(price));
            Some((kind, price))
        };
        BESTS.into_iter().enumerate().filter_map(best).collect()
    }

    pub fn publish_slice(&mut self, out: &mut Outbox) {
        let mut by_view: [Vec<Entry>; 4] = Default::default();
        let mut moved: Vec<usize> = (0..self.market.rng.usize(1..=3)).map(|_| self.market.pick()).collect();
        moved.sort_unstable();
        moved.dedup();
        for instrument in moved {
            let trade = self.market.stir(instrument, 4);
            let (market, subscriptions) = (&self.market.instruments[instrument], &mut self.subscriptions[instrument]);
            for subscription in subscriptions.iter_mut() {
                subscription.catch_up(instrument, market, &mut by_view[subscription.view as usize]);
            }
            // Marks go with the first view subscribed.
            if let Some(first) = subscriptions.first_mut().filter(|_| !is_direct(instrument)) {
                let entries = &mut by_view[first.view as usize];
                if let Some((side, price)) = trade {
                    let mark = [Mark::Given, Mark::Paid][side];
                    first.marks.set(mark, Some(price));
                    entries.push(Entry { price: Some(price), trade: Some(mark), ..Entry::new(instrument, 0, '2') });
                }
                if let Some(&(kind, mark)) = BESTS.get(self.market.rng.usize(..32)) {
                    let price = market.depth(usize::from(kind == 'w'), 1).first().map(Level::price);
                    first.marks.set(mark, price);
                    entries.push(Entry {
                        price,
                        condition: price.is_none().then_some(1000),
                        ..Entry::new(instrument, 0, kind)
                    });
                }
            }
            out.touched.push(instrument);
        }
        self.send_slice(by_view, out);
    }

    /// Follows EBS Down with "no data" for everything subscribed.
    pub fn publish_outage(&mut self, out: &mut Outbox) {
        let mut by_view: [Vec<Entry>; 4] = Default::default();
        for (instrument, subscriptions) in self.subscriptions.iter_mut().enumerate() {
            for subscription in subscriptions.iter_mut().filter(|_| self.is_down) {
                *subscription = Subscription::new(subscription.view, subscription.levels.clone());
                let no_data = |kind| Entry { condition: Some(1001), ..Entry::new(instrument, 0, kind) };
                by_view[subscription.view as usize].extend(['0', '1', 'w', 'x', '2'].map(no_data));
            }
            out.touched.push(instrument);
        }
        self.send_slice(by_view, out);
    }

    fn send_slice(&mut self, by_view: [Vec<Entry>; 4], out: &mut Outbox) {
        let mut messages = Vec::new();
        for (view, entries) in by_view.iter().enumerate().filter(|(_, entries)| !entries.is_empty()) {
            let splits = self.is_untidy && view <= View::Spread as usize;
            let most = if splits { self.market.rng.usize(1..=entries.len()) } else { entries.len() };
            messages.extend(entries.chunks(most).map(|chunk| (BOOK_TYPES[view].0, chunk)));
        }
        for (at, (book_type, entries)) in messages.iter().enumerate() {
            let time = out.time;
            let mut message = self.acceptor.send(out, "X");
            message.field(1021, book_type).field(20203, u8::from(at + 1 == messages.len())).field(268, entries.len());
            for entry in *entries {
                let market = &self.market.instruments[entry.instrument];
                let is_zeroed = self.is_untidy && entry.action == 2 && self.market.rng.bool();
                let mut fields = vec![(269, entry.kind.to_string())];
                fields.extend(entry.trade.map(|mark| (5450, if mark == Mark::Paid { "11" } else { "12" }.into())));
                fields.extend(naming(&market.symbol));
                fields.extend(entry.price.map(|price| (270, market.spell(price).to_string())));
                fields.extend(entry.condition.map(|condition| (276, condition.to_string())));
                fields.extend(entry.size.map(|size| (271, if is_zeroed { Size::default() } else { size }.to_string())));
                fields.extend(entry.condition.filter(|code| *code == 1001).map(|code| (277, code.to_string())));
                fields.extend(entry.trade.map(|_| (5457, FixTime(time).to_string())));
                if self.is_untidy && self.market.rng.bool() {
                    self.market.rng.shuffle(&mut fields);
                }
                message.field(279, if is_zeroed { 1 } else { entry.action }).fields(&fields);
            }
        }
    }
}
