//! Puts one direction of one TCP connection back in order, in bounded memory.
//!
//! What comes after a hole is held until the hole is filled, or until it is clear that it never will be.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use anyhow::Result;

use super::player::Player;
use super::splitter::Splitter;

/// A hole is given up on once this much has come after it.
const MAX_HELD: usize = 4 << 20;
/// TCP's largest window. Numbers further apart than this are not of one connection.
const MAX_WINDOW: i64 = 1 << 30;

/// Source and destination.
pub type Ends = (SocketAddr, SocketAddr);

pub struct Segment<'a> {
    pub ends: Ends,
    pub time: Option<u64>,
    pub sequence: u32,
    /// How far the sender has received the other direction.
    pub acknowledged: Option<u32>,
    pub is_syn: bool,
    pub is_fin: bool,
    pub is_reset: bool,
    /// The capture holds only the start of its data.
    pub is_cut: bool,
    pub data: &'a [u8],
}

impl Segment<'_> {
    /// The sequence number of its first byte of data.
    pub fn start(&self) -> u32 {
        self.sequence.wrapping_add(self.is_syn.into())
    }
}

#[derive(Default)]
struct Held {
    time: Option<u64>,
    data: Vec<u8>,
}

/// Places are counted in bytes from the first that was captured.
pub struct Flow {
    splitter: Splitter,
    /// The sequence number of place 0.
    first: u32,
    passed: u64,
    held: BTreeMap<u64, Held>,
    held_bytes: usize,
    /// The furthest that the sender is known to have got.
    reached: u64,
    /// The furthest that the receiver has got, if the capture has its side.
    acknowledged: Option<u64>,
    /// Of the latest segment.
    time: Option<u64>,
}

impl Flow {
    pub fn new(splitter: Splitter, first: u32) -> Self {
        let held = BTreeMap::new();
        Self { splitter, first, passed: 0, held, held_bytes: 0, reached: 0, acknowledged: None, time: None }
    }

    pub fn splitter(&self) -> &Splitter {
        &self.splitter
    }

    /// Sequence numbers wrap, so a place is taken relative to where the flow stands.
    fn place(&self, sequence: u32) -> i64 {
        let ahead = sequence.wrapping_sub(self.first.wrapping_add(self.passed as u32)) as i32;
        self.passed as i64 + i64::from(ahead)
    }

    pub fn begins_at(&self, sequence: u32) -> bool {
        self.first == sequence
    }

    pub fn could_go_on_at(&self, sequence: u32) -> bool {
        let place = self.place(sequence);
        place >= 0 && (place - self.passed as i64).abs() < MAX_WINDOW
    }

    pub fn add(&mut self, segment: &Segment<'_>, player: &mut Player<'_>) -> Result<()> {
        self.time = segment.time;
        let start = self.place(segment.start());
        let seen = (self.passed as i64 - start).clamp(0, segment.data.len() as i64) as usize;
        let (start, data) = ((start + seen as i64).max(0) as u64, &segment.data[seen..]);
        if segment.is_cut {
            self.reached = self.reached.max(start + data.len() as u64 + 1);
        } else if segment.is_fin || segment.is_reset {
            self.reach_all_but_one(start);
        }

        if !data.is_empty() && start == self.passed {
            self.pass(data, segment.time, player)?;
            self.release(player)?;
        } else if !data.is_empty() {
            self.hold(start, data, segment.time);
        }

        // Lost data may still be sent again after a FIN, but only the receiver's side would show that it is awaited.
        if segment.is_reset || segment.is_fin && self.acknowledged.is_none() {
            return self.give_up(player);
        }
        self.skip_hopeless_holes(player)
    }

    /// What the receiver has acknowledged will not be sent again.
    pub fn acknowledge(&mut self, sequence: u32, player: &mut Player<'_>) -> Result<()> {
        if !self.could_go_on_at(sequence) {
            return Ok(());
        }
        let place = self.place(sequence) as u64;
        self.acknowledged = self.acknowledged.max(Some(place));
        self.reach_all_but_one(place);
        self.skip_hopeless_holes(player)
    }

    /// A FIN takes up a number of its own, so one past the data is no sign of a hole.
    fn reach_all_but_one(&mut self, place: u64) {
        self.reached = self.reached.max(place.saturating_sub(1));
    }

    /// A capture may show an acknowledgement just before its data, so a hole counts only once data lies beyond it.
    fn skip_hopeless_holes(&mut self, player: &mut Player<'_>) -> Result<()> {
        while let Some((&next, _)) = self.held.first_key_value()
            && (self.acknowledged >= Some(next) || self.held_bytes > MAX_HELD)
        {
            self.skip_to(next, player)?;
        }
        Ok(())
    }

    /// Plays all that is held, and reports all that is known to be missing.
    pub fn give_up(&mut self, player: &mut Player<'_>) -> Result<()> {
        while let Some((&next, _)) = self.held.first_key_value() {
            self.skip_to(next, player)?;
        }
        if self.reached > self.passed {
            self.skip_to(self.reached, player)?;
        }
        Ok(())
    }

    pub fn close(&mut self, player: &mut Player<'_>) -> Result<()> {
        self.give_up(player)?;
        player.ts_recv = self.time;
        self.splitter.drain(true, player)
    }

    fn hold(&mut self, start: u64, data: &[u8], time: Option<u64>) {
        let held = self.held.entry(start).or_default();
        if held.data.len() < data.len() {
            self.held_bytes += data.len() - held.data.len();
            *held = Held { time, data: data.to_vec() };
        }
    }

    fn pass(&mut self, data: &[u8], time: Option<u64>, player: &mut Player<'_>) -> Result<()> {
        self.passed += data.len() as u64;
        player.ts_recv = time;
        self.splitter.push(data, player)
    }

    fn release(&mut self, player: &mut Player<'_>) -> Result<()> {
        while let Some(entry) = self.held.first_entry().filter(|entry| *entry.key() <= self.passed) {
            let (start, Held { time, data }) = entry.remove_entry();
            self.held_bytes -= data.len();
            self.pass(data.get((self.passed - start) as usize..).unwrap_or_default(), time, player)?;
        }
        Ok(())
    }

    fn skip_to(&mut self, next: u64, player: &mut Player<'_>) -> Result<()> {
        player.ts_recv = self.held.get(&next).map_or(self.time, |held| held.time);
        self.splitter.lose("the capture lacks part of this TCP stream", player)?;
        self.passed = next;
        self.release(player)
    }
}
