//! Finds FIX messages among whatever else a file holds, and restores those that a log has respelled.

use memchr::memmem;

use super::format::{Format, Piece};
use super::separator::{LOOKAHEAD, Opening, Spellings};
use crate::wire::fix::{self, FrameError, SOH, TRAILER_LEN};
use crate::wire::scan::byte_sum;
use crate::wire::{Buffer, Input, MAX_MESSAGE, number};

/// A damaged message's sender and target are looked for this far into it.
const HEADER_REACH: usize = 512;

#[derive(Default)]
pub struct FixLog {
    has_seen_message: bool,
    spellings: Spellings,
}

fn begins_field(text: &[u8]) -> bool {
    text.iter().position(|byte| !byte.is_ascii_digit()).is_some_and(|digits| digits > 0 && text[digits] == b'=')
}

enum Restoring {
    Done(usize),
    Short,
    Failed(FrameError),
}

/// Writes the message's wire form to `wire`. With `is_wary`, a separator counts only if a field follows it, which
/// leaves a `|` inside a text alone.
fn restore(
    text: &[u8],
    separator: &[u8],
    (start, length): (usize, usize),
    is_wary: bool,
    is_last: bool,
    wire: &mut Buffer,
) -> Restoring {
    wire.clear();
    let end = start - 2 * (separator.len() - 1) + length;
    if end + TRAILER_LEN > MAX_MESSAGE {
        return Restoring::Failed(FrameError::TooLong(length as u64));
    }
    let (spare, mut read) = (wire.spare(end + TRAILER_LEN), 0);
    let Some((body, trailer)) = spare.split_at_mut_checked(end).filter(|(_, trailer)| trailer.len() == TRAILER_LEN)
    else {
        return Restoring::Short;
    };
    for byte in body.iter_mut() {
        let Some(&next) = text.get(read) else { return Restoring::Short };
        let is_separator = next == separator[0]
            && text[read..].strip_prefix(separator).is_some_and(|rest| !is_wary || begins_field(rest));
        (*byte, read) = if is_separator { (SOH, read + separator.len()) } else { (next, read + 1) };
    }
    let Some(digits) = text.get(read..read + TRAILER_LEN - 1) else { return Restoring::Short };
    let stated = digits.strip_prefix(b"10=").and_then(number::plain_integer).filter(|_| body.last() == Some(&SOH));
    let Some(stated) = stated else {
        // A long separator that has arrived only in part has been taken for text.
        let may_be_cut = !is_last && separator.len() > 1 && text.len() - read < separator.len() + TRAILER_LEN;
        return if may_be_cut { Restoring::Short } else { Restoring::Failed(FrameError::Length(length)) };
    };
    // Some tools compute the checksum after they have swapped the separator. That sum cannot tell a separator from
    // text, so it vouches only for the wary reading.
    let actual = byte_sum(body);
    if stated != u64::from(actual) && !(is_wary && stated == u64::from(byte_sum(&text[..read]))) {
        return Restoring::Failed(FrameError::Checksum { stated, actual });
    }
    trailer.copy_from_slice(&[b'1', b'0', b'=', b'0' + actual / 100, b'0' + actual / 10 % 10, b'0' + actual % 10, SOH]);
    wire.filled(end + TRAILER_LEN);
    // Many logs trim the last separator.
    let end = read + digits.len();
    Restoring::Done(end + if text[end..].starts_with(separator) { separator.len() } else { 0 })
}

impl Format for FixLog {
    #[inline]
    fn next(&mut self, input: Input<'_>, is_last: bool, scratch: &mut Buffer) -> Piece {
        if let Ok(Some((_, end))) = fix::measure(input)
            && end + TRAILER_LEN <= input.len()
            && input.has(end - 1, b"\x0110=")
            && input.has(end + TRAILER_LEN - 1, &[SOH])
        {
            self.has_seen_message = true;
            return Piece::Message(end + TRAILER_LEN);
        }
        if input.has(0, b"\n") || input.has(0, b"\r") {
            return Piece::Filler(1);
        }
        self.next_slowly(input.bytes(), is_last, scratch)
    }

    fn header_of(&self, damaged: &[u8]) -> Vec<u8> {
        self.spellings.respell(&damaged[..damaged.len().min(HEADER_REACH)])
    }
}

impl FixLog {
    #[inline(never)]
    fn next_slowly(&mut self, text: &[u8], is_last: bool, scratch: &mut Buffer) -> Piece {
        let Some(Opening { separator, body_start: start, body_length: length }) = Opening::read(text) else {
            return self.between_messages(text, is_last);
        };
        self.spellings.learn(separator);
        let span = (start, length.min(MAX_MESSAGE as u64) as usize);
        let outcome = match restore(text, separator, span, false, is_last, scratch) {
            Restoring::Failed(error) if separator != [SOH] => {
                match restore(text, separator, span, true, is_last, scratch) {
                    Restoring::Failed(_) => Restoring::Failed(error),
                    outcome => outcome,
                }
            }
            outcome => outcome,
        };
        let end = || Opening::find(text, 4).or_else(|| self.spellings.find_trailer(text));
        let error = match outcome {
            Restoring::Done(len) => {
                self.has_seen_message = true;
                return Piece::Restored(len);
            }
            Restoring::Short if !is_last || end().is_none() => return Piece::Incomplete,
            Restoring::Short => FrameError::Length(span.1),
            Restoring::Failed(FrameError::TooLong(_)) => FrameError::TooLong(length),
            Restoring::Failed(error) => error,
        };
        Piece::Damage(end().unwrap_or(start), error.to_string())
    }

    fn between_messages(&self, text: &[u8], is_last: bool) -> Piece {
        let settled = if is_last { text.len() } else { text.len().saturating_sub(LOOKAHEAD) };
        let next = Opening::find(text, 0);
        // A trailer with no opening is what is left of a message, unless the file simply begins inside one.
        match (self.spellings.find_trailer(&text[..next.unwrap_or(text.len())]), next.unwrap_or(settled)) {
            (Some(end), _) if self.has_seen_message => Piece::Damage(end, FrameError::Opening.to_string()),
            (_, 0) => Piece::Incomplete,
            (_, len) => Piece::Filler(len),
        }
    }
}

/// A message's type, sender and target, read without trusting it.
pub fn addressing(message: &[u8]) -> [&[u8]; 3] {
    let mut found = [&[][..]; 3];
    for field in message.split(|byte| *byte == SOH).take(16) {
        match field {
            [b'3', b'5', b'=', kind @ ..] => found[0] = kind,
            [b'4', b'9', b'=', sender @ ..] => found[1] = sender,
            [b'5', b'6', b'=', target @ ..] => found[2] = target,
            [b'2', b'6', b'8', b'=', ..] => break,
            _ => {}
        }
        if found.iter().all(|value| !value.is_empty()) {
            break;
        }
    }
    found
}

/// The values that a message has for one tag, read without trusting it.
pub fn values<'a>(message: &'a [u8], tag: &str) -> impl Iterator<Item = &'a [u8]> {
    memmem::find_iter(message, tag.as_bytes()).filter_map(move |at| {
        message[..at].last().filter(|before| **before == SOH)?;
        let rest = message[at + tag.len()..].strip_prefix(b"=")?;
        Some(&rest[..memchr::memchr(SOH, rest)?])
    })
}

pub fn field<'a>(message: &'a [u8], tag: &str) -> Option<&'a [u8]> {
    values(message, tag).next()
}
