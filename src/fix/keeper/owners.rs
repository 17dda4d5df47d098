//! Which book has an id, for entries that name none. Few venues send those, so it is kept only once one has come.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

use crate::book::{BookIndex, QuoteId, hash_of};
use crate::model::Side;

struct Owner {
    id: QuoteId,
    side: Side,
    count: u32,
    /// The XOR of the books, which is the book itself where there is one.
    books: u32,
}

#[derive(Default)]
pub struct Owners {
    table: Option<HashTable<Owner>>,
}

impl Owners {
    #[inline(always)]
    pub fn are_kept(&self) -> bool {
        self.table.is_some()
    }

    /// Every book's ids have to be added next.
    pub fn start_keeping(&mut self) {
        self.table = Some(HashTable::with_capacity(1024));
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
        match table.entry(hash_of(id), |owner| (owner.id, owner.side) == (id, side), |owner| hash_of(owner.id)) {
            Entry::Vacant(vacant) if step > 0 => _ = vacant.insert(Owner { id, side, count: 1, books: book.0 }),
            Entry::Vacant(_) => {}
            Entry::Occupied(mut found) => {
                let owner = found.get_mut();
                (owner.count, owner.books) = (owner.count.saturating_add_signed(step), owner.books ^ book.0);
                if owner.count == 0 {
                    found.remove();
                }
            }
        }
    }

    pub fn has(&self, id: QuoteId) -> bool {
        self.table.as_ref().is_some_and(|table| table.find(hash_of(id), |owner| owner.id == id).is_some())
    }

    /// The only book that has this id.
    pub fn find(&self, id: QuoteId) -> Option<BookIndex> {
        let mut owners = self.table.as_ref()?.iter_hash(hash_of(id)).filter(|owner| owner.id == id);
        let first = owners.next().filter(|owner| owner.count == 1)?;
        owners.all(|other| (other.count, other.books) == (1, first.books)).then_some(BookIndex(first.books))
    }
}
