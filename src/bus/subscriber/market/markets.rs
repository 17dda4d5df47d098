//! The markets that a subscriber has asked for, each brought up to date when it is asked for again.

use std::collections::HashMap;

use super::super::attachment::Attachment;
use super::super::shelf::{Entry, Shelf};
use super::merger::Merger;
use super::venues::{Source, Venues};
use super::{Books, Market};
use crate::model::{Book, Date};

#[derive(Default)]
pub struct Markets {
    by_symbol: HashMap<Box<str>, usize>,
    mergers: Vec<Merger>,
    venues: Venues,
}

impl Markets {
    pub fn same_venue(&mut self, feeds: Vec<String>) {
        self.venues.declare(feeds);
        self.regroup();
    }

    fn regroup(&mut self) {
        self.mergers.iter_mut().for_each(|merger| merger.books_seen = 0);
    }

    pub fn get<'a>(
        &'a mut self,
        shelf: &'a mut Shelf,
        bus: &Attachment,
        source: Source<'_>,
        symbol: &str,
        date: Option<Date>,
    ) -> Market<'a> {
        let at = self.by_symbol.get(symbol).copied().unwrap_or_else(|| {
            self.by_symbol.insert(symbol.into(), self.mergers.len());
            self.mergers.push(Merger::default());
            self.mergers.len() - 1
        });
        // Venues are looked at after the books, so that a book is never newer than what is known of its feed.
        let mut room = self.read_books(at, shelf, bus, symbol);
        while self.venues.follow(source, bus) {
            self.regroup();
            room = self.read_books(at, shelf, bus, symbol);
        }
        let merger = &mut self.mergers[at];
        merger.keep_one_date(&shelf.entries, date);
        merger.merge(&shelf.entries, room);
        Market { merger, books: Books::Shelf(&shelf.entries) }
    }

    /// Returns how many levels a side can come to.
    fn read_books(&mut self, at: usize, shelf: &mut Shelf, bus: &Attachment, symbol: &str) -> usize {
        let merger = &mut self.mergers[at];
        if std::mem::replace(&mut merger.books_seen, shelf.entries.len()) != shelf.entries.len() {
            merger.find_members(&shelf.entries, symbol, &self.venues.lists);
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
        room
    }
}
