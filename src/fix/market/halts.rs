//! Halts and closes: of one instrument (f), or of a trading session (h). A book is kept up to date meanwhile.

use std::collections::BTreeMap;

use super::Market;
use super::directory::Names;
use crate::book::{BookIndex, Standing};
use crate::model::Reason;
use crate::session::Feed;
use crate::wire::fix::Fields;

/// A venue that names more sessions than this is taken to have moved on from the old ones.
const MOST_SESSIONS: usize = 64;
const MOST_UNKNOWN: usize = 1 << 20;

/// By SecurityTradingStatus (326): whether trading has stopped, where it says.
fn is_instrument_halted(status: u64) -> Option<bool> {
    match status {
        // Opening delay, halt, no open, not available, not traded here, pre-open and post-close.
        1 | 2 | 4 | 18 | 19 | 21 | 26 => Some(true),
        // Resume, ready to trade and fast market.
        3 | 17 | 23 => Some(false),
        _ => None,
    }
}

/// By TradSesStatus (340).
pub fn is_session_halted(status: u64) -> Option<bool> {
    match status {
        // Halted, closed and pre-open.
        1 | 3 | 4 => Some(true),
        2 => Some(false),
        _ => None,
    }
}

#[derive(Default)]
pub struct Halts {
    /// Whether each session is halted, by TradingSessionID (336).
    sessions: BTreeMap<Vec<u8>, bool>,
    /// The symbols and security ids that were halted before they had a book.
    unknown: hashbrown::HashSet<Vec<u8>>,
}

impl Halts {
    #[inline]
    pub fn is_session_closed(&self) -> bool {
        !self.sessions.is_empty() && self.sessions.values().all(|is_halted| *is_halted)
    }

    pub fn of_unknown(&mut self, names: &Names<'_>) -> bool {
        self.unknown.remove(names.security_id) || self.unknown.remove(names.symbol)
    }
}

impl Market {
    pub(super) fn on_security_status(&mut self, status: Fields<'_>, feed: &mut Feed) {
        if let Some(is_halted) = status.integer(326).and_then(is_instrument_halted) {
            self.halt_instruments(status, is_halted, feed);
        }
    }

    pub fn on_session_status(&mut self, status: Fields<'_>, feed: &mut Feed) {
        let Some(is_halted) = status.integer(340).and_then(is_session_halted) else { return };
        if !Names::all_in(status, &[]).is_empty() {
            return self.halt_instruments(status, is_halted, feed);
        }
        if self.halts.sessions.len() >= MOST_SESSIONS {
            self.halts.sessions.retain(|_, is_halted| !*is_halted);
        }
        let was_closed = self.halts.is_session_closed();
        self.halts.sessions.insert(status.text(336).into(), is_halted);
        if self.halts.is_session_closed() != was_closed {
            feed.info(if was_closed { "the trading session is open" } else { "the trading session is not open" });
            feed.books.indexes().for_each(|book| self.show_halt(book, feed));
        }
    }

    fn halt_instruments(&mut self, status: Fields<'_>, is_halted: bool, feed: &mut Feed) {
        for names in Names::all_in(status, &[]) {
            let books = self.books_named(&names);
            let name = if names.security_id.is_empty() { names.symbol } else { names.security_id };
            if is_halted && books.is_empty() && self.halts.unknown.len() < MOST_UNKNOWN {
                self.halts.unknown.insert(name.into());
            } else {
                self.halts.unknown.remove(name);
            }
            for book in books {
                self.directory[book].is_halted = is_halted;
                self.show_halt(book, feed);
            }
        }
    }

    pub(super) fn show_halt(&mut self, book: BookIndex, feed: &mut Feed) {
        const SHUT: Reason = Reason::MarketClosed;
        match (feed.books[book].standing(), self.directory[book].is_halted || self.halts.is_session_closed()) {
            (Standing::Live, true) => feed.books.edit(book).pause(SHUT),
            (Standing::Pending, true) => feed.books.edit(book).close(SHUT),
            (Standing::Closed(SHUT), false) => feed.books.edit(book).reopen(),
            (Standing::Paused(SHUT), false) => {
                feed.books.edit(book).resume();
                if !feed.books[book].is_held() {
                    self.check_whole(book, feed);
                }
            }
            _ => {}
        }
    }
}
