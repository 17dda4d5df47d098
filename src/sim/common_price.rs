//! One price for several simulated venues to quote around, as arbitrage makes real ones do.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering::Relaxed};

const FURTHEST: i64 = 1000;

/// How many ticks every instrument stands from where it began. Clones move together.
#[derive(Clone, Debug, Default)]
pub struct CommonPrice(Arc<AtomicI64>);

impl CommonPrice {
    /// Moves by one tick at most.
    pub fn wander(&self, rng: &mut fastrand::Rng) {
        self.0.store((self.offset() + rng.i64(-1..=1)).clamp(-FURTHEST, FURTHEST), Relaxed);
    }

    pub(super) fn offset(&self) -> i64 {
        self.0.load(Relaxed)
    }
}
