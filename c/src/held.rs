//! Books as C sees them.

use tickring::{Book, Date};

use crate::names::Names;
use crate::types::tickring_book;

struct HeldBook {
    copy: Book,
    described: tickring_book,
}

/// A copy of each book, by id. The subscriber's own change or move under later calls, and C has no borrow checker.
#[derive(Default)]
pub struct HeldBooks(Vec<Option<Box<HeldBook>>>);

impl HeldBooks {
    /// Allocates only for a book that it has not held at this depth.
    pub fn hold(&mut self, book: &Book, names: &mut Names) -> *const tickring_book {
        let index = book.id().index();
        if index >= self.0.len() {
            self.0.resize_with(index + 1, || None);
        }
        let new = || Box::new(HeldBook { copy: book.clone(), described: tickring_book::default() });
        let held = self.0[index].get_or_insert_with(new);

        held.copy.__overwrite_with(book);
        held.described = describe(&held.copy, names);
        &held.described
    }
}

/// The result points into `book`.
pub fn describe(book: &Book, names: &mut Names) -> tickring_book {
    let (feed, symbol) = names.of(book.id(), || (book.feed(), book.symbol()));
    tickring_book {
        id: book.id().index() as u32,
        view: book.view() as u8,
        state: book.state() as u8,
        reason: book.reason().map_or(0, |reason| reason as u8),
        value_date: book.value_date().map_or(0, Date::yyyymmdd),
        feed,
        symbol,
        sequence: book.sequence(),
        ts_venue: book.ts_venue().unwrap_or(0),
        ts_recv: book.ts_recv(),
        ts_publish: book.ts_publish(),
        bids: book.bids().as_ptr().cast(),
        bid_count: book.bids().len(),
        asks: book.asks().as_ptr().cast(),
        ask_count: book.asks().len(),
        internal: std::ptr::from_ref(book).cast(),
    }
}
