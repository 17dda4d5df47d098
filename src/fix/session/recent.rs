//! A log's latest messages, kept to tell a line that was logged twice from another message of the same number.
//!
//! An engine may log a message as it came, and again as it parsed it, with the fields in another order. No digest can
//! tell that from two prices that have changed places, so the bytes are kept, and compared only when a number recurs.

use crate::wire::fix::SOH;

/// At least this many of the latest bytes are kept, and always the latest message. It is small, to stay in the cache.
const KEPT: usize = 8 << 10;
/// Fields that mean something else in another entry, without a change in the order of their values.
const ENTRY_TAGS: [&[u8]; 10] = [b"269", b"270", b"271", b"276", b"278", b"279", b"280", b"290", b"299", b"1023"];

#[derive(Default)]
struct Page {
    bytes: Vec<u8>,
    /// Each message's number, and where it starts in `bytes`.
    starts: Vec<(u64, usize)>,
}

impl Page {
    fn find(&self, number: u64) -> Option<&[u8]> {
        let at = self.starts.iter().rposition(|(kept, _)| *kept == number)?;
        let end = self.starts.get(at + 1).map_or(self.bytes.len(), |(_, start)| *start);
        Some(&self.bytes[self.starts[at].1..end])
    }

    fn clear(&mut self) {
        self.bytes.clear();
        self.starts.clear();
    }
}

#[derive(Default)]
pub struct Recent {
    newer: Page,
    older: Page,
}

impl Recent {
    #[inline(always)]
    pub fn keep(&mut self, number: u64, message: &[u8]) {
        if self.newer.bytes.len() >= KEPT {
            std::mem::swap(&mut self.newer, &mut self.older);
            self.newer.clear();
        }
        self.newer.starts.push((number, self.newer.bytes.len()));
        self.newer.bytes.extend_from_slice(message);
    }

    /// Whether `message` says the same as the one kept under this number, if one is.
    pub fn says_the_same(&self, number: u64, message: &[u8]) -> Option<bool> {
        let kept = self.newer.find(number).or_else(|| self.older.find(number))?;
        Some(kept == message || kept.len() == message.len() && sorted_fields(kept) == sorted_fields(message))
    }

    pub fn clear(&mut self) {
        self.newer.clear();
        self.older.clear();
    }
}

/// Each field as its tag, its entry's number and its value. The values of one tag keep their order.
fn sorted_fields(message: &[u8]) -> Vec<(&[u8], usize, &[u8])> {
    let (mut fields, mut opener, mut entry) = (Vec::new(), None, 0);
    for field in message.split(|byte| *byte == SOH) {
        let (tag, value) = field.split_at(memchr::memchr(b'=', field).unwrap_or(0));
        let is_of_entry = ENTRY_TAGS.contains(&tag);
        if is_of_entry && *opener.get_or_insert(tag) == tag {
            entry += 1;
        }
        fields.push((tag, if is_of_entry { entry } else { 0 }, value));
    }
    fields.sort_by_key(|(tag, ..)| *tag);
    fields
}
