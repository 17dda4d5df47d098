//! The server's state, and the MarketViews that it sends as the market moves.

use std::fmt::Write;

use super::super::Outbox;
use super::super::login::Account;
use super::super::market::Market;
use super::views::{Attributes, KINDS, Subscription, attributes, quotes};
use crate::model::{Mark, Marks};
use crate::wire::time::IsoTime;
use crate::wire::xml::{ByteOrder, Document};

pub struct EbsXml {
    pub account: Account,
    pub market: Market,
    pub subscriptions: Vec<Option<Subscription>>,
    /// Instrument ids differ from one login to the next.
    pub first_id: u64,
    /// Our HeartbeatRequests, and how many the client has answered.
    pub asked: u64,
    pub answered: u64,
    pub is_down: bool,
    pub is_untidy: bool,
}

pub fn send(out: &mut Outbox) -> Document<'_> {
    let time = out.time;
    Document::new(out.message(), ByteOrder::Big, time)
}

impl EbsXml {
    pub fn subscribe(&mut self, instrument: usize, out: &mut Outbox) {
        let market = &self.market.instruments[instrument];
        let now = quotes(market);
        let mut data = Vec::new();
        for (side, kind) in (0..2).flat_map(|side| (0..KINDS.len()).map(move |kind| (side, kind))) {
            let mut attributes = attributes(market, side, kind, now[side][kind]);
            if self.is_down {
                attributes.splice(1.., [("status", "NoData".into())]);
            }
            data.push(attributes);
        }
        self.subscriptions[instrument] =
            Some(Subscription { shown: (!self.is_down).then_some(now), trades: Marks::default() });
        self.send_view(instrument, data, out);
        out.log.push("subscribe");
    }

    pub fn publish_change(&mut self, out: &mut Outbox) {
        let instrument = self.market.pick();
        let trade = self.market.stir(instrument, 9);
        let market = &self.market.instruments[instrument];
        let Some(Subscription { shown: Some(shown), trades }) = &mut self.subscriptions[instrument] else { return };
        let (now, mut data) = (quotes(market), Vec::new());
        for (side, kind) in (0..2).flat_map(|side| (0..KINDS.len()).map(move |kind| (side, kind))) {
            data.extend(
                (now[side][kind] != shown[side][kind]).then(|| attributes(market, side, kind, now[side][kind])),
            );
        }
        *shown = now;
        if let Some((side, price)) = trade {
            let (mark, name) = [(Mark::Given, "Given"), (Mark::Paid, "Paid")][side];
            trades.set(mark, Some(price));
            let (time, price) = (IsoTime(out.time).to_string(), market.spell(price).to_string());
            data.push(vec![("name", name.into()), ("timestamp", time), ("price", price)]);
        }
        if !data.is_empty() {
            self.send_view(instrument, data, out);
        }
    }

    fn send_view(&mut self, instrument: usize, data: Vec<Attributes>, out: &mut Outbox) {
        let (rng, mut text) = (&mut self.market.rng, String::new());
        let is_untidy = self.is_untidy && rng.bool();
        for mut attributes in data {
            let mut choose = |choices: &[&'static str]| choices[if is_untidy { rng.usize(..choices.len()) } else { 0 }];
            let (quote, equals, space) = (choose(&["\"", "'"]), choose(&["=", " = "]), choose(&[" ", "\r\n\t"]));
            let (point, ending) = (choose(&[".", ".", "&#46;"]), choose(&["/>", " />", "></Data>"]));
            text += choose(&["", "\n  ", "<!-- <Data name=\"Paid\" price=\"1\"/> -->"]);
            if is_untidy {
                rng.shuffle(&mut attributes);
            }
            text += "<Data";
            for (name, value) in attributes {
                let _ = write!(text, "{space}{name}{equals}{quote}{}{quote}", value.replace('.', point));
            }
            text += ending;
        }
        let id = self.first_id + instrument as u64;
        send(out).markup(format_args!(r#"<MarketView instrumentId="{id}">{text}</MarketView>"#));
        out.touched.push(instrument);
    }
}
