//! Tells whose a TCP connection is, before its first message is whole.

use std::net::{IpAddr, SocketAddr};

use memchr::memmem;

use super::flow::Segment;
use crate::venue::Framing;
use crate::wire::fix::SOH;

/// How much of a header may lie in earlier segments.
const HEADER_REACH: usize = 256;

/// The same for each connection of one direction of one session.
#[derive(PartialEq, Eq)]
pub enum SessionKey {
    /// A FIX sender and target.
    Ids(Vec<u8>, Vec<u8>),
    /// Where the protocol has no ids: the server, and the client's host.
    Hosts(SocketAddr, IpAddr),
}

#[derive(Default)]
pub struct Identifier {
    latest: Vec<u8>,
}

impl Identifier {
    pub fn read(&mut self, framing: Framing, segment: &Segment<'_>) -> Option<SessionKey> {
        if segment.data.is_empty() {
            return None;
        }
        if framing != Framing::Fix {
            return Some(SessionKey::Hosts(segment.ends.0, segment.ends.1.ip()));
        }
        self.latest.drain(..self.latest.len().saturating_sub(HEADER_REACH));
        self.latest.extend(segment.data);

        // A Logout may refuse a second logon, and then the first connection goes on.
        self.value(b"\x0135=").filter(|kind| kind != b"5")?;
        Some(SessionKey::Ids(self.value(b"\x0149=")?, self.value(b"\x0156=")?))
    }

    fn value(&self, tag: &[u8]) -> Option<Vec<u8>> {
        let rest = &self.latest[memmem::find(&self.latest, tag)? + tag.len()..];
        Some(rest[..memchr::memchr(SOH, rest)?].to_vec())
    }
}
