//! Judging a message by its sequence number.

use super::header::{Header, Kind};
use super::recent::Recent;
use crate::wire::Input;

/// How far back in a log a repeated line is recognized.
const REMEMBERED: usize = 4096;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    InOrder,
    /// Messages from this number on are missing.
    Gap(u64),
    /// It has been seen, or is marked as a possible duplicate.
    Repeat,
    /// In a log: it was missed when it was due, and later ones have been applied.
    Late,
    /// Below this expected number, with nothing to explain it.
    TooLow(u64),
    /// The sequence starts over.
    Restart,
}

/// Recognizes a repeated line that is no longer [`Recent`]: by SendingTime, length, and the last 32 bytes, which hold
/// the checksum of all the rest.
#[inline(always)]
fn digest(header: &Header, message: Input<'_>) -> u64 {
    let tail: &[u8; 32] = message.window(message.len().saturating_sub(32));
    xxhash_rust::xxh3::xxh3_64(&tail[..message.len().min(32)]) ^ header.time ^ (message.len() as u64) << 40
}

pub struct Sequence {
    /// Unknown at the start of a log, which may begin anywhere.
    pub expected: Option<u64>,
    first: u64,
    latest_time: u64,
    /// In a log: a digest of the latest messages, by sequence number. 0 where none was seen.
    digests: Vec<u64>,
    recent: Recent,
}

impl Sequence {
    pub fn live() -> Self {
        Self { expected: Some(1), first: 1, latest_time: 0, digests: Vec::new(), recent: Recent::default() }
    }

    pub fn log() -> Self {
        Self { expected: None, digests: vec![0; REMEMBERED], ..Self::live() }
    }

    #[inline(always)]
    pub fn judge_live(&mut self, number: u64, header: &Header) -> Verdict {
        let expected = self.expected.unwrap_or(number);
        if number < expected {
            return if header.is_duplicate { Verdict::Repeat } else { Verdict::TooLow(expected) };
        }
        self.expected = Some(number.saturating_add(1));
        if number == expected { Verdict::InOrder } else { Verdict::Gap(expected) }
    }

    /// A log may also repeat lines, hold them out of order, and run on into the next connection.
    #[inline(always)]
    pub fn judge_logged(&mut self, number: u64, header: &Header, message: Input<'_>) -> Verdict {
        let (digest, place) = (digest(header, message) | 1, number as usize % REMEMBERED);
        if self.expected.is_none() {
            self.first = number;
        }
        let verdict = match self.judge_live(number, header) {
            Verdict::TooLow(_) if self.has_seen(number, digest, message) => return Verdict::Repeat,
            Verdict::TooLow(expected) => self.judge_low(number, expected, header),
            verdict => verdict,
        };
        match verdict {
            Verdict::Repeat | Verdict::TooLow(_) => return verdict,
            Verdict::Late => {
                self.digests[place] = digest;
                self.recent.keep(number, message.bytes());
                return verdict;
            }
            Verdict::Gap(from) => {
                (from..number).take(REMEMBERED).for_each(|lost| self.digests[lost as usize % REMEMBERED] = 0)
            }
            Verdict::Restart => self.start_over(number),
            Verdict::InOrder => {}
        }
        (self.digests[place], self.latest_time) = (digest, header.time);
        self.recent.keep(number, message.bytes());
        verdict
    }

    #[cold]
    fn has_seen(&self, number: u64, digest: u64, message: Input<'_>) -> bool {
        let has_same_digest = self.digests[number as usize % REMEMBERED] == digest;
        self.recent.says_the_same(number, message.bytes()).unwrap_or(has_same_digest)
    }

    fn judge_low(&self, number: u64, expected: u64, header: &Header) -> Verdict {
        let was_missed = self.digests[number as usize % REMEMBERED] == 0 && header.time < self.latest_time;
        if header.kind == Kind::LOGON || header.time > self.latest_time {
            Verdict::Restart
        } else if was_missed && (number > 1 || self.first > 1) {
            Verdict::Late
        } else if number <= self.first {
            Verdict::Restart
        } else {
            Verdict::TooLow(expected)
        }
    }

    pub fn start_over(&mut self, number: u64) {
        self.digests.fill(0);
        self.recent.clear();
        (self.first, self.expected) = (number, Some(number.saturating_add(1)));
    }
}
