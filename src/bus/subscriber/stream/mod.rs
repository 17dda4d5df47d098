//! Follows the rings, and falls back on the table wherever they cannot be followed.
//!
//! An update is handed out as soon as its first row is read. The rest is applied when the algo asks for the whole
//! book, or else before the next record. Sequence numbers join the two sources: a record that the table has already
//! covered is skipped.

mod rejoin;

use std::collections::VecDeque;
use std::ops::Range;

use super::attachment::{Attachment, Patience};
use super::shelf::Shelf;
use crate::bus::layout;
use crate::bus::line::Row;
use crate::bus::ring::{self, Miss};
use crate::bus::rows::{self, Print, SNAPSHOT, Top};
use crate::model::{BookId, FeedStatus, Reason};

/// An event that does not borrow the subscriber yet.
#[derive(Clone, Copy)]
pub enum Item {
    /// The rest of this update is still in the ring.
    Streamed(BookId, Top, usize),
    /// The book was taken from the table, or marked stale here.
    Whole(BookId, Top),
    Trade(BookId, Print),
    Status(usize),
    Lost(u64),
    Restarted,
    Reference,
}

/// What a quick look at the rings finds.
pub enum Glance {
    Quiet,
    /// As `Item::Streamed`.
    Update(BookId, Top, usize),
    /// It takes `Stream::next` to tell.
    Unsure,
}

/// What waits to be handed out ahead of the rings.
#[derive(Clone, Copy)]
enum Queued {
    Book(BookId),
    Other(Item),
}

struct Cursor {
    lines: Range<usize>,
    position: u64,
    /// The update at `position`, whose first row has been handed out.
    unfinished: Option<(BookId, Top)>,
    /// Why the ring is not being followed.
    trouble: Option<Reason>,
}

pub struct Feed {
    pub status: FeedStatus,
    version: u64,
    ring: usize,
}

pub struct Stream {
    pub bus: Attachment,
    pub shelf: Shelf,
    pub feeds: Vec<Option<Feed>>,
    cursors: Vec<Cursor>,
    turn: usize,
    queue: VecDeque<Queued>,
}

impl Stream {
    pub fn new(bus: Attachment) -> Self {
        let (shelf, feeds, cursors, queue) = Default::default();
        let mut stream = Self { bus, shelf, feeds, cursors, turn: 0, queue };
        stream.join();
        stream
    }

    /// What a spinning algo nearly always finds: nothing, or the next update of a book that it follows.
    #[inline(always)]
    pub fn glance(&mut self) -> Glance {
        if !self.queue.is_empty() {
            return Glance::Unsure;
        }
        let (rings, mut ring) = (self.cursors.len(), self.turn);
        for _ in 0..rings {
            ring = if ring + 1 < rings { ring + 1 } else { 0 };
            let cursor = &mut self.cursors[ring];
            if cursor.unfinished.is_some() || cursor.trouble.is_some() {
                return Glance::Unsure;
            }
            let top = match ring::read(&self.bus.lines[cursor.lines.clone()], cursor.position) {
                Err(Miss::NotYet) => continue,
                Ok(row) if rows::kind(&row) == rows::TOP => Top(row),
                _ => return Glance::Unsure,
            };
            let Some((id, entry)) = self.shelf.known(rows::slot(&top.0)) else { return Glance::Unsure };
            if !entry.selected || top.sequence() != entry.streamed.sequence.wrapping_add(1) {
                return Glance::Unsure;
            }
            (cursor.unfinished, entry.handed_out, self.turn) = (Some((id, top)), top.sequence(), ring);
            return Glance::Update(id, top, ring);
        }
        Glance::Quiet
    }

    #[inline(always)]
    pub fn next(&mut self) -> Option<Item> {
        loop {
            if !self.queue.is_empty()
                && let Some(item) = self.next_queued()
            {
                return Some(item);
            }
            for _ in 0..self.cursors.len() {
                self.turn = if self.turn + 1 < self.cursors.len() { self.turn + 1 } else { 0 };
                if let Some(item) = self.next_in(self.turn) {
                    return Some(item);
                }
            }
            if self.queue.is_empty() {
                return None;
            }
        }
    }

    fn next_queued(&mut self) -> Option<Item> {
        loop {
            match self.queue.pop_front()? {
                Queued::Other(item) => return Some(item),
                Queued::Book(id) if self.shelf.entries[id.index()].selected => {
                    return Some(Item::Whole(id, Top::of(&self.shelf.entries[id.index()].streamed, SNAPSHOT)));
                }
                Queued::Book(_) => {}
            }
        }
    }

