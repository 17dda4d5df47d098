//! Finds `<Ati>` documents in a capture, where each has its length before it, or in a text log.

use memchr::memmem;

use super::format::{Format, Piece};
use crate::wire::xml::{ByteOrder, PREFIX_LEN};
use crate::wire::{Buffer, Input, MAX_MESSAGE};

/// Enough to hold the start of a tag.
const LOOKAHEAD: usize = 16;

#[derive(Default)]
pub struct XmlLog {
    /// Known once a length has been seen.
    order: Option<ByteOrder>,
    has_seen_document: bool,
}

/// The first `<Ati` or `</Ati` tag, outside comments and CDATA sections if `is_inside` a document.
fn find_root_tag(text: &[u8], is_inside: bool) -> Option<usize> {
    let mut at = 0;
    loop {
        at += memchr::memchr(b'<', text.get(at..)?)?;
        let rest = &text[at..];
        let after_name =
            rest.strip_prefix(b"<Ati").or_else(|| rest.strip_prefix(b"</Ati")).and_then(|rest| rest.first());
        if after_name.is_some_and(|byte| byte.is_ascii_whitespace() || *byte == b'>') {
            return Some(at);
        }
        at += match rest {
            [b'<', b'!', b'-', b'-', ..] if is_inside => memmem::find(rest, b"-->")?,
            [b'<', b'!', b'[', ..] if is_inside => memmem::find(rest, b"]]>")?,
            _ => 1,
        };
    }
}

fn restore(document: &[u8], scratch: &mut Buffer) {
    scratch.clear();
    scratch.extend(&ByteOrder::Big.prefix(document.len()));
    scratch.extend(document);
}

impl Format for XmlLog {
    #[inline]
    fn next(&mut self, input: Input<'_>, is_last: bool, scratch: &mut Buffer) -> Piece {
        let text = input.bytes();
        if text.len() <= PREFIX_LEN && (!is_last || self.order.is_some() && !text.trim_ascii().is_empty()) {
            return Piece::Incomplete;
        }
        // Any length within the limit has a zero byte, which text has not.
        let opens = text.get(PREFIX_LEN).is_some_and(|byte| b"<\xef \t\r\n".contains(byte));
        let length =
            |order: ByteOrder| Some((order, order.length(input).filter(|length| (1..MAX_MESSAGE).contains(length))?));
        let framed = self.order.map_or_else(|| length(ByteOrder::Big).or_else(|| length(ByteOrder::Little)), length);
        match framed.filter(|_| opens).map(|(order, length)| (order, PREFIX_LEN + length)) {
            Some((order, end)) if end <= text.len() => {
                (self.order, self.has_seen_document) = (Some(order), true);
                if order == ByteOrder::Big {
                    return Piece::Message(end);
                }
                restore(&text[PREFIX_LEN..end], scratch);
                Piece::Restored(end)
            }
            Some(_) if !is_last || memmem::find(text, b"</Ati").is_none() => Piece::Incomplete,
            _ if self.order.is_some() => Self::find_frame_again(text),
            _ => self.next_in_text(text, is_last, scratch),
        }
    }
}

impl XmlLog {
    fn find_frame_again(text: &[u8]) -> Piece {
        let is_frame = |at: &usize| {
            [b"<Ati", b"<?xm"].iter().any(|tag| text[at + PREFIX_LEN..].starts_with(*tag))
                && text[*at..][..PREFIX_LEN].contains(&0)
        };
        let next = (1..text.len().saturating_sub(PREFIX_LEN)).find(is_frame).unwrap_or(text.len());
        if text[..next].trim_ascii().is_empty() {
            return Piece::Filler(next);
        }
        Piece::Damage(next, "a document's length does not fit it".into())
    }

    fn next_in_text(&mut self, text: &[u8], is_last: bool, scratch: &mut Buffer) -> Piece {
        let Some(start) = find_root_tag(text, false) else {
            let settled = if is_last { text.len() } else { text.len().saturating_sub(LOOKAHEAD) };
            return if settled == 0 { Piece::Incomplete } else { Piece::Filler(settled) };
        };
        if memmem::find(&text[..start], b"<!DOCTYPE").is_some() {
            return Piece::Damage(start + 1, "a DOCTYPE is not allowed".into());
        }
        match (start, text[start + 1]) {
            (_, b'/') if self.has_seen_document => return Piece::Damage(start + 2, "a document has no start".into()),
            (_, b'/') => return Piece::Filler(start + 2),
            // A capture that begins inside a document has lengths from the next one on.
            (5.., _) if text[start - PREFIX_LEN..start].contains(&0) => return Piece::Filler(start - PREFIX_LEN),
            (1.., _) => return Piece::Filler(start),
            _ => {}
        }
        let Some(next) = find_root_tag(&text[1..], true).map(|at| at + 1) else { return Piece::Incomplete };
        if text[next + 1] != b'/' {
            return Piece::Damage(next, "a document has no end".into());
        }
        let Some(end) = memchr::memchr(b'>', &text[next..]).map(|at| next + at + 1) else { return Piece::Incomplete };
        if end > MAX_MESSAGE - PREFIX_LEN {
            return Piece::Damage(end, format!("a document is longer than {MAX_MESSAGE} bytes"));
        }
        self.has_seen_document = true;
        restore(&text[..end], scratch);
        Piece::Restored(end)
    }
}
