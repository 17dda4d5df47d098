//! The security list: reference data, and the symbols that a selection of all stands for.

use std::collections::BTreeSet;

use super::Market;
use crate::clock::SECOND;
use crate::fix::Link;
use crate::model::{Date, Reference, symbol};
use crate::session::Feed;
use crate::wire::fix::Fields;

const FIRST_PAUSE: u64 = 20 * SECOND;
const LONGEST_PAUSE: u64 = 900 * SECOND;

/// Lists that have been asked for. They are asked for again until each has come with an instrument in it.
#[derive(Default)]
pub struct Awaited {
    /// SecurityListRequestType (559)
    kind: u8,
    /// By their streams' places.
    streams: BTreeSet<usize>,
    rounds: usize,
    due: u64,
}

impl Market {
    /// One request for each stream. `kind` is the SecurityListRequestType (559).
    pub fn request_security_lists(&mut self, kind: u8, link: &mut Link, feed: &mut Feed) {
        self.lists =
            Awaited { kind, streams: (0..self.subscribing.streams.len().max(1)).collect(), ..Awaited::default() };
        self.wake_security_lists(link, feed);
    }

    pub(super) fn wake_security_lists(&mut self, link: &mut Link, feed: &mut Feed) {
        let (lists, streams) = (&mut self.lists, &self.subscribing.streams);
        if lists.streams.is_empty() {
            return;
        }
        if feed.now.monotonic >= lists.due {
            for &at in &lists.streams {
                let stream = self.habits.stream_tag.zip(streams.get(at).cloned());
                let id = lists.rounds * streams.len().max(1) + at;
                feed.note_request();
                link.send(feed, "x").field(320, id).field(559, lists.kind).fields(stream.as_slice());
            }
            lists.due = feed.now.monotonic + (FIRST_PAUSE << lists.rounds.min(8)).min(LONGEST_PAUSE);
            lists.rounds += 1;
        }
        feed.set_alarm(lists.due);
    }

    pub(super) fn on_security_list(&mut self, list: Fields<'_>, link: &mut Link, feed: &mut Feed) {
        if list.integer(560).is_some_and(|result| result != 0) {
            return feed.warn(format!("the security list was refused: {}", feed.text(list.text(58))));
        }
        let place = list.integer(320).unwrap_or(0) as usize % self.subscribing.streams.len().max(1);
        let stream = self.subscribing.streams.get(place).cloned();
        if list.find(55).is_some() && list.text(893) != b"N" {
            self.lists.streams.remove(&place);
        }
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
