//! What `status` and the metrics agree on.

use crate::{Book, Reason};

/// Whether the venue serves this book or owes it. A feed that is logged on and has no such book is not healthy.
pub fn is_subscribed(book: &Book) -> bool {
    !matches!(book.reason(), Some(Reason::Rejected | Reason::Unsubscribed))
}
