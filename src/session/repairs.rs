//! The books for which a fresh snapshot is to be asked, and when.

use std::collections::BTreeSet;

use crate::book::{BookIndex, Books};
use crate::clock::SECOND;
use crate::model::State;

const FIRST_PAUSE: u64 = SECOND;
const LONGEST_PAUSE: u64 = 30 * SECOND;

/// It asks again until a book is live, ever more slowly, so that a book that always breaks cannot flood the venue.
#[derive(Default)]
pub struct Repairs {
    books: BTreeSet<BookIndex>,
    next: u64,
    pause: u64,
}

impl Repairs {
    pub fn add(&mut self, book: BookIndex) {
        self.books.insert(book);
    }

    pub fn remove(&mut self, book: BookIndex) {
        self.books.remove(&book);
    }

    pub fn clear(&mut self) {
        self.books.clear();
    }

    #[inline]
    pub fn deadline(&self) -> u64 {
        if self.books.is_empty() { u64::MAX } else { self.next }
    }

    /// The books to ask for now that the deadline has come.
    pub fn take_due(&mut self, now: u64, books: &Books) -> Vec<BookIndex> {
        self.books.retain(|book| books[*book].state() == State::Stale);
        if !self.books.is_empty() {
            let is_recurring = now < self.next + self.pause;
            self.pause = if is_recurring { (2 * self.pause).min(LONGEST_PAUSE) } else { FIRST_PAUSE };
            self.next = now + self.pause;
        }
        self.books.iter().copied().collect()
    }
}
