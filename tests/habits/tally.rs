//! Counting how venues fared, in all and by habit.

use std::collections::BTreeMap;
use std::fmt;

use crate::draw::Habits;
use crate::habit::Habit;
use crate::message::Unseen;
use crate::trial::Outcome;

/// Each venue is in one column: the worst that any of its books was.
#[derive(Default)]
pub struct Row {
    pub always_right: u64,
    pub made_stale: u64,
    pub wrong_until_audit: u64,
    /// The venue rejects audits, so only a contradiction or a snapshot ends it.
    pub wrong_unaudited: u64,
    pub failed: u64,
}

#[derive(Default)]
pub struct Tally {
    pub all: Row,
    pub by_habit: BTreeMap<Habit, Row>,
    by_unseen: BTreeMap<Unseen, u64>,
    venues: u64,
    pub updates: u64,
    audits: u64,
    audit_mismatches: u64,
}

impl Tally {
    pub fn add(&mut self, habits: &Habits, outcome: &Outcome, has_failed: bool) {
        let count = |row: &mut Row| match (outcome.was_wrong.is_empty(), outcome.was_stale) {
            _ if has_failed => row.failed += 1,
            (false, _) if habits.has(Habit::AuditsRejected) => row.wrong_unaudited += 1,
            (false, _) => row.wrong_until_audit += 1,
            (true, true) => row.made_stale += 1,
            (true, false) => row.always_right += 1,
        };
        count(&mut self.all);
        habits.all.iter().for_each(|habit| count(self.by_habit.entry(*habit).or_default()));
        outcome.was_wrong.iter().for_each(|unseen| *self.by_unseen.entry(*unseen).or_default() += 1);
        self.venues += 1;
        self.updates += outcome.updates;
        self.audits += outcome.audits;
        self.audit_mismatches += outcome.audit_mismatches;
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let counts = [self.always_right, self.made_stale, self.wrong_until_audit, self.wrong_unaudited, self.failed];
        counts.iter().try_for_each(|count| write!(f, "{count:>18}"))
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { venues, updates, audits, audit_mismatches, .. } = self;
        writeln!(f, "{venues} venues, {updates} updates checked, {audits} audits, {audit_mismatches} mismatches")?;
        writeln!(f, "venues with a book wrong and live, by what the wire did not show: {:?}", self.by_unseen)?;

        write!(f, "{:<28}", "")?;
        let headings = ["always right", "made stale", "wrong until audit", "wrong, no audits", "failed"];
        headings.iter().try_for_each(|heading| write!(f, "{heading:>18}"))?;
        writeln!(f, "\n{:<28}{}", "all", self.all)?;
        self.by_habit.iter().try_for_each(|(habit, row)| writeln!(f, "{:<28}{row}", format!("{habit:?}")))
    }
}
