//! What each way of storing messages in a file must tell the splitter.

use crate::wire::{Buffer, Input};

/// What stands at the start of the input. Each gives the bytes that it takes up.
pub enum Piece {
    Message(usize),
    /// A message that ends in a line end.
    Line(usize),
    /// A message that a log has respelled. Its wire form is in the scratch buffer.
    Restored(usize),
    /// Prefixes, line ends and unrelated lines.
    Filler(usize),
    Damage(usize, String),
    /// The input ends inside a message.
    Incomplete,
}

/// One way of storing messages in a file.
pub trait Format {
    /// `input` is not empty. With `is_last`, no more will come.
    fn next(&mut self, input: Input<'_>, is_last: bool, scratch: &mut Buffer) -> Piece;

    /// The start of a damaged message in its wire form, if messages name their session there.
    fn header_of(&self, _damaged: &[u8]) -> Vec<u8> {
        Vec::new()
    }
}
