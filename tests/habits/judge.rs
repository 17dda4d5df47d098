//! Holding one published book against what the venue has meant so far. Times are in milliseconds.

use tickring::{Book, Mark, State};

use crate::keys::AUDIT_MS;
use crate::market::BOOKS;
use crate::message::{Meaning, Unseen};
use crate::picture::{Picture, price};

/// The engine has 250 ms to decide an audit, and its timers run every 5.
const DECISION_MS: u64 = 255;
/// How far a one-off snapshot may lag behind the stream.
const RACE_MS: u64 = 100;
/// Books are audited one at a time, so a book may have to wait for the others.
const LONGEST_WITHOUT_AUDIT_MS: u64 = AUDIT_MS + (BOOKS as u64 + 1) * 400;

/// What holds for all books of a run.
#[derive(Clone, Copy, Default)]
pub struct Court {
    pub now: u64,
    /// Books must be right and live, with no excuse.
    pub is_strict: bool,
    pub has_matching_keys: bool,
    pub audits_are_answered: bool,
    pub may_cross: bool,
    pub audit_mismatches: u64,
}

/// An answered audit that the engine may still be deciding.
struct Audit {
    picture: Picture,
    taken_at: u64,
    answered_at: u64,
    mismatches_before: u64,
}

#[derive(Default)]
pub struct Judge {
    /// Nothing, until the connection's first book has arrived.
    truth: Option<Picture>,
    is_halted: bool,
    new_trade: Option<i64>,
    /// The latest change since the last snapshot that the wire did not show, and when it arrived.
    excuse: Option<(Unseen, u64)>,
    audits: Vec<Audit>,
    last_audit_at: u64,
    wrong_since: Option<u64>,
    last_right: Option<Picture>,
    pub is_right: bool,
}

pub enum Verdict {
    Right,
    /// There is no true book to show yet, or the market is halted.
    RightlyNotLive,
    Stale,
    WrongUnseen(Unseen),
}

impl Judge {
    pub fn hear(&mut self, meaning: Meaning, court: &mut Court) {
        match meaning {
            Meaning::Book { picture, is_snapshot, unseen } => {
                court.may_cross |= is_snapshot && picture.is_crossed();
                let earlier = self.excuse.filter(|_| !is_snapshot);
                self.excuse = unseen.map(|unseen| (unseen, court.now)).or(earlier);
                self.truth = Some(picture);
            }
            Meaning::Audit { picture, taken_at } => {
                court.may_cross |= picture.is_crossed();
                self.last_audit_at = court.now;
                let (answered_at, mismatches_before) = (court.now, court.audit_mismatches);
                self.audits.push(Audit { picture, taken_at, answered_at, mismatches_before });
            }
            Meaning::Trade(price) => self.new_trade = Some(price),
            Meaning::Halted(is_halted) => self.is_halted = is_halted,
        }
    }

    /// The error is a heading, then a colon and the particulars.
    pub fn judge(&mut self, book: &Book, court: &Court) -> Result<Verdict, String> {
        let verdict = if book.is_live() { self.judge_live(book, court)? } else { self.judge_not_live(book, court)? };
        self.is_right = matches!(verdict, Verdict::Right);
        if self.is_right && self.last_right != self.truth {
            self.last_right.clone_from(&self.truth);
        }
        if book.state() == State::Stale {
            // Once the engine has noticed, it has no reason to publish the book wrong again.
            self.excuse = None;
        }
        if matches!(verdict, Verdict::WrongUnseen(_)) {
            self.check_audits(court)?;
        } else {
            self.wrong_since = None;
        }
        self.audits.retain(|audit| court.now < audit.answered_at + DECISION_MS);
        Ok(verdict)
    }

    /// Call when all that a message causes has been published.
    pub fn check_trade(&mut self, book: &Book, court: &Court) -> Result<(), String> {
        let (trade, mark) = (self.new_trade.take().map(price), book.marks().get(Mark::Last));
        if court.has_matching_keys && book.is_live() && trade.is_some() && mark != trade {
            return Err(format!("a trade is missing: the mark is {mark:?}, not {trade:?}"));
        }
        Ok(())
    }

    fn judge_not_live(&self, book: &Book, court: &Court) -> Result<Verdict, String> {
        if self.truth.is_none() || (self.is_halted && book.state() == State::Closed) {
            return Ok(Verdict::RightlyNotLive);
        }
        if court.is_strict {
            return Err(format!("not live without need: {} ({:?})", book.state(), book.reason()));
        }
        Ok(Verdict::Stale)
    }

    fn judge_live(&self, book: &Book, court: &Court) -> Result<Verdict, String> {
        let shown = Picture::of_book(book);
        if self.is_halted {
            return Err("live during a halt".into());
        }
        if shown.is_crossed() && !court.may_cross {
            return Err(format!("live and crossed, though no snapshot was: {shown:?}"));
        }
        match (&self.truth, self.excuse) {
            (None, _) => Err(format!("live before the venue has given a book: {shown:?}")),
            (Some(truth), _) if *truth == shown => Ok(Verdict::Right),
            (_, Some((unseen, _))) if !court.is_strict && !court.has_matching_keys => Ok(Verdict::WrongUnseen(unseen)),
            (Some(truth), _) => Err(format!("wrong and live:\n  shown {shown:?}\n  truth {truth:?}")),
        }
    }

    /// For a book that is wrong and live.
    fn check_audits(&mut self, court: &Court) -> Result<(), String> {
        let wrong_since = *self.wrong_since.get_or_insert(court.now);
        if court.audits_are_answered && court.now > wrong_since.max(self.last_audit_at) + LONGEST_WITHOUT_AUDIT_MS {
            return Err(format!("wrong and live, and not audited: since {wrong_since} ms"));
        }

        let is_due = |audit: &&Audit| wrong_since < audit.taken_at && court.now >= audit.answered_at + DECISION_MS;
        let Some(audit) = self.audits.iter().find(is_due) else { return Ok(()) };
        // If the market has just gone back to the book that we last had right, the answer reads as one that lags.
        if self.last_right.as_ref() == Some(&audit.picture) && audit.answered_at < wrong_since + RACE_MS {
            return Ok(());
        }
        // The audit may have mended the book, only for a later unseen change to spoil it at once.
        let was_noticed = court.audit_mismatches > audit.mismatches_before;
        let is_spoilt_again = self.excuse.is_some_and(|(_, at)| at >= audit.taken_at);
        if was_noticed && is_spoilt_again {
            return Ok(());
        }
        Err(format!("wrong and live past an audit: since {wrong_since} ms, answered at {} ms", audit.answered_at))
    }
}
