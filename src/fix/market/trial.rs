//! One book's audit, from the request for a one-off snapshot to the verdict.
//!
//! The snapshot races with the increments: it may show the book as it was a moment ago, or as it is about to be. So
//! it agrees if it equals any state that the book has had since it was asked for, or has shortly after it has come.

use std::hash::{Hash, Hasher};

use super::draft::Draft;
use crate::clock::{MILLISECOND, SECOND};
use crate::model::Level;

const LONGEST_WAIT: u64 = 10 * SECOND;
/// How long the stream has to catch up with the snapshot.
pub const GRACE: u64 = 250 * MILLISECOND;
/// A book that changes more often than this before the answer comes is not judged.
const MOST_STATES: usize = 1 << 14;

pub fn digest(sides: &[Vec<Level>; 2]) -> u64 {
    let mut hasher = xxhash_rust::xxh3::Xxh3Default::new();
    sides.hash(&mut hasher);
    hasher.finish()
}

pub struct Trial {
    pub request: Vec<u8>,
    /// How many levels a side are compared.
    pub depth: usize,
    /// The snapshot is as deep as the subscription, so it can stand in for the book.
    pub is_full: bool,
    pub deadline: u64,
    pub draft: Draft,
    /// The digest of the snapshot, once it is whole.
    pub answer: Option<u64>,
    states: Vec<u64>,
    pub has_changed: bool,
}

impl Trial {
    pub fn new() -> Box<Self> {
        let (request, draft, states) = (Vec::with_capacity(64), Draft::default(), Vec::with_capacity(MOST_STATES));
        Box::new(Self {
            request,
            depth: 0,
            is_full: true,
            deadline: 0,
            draft,
            answer: None,
            states,
            has_changed: false,
        })
    }

    pub fn restart(&mut self, depth: usize, is_full: bool, now: u64) {
        (self.depth, self.is_full, self.deadline) = (depth, is_full, now.saturating_add(LONGEST_WAIT));
        (self.answer, self.has_changed) = (None, false);
        self.request.clear();
        self.states.clear();
        self.draft.clear();
    }

    #[inline]
    pub fn is_answered_by(&self, request: &[u8]) -> bool {
        self.answer.is_none() && request == self.request
    }

    /// Notes a state of the book. Returns false if there is no room for it.
    pub fn witness(&mut self, state: u64) -> bool {
        let is_new = self.states.last() != Some(&state);
        if self.answer.is_some() {
            self.states.clear();
        }
        if self.states.len() < MOST_STATES && (is_new || self.answer.is_some()) {
            self.states.push(state);
        }
        self.states.len() < MOST_STATES
    }

    pub fn agrees(&self) -> bool {
        self.answer.is_some_and(|answer| self.states.contains(&answer))
    }
}
