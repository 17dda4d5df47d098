//! Asking for books, and asking again: after a fault, a rejection or no answer.

use std::fmt::Display;

use super::{Feed, Notice};
use crate::book::BookIndex;
use crate::model::{Counter, Reason, Reference};

impl Feed {
    /// Whether a book's first request may go out now. If not, the session is told to resubscribe it in its turn.
    pub fn has_turn(&mut self, book: BookIndex) -> bool {
        let has_turn = self.may_request();
        if !has_turn {
            self.repairs.queued(book);
        }
        has_turn
    }

    pub fn may_request(&self) -> bool {
        self.repairs.may_request(self.now.monotonic)
    }

    /// When the pace next allows a request.
    pub fn next_turn(&self) -> u64 {
        self.repairs.next_turn()
    }

    /// Counts a request of any kind against the feed's pace.
    pub fn note_request(&mut self) {
        self.repairs.note_request(self.now.monotonic);
    }

    /// The book is asked for again if no snapshot comes.
    pub fn expect_snapshot(&mut self, book: BookIndex) {
        if self.policy().makes_requests {
            self.repairs.asked(book, self.now.monotonic);
        }
    }

    pub fn expect_nothing(&mut self, book: BookIndex) {
        self.repairs.cancel(book);
    }

    /// Makes one book stale, and has a fresh snapshot asked for.
    #[cold]
    pub fn break_book(&mut self, book: BookIndex, reason: Reason, detail: impl Display) {
        if self.books[book].is_in_step() {
            self.spoil_book(book, reason, detail);
        }
    }

    /// As [`break_book`](Self::break_book), for a bad snapshot: that is news even if the book is out of step.
    #[cold]
    pub fn spoil_book(&mut self, book: BookIndex, reason: Reason, detail: impl Display) {
        self.count_fault(reason);
        self.warn(format!("{}: {detail}", self.books.name(book)));
        self.books.touch(book).lose_track(reason);
        self.repair(book);
    }

    pub fn repair(&mut self, book: BookIndex) {
        if self.policy().makes_requests {
            self.repairs.broken(book);
        }
    }

    /// The venue turned down this book's subscription.
    pub fn reject(&mut self, book: BookIndex, words: &str) {
        self.count(Counter::Rejects);
        self.warn(format!("{} was rejected: {words}", self.books.name(book)));
        self.books.touch(book).lose_track(Reason::Rejected);
        if self.policy().makes_requests {
            self.repairs.rejected(book, self.now.monotonic);
        }
        self.rejections.insert(book);
        self.note_rejection(book, words);
    }

    pub fn was_rejected(&self, book: BookIndex) -> bool {
        self.rejections.contains(&book)
    }

    /// Starts a snapshot of a book, which withdraws any earlier rejection.
    #[inline(always)]
    pub fn begin_snapshot(&mut self, book: BookIndex) {
        if !self.books[book].is_in_step() {
            self.note_first_snapshot(book);
        }
        self.books.edit(book).begin_snapshot();
    }

    #[cold]
    fn note_first_snapshot(&mut self, book: BookIndex) {
        self.note_prices();
        if self.rejections.remove(&book) {
            self.repairs.accepted(book);
            self.note_rejection(book, "");
        }
    }

    #[cold]
    fn note_rejection(&mut self, book: BookIndex, words: &str) {
        let name = self.books.name(book);
        let attributes = vec![(Reference::rejection_key(name.view), words.to_owned())];
        self.notices.push(Notice::Reference { symbol: name.symbol.clone(), attributes });
    }
}
