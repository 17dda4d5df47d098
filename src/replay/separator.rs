//! Learns how a log spells FIX's separator, from `8=FIX.4.4<separator>9=167<separator>`.

use memchr::memmem;

use crate::wire::fix::SOH;
use crate::wire::number;

const MAX_SEPARATOR: usize = 16;
const MAX_VERSION: usize = 12;
const MAX_DIGITS: usize = 20;
/// Enough to hold both opening fields, or a trailer, in any spelling.
pub const LOOKAHEAD: usize = "8=FIX9=".len() + MAX_VERSION + MAX_DIGITS + 2 * MAX_SEPARATOR;
/// A file may join the logs of several programs.
const MAX_SPELLINGS: usize = 8;

/// A message's first two fields.
#[derive(Debug, PartialEq, Eq)]
pub struct Opening<'a> {
    pub separator: &'a [u8],
    pub body_start: usize,
    pub body_length: u64,
}

impl<'a> Opening<'a> {
    pub fn read(text: &'a [u8]) -> Option<Self> {
        let version = text.strip_prefix(b"8=FIX").or_else(|| text.strip_prefix(b"1128="))?;
        let after = |len: usize| Self::after_version(text, text.len() - version.len() + len);

        // A separator such as `SOH` or `0x01` looks like more of the version, so the standard ones are tried first.
        let standard = match version {
            [b'.', b'0'..=b'9', b'.', b'0'..=b'9', ..] => Some(4),
            [b'T', b'.', b'0'..=b'9', b'.', b'0'..=b'9', ..] => Some(5),
            [b'0'..=b'9', ..] => Some(1),
            _ => None,
        };
        let ends_version = |byte: &u8| !byte.is_ascii_alphanumeric() && *byte != b'.';
        standard.and_then(after).or_else(|| after(version.iter().take(MAX_VERSION).position(ends_version)?))
    }

    /// Whatever stands before `9=` is the separator, provided that it follows the length too.
    fn after_version(text: &'a [u8], at: usize) -> Option<Self> {
        let rest = &text[at..];
        let len = rest.windows(2).take(MAX_SEPARATOR + 1).position(|pair| pair == b"9=").filter(|len| *len > 0)?;
        let (separator, length) = (&rest[..len], &rest[len + 2..]);

        let most = length.iter().take(MAX_DIGITS).position(|byte| !byte.is_ascii_digit())?;
        let digits = (1..=most).rev().find(|digits| length[*digits..].starts_with(separator))?;
        let body_length = number::plain_integer(&length[..digits])?;
        Some(Self { separator, body_start: at + 2 * len + 2 + digits, body_length })
    }

    /// The first place from `from` on where a message opens.
    pub fn find(text: &[u8], from: usize) -> Option<usize> {
        let opens = |at: &usize| *at >= from && Opening::read(&text[*at..]).is_some();
        memchr::memchr_iter(b'=', text.get(from..)?).map(|at| from + at).find_map(|equals| {
            let tag_start = |tag_len: usize| equals.checked_sub(tag_len).filter(opens);
            tag_start("1128".len()).or_else(|| tag_start("8".len()))
        })
    }
}

/// The separators that a file has used, for making sense of a message whose opening is damaged.
pub struct Spellings(Vec<Vec<u8>>);

impl Default for Spellings {
    fn default() -> Self {
        Self(vec![vec![SOH], vec![b'|']])
    }
}

impl Spellings {
    pub fn learn(&mut self, separator: &[u8]) {
        if self.0.iter().all(|known| known != separator) {
            self.0.truncate(MAX_SPELLINGS - 1);
            self.0.insert(0, separator.to_vec());
        }
    }

    /// Where the last trailer in `text` ends.
    pub fn find_trailer(&self, text: &[u8]) -> Option<usize> {
        let is_trailer = |at: &usize| {
            let is_checksum = text.get(at + 3..at + 6).is_some_and(|digits| digits.iter().all(u8::is_ascii_digit));
            is_checksum && self.0.iter().any(|separator| text[..*at].ends_with(separator))
        };
        memmem::find_iter(text, b"10=").filter(is_trailer).last().map(|at| at + 6)
    }

    /// `text` with SOH for each separator.
    pub fn respell(&self, mut text: &[u8]) -> Vec<u8> {
        let mut wire = Vec::new();
        while let Some(&byte) = text.first() {
            let longest = self.0.iter().filter(|separator| text.starts_with(separator)).map(Vec::len).max();
            wire.push(longest.map_or(byte, |_| SOH));
            text = &text[longest.unwrap_or(1)..];
        }
        wire
    }
}
