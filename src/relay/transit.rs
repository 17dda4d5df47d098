//! How long messages have been on their way. The hosts' clocks need not agree, so that is judged against the quickest
//! recent message of the same sender.

use super::envelope::{Envelope, LATE};

/// How fast the two hosts' clocks may drift apart: one part in this many.
const DRIFT: u64 = 1000;
const MOST_SENDERS: usize = 16;

struct Clock {
    sender: u64,
    heard: u64,
    /// The least that this host's clock has been ahead of the sender's, lately.
    offset: i128,
}

/// Senders that are being ignored are timed too, so that one which takes over is not judged by an old message.
#[derive(Default)]
pub struct Transit {
    clocks: Vec<Clock>,
}

impl Transit {
    #[inline]
    pub fn delay(&mut self, envelope: &Envelope, now: u64) -> u64 {
        let offset = i128::from(now) - i128::from(envelope.as_of);
        let Some(clock) = self.clocks.iter_mut().find(|clock| clock.sender == envelope.sender) else {
            self.add(Clock { sender: envelope.sender, heard: now, offset });
            return 0;
        };
        let drift = now.saturating_sub(std::mem::replace(&mut clock.heard, now)) / DRIFT;
        let drifted = offset.min(clock.offset + i128::from(drift));
        // Otherwise a queue that stands for long enough would pass for drift.
        if offset - drifted <= i128::from(LATE) {
            clock.offset = drifted;
        }
        u64::try_from(offset - drifted).unwrap_or(u64::MAX)
    }

    #[cold]
    fn add(&mut self, clock: Clock) {
        self.clocks.sort_by_key(|clock| std::cmp::Reverse(clock.heard));
        self.clocks.truncate(MOST_SENDERS - 1);
        self.clocks.push(clock);
    }
}
