//! A subscriber's clock, and the age at which it no longer trusts a book.

use crate::clock;
use crate::model::Book;

#[derive(Clone, Copy, Default)]
pub struct Aging {
    pub max_age: Option<u64>,
    /// In a backtest, the time that the recording has reached.
    pub recorded_time: Option<u64>,
}

impl Aging {
    pub fn now(&self) -> u64 {
        self.recorded_time.unwrap_or_else(clock::wall)
    }

    /// The first moment at which what came at `received` is too old.
    pub fn expiry_of(&self, received: u64) -> u64 {
        self.max_age.map_or(u64::MAX, |age| received.saturating_add(age).saturating_add(1))
    }

    /// The first moment at which the book is live and too old.
    pub fn expiry(&self, book: &Book) -> u64 {
        // A log may have only the venue's times.
        let received = if book.ts_recv == 0 { book.ts_venue } else { book.ts_recv };
        if book.is_live() { self.expiry_of(received) } else { u64::MAX }
    }

    #[inline]
    pub fn has_reached(&self, expiry: u64) -> bool {
        expiry != u64::MAX && self.now() >= expiry
    }

    #[inline]
    pub fn is_too_old(&self, book: &Book) -> bool {
        self.max_age.is_some() && self.has_reached(self.expiry(book))
    }
}
