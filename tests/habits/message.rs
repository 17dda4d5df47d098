//! What a venue sends, with what it means by it. Only the text reaches the engine.

use crate::picture::Picture;

/// The only things that a venue can do to a book without its showing on the wire: each reads just as well as the
/// message of another venue that means something else.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Unseen {
    /// A level left the depth, and got no delete.
    PushedOut,
    /// A new best price replaced the old one, which got no delete.
    TopReplaced,
    /// A Change made an indicative entry firm by saying nothing.
    ConditionReset,
    /// A Delete with no price, or 0 for one, gave a position that an earlier entry of the message had shifted.
    ShiftedPosition,
    /// A W with only a trade meant an empty book, before any W had both trades and quotes.
    EmptiedByTrade,
}

#[derive(Clone, Debug)]
pub enum Meaning {
    /// The last part of a snapshot or update: this is now the book.
    Book {
        picture: Picture,
        is_snapshot: bool,
        unseen: Option<Unseen>,
    },
    /// The last part of a one-off snapshot, which the venue took at this time.
    Audit {
        picture: Picture,
        taken_at: u64,
    },
    Trade(i64),
    Halted(bool),
}

#[derive(Clone, Debug)]
pub struct Message {
    pub kind: &'static str,
    pub body: String,
    /// Each with its book.
    pub meanings: Vec<(usize, Meaning)>,
}

impl Message {
    pub fn new(kind: &'static str, body: String) -> Self {
        Self { kind, body, meanings: Vec::new() }
    }

    pub fn meaning(mut self, book: usize, meaning: Meaning) -> Self {
        self.meanings.push((book, meaning));
        self
    }
}
