//! What a feed's reader copies out: its session messages for the trace, and all that it receives for the recorder.

use super::Tap;
use crate::clock;
use crate::trace::{self, Class, Direction};
use crate::venue::Framing;

/// A longer message is cut.
const MAX_TRACED: usize = 256 << 10;

pub struct Taps {
    framing: Framing,
    trace: Tap,
    recording: Option<Tap>,
    /// Outgoing bytes that are copied already, and that the socket has yet to take.
    unsent: usize,
    /// The trace has all that this connection will yield.
    is_drained: bool,
}

impl Taps {
    pub fn new(framing: Framing, trace: Tap, recording: Option<Tap>) -> Self {
        Self { framing, trace, recording, unsent: 0, is_drained: false }
    }

    pub fn begin_connection(&mut self) {
        (self.unsent, self.is_drained) = (0, false);
        self.recording.iter_mut().for_each(|tap| tap.is_broken = true);
    }

    /// The session has handled the first `used` of these bytes.
    #[inline(always)]
    pub fn on_read(&mut self, time: u64, bytes: &[u8], used: usize, has_failed: bool) {
        // Whole messages, so that a password is never split between two copies; and what broke the stream.
        let len = if has_failed { bytes.len() } else { used };
        if let Some(tap) = self.recording.as_mut().filter(|_| len > 0) {
            tap.copy(time, Direction::Received, &bytes[..len]);
        }
        if has_failed {
            self.on_unread(&bytes[used..]);
        }
    }

    /// What is left when the connection ends.
    #[cold]
    pub fn on_unread(&mut self, bytes: &[u8]) {
        if !std::mem::replace(&mut self.is_drained, true) {
            self.on_session_messages(clock::wall(), bytes);
        }
    }

    #[cold]
    pub fn on_session_messages(&mut self, time: u64, bytes: &[u8]) {
        for message in trace::messages(self.framing, bytes) {
            if trace::class(self.framing, message) != Class::MarketData {
                self.trace(time, Direction::Received, message);
            }
        }
    }

    /// Copies what is new in `out`, and lets `send` take from its front.
    #[inline(always)]
    pub fn sending<T>(&mut self, time: u64, out: &mut Vec<u8>, send: impl FnOnce(&mut Vec<u8>) -> T) -> T {
        if out.len() > self.unsent {
            self.on_outgoing(time, &out[self.unsent..]);
        }
        let outcome = send(out);
        self.unsent = out.len();
        outcome
    }

    #[cold]
    fn on_outgoing(&mut self, time: u64, bytes: &[u8]) {
        for message in trace::messages(self.framing, bytes) {
            self.trace(time, Direction::Sent, message);
            // Without FIX's requests, a replay would know neither the depth nor what an MDReqID stands for.
            if let Some(tap) = self.recording.as_mut().filter(|_| trace::fix_kind(message) == Some(b"V")) {
                tap.copy(time, Direction::Sent, message);
            }
        }
    }

    fn trace(&mut self, time: u64, direction: Direction, message: &[u8]) {
        self.trace.copy(time, direction, &message[..message.len().min(MAX_TRACED)]);
        if message.len() > MAX_TRACED {
            self.note(&format!("that message is cut at {} KiB", MAX_TRACED >> 10));
        }
    }

    #[cold]
    pub fn note(&mut self, text: &str) {
        self.trace.copy(clock::wall(), Direction::Note, text.as_bytes());
    }
}
