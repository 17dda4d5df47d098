//! Reads the packets of a pcapng file.
//!
//! `pcap_file` refuses a whole file for one option that it dislikes, such as a comment that is not UTF-8. Only two
//! options matter here, so the others are never looked at.

use std::io::{self, BufRead, BufReader, Read};

use anyhow::{Context, Result, bail, ensure};
use pcap_file::DataLink;

use crate::clock::SECOND;

const SECTION: u32 = 0x0a0d_0d0a;
const INTERFACE: u32 = 1;
const OLD_PACKET: u32 = 2;
const SIMPLE_PACKET: u32 = 3;
const ENHANCED_PACKET: u32 = 6;
const BYTE_ORDER_MARK: u32 = 0x1a2b_3c4d;
const END_OF_OPTIONS: u16 = 0;
const IF_TSRESOL: u16 = 9;
const IF_TSOFFSET: u16 = 14;
/// No packet comes near this. The rest of a longer block is skipped.
const MAX_KEPT: u64 = 16 << 20;

pub struct Packet<'a> {
    pub link: DataLink,
    pub time: Option<u64>,
    pub data: &'a [u8],
}

struct Interface {
    link: DataLink,
    ticks_a_second: i128,
    offset_seconds: i64,
}

impl Interface {
    fn time(&self, ticks: u64) -> Option<u64> {
        let since_offset = i128::from(ticks) * i128::from(SECOND) / self.ticks_a_second;
        u64::try_from(since_offset + i128::from(self.offset_seconds) * i128::from(SECOND)).ok()
    }
}

pub struct PcapNg<R> {
    reader: BufReader<R>,
    is_big_endian: bool,
    interfaces: Vec<Interface>,
    /// The latest block, from after its type and length.
    body: Vec<u8>,
}

impl<R: Read> PcapNg<R> {
    pub fn new(reader: R) -> Self {
        let reader = BufReader::with_capacity(1 << 16, reader);
        Self { reader, is_big_endian: false, interfaces: Vec::new(), body: Vec::new() }
    }

    pub fn next_packet(&mut self) -> Result<Option<Packet<'_>>> {
        while !self.reader.fill_buf()?.is_empty() {
            match self.read_block()? {
                SECTION => self.interfaces.clear(),
                INTERFACE => self.interfaces.push(self.interface().context("an interface's block is too short")?),
                kind @ (OLD_PACKET | SIMPLE_PACKET | ENHANCED_PACKET) => {
                    if let Some((link, time, start, len)) = self.locate_packet(kind) {
                        let data = &self.body[start..];
                        return Ok(Some(Packet { link, time, data: data.get(..len).unwrap_or(data) }));
                    }
                }
                _ => {}
            }
        }
        Ok(None)
    }

    /// Returns its type.
    fn read_block(&mut self) -> Result<u32> {
        const CUT: &str = "the file ends inside a block";
        // The shortest block has three words. A section's third says how to read its second.
        let mut head = [[0; 4]; 3];
        self.reader.read_exact(head.as_flattened_mut()).context(CUT)?;
        let [kind, length, third] = head;
        if u32::from_le_bytes(kind) == SECTION {
            self.is_big_endian = match u32::from_be_bytes(third) {
                BYTE_ORDER_MARK => true,
                mark if mark.swap_bytes() == BYTE_ORDER_MARK => false,
                _ => bail!("a section has no byte-order mark"),
            };
        }

        let stated = u32::from_le_bytes(self.little_endian(length));
        let rest = u64::from(stated).checked_sub(12).context("a block's length is below 12")?;
        self.body.clear();
        self.body.extend(third);
        let kept = self.reader.by_ref().take(rest.min(MAX_KEPT)).read_to_end(&mut self.body)? as u64;
        let skipped = io::copy(&mut self.reader.by_ref().take(rest - kept), &mut io::sink())?;
        ensure!(kept + skipped == rest, CUT);

        ensure!(skipped > 0 || self.body.ends_with(&length), "a block's two lengths differ");
        self.body.truncate(self.body.len() - length.len());
        Ok(u32::from_le_bytes(self.little_endian(kind)))
    }

    fn little_endian<const N: usize>(&self, mut bytes: [u8; N]) -> [u8; N] {
        if self.is_big_endian {
            bytes.reverse();
        }
        bytes
    }

    fn number<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        Some(self.little_endian(*self.body.get(at..)?.first_chunk()?))
    }

    fn u16(&self, at: usize) -> Option<u16> {
        self.number(at).map(u16::from_le_bytes)
    }

    fn u32(&self, at: usize) -> Option<u32> {
        self.number(at).map(u32::from_le_bytes)
    }

    fn interface(&self) -> Option<Interface> {
        let link = DataLink::from(u32::from(self.u16(0)?));
        let mut interface = Interface { link, ticks_a_second: 1_000_000, offset_seconds: 0 };
        let mut at = 8;
        while let (Some(code), Some(len)) = (self.u16(at), self.u16(at + 2)) {
            match (code, len, self.body.get(at + 4)) {
                (END_OF_OPTIONS, ..) => break,
                (IF_TSRESOL, 1.., Some(power)) => {
                    let base: i128 = if power & 0x80 == 0 { 10 } else { 2 };
                    let rate = base.checked_pow((power & 0x7f).into());
                    interface.ticks_a_second = rate.unwrap_or(interface.ticks_a_second);
                }
                (IF_TSOFFSET, 8, _) => interface.offset_seconds = self.number(at + 4).map_or(0, i64::from_le_bytes),
                _ => {}
            }
            at += 4 + usize::from(len).next_multiple_of(4);
        }
        Some(interface)
    }

    /// Its link type, its time, and the start and length of its data. A packet that is left out shows as a TCP hole.
    fn locate_packet(&self, kind: u32) -> Option<(DataLink, Option<u64>, usize, usize)> {
        if kind == SIMPLE_PACKET {
            return Some((self.interfaces.first()?.link, None, 4, self.u32(0)? as usize));
        }
        let id = if kind == OLD_PACKET { self.u16(0)?.into() } else { self.u32(0)? };
        let interface = self.interfaces.get(id as usize)?;
        let ticks = u64::from(self.u32(4)?) << 32 | u64::from(self.u32(8)?);
        let (captured, _original) = (self.u32(12)?, self.u32(16)?);
        Some((interface.link, interface.time(ticks), 20, captured as usize))
    }
}
