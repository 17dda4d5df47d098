use crate::clock::{MILLISECOND, SECOND};

const FIRST: u64 = 100 * MILLISECOND;
const LONGEST: u64 = 10 * SECOND;

/// The pause before each reconnect: it doubles, with jitter so that feeds do not all return at once.
pub struct Backoff {
    next: u64,
}

impl Default for Backoff {
    fn default() -> Self {
        Self { next: FIRST }
    }
}

impl Backoff {
    pub fn pause(&mut self) -> u64 {
        let pause = self.next;
        self.next = (2 * pause).min(LONGEST);
        fastrand::u64(pause * 3 / 4..=pause)
    }

    /// Time spent logged on earns the pause back. A venue that drops us right after each logon does not.
    pub fn credit(&mut self, time_up: u64) {
        self.next = self.next.saturating_sub(time_up).max(FIRST);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pauses_grow_to_a_limit_and_shrink_with_uptime() {
        let mut backoff = Backoff::default();
        let pauses: Vec<u64> = (0..20).map(|_| backoff.pause()).collect();
        assert!(pauses[0] <= FIRST && pauses[..7].is_sorted() && (LONGEST / 2..=LONGEST).contains(&pauses[19]));
        backoff.credit(LONGEST);
        assert!(backoff.pause() <= FIRST);
    }
}
