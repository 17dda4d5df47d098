//! What precedes the records in each of the relay's messages.

use xxhash_rust::xxh3::xxh3_64;

use crate::clock::MILLISECOND;

const MAGIC: &[u8; 6] = b"tickrl";
const VERSION: u8 = 1;
pub const LEN: usize = 48;

/// A message that is this old says nothing about now.
pub const LATE: u64 = 500 * MILLISECOND;

/// A restatement of everything begins in this message.
pub const FIRST: u8 = 1;
/// That restatement ends in this message.
pub const LAST: u8 = 2;
/// The sender cannot vouch for its daemon's books.
pub const SOURCE_DOWN: u8 = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Envelope {
    pub flags: u8,
    /// Random, for each run of a sender.
    pub sender: u64,
    /// Of the bus that the sender reads.
    pub epoch: u64,
    /// Counts messages, sent or dropped.
    pub number: u64,
    /// When the sender had last read all that this message and those before it tell, on its monotonic clock.
    pub as_of: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("a message is not from a tickring relay: is the stream id shared with another program?")]
    Foreign,
    #[error("the sender writes relay version {0}, and this receiver reads version {VERSION}")]
    Version(u8),
    #[error("a message is damaged")]
    Damaged,
    #[error("a second sender is on this channel and stream, and is ignored while the first is healthy")]
    SecondSender,
}

impl Envelope {
    /// Fills in the first `LEN` bytes of `message`.
    pub fn seal(&self, message: &mut [u8]) {
        message[..6].copy_from_slice(MAGIC);
        (message[6], message[15]) = (VERSION, self.flags);
        for (bytes, word) in message[16..LEN].chunks_mut(8).zip([self.sender, self.epoch, self.number, self.as_of]) {
            bytes.copy_from_slice(&word.to_le_bytes());
        }
        let checksum = xxh3_64(&message[15..]);
        message[7..15].copy_from_slice(&checksum.to_le_bytes());
    }

    /// Gives the envelope and the records.
    pub fn open(message: &[u8]) -> Result<(Self, &[u8]), Refusal> {
        match message.strip_prefix(MAGIC).and_then(<[u8]>::first) {
            None => return Err(Refusal::Foreign),
            Some(&VERSION) => {}
            Some(&other) => return Err(Refusal::Version(other)),
        }
        let (head, records) = message.split_first_chunk::<LEN>().ok_or(Refusal::Damaged)?;
        let word = |at: usize| u64::from_le_bytes(std::array::from_fn(|byte| head[at + byte]));
        if word(7) != xxh3_64(&message[15..]) {
            return Err(Refusal::Damaged);
        }
        Ok((Self { flags: head[15], sender: word(16), epoch: word(24), number: word(32), as_of: word(40) }, records))
    }
}
