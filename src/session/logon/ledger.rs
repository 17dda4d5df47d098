//! What is remembered of a feed's logons across restarts, so that restarting cannot lock an account either.

use std::collections::VecDeque;

use crate::clock::SECOND;

pub const LONGEST_PAUSE: u64 = 900 * SECOND;

/// How far a change to `new_password_file` has come.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PasswordChange {
    #[default]
    Untried,
    /// It was asked for, and may have gone through unseen. The next logon tries the new password.
    Unconfirmed,
    /// That try was refused, so the old password still holds.
    Undone,
    /// It was asked for a second time. There is no way back to the old password from here.
    Repeated,
    /// The venue has confirmed it, or has accepted the new password.
    Done,
}

/// At most this many logons in any such period.
#[derive(Clone, Copy, Debug)]
pub struct Cap {
    pub count: usize,
    pub period: u64,
}

/// Times are in nanoseconds since the Unix epoch.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ledger {
    /// Logons since the last good one that carried a secret and got no answer, with any that is under way.
    pub unanswered: u32,
    /// Refusals since the last good session, in words that we cannot place.
    pub unplaced: u32,
    pub not_before: u64,
    pub password_change: PasswordChange,
    /// When the latest logons were sent, if they are capped.
    pub sent: VecDeque<u64>,
}

impl Ledger {
    /// Three tries fit in the first minute, and the fourth does not.
    pub fn pause_after_silence(&self) -> u64 {
        match self.unanswered {
            0 => 0,
            1 => SECOND,
            2 => 5 * SECOND,
            count => ((60 * SECOND) << (count - 3).min(8)).min(LONGEST_PAUSE),
        }
    }

    /// How long the next logon has to wait. A clock that has been set back adds nothing to that.
    pub fn wait(&mut self, now: u64, cap: Option<Cap>) -> u64 {
        self.not_before = self.not_before.min(now + LONGEST_PAUSE);
        self.sent.iter_mut().for_each(|sent| *sent = (*sent).min(now));
        let frees_up = |cap: Cap| Some(self.sent[self.sent.len().checked_sub(cap.count)?] + cap.period);
        self.not_before.max(cap.and_then(frees_up).unwrap_or(0)).saturating_sub(now)
    }

    /// Whether it holds anything against this login in particular, which a corrected one need not answer for.
    pub fn is_about_login(&self) -> bool {
        self.unanswered > 1 || self.unplaced > 0 || self.password_change != PasswordChange::Untried
    }

    pub fn for_another_login(self) -> Self {
        Self { sent: self.sent, ..Self::default() }
    }
}
