//! What passes between the collector and the writer.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

pub struct Batch {
    pub records: Vec<u8>,
    /// What is lost with it: its records, and those that it reports as dropped.
    pub count: u64,
    pub reports: u64,
    /// It starts by restating every book, so a file can begin with it.
    pub is_whole: bool,
}

#[derive(Default)]
pub struct Shared {
    pub dropped: AtomicU64,
    /// Dropped, and yet to be marked in the recording.
    pub unmarked: AtomicU64,
    /// The writer has failed, and takes nothing before this time on the monotonic clock.
    pub retry_at: AtomicU64,
    pub wants_whole: AtomicBool,
    pub is_stopping: AtomicBool,
}

impl Shared {
    pub fn lose(&self, records: u64) {
        self.dropped.fetch_add(records, Relaxed);
        self.unmarked.fetch_add(records, Relaxed);
    }

    pub fn drop_batch(&self, batch: &Batch) {
        self.lose(batch.count);
        self.unmarked.fetch_add(batch.reports, Relaxed);
    }
}
