//! The security list: reference data, and the symbols that a selection of all stands for.

use super::Market;
use crate::fix::Link;
use crate::model::{Date, Reference, symbol};
use crate::session::Feed;
use crate::wire::fix::Fields;

impl Market {
    /// One request for each stream. `kind` is the SecurityListRequestType (559).
    pub fn request_security_lists(&self, kind: u8, link: &mut Link, feed: &mut Feed) {
        let streams = &self.subscribing.streams;
        for at in 0..streams.len().max(1) {
            let stream = self.habits.stream_tag.zip(streams.get(at).cloned());
            link.send(feed, "x").field(320, at).field(559, kind).fields(stream.as_slice());
        }
    }

    pub(super) fn on_security_list(&mut self, list: Fields<'_>, link: &mut Link, feed: &mut Feed) {
        if list.integer(560).is_some_and(|result| result != 0) {
            return feed.warn(format!("the security list was refused: {}", feed.text(list.text(58))));
        }
        let stream = list.integer(320).and_then(|at| self.subscribing.streams.get(at as usize)).cloned();
        let mut instruments: Vec<(String, Vec<(String, String)>)> = Vec::new();
        for field in list.iter() {
            let mut value = feed.text(field.bytes());
            // The tags from 11001 up are FX Aggregator's own.
            let name = match field.tag {
                55 => {
                    instruments.push((value, Vec::new()));
                    continue;
                }
                64 => {
                    value = Date::parse(field.bytes()).map(|date| date.to_string()).unwrap_or_default();
                    Reference::VALUE_DATE
                }
                11001 => "point",
                969 | 11002 => Reference::TICK,
                562 | 11003 => Reference::MIN_SIZE,
                1140 | 11004 => Reference::MAX_SIZE,
                561 | 11005 => Reference::SIZE_STEP,
                _ => continue,
            };
            if let Some((_, attributes)) = instruments.last_mut() {
                attributes.push((name.to_owned(), value));
            }
        }
        for (symbol, attributes) in
            instruments.into_iter().filter(|(symbol, _)| (1..=symbol::MAX_LEN).contains(&symbol.len()))
        {
            match self.selection.wants.iter().find(|want| want.name_at_venue() == Some(&symbol)) {
                Some(want) => feed.describe(&want.symbol, attributes),
                None => feed.describe(&symbol, attributes),
            }
            if feed.policy().makes_requests {
                self.listed.insert((stream.clone(), symbol));
            }
        }
        if self.selection.all {
            self.follow_selection(link, feed);
        }
    }
}
