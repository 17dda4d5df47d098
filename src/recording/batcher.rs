//! Cuts records into batches for the writer, and decides when every book is to be restated.
//!
//! A restatement can be many times the size of a block. So after a loss, records are only counted until one has a
//! chance of being written.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crossbeam_channel::{Receiver, Sender};

use super::handover::{Batch, Shared};
use crate::bus_codec::Encoder;
use crate::clock::{self, MILLISECOND, SECOND};

/// Besides what the batch restates.
const BLOCK_BYTES: usize = 512 << 10;
/// A crash loses about this much.
const BLOCK_AGE: u64 = 250 * MILLISECOND;
const BLOCKS_WAITING: usize = 64;
/// However often records are lost, a restatement is followed by this many times its duration without one.
const REST: u64 = 4;

struct Open {
    batch: Batch,
    full_at: usize,
    begun: u64,
}

pub struct Batcher {
    batches: Sender<Batch>,
    shared: Arc<Shared>,
    open: Option<Open>,
    rests_until: u64,
    discarded: Vec<u8>,
}

impl Batcher {
    pub fn new(shared: Arc<Shared>) -> (Self, Receiver<Batch>) {
        let (batches, waiting) = crossbeam_channel::bounded(BLOCKS_WAITING);
        shared.wants_whole.store(true, Relaxed);
        (Self { batches, shared, open: None, rests_until: 0, discarded: Vec::new() }, waiting)
    }

    /// The encoder for one more record. `restate` must give the state before that record.
    pub fn next_record(&mut self, restate: impl FnOnce(&mut Encoder<'_>)) -> Encoder<'_> {
        let has_loss = self.has_loss();
        let is_done = |open: &Open| open.batch.records.len() >= open.full_at || has_loss && !open.batch.is_whole;
        if self.open.as_ref().is_some_and(is_done) {
            self.send();
        }
        if self.open.is_none() && (!self.has_loss() || self.may_resume()) {
            self.begin(restate);
        }

        let Some(open) = &mut self.open else {
            self.shared.lose(1);
            self.discarded.clear();
            return Encoder(&mut self.discarded);
        };
        open.batch.count += 1;
        Encoder(&mut open.batch.records)
    }

    /// Marks a loss at this very place.
    pub fn mark_loss(&mut self, records: u64) {
        self.send();
        self.shared.lose(records);
    }

    pub fn send_if_old(&mut self) {
        if self.open.as_ref().is_some_and(|open| clock::coarse() > open.begun + BLOCK_AGE) {
            self.send();
        }
    }

    /// Ends a loss without waiting for another record, which a quiet market may not bring.
    pub fn resume_if_due(&mut self, restate: impl FnOnce(&mut Encoder<'_>)) {
        if self.open.is_none() && self.has_loss() && self.may_resume() {
            self.begin(restate);
        }
    }

    /// Hands over what is left, and the mark of any last loss. Nothing is held up by waiting for the writer now.
    pub fn finish(mut self, restate: impl FnOnce(&mut Encoder<'_>)) {
        let _ = self.open.take().map(|open| self.batches.send(open.batch));
        if self.has_loss() {
            self.begin(restate);
            let _ = self.open.take().map(|open| self.batches.send(open.batch));
        }
    }

    fn has_loss(&self) -> bool {
        self.shared.unmarked.load(Relaxed) > 0
    }

    fn may_resume(&self) -> bool {
        let not_before = self.rests_until.max(self.shared.retry_at.load(Relaxed));
        self.batches.len() <= BLOCKS_WAITING / 2 && clock::monotonic() >= not_before
    }

    fn begin(&mut self, restate: impl FnOnce(&mut Encoder<'_>)) {
        let (reports, mut records) = (self.shared.unmarked.swap(0, Relaxed), Vec::new());
        let is_whole = self.shared.wants_whole.swap(false, Relaxed) || reports > 0;
        if reports > 0 {
            Encoder(&mut records).dropped(reports);
        }
        if is_whole {
            let started = clock::monotonic();
            restate(&mut Encoder(&mut records));
            let ended = clock::monotonic();
            self.rests_until = ended + (REST * (ended - started)).min(SECOND);
        }
        let full_at = records.len() + BLOCK_BYTES;
        self.open =
            Some(Open { batch: Batch { records, count: 0, reports, is_whole }, full_at, begun: clock::coarse() });
    }

    fn send(&mut self) {
        if let Some(Err(refused)) = self.open.take().map(|open| self.batches.try_send(open.batch)) {
            self.shared.drop_batch(&refused.into_inner());
        }
    }
}
