//! Waits out a writer that is in the middle of an update: nanoseconds, unless it has lost its core or its life.

use crate::clock::{self, MILLISECOND};

/// How long a writer may stand still. A long update takes more for each of its rows.
const STANDSTILL_NS: u64 = 20_000;
const NS_PER_ROW: u64 = 50;
/// How often a busy writer may overtake one read.
const OVERTAKES: u32 = 256;
const SPINS_PER_LOOK: u32 = 16;
/// Longer than a scheduler keeps a thread from its core.
const REPORT_STANDSTILL_NS: u64 = 100 * MILLISECOND;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Haste {
    Algo,
    Report,
}

pub struct Patience {
    haste: Haste,
    limit: u64,
    progress: u64,
    overtakes: u32,
    still_since: Option<u64>,
    is_last_try: bool,
}

impl Patience {
    #[inline]
    pub fn for_rows(rows: usize, haste: Haste) -> Self {
        let limit = if haste == Haste::Algo { STANDSTILL_NS + NS_PER_ROW * rows as u64 } else { REPORT_STANDSTILL_NS };
        Self { haste, limit, progress: 0, overtakes: 0, still_since: None, is_last_try: false }
    }

    /// False when it is time to give up. `progress` is a word that changes as the writer goes on.
    pub fn wait(&mut self, progress: u64) -> bool {
        if std::mem::replace(&mut self.progress, progress) != progress {
            (self.overtakes, self.still_since, self.is_last_try) = (self.overtakes + 1, None, false);
            return self.overtakes <= OVERTAKES;
        }
        match self.haste {
            Haste::Algo => (0..SPINS_PER_LOOK).for_each(|_| std::hint::spin_loop()),
            Haste::Report => std::thread::yield_now(),
        }
        let now = clock::monotonic();
        let is_over = now - *self.still_since.get_or_insert(now) > self.limit;
        // It may be this thread that lost its core, so one try follows the deadline.
        !std::mem::replace(&mut self.is_last_try, is_over)
    }
}
