//! What can be wrong with a refresh.

use crate::book::{BookIndex, Full};
use crate::model::Reason;
use crate::session::Feed;
use crate::wire::fix::BadField;

/// A message that cannot be pinned on one book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error(transparent)]
    Field(#[from] BadField),
    #[error("a refresh does not name its instrument in full (55, 461, 63, and 64 for a fixed date)")]
    Unnamed,
    #[error("an entry does not have its MDUpdateAction (279), or has a tag twice")]
    Misplaced,
    #[error("MDBookType (1021) is not one of 2, 1101, 1102 and 1103")]
    BookType,
    #[error("a refresh has no MDBookType (1021), and its instrument has several views")]
    NoBookType,
}

/// Why an entry cannot be applied. It costs only its own book.
#[derive(Clone, Copy, Debug, thiserror::Error)]
pub enum Trouble {
    #[error("an entry's {0} is missing")]
    Missing(&'static str),
    #[error("an entry's {0} is not a number")]
    NotANumber(&'static str),
    #[error("an entry's {0} is out of range")]
    OutOfRange(&'static str),
    #[error("an entry's MDUpdateAction (279) is not 0, 1 or 2")]
    Action,
    #[error("a side has more levels than were subscribed")]
    Full,
    #[error("a level was deleted that we do not hold")]
    UnknownLevel,
    #[error("a new level lies past the subscribed depth, so one that we hold is gone, or the depth is set too low")]
    CutLevel,
    #[error("a side came twice in one time slice, neither whole nor in order")]
    SideTwice,
    #[error("prices came in a form that is not read")]
    Unread,
    #[error("a refresh's request id (262), instrument and view do not agree")]
    Misnamed,
}

impl From<Full> for Trouble {
    fn from(_: Full) -> Self {
        Self::Full
    }
}

impl Trouble {
    /// Makes the book stale, if it is in step.
    #[cold]
    pub fn report(self, book: BookIndex, feed: &mut Feed) {
        let reason = if matches!(self, Self::Full) { Reason::Overflow } else { Reason::BadMessage };
        feed.break_book(book, reason, self);
    }
}
