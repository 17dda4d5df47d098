//! Where a book stands with its venue. [`Standing::after`] is the only place where that changes.

use crate::model::{Reason, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Standing {
    /// Nothing has arrived yet.
    Pending,
    Live,
    /// Every change since the snapshot has been applied, but the venue says not to use the book.
    Paused(Reason),
    /// Only a snapshot brings it back.
    Lost(Reason),
    /// Emptied, and not being kept.
    Closed(Reason),
}

/// Something that happens to a book.
#[derive(Clone, Copy, Debug)]
pub(super) enum Turn {
    Snapshot,
    Update,
    Pause(Reason),
    Resume,
    Lose(Reason),
    Close(Reason),
    Reopen,
}

impl Standing {
    #[inline(always)]
    pub(super) fn after(self, turn: Turn) -> Self {
        match (self, turn) {
            (_, Turn::Snapshot) | (Self::Paused(_), Turn::Resume) => Self::Live,
            (Self::Pending, Turn::Update) => Self::Lost(Reason::NoSnapshot),
            (Self::Live | Self::Paused(_), Turn::Pause(reason)) => Self::Paused(reason),
            (_, Turn::Lose(reason)) => Self::Lost(reason),
            (_, Turn::Close(reason)) => Self::Closed(reason),
            (Self::Closed(_), Turn::Reopen) => Self::Pending,
            _ => self,
        }
    }

    /// A snapshot has come, and every change since has been applied.
    #[inline(always)]
    pub fn is_in_step(self) -> bool {
        matches!(self, Self::Live | Self::Paused(_))
    }

    /// As subscribers see it.
    #[inline(always)]
    pub fn state(self) -> State {
        match self {
            Self::Live => State::Live,
            Self::Pending => State::Pending,
            Self::Closed(_) | Self::Paused(Reason::MarketClosed) => State::Closed,
            Self::Paused(_) | Self::Lost(_) => State::Stale,
        }
    }

    #[inline(always)]
    pub fn reason(self) -> Option<Reason> {
        match self {
            Self::Live | Self::Pending => None,
            Self::Paused(reason) | Self::Lost(reason) | Self::Closed(reason) => Some(reason),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_book_that_is_out_of_step_goes_live_by_a_snapshot_alone() {
        let reason = Reason::Outage;
        let turns =
            [Turn::Update, Turn::Pause(reason), Turn::Resume, Turn::Lose(reason), Turn::Close(reason), Turn::Reopen];
        for standing in [Standing::Pending, Standing::Lost(reason), Standing::Closed(reason)] {
            assert!(turns.iter().all(|turn| !standing.after(*turn).is_in_step()), "{standing:?}");
            assert_eq!(standing.after(Turn::Snapshot), Standing::Live);
        }
    }
}
