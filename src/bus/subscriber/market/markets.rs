//! The markets that a subscriber has asked for, each brought up to date when it is asked for again.

use std::collections::HashMap;

use super::super::attachment::Attachment;
use super::super::shelf::{Entry, Shelf};
use super::merger::Merger;
use super::{Books, Market};
use crate::model::{Book, Date};

#[derive(Default)]
pub struct Markets {
    by_symbol: HashMap<Box<str>, usize>,
    mergers: Vec<Merger>,
    /// Lists of feeds that show the same liquidity.
    venues: Vec<Vec<String>>,
}

impl Markets {
    pub fn same_venue(&mut self, feeds: Vec<String>) {
        let mut venues = std::mem::take(&mut self.venues);
        let overlapping = venues.extract_if(.., |known| known.iter().any(|feed| feeds.contains(feed)));
        let joined = feeds.iter().cloned().chain(overlapping.flatten()).collect();
        venues.push(joined);
        *self = Self { venues, ..Self::default() };
    }

    pub fn get<'a>(
        &'a mut self,
        shelf: &'a mut Shelf,
        bus: &Attachment,
        symbol: &str,
        date: Option<Date>,
    ) -> Market<'a> {
        let at = self.by_symbol.get(symbol).copied().unwrap_or_else(|| {
            self.by_symbol.insert(symbol.into(), self.mergers.len());
            self.mergers.push(Merger::default());
            self.mergers.len() - 1
        });
        let merger = &mut self.mergers[at];
        if std::mem::replace(&mut merger.books_seen, shelf.entries.len()) != shelf.entries.len() {
            merger.find_members(&shelf.entries, symbol, &self.venues);
        }
        merger.usable.clear();
        let mut room = 0;
        for &member in &merger.members {
            let Entry { selected, place, .. } = shelf.entries[member.id.index()];
            room += place.map_or(0, |place| place.depth);
            if selected && shelf.refresh(bus, member.id).is_some_and(Book::is_live) {
                merger.usable.push(member);
            }
        }
        merger.keep_one_date(&shelf.entries, date);
        merger.merge(&shelf.entries, room);
        Market { merger, books: Books::Shelf(&shelf.entries) }
    }
}
