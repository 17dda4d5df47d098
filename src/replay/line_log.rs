//! Finds the Ariel bridge's lines, which begin with a number, a tab and a word in capitals.

use super::format::{Format, Piece};
use crate::wire::{Buffer, Input};

pub struct LineLog;

/// Where the line's number starts, behind any prefix that a log has added.
fn find_start(line: &[u8]) -> Option<usize> {
    let tab = line
        .windows(3)
        .position(|bytes| bytes[0].is_ascii_digit() && bytes[1] == b'\t' && bytes[2].is_ascii_uppercase())?;
    Some(line[..tab].iter().rposition(|byte| !byte.is_ascii_digit()).map_or(0, |before| before + 1))
}

impl Format for LineLog {
    fn next(&mut self, input: Input<'_>, is_last: bool, scratch: &mut Buffer) -> Piece {
        let end = memchr::memchr(b'\n', input.bytes());
        let line = &input.bytes()[..end.map_or(input.len(), |end| end + 1)];
        match (find_start(line), end) {
            (_, None) if !is_last => Piece::Incomplete,
            (None, _) => Piece::Filler(line.len()),
            (Some(0), Some(_)) => Piece::Line(line.len()),
            (Some(0), None) => {
                scratch.clear();
                scratch.extend(line);
                scratch.extend(b"\n");
                Piece::Restored(line.len())
            }
            (Some(start), _) => Piece::Filler(start),
        }
    }
}
