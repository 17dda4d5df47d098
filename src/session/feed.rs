//! Everything that a session acts on, and what all venues do alike.

use std::fmt::Display;

use crate::book::{BookIndex, Books};
use crate::model::{Connection, Counter, Credit, Date, FeedStatus, Reason, Reference};
use crate::settings::Secret;
use crate::settings::text::printable;

/// Longer venue text is cut.
const MAX_TEXT: usize = 1024;

#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    pub monotonic: u64,
    pub wall: u64,
}

/// When to connect again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    Soon,
    /// Someone else holds the login.
    Later,
    /// Another try could get the user suspended.
    Never,
}

/// Why a connection has to end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub reason: Reason,
    pub detail: String,
    pub retry: Retry,
}

/// Something for the daemon's main thread, so that a reader never logs or writes a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    Info(String),
    Warning(String),
    /// A host name to look up, since that blocks.
    Lookup(String),
    /// The credentials were refused.
    Refused,
    /// Attributes to merge into the catalogue.
    Reference {
        symbol: String,
        attributes: Vec<(String, String)>,
    },
}

pub struct Feed {
    pub now: Now,
    pub books: Books,
    /// Bytes to send.
    pub out: Vec<u8>,
    pub status: FeedStatus,
    pub status_is_changed: bool,
    pub notices: Vec<Notice>,
    pub fault: Option<Fault>,
    /// Books for which a fresh snapshot is to be asked.
    pub repairs: Vec<BookIndex>,
    /// The messages come from a file: nothing is sent, and whatever book appears is kept.
    pub is_replay: bool,
    /// We are logging off, so market data is no longer applied.
    pub is_leaving: bool,
    pub is_finished: bool,
    secrets: Vec<Secret>,
}

impl Feed {
    pub fn new(name: &str, secrets: Vec<Secret>) -> Self {
        Self {
            now: Now::default(),
            books: Books::default(),
            out: Vec::with_capacity(16 << 10),
            status: FeedStatus::new(name),
            status_is_changed: true,
            notices: Vec::new(),
            fault: None,
            repairs: Vec::new(),
            is_replay: false,
            is_leaving: false,
            is_finished: false,
            secrets,
        }
    }

    #[inline(always)]
    pub fn counter(&mut self, counter: Counter) -> &mut u64 {
        &mut self.status.counters[counter as usize]
    }

    #[inline(always)]
    pub fn count(&mut self, counter: Counter) {
        *self.counter(counter) += 1;
    }

    /// Venue bytes as text that is safe to show. A venue may quote our password back.
    pub fn text(&self, bytes: &[u8]) -> String {
        let mut bytes = bytes[..bytes.len().min(2 * MAX_TEXT)].to_vec();
        self.secrets.iter().for_each(|secret| secret.blot_out(&mut bytes));
        printable(&bytes[..bytes.len().min(MAX_TEXT)])
    }

    pub fn is_up(&self) -> bool {
        self.status.connection == Connection::Up
    }

    pub fn status_mut(&mut self) -> &mut FeedStatus {
        self.status_is_changed = true;
        &mut self.status
    }

    pub fn set_connection(&mut self, connection: Connection) {
        if self.status.connection != connection {
            self.status_mut().connection = connection;
        }
    }

    pub fn logged_on(&mut self) {
        self.set_connection(Connection::Up);
        if !self.status.outage {
            self.status_mut().detail.clear();
        }
        self.info("logged on");
    }

    pub fn finish(&mut self) {
        self.is_finished = true;
    }

    pub fn info(&mut self, message: impl Display) {
        self.notices.push(Notice::Info(message.to_string()));
    }

    pub fn warn(&mut self, message: impl Display) {
        self.status_mut().detail = message.to_string();
        self.notices.push(Notice::Warning(message.to_string()));
    }

    /// Makes every book stale and ends the connection. A replay carries on.
    #[cold]
    pub fn fail(&mut self, reason: Reason, detail: impl Display) {
        self.fail_with(reason, Retry::Soon, detail);
    }

    /// As [`fail`](Self::fail), and the feed stays down until an operator acts.
    pub fn refuse(&mut self, detail: impl Display) {
        self.fail_with(Reason::Refused, Retry::Never, detail);
    }

    #[cold]
    pub fn fail_with(&mut self, reason: Reason, retry: Retry, detail: impl Display) {
        self.count_fault(reason);
        // While we are leaving, the books already say why.
        if !self.is_leaving {
            self.books.lose_track(reason);
        }
        self.fault.get_or_insert_with(|| Fault { reason, detail: detail.to_string(), retry });
    }

    fn count_fault(&mut self, reason: Reason) {
        match reason {
            Reason::Gap => self.count(Counter::Gaps),
            Reason::BadMessage | Reason::Overflow => self.count(Counter::BadMessages),
            _ => {}
        }
    }

    /// Makes one book stale, and has a fresh snapshot asked for.
    #[cold]
    pub fn break_book(&mut self, book: BookIndex, reason: Reason, detail: impl Display) {
        if self.books[book].is_whole {
            self.count_fault(reason);
            self.warn(format!("{}: {detail}", self.books.name(book)));
            self.books.touch(book).lose_track(reason);
            self.repair(book);
        }
    }

    pub fn repair(&mut self, book: BookIndex) {
        if !self.is_replay && !self.repairs.contains(&book) {
            self.repairs.push(book);
        }
    }

    /// The venue turned down this book's subscription.
    pub fn reject(&mut self, book: BookIndex, words: &str) {
        self.count(Counter::Rejects);
        self.warn(format!("{} was rejected: {words}", self.books.name(book)));
        self.books.touch(book).lose_track(Reason::Rejected);
        self.repairs.retain(|other| *other != book);
        self.note_rejection(book, words);
    }

    /// Starts a snapshot of a book, which withdraws any earlier rejection.
    #[inline(always)]
    pub fn begin_snapshot(&mut self, book: BookIndex) {
        if !self.books[book].is_whole && std::mem::take(&mut self.books[book].was_rejected) {
            self.note_rejection(book, "");
        }
        self.books.edit(book).begin_snapshot();
    }

    #[cold]
    fn note_rejection(&mut self, book: BookIndex, words: &str) {
        self.books[book].was_rejected = !words.is_empty();
        let name = self.books.name(book);
        let attributes = vec![(Reference::rejection_key(name.view), words.to_owned())];
        self.notices.push(Notice::Reference { symbol: name.symbol.clone(), attributes });
    }

    pub fn describe(&mut self, symbol: &str, attributes: Vec<(String, String)>) {
        self.notices.push(Notice::Reference { symbol: symbol.to_owned(), attributes });
    }

    pub fn set_credit(&mut self, credit: Credit) {
        self.status_mut().credit = Some(credit);
        if credit == Credit::Available {
            self.info("credit is available")
        } else {
            self.warn(format!("credit is {credit}"))
        }
    }

    pub fn set_trade_date(&mut self, date: Option<Date>) {
        if date.is_some() && date != self.status.trade_date {
            self.status_mut().trade_date = date;
        }
    }

    pub fn set_value_date(&mut self, book: BookIndex, date: Option<Date>) {
        if date.is_some() && date != self.books[book].value_date {
            self.books.touch(book).value_date = date;
        }
    }
}
