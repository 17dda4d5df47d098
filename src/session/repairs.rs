//! The books that are to be asked for again, and when. No book waits for ever, and none can flood the venue.

use std::collections::BTreeSet;

use crate::book::{BookIndex, Books};
use crate::clock::SECOND;
use crate::model::State;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Cause {
    /// We have lost track of it.
    #[default]
    Broken,
    Rejected,
    /// It was asked for, and no snapshot has come.
    Unanswered,
    /// Its first request has to wait its turn.
    Queued,
}

impl Cause {
    /// The first pause, and the longest that it doubles to.
    fn pauses(self) -> (u64, u64) {
        match self {
            Self::Broken | Self::Queued => (SECOND, 30 * SECOND),
            Self::Rejected => (10 * SECOND, 900 * SECOND),
            Self::Unanswered => (20 * SECOND, 900 * SECOND),
        }
    }

    fn after(self, pause: u64) -> u64 {
        let (first, longest) = self.pauses();
        pause.saturating_mul(2).clamp(first, longest)
    }
}

#[derive(Clone, Copy, Default)]
struct Plan {
    cause: Cause,
    due: Option<u64>,
    /// When it was last asked for again, and the pause that followed.
    asked_at: u64,
    pause: u64,
    /// The pause that followed its last rejection.
    rejection_pause: u64,
}

#[derive(Default)]
pub struct Repairs {
    /// By `BookIndex`.
    plans: Vec<Plan>,
    queue: BTreeSet<(u64, BookIndex)>,
    /// The least time between two requests, and when the next may go.
    pace: u64,
    next_request: u64,
}

impl Repairs {
    pub fn paced(pace: u64) -> Self {
        Self { pace, ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.plans.clear();
        self.queue.clear();
    }

    fn plan(&mut self, book: BookIndex) -> &mut Plan {
        let at = book.0 as usize;
        self.plans.resize(self.plans.len().max(at + 1), Plan::default());
        &mut self.plans[at]
    }

    fn schedule(&mut self, book: BookIndex, cause: Cause, due: Option<u64>) {
        let plan = self.plan(book);
        plan.cause = cause;
        if let Some(old) = std::mem::replace(&mut plan.due, due) {
            self.queue.remove(&(old, book));
        }
        self.queue.extend(due.map(|due| (due, book)));
    }

    /// At once, unless it keeps breaking.
    pub fn broken(&mut self, book: BookIndex) {
        let plan = *self.plan(book);
        let pause = if plan.cause == Cause::Broken { plan.pause } else { 0 };
        self.plan(book).pause = pause;
        self.schedule(book, Cause::Broken, Some(if pause == 0 { 0 } else { plan.asked_at + pause }));
    }

    pub fn rejected(&mut self, book: BookIndex, now: u64) {
        let plan = self.plan(book);
        plan.rejection_pause = Cause::Rejected.after(plan.rejection_pause);
        let due = now + plan.rejection_pause;
        self.schedule(book, Cause::Rejected, Some(due));
    }

    /// A request has gone out, which a snapshot should answer.
    pub fn asked(&mut self, book: BookIndex, now: u64) {
        if self.plan(book).due.is_none() {
            self.plan(book).pause = Cause::Unanswered.after(0);
            self.schedule(book, Cause::Unanswered, Some(now + Cause::Unanswered.after(0)));
        }
    }

    pub fn queued(&mut self, book: BookIndex) {
        self.schedule(book, Cause::Queued, Some(0));
    }

    pub fn cancel(&mut self, book: BookIndex) {
        self.schedule(book, Cause::Unanswered, None);
    }

    pub fn accepted(&mut self, book: BookIndex) {
        self.plan(book).rejection_pause = 0;
    }

    pub fn may_request(&self, now: u64) -> bool {
        self.pace == 0 || now >= self.next_request
    }

    pub fn next_turn(&self) -> u64 {
        self.next_request
    }

    pub fn note_request(&mut self, now: u64) {
        if self.pace > 0 {
            self.next_request = self.next_request.max(now) + self.pace;
        }
    }

    #[inline]
    pub fn deadline(&self) -> u64 {
        self.queue.first().map_or(u64::MAX, |(due, _)| self.next_request.max(*due))
    }

    /// The next book to ask for now. It will come up again, unless that brings its snapshot.
    pub fn take_due(&mut self, now: u64, books: &Books) -> Option<BookIndex> {
        while let Some(&(_, book)) = self.queue.first().filter(|_| self.deadline() <= now) {
            let (plan, working) = (self.plan(book), &books[book]);
            let cause = plan.cause;
            let is_in_need =
                if cause == Cause::Broken { working.state() == State::Stale } else { !working.is_in_step() };
            if !is_in_need || working.is_unsubscribed() || cause == Cause::Queued {
                self.schedule(book, cause, None);
                if cause == Cause::Queued && !working.is_unsubscribed() {
                    return Some(book);
                }
                continue;
            }

            let is_recurring = now < plan.asked_at + 2 * plan.pause || cause == Cause::Unanswered;
            let next = if cause == Cause::Rejected { Cause::Unanswered } else { cause };
            (plan.asked_at, plan.pause) = (now, next.after(if is_recurring && next == cause { plan.pause } else { 0 }));
            let due = now + plan.pause;
            self.schedule(book, next, Some(due));
            return Some(book);
        }
        None
    }
}
