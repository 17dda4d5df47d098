//! A file is a header and then blocks, each compressed and checksummed by itself.

use std::io::{self, Read};

use anyhow::{Result, ensure};
use xxhash_rust::xxh3::xxh3_64;

pub const MAGIC: &[u8; 7] = b"tickrec";
const VERSION: u8 = 1;
pub const HEADER: [u8; 8] = *b"tickrec\x01";
const BLOCK_MAGIC: &[u8; 4] = b"\xb1tkb";
/// The magic, the compressed length, and a checksum of the compressed bytes.
const BLOCK_HEADER: usize = 16;
/// Before or after compression.
const MAX_BLOCK: usize = 64 << 20;

/// Makes a block of records.
pub fn seal(records: &[u8]) -> io::Result<Vec<u8>> {
    let compressed = zstd::bulk::compress(records, 1)?;
    Ok([&BLOCK_MAGIC[..], &(compressed.len() as u32).to_le_bytes(), &xxh3_64(&compressed).to_le_bytes(), &compressed]
        .concat())
}

fn unpack(compressed: &[u8]) -> io::Result<Vec<u8>> {
    // With the size known, zstd writes straight into the result.
    let size = zstd::zstd_safe::get_frame_content_size(compressed).ok().flatten().unwrap_or(u64::MAX);
    zstd::bulk::decompress(compressed, size.min(MAX_BLOCK as u64 - 1) as usize)
}

pub enum Block {
    Records(Vec<u8>),
    /// Bytes from this offset on were passed over, and a good block follows.
    Damage(u64),
    /// The file ends in the middle of the block at this offset.
    TornTail(u64),
}

pub struct BlockReader<R> {
    source: R,
    /// Read from `source`, and not yet used.
    ahead: Vec<u8>,
    offset: u64,
}

impl<R: Read> BlockReader<R> {
    pub fn new(mut source: R) -> Result<Self> {
        let mut header = [0; HEADER.len()];
        source.read_exact(&mut header)?;
        ensure!(header.starts_with(MAGIC), "it is not a recording, and this build has no parsers for anything else");
        let found = header[MAGIC.len()];
        ensure!(
            found == VERSION,
            "it is a recording of format version {found}, and this tickring reads version {VERSION}"
        );
        Ok(Self { source, ahead: Vec::new(), offset: HEADER.len() as u64 })
    }

    /// Of the next block.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Returns whether there were that many.
    fn read_ahead(&mut self, len: usize) -> io::Result<bool> {
        let missing = len.saturating_sub(self.ahead.len());
        self.source.by_ref().take(missing as u64).read_to_end(&mut self.ahead)?;
        Ok(self.ahead.len() >= len)
    }

    /// The records of the block that comes next and its length, if it is sound.
    fn peek_block(&mut self) -> io::Result<Option<(Vec<u8>, usize)>> {
        if !self.read_ahead(BLOCK_HEADER)? || !self.ahead.starts_with(BLOCK_MAGIC) {
            return Ok(None);
        }
        let field = |at: usize, len: usize| {
            self.ahead[at..at + len].iter().rev().fold(0, |value, byte| value << 8 | u64::from(*byte))
        };
        let (end, checksum) = (BLOCK_HEADER + field(4, 4) as usize, field(8, 8));
        if end > MAX_BLOCK || !self.read_ahead(end)? || xxh3_64(&self.ahead[BLOCK_HEADER..end]) != checksum {
            return Ok(None);
        }
        Ok(unpack(&self.ahead[BLOCK_HEADER..end]).ok().map(|records| (records, end)))
    }

    fn advance(&mut self, len: usize) {
        self.ahead.drain(..len);
        self.offset += len as u64;
    }

    pub fn next_block(&mut self) -> io::Result<Option<Block>> {
        let start = self.offset;
        loop {
            match self.peek_block()? {
                Some(_) if self.offset > start => return Ok(Some(Block::Damage(start))),
                Some((records, len)) => {
                    self.advance(len);
                    return Ok(Some(Block::Records(records)));
                }
                None if self.ahead.is_empty() => return Ok((self.offset > start).then_some(Block::TornTail(start))),
                None => {
                    self.read_ahead(1 << 16)?;
                    self.advance(
                        memchr::memchr(BLOCK_MAGIC[0], &self.ahead[1..]).map_or(self.ahead.len(), |at| at + 1),
                    );
                }
            }
        }
    }
}
