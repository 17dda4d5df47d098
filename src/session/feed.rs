//! Everything that a session acts on, and what all venues do alike.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::repairs::Repairs;
use super::{Fault, Notice, Policy, Retry};
use crate::book::{BookIndex, Books};
use crate::clock::SECOND;
use crate::model::{Connection, Counter, Credit, Date, FeedStatus, Reason, Reference};
use crate::settings::Secret;
use crate::settings::text::printable;

/// Longer venue text is cut.
const MAX_TEXT: usize = 1024;
/// How long a book may wait for the rest of an update.
const LONGEST_HOLD: u64 = SECOND;

#[derive(Clone, Copy, Debug, Default)]
pub struct Now {
    pub monotonic: u64,
    pub wall: u64,
}

/// How far our own logoff has come.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Parting {
    Staying,
    Leaving,
    Gone,
}

pub struct Feed {
    pub now: Now,
    pub books: Books,
    /// Bytes to send.
    pub out: Vec<u8>,
    pub notices: Vec<Notice>,
    policy: Policy,
    status: FeedStatus,
    is_status_changed: bool,
    /// The first fault of this connection.
    fault: Option<Fault>,
    parting: Parting,
    pub(super) repairs: Repairs,
    /// When the session is to be woken, on the monotonic clock.
    alarm: u64,
    /// The books whose reference data holds a rejection.
    rejections: BTreeSet<BookIndex>,
    secrets: Vec<Secret>,
}

impl Feed {
    pub fn new(name: &str, policy: Policy, secrets: Vec<Secret>) -> Self {
        Self {
            now: Now::default(),
            books: Books::default(),
            out: Vec::with_capacity(16 << 10),
            notices: Vec::new(),
            policy,
            status: FeedStatus::new(name),
            is_status_changed: true,
            fault: None,
            parting: Parting::Staying,
            repairs: Repairs::default(),
            alarm: u64::MAX,
            rejections: BTreeSet::new(),
            secrets,
        }
    }

    /// Forgets what belonged to the last connection.
    pub(super) fn begin_connection(&mut self, now: Now) {
        (self.now, self.fault, self.parting) = (now, None, Parting::Staying);
        self.out.clear();
        self.repairs.clear();
        self.status_mut().outage = false;
        self.set_connection(if self.policy.logs_on { Connection::LoggingOn } else { Connection::Up });
    }

    #[inline(always)]
    pub fn policy(&self) -> Policy {
        self.policy
    }

    #[inline(always)]
    pub fn status(&self) -> &FeedStatus {
        &self.status
    }

    /// Whether the status has changed since it was last taken. Counters alone do not change it.
    #[inline(always)]
    pub fn is_status_changed(&self) -> bool {
        self.is_status_changed
    }

    pub fn take_status(&mut self) -> &FeedStatus {
        self.is_status_changed = false;
        &self.status
    }

    /// The parts that publishing needs at once: the books, the feed's name and its notices.
    #[inline(always)]
    pub fn for_publishing(&mut self) -> (&mut Books, &str, &mut Vec<Notice>) {
        (&mut self.books, &self.status.name, &mut self.notices)
    }

    #[inline(always)]
    pub fn fault(&self) -> Option<&Fault> {
        self.fault.as_ref()
    }

    pub(super) fn take_fault(&mut self) -> Option<Fault> {
        self.fault.take()
    }

    /// We are logging off, so market data is no longer applied.
    #[inline(always)]
    pub fn is_leaving(&self) -> bool {
        self.parting != Parting::Staying
    }

    pub fn is_finished(&self) -> bool {
        self.parting == Parting::Gone
    }

    pub(super) fn leave(&mut self) {
        self.parting = Parting::Leaving;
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
        self.is_status_changed = true;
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

    /// Our logoff is complete.
    pub fn finish(&mut self) {
        if self.is_leaving() {
            self.parting = Parting::Gone;
        }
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

    /// The venue has ended the session. In a file, that is no fault.
    pub fn logged_off(&mut self, detail: impl Display) {
        if self.policy.logs_on {
            self.fail(Reason::Disconnected, detail);
        } else {
            self.books.lose_track(Reason::Disconnected);
        }
    }

    /// As [`fail`](Self::fail), and the feed stays down until an operator acts.
    pub fn refuse(&mut self, detail: impl Display) {
        self.fail_with(Reason::Refused, Retry::Never, detail);
    }

    #[cold]
    pub fn fail_with(&mut self, reason: Reason, retry: Retry, detail: impl Display) {
        self.count_fault(reason);
        // While we are leaving, the books already say why.
        if !self.is_leaving() {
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

    /// Has the session woken at this time or sooner. Each waking forgets all alarms.
    pub fn set_alarm(&mut self, at: u64) {
        self.alarm = self.alarm.min(at);
    }

    #[inline(always)]
    pub fn alarm(&self) -> u64 {
        self.alarm
    }

    /// Comes before a session is woken.
    pub fn ring_alarm(&mut self) {
        self.alarm = u64::MAX;
        for at in 0..self.books.held().len() {
            let held = self.books.held()[at];
            match held.since.saturating_add(LONGEST_HOLD) {
                limit if limit > self.now.monotonic => self.set_alarm(limit),
                _ => self.break_book(held.book, Reason::Gap, "an update that came in parts was never completed"),
            }
        }
    }

    /// The current message is a part of `update`, so the books that it has touched wait for the rest.
    pub fn hold_changes(&mut self, update: u64) {
        self.books.hold_changed(update, self.now.monotonic);
        self.set_alarm(self.now.monotonic.saturating_add(LONGEST_HOLD));
    }

    pub fn repair(&mut self, book: BookIndex) {
        if self.policy.makes_requests {
            self.repairs.add(book);
        }
    }

    /// The venue turned down this book's subscription.
    pub fn reject(&mut self, book: BookIndex, words: &str) {
        self.count(Counter::Rejects);
        self.warn(format!("{} was rejected: {words}", self.books.name(book)));
        self.books.touch(book).lose_track(Reason::Rejected);
        self.repairs.remove(book);
        self.rejections.insert(book);
        self.note_rejection(book, words);
    }

    pub fn was_rejected(&self, book: BookIndex) -> bool {
        self.rejections.contains(&book)
    }

    /// Starts a snapshot of a book, which withdraws any earlier rejection.
    #[inline(always)]
    pub fn begin_snapshot(&mut self, book: BookIndex) {
        if !self.books[book].is_in_step() && self.rejections.remove(&book) {
            self.note_rejection(book, "");
        }
        self.books.edit(book).begin_snapshot();
    }

    #[cold]
    fn note_rejection(&mut self, book: BookIndex, words: &str) {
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
