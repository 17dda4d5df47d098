//! How long the bytes in a socket can have waited.
//!
//! A stamp cannot tell, since it dates a read's newest bytes. But whatever was not in the socket at some time has come
//! since. So one look at the socket is remembered, and once all that it showed has been read, the rest is younger than
//! that look. All times are on the monotonic clock.

use super::stamps::Receipt;

#[derive(Clone, Copy)]
struct Look {
    time: u64,
    /// How many of the connection's bytes had come.
    arrived: u64,
}

pub struct Backlog {
    /// No unread byte came before this.
    since: u64,
    look: Option<Look>,
}

impl Backlog {
    pub fn empty_at(time: u64) -> Self {
        Self { since: time, look: None }
    }

    #[inline(always)]
    pub fn since(&self) -> u64 {
        self.since
    }

    /// Takes in a read that began no sooner than `time`.
    #[inline(always)]
    pub fn note_read(&mut self, time: u64, receipt: &Receipt) {
        if receipt.waiting == Some(0) {
            *self = Self::empty_at(time);
            return;
        }
        if let Some(passed) = self.look.take_if(|look| receipt.taken >= look.arrived) {
            self.since = passed.time;
        }
        self.look = self.look.or(receipt.waiting.map(|waiting| Look { time, arrived: receipt.taken + waiting }));
    }
}

#[cfg(test)]
mod tests {
    use std::collections::VecDeque;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn no_byte_is_older_than_it_says(turns in prop::collection::vec((0..9usize, 1..9usize, any::<bool>()), 0..99)) {
            let (mut backlog, mut socket, mut taken) = (Backlog::empty_at(0), VecDeque::new(), 0);
            for (time, (coming, room, is_counted)) in (1..).zip(turns) {
                socket.extend(std::iter::repeat_n(time, coming));
                taken += socket.drain(..room.min(socket.len())).count() as u64;
                backlog.note_read(time, &Receipt { taken, waiting: is_counted.then_some(socket.len() as u64), stamp: None });
                prop_assert!(socket.front().is_none_or(|oldest| *oldest >= backlog.since()));
            }
        }
    }

    #[test]
    fn a_socket_that_is_never_empty_does_not_age_while_the_reader_keeps_pace() {
        let mut backlog = Backlog::empty_at(0);
        for time in 1..1000 {
            backlog.note_read(time, &Receipt { taken: 10 * time, waiting: Some(30), stamp: None });
            assert!(time - backlog.since() <= 6);
        }
    }
}
