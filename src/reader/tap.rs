//! A queue that takes copies of a feed's messages off its reader. When it is full, the copy is dropped. Secrets are
//! blotted out at the far end, where that costs the reader nothing, and there is no other way out.

use std::io::Read;

use rtrb::{Consumer, Producer, RingBuffer};

use crate::trace::{Blotter, Direction};

/// The time, the length, and the marks: the copies dropped before, the direction, and a top bit for a break.
const HEADER: usize = 16;
const DIRECTION_SHIFT: u32 = 29;
const MOST_DROPPED: u32 = (1 << DIRECTION_SHIFT) - 1;
const BREAK: u32 = 1 << 31;

pub struct Tap {
    queue: Producer<u8>,
    dropped: u32,
    /// The next bytes do not continue the last ones.
    pub is_broken: bool,
}

pub struct TapReader {
    queue: Consumer<u8>,
    blotter: Blotter,
    unblotted: Vec<u8>,
}

pub struct TappedRead {
    pub time: u64,
    pub direction: Direction,
    pub dropped_before: u64,
    pub follows_break: bool,
}

impl Tap {
    pub fn new(capacity: usize, blotter: Blotter) -> (Self, TapReader) {
        let (queue, consumer) = RingBuffer::new(capacity);
        (Self { queue, dropped: 0, is_broken: true }, TapReader { queue: consumer, blotter, unblotted: Vec::new() })
    }

    #[inline]
    pub fn copy(&mut self, time: u64, direction: Direction, bytes: &[u8]) {
        let marks = self.dropped | (direction as u32) << DIRECTION_SHIFT | (u32::from(self.is_broken) * BREAK);
        let header = (u128::from(time) | (bytes.len() as u128) << 64 | u128::from(marks) << 96).to_le_bytes();
        if self.queue.slots() < HEADER + bytes.len() {
            (self.dropped, self.is_broken) = ((self.dropped + 1).min(MOST_DROPPED), true);
            return;
        }
        // Neither can fail, since there is room. The reader waits for the bytes that a header announces.
        let _ = self.queue.push_entire_slice(&header);
        let _ = self.queue.push_entire_slice(bytes);
        (self.dropped, self.is_broken) = (0, false);
    }
}

impl TapReader {
    pub fn next_read(&mut self, bytes: &mut Vec<u8>) -> Option<TappedRead> {
        let peeked = self.queue.read_chunk(HEADER).ok()?;
        let (first, second) = peeked.as_slices();
        let header = first.iter().chain(second).rev().fold(0, |header, byte| header << 8 | u128::from(*byte));
        let (len, marks) = ((header >> 64) as u32 as usize, (header >> 96) as u32);
        if self.queue.slots() < HEADER + len {
            return None;
        }
        self.unblotted.resize(len, 0);
        self.queue.read_exact(&mut [0; HEADER]).and_then(|()| self.queue.read_exact(&mut self.unblotted)).ok()?;

        let direction = Direction::from_code(((marks & !BREAK) >> DIRECTION_SHIFT) as u8)?;
        bytes.clear();
        match direction {
            Direction::Note => bytes.extend_from_slice(&self.blotter.values(&self.unblotted)),
            _ => self.blotter.blot(&self.unblotted, bytes),
        }
        let (dropped_before, follows_break) = ((marks & MOST_DROPPED).into(), marks & BREAK != 0);
        Some(TappedRead { time: header as u64, direction, dropped_before, follows_break })
    }

    pub fn is_finished(&self) -> bool {
        self.queue.is_abandoned() && self.queue.is_empty()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_tap_drops_and_says_so() {
        let ((mut tap, mut reader), big, mut bytes) =
            (Tap::new(1000, Blotter::new(crate::venue::Framing::Fix, &[])), vec![7; 800], Vec::new());
        (1..=3).for_each(|time| tap.copy(time, Direction::Received, &big));
        assert!(reader.next_read(&mut bytes).is_some_and(|read| read.time == 1) && bytes == big);
        tap.copy(4, Direction::Sent, &big);
        tap.copy(5, Direction::Note, b"x");
        let mut next = || reader.next_read(&mut bytes).map(|read| (read.time, read.dropped_before, read.follows_break));
        assert_eq!([next(), next(), next()], [Some((4, 2, true)), Some((5, 0, false)), None]);
    }
}
