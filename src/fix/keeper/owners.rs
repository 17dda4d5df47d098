//! Which book has an id, for entries that name none. Few venues send those, so it is kept only once one has come.

use crate::book::{BookIndex, Occupant, OpenTable, QuoteId, hash_of};
use crate::model::Side;

#[derive(Clone, Copy)]
struct Owner {
    id: QuoteId,
    side: Side,
    count: u32,
    /// The XOR of the books, which is the book itself where there is one.
    books: u32,
}

impl Occupant for Owner {
    const VACANT: Self = Self { id: 0, side: Side::Bid, count: 0, books: 0 };

    #[inline(always)]
    fn is_vacant(&self) -> bool {
        self.count == 0
    }

    #[inline(always)]
    fn hash(&self) -> u64 {
        hash_of(self.id)
    }
}

#[derive(Default)]
pub struct Owners {
    table: Option<OpenTable<Owner>>,
}

impl Owners {
    #[inline(always)]
    pub fn are_kept(&self) -> bool {
        self.table.is_some()
    }

    /// Every book's ids have to be added next.
    pub fn start_keeping(&mut self) {
        self.table = Some(OpenTable::with_room(1024));
    }

    #[inline(always)]
    pub fn add(&mut self, id: QuoteId, side: Side, book: BookIndex) {
        self.count(id, side, book, 1);
    }

    #[inline(always)]
    pub fn remove(&mut self, id: QuoteId, side: Side, book: BookIndex) {
        self.count(id, side, book, -1);
    }

    #[inline(always)]
    fn count(&mut self, id: QuoteId, side: Side, book: BookIndex, step: i32) {
        let Some(table) = self.table.as_mut().filter(|_| id & 1 == 1) else { return };
        match table.place_of(hash_of(id), |owner| (owner.id, owner.side) == (id, side)) {
            None if step > 0 => table.insert(Owner { id, side, count: 1, books: book.0 }),
            None => {}
            Some(place) => {
                let owner = table.at(place);
                (owner.count, owner.books) = (owner.count.saturating_add_signed(step), owner.books ^ book.0);
                if owner.is_vacant() {
                    table.remove(place);
                }
            }
        }
    }

    #[inline(always)]
    pub fn prefetch(&self, id: QuoteId) {
        self.table.iter().for_each(|table| table.prefetch(hash_of(id)));
    }

    pub fn has(&self, id: QuoteId) -> bool {
        self.table.as_ref().is_some_and(|table| table.find(hash_of(id), |owner| owner.id == id).is_some())
    }

    /// The only book that has this id, and a side that it is on.
    pub fn find(&self, id: QuoteId) -> Option<(BookIndex, Side)> {
        let mut owners = self.table.as_ref()?.near(hash_of(id)).filter(|owner| owner.id == id);
        let first = owners.next().filter(|owner| owner.count == 1)?;
        owners
            .all(|other| (other.count, other.books) == (1, first.books))
            .then_some((BookIndex(first.books), first.side))
    }
}
