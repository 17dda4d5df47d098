//! Chooses the books that make up a market, and merges their levels.

use super::super::shelf::Entry;
use crate::model::{Book, BookId, Date, Level, Side, symbol};

#[derive(Clone, Copy)]
pub struct Member {
    pub id: BookId,
    /// The same for all books that show the same liquidity.
    pub venue: BookId,
}

#[derive(Clone, Default)]
pub struct Merger {
    pub books_seen: usize,
    /// The symbol's books, with the preferred one of each venue first.
    pub members: Vec<Member>,
    pub usable: Vec<Member>,
    pub sides: [Vec<(Level, BookId)>; 2],
    pub value_date: Option<Date>,
    pub left_out: usize,
}

impl Merger {
    #[cold]
    pub fn find_members(&mut self, entries: &[Entry], typed: &str, venues: &[Vec<String>]) {
        // Which list a book's feed is on, and where.
        let listing = |book: &Book| {
            let place =
                |feeds: &Vec<String>| feeds.iter().position(|it| it == book.feed() || it == book.connection_name());
            venues.iter().enumerate().find_map(|(venue, feeds)| Some((venue, place(feeds)?)))
        };
        let mut books: Vec<&Book> = entries.iter().map(|entry| &entry.latest).collect();
        books.retain(|book| symbol::matches(typed, book.symbol()));
        // Two symbols may be spelled alike, and are still two markets.
        let chosen = books.iter().map(|book| book.symbol()).min_by_key(|symbol| *symbol != typed);
        books.retain(|book| Some(book.symbol()) == chosen);
        books.sort_by_key(|book| (book.view(), listing(book), book.feed()));
        let member = |book: &&Book| {
            let is_same = |other: &&&Book| {
                other.feed() == book.feed() || listing(other).zip(listing(book)).is_some_and(|(a, b)| a.0 == b.0)
            };
            Member { id: book.id(), venue: books.iter().find(is_same).unwrap_or(book).id() }
        };
        self.members = books.iter().map(member).collect();
        self.usable.reserve(self.members.len());
    }

    pub fn keep_one_date(&mut self, entries: &[Entry], wanted: Option<Date>) {
        let date_of = |member: &Member| entries[member.id.index()].latest.value_date();
        let (usable, before) = (&self.usable, self.usable.len());
        let venues_quoting = |date| {
            let quotes = |member: &Member| date_of(member) == Some(date);
            let is_first = |at: usize| !usable[..at].iter().any(|it| quotes(it) && it.venue == usable[at].venue);
            (0..usable.len()).filter(|at| quotes(&usable[*at]) && is_first(*at)).count()
        };
        let dates = || usable.iter().filter_map(date_of);
        if wanted.is_none() && dates().min() == dates().max() {
            self.value_date = dates().next();
        } else {
            let date = wanted.or_else(|| dates().max_by_key(|date| (venues_quoting(*date), *date)));
            self.usable.retain(|member| date_of(member) == date);
            self.value_date = date;
        }
        self.left_out = before - self.usable.len();
    }

    pub fn merge(&mut self, entries: &[Entry], room: usize) {
        for (side, merged) in [Side::Bid, Side::Ask].into_iter().zip(&mut self.sides) {
            merged.clear();
            merged.reserve(room);
            for (at, member) in self.usable.iter().enumerate() {
                if self.usable[..at].iter().all(|earlier| earlier.venue != member.venue) {
                    merged.extend(entries[member.id.index()].latest.additive(side).map(|level| (level, member.id)));
                }
            }
            // A stable sort would allocate. Ties go by name, so that every subscriber gives the same order.
            merged.sort_unstable_by(|(a, a_id), (b, b_id)| {
                let tie = |level: &Level, id: &BookId| (entries[id.index()].latest.feed(), level.size(), level.flags);
                side.rank(a.price).cmp(&side.rank(b.price)).then_with(|| tie(a, a_id).cmp(&tie(b, b_id)))
            });
        }
    }
}