    #[inline(always)]
    fn next_in(&mut self, ring: usize) -> Option<Item> {
        while self.cursors[ring].trouble.is_none() && self.queue.is_empty() {
            match self.finish(ring).and_then(|()| self.take_record(ring)) {
                Ok(None) => {}
                Ok(item) => return item,
                Err(Miss::NotYet) => break,
                Err(Miss::Lapped) => {
                    self.rejoin(ring, true);
                    break;
                }
            }
        }
        None
    }

    /// `Ok(None)` if the record was not for this subscriber, or led to something being queued.
    #[inline(always)]
    fn take_record(&mut self, ring: usize) -> Result<Option<Item>, Miss> {
        let cursor = &mut self.cursors[ring];
        let row = ring::read(&self.bus.lines[cursor.lines.clone()], cursor.position)?;
        let kind = rows::kind(&row);
        let mut item = None;
        if kind == rows::STATUS {
            self.take_status(ring, &row)?;
        } else if (kind == rows::TOP || kind == rows::TRADE)
            && let Some(id) = self.shelf.id_of(&self.bus, rows::slot(&row))
            && let entry = &mut self.shelf.entries[id.index()]
            && entry.selected
        {
            if kind == rows::TRADE {
                let print = Print::from_row(&row);
                item = (print.number > entry.trades_passed).then_some(Item::Trade(id, print));
                entry.trades_passed = entry.trades_passed.max(print.number);
            } else if Top(row).sequence() == entry.streamed.sequence.wrapping_add(1) {
                (cursor.unfinished, entry.handed_out) = (Some((id, Top(row))), Top(row).sequence());
                return Ok(Some(Item::Streamed(id, Top(row), ring)));
            } else if Top(row).sequence() > entry.streamed.sequence {
                self.bridge(id, Top(row).sequence());
            }
        }
        let cursor = &mut self.cursors[ring];
        cursor.position = cursor.position.wrapping_add(1 + rows::following(&row) as u64);
        Ok(item)
    }

    #[cold]
    fn take_status(&mut self, ring: usize, first: &Row) -> Result<(), Miss> {
        self.copy_following(ring, first)?;
        let slot = rows::slot(first);
        if let Some((mut status, version, _)) = rows::parse_status(first, &self.shelf.scratch)
            && slot < layout::MAX_FEEDS
        {
            self.bus.read_counters(slot, &mut status);
            self.note_status(slot, Feed { status, version, ring });
        }
        Ok(())
    }

    #[inline]
    fn copy_following(&mut self, ring: usize, first: &Row) -> Result<(), Miss> {
        let cursor = &self.cursors[ring];
        self.shelf.scratch.clear();
        for offset in 1..=rows::following(first) as u64 {
            let row = ring::read(&self.bus.lines[cursor.lines.clone()], cursor.position.wrapping_add(offset))?;
            self.shelf.scratch.push(row);
        }
        Ok(())
    }

    /// Applies the rest of the update last handed out: all of it or, on a miss, none.
    #[inline(always)]
    fn finish(&mut self, ring: usize) -> Result<(), Miss> {
        match self.cursors[ring].unfinished {
            Some((id, top)) => self.apply_rest(ring, id, top),
            None => Ok(()),
        }
    }

    fn apply_rest(&mut self, ring: usize, id: BookId, top: Top) -> Result<(), Miss> {
        self.copy_following(ring, &top.0)?;
        let entry = &mut self.shelf.entries[id.index()];
        if top.sequence() > entry.streamed.sequence {
            top.apply(&self.shelf.scratch, entry.place.map_or(0, |place| place.depth), &mut entry.streamed);
        }
        let cursor = &mut self.cursors[ring];
        cursor.position = cursor.position.wrapping_add(1 + rows::following(&top.0) as u64);
        cursor.unfinished = None;
        Ok(())
    }

    /// As `finish`, but waits for a writer that is still writing the update.
    pub fn finish_now(&mut self, ring: usize) {
        let mut patience = Patience::default();
        loop {
            match self.finish(ring) {
                Ok(()) => return,
                Err(Miss::Lapped) => return self.rejoin(ring, true),
                Err(Miss::NotYet) if patience.wait(&self.bus, ring) => {}
                Err(Miss::NotYet) => return self.abandon(ring, Reason::WriterDown),
            }
        }
    }
}
