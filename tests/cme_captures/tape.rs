//! A capture in the making, and what `replay` makes of it.

use std::time::Duration;

use etherparse::PacketBuilder;
use pcap_file::DataLink;
use pcap_file::pcap::{PcapHeader, PcapPacket, PcapWriter};
use serde_json::Value;

use super::messages::{definition, snapshot};
use crate::common::{json_lines, text, tickring};

/// The last byte of a multicast group, and a port.
pub type Group = (u8, u16);

pub const A: Group = (1, 14528);
pub const B: Group = (65, 15528);
pub const SNAPSHOTS: Group = (2, 14528);
pub const INSTRUMENTS: Group = (3, 14528);
pub const ETHERNET_LEN: usize = 14;

/// Frames come a tenth of a second apart, so a gap is given up on by the next.
const STEP: Duration = Duration::from_millis(100);

#[derive(Clone, Default)]
pub struct Tape {
    pub frames: Vec<Vec<u8>>,
}

pub struct Outcome {
    /// Each book as its feed, its symbol, and its bids or else its state.
    pub books: Vec<String>,
    /// The same, in full.
    pub json: Vec<Value>,
    pub said: String,
}

impl Tape {
    /// F1 bids 10 and F2 bids 20, both at RptSeq 5, and the last packet was 100.
    pub fn joined() -> Self {
        let mut tape = Self::default();
        tape.send(&[INSTRUMENTS], 1, &definition(1, Some(2))).send(&[INSTRUMENTS], 2, &definition(2, Some(2)));
        tape.send(&[A, B], 100, &super::messages::bid(1, 5, 10));
        tape.send(&[SNAPSHOTS], 1, &snapshot(1, 5, 100, 2, &[10]));
        tape.send(&[SNAPSHOTS], 2, &snapshot(2, 5, 100, 2, &[20]));
        tape
    }

    pub fn packet(&self, sequence: u32, messages: &[u8]) -> Vec<u8> {
        let sent = (STEP * (self.frames.len() as u32 + 1)).as_nanos() as u64;
        [&sequence.to_le_bytes()[..], &sent.to_le_bytes(), messages].concat()
    }

    pub fn send(&mut self, groups: &[Group], sequence: u32, messages: &[u8]) -> &mut Self {
        let packet = self.packet(sequence, messages);
        groups.iter().for_each(|group| self.udp(*group, &packet));
        self
    }

    pub fn udp(&mut self, (host, port): Group, payload: &[u8]) {
        let ip = PacketBuilder::ethernet2([1; 6], [2; 6]).ipv4([192, 0, 2, 1], [233, 252, 0, host], 9);
        let mut frame = Vec::new();
        ip.udp(port, port).write(&mut frame, payload).unwrap();
        self.frames.push(frame);
    }

    pub fn final_books(&self) -> Vec<String> {
        self.replay(&["--final"]).books
    }

    pub fn replay(&self, flags: &[&str]) -> Outcome {
        self.replay_as("cme-mdp3", DataLink::ETHERNET, usize::MAX, flags)
    }

    pub fn replay_as(&self, protocol: &str, datalink: DataLink, frames_a_file: usize, flags: &[&str]) -> Outcome {
        let (directory, mut command, mut steps) = (tempfile::tempdir().unwrap(), tickring(), 1..);
        command.args(["replay", "--protocol", protocol]).args(flags);
        for (number, frames) in self.frames.chunks(frames_a_file).enumerate() {
            let path = directory.path().join(number.to_string());
            let header = PcapHeader { datalink, ..PcapHeader::default() };
            let mut file = PcapWriter::with_header(std::fs::File::create(&path).unwrap(), header).unwrap();
            for (frame, step) in frames.iter().zip(&mut steps) {
                file.write_packet(&PcapPacket::new(STEP * step, frame.len() as u32, frame)).unwrap();
            }
            command.arg(path);
        }
        let output = command.output().unwrap();
        let json = json_lines(&text(&output.stdout));
        Outcome { books: json.iter().map(summary).collect(), json, said: text(&output.stderr) }
    }
}

fn summary(book: &Value) -> String {
    let bids = Vec::from_iter(book["bids"].as_array().unwrap().iter().map(|level| level["price"].to_string()));
    let shown = if book["state"] == "live" { format!("[{}]", bids.join(" ")) } else { book["state"].to_string() };
    format!("{} {} {shown}", book["feed"], book["symbol"]).replace('"', "")
}
