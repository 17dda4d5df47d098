//! Takes a backtest's events as the rows of a table, a batch at a time.

use std::io::Write;

use pyo3::prelude::*;
use tickring::{Event, Filter};

use crate::columns::{Batch, Shape, Table};
use crate::subscriber::{Subscriber, early_end};

/// Events between looks for Ctrl-C.
const SIGNAL_INTERVAL: usize = 1 << 14;

#[pyclass(frozen, module = "tickring._tickring")]
pub struct Loader {
    subscriber: Py<Subscriber>,
    shape: Shape,
}

/// Returns whether the backtest has ended.
fn fill(table: &mut Table, rows: usize, bus: &mut tickring::Subscriber) -> bool {
    for _ in 0..SIGNAL_INTERVAL.min(rows - table.rows) {
        match bus.poll() {
            None => return true,
            Some(Event::Update(update)) => table.add_update(update.book()),
            Some(Event::Trade(trade)) => table.add_trade(&trade),
            Some(Event::Lost(count)) => {
                // Nothing can be done about a standard error that is closed.
                let _ = writeln!(std::io::stderr(), "time {}: {count} or more records are missing here", bus.now());
            }
            Some(_) => {}
        }
    }
    false
}

#[pymethods]
impl Loader {
    #[new]
    fn new(
        subscriber: Bound<'_, Subscriber>,
        symbols: Vec<String>,
        feeds: Vec<String>,
        shape: Shape,
    ) -> PyResult<Self> {
        let filter = symbols.iter().fold(Filter::new(), Filter::symbol);
        let filter = feeds.iter().fold(filter, Filter::feed);
        subscriber.get().shared.with(subscriber.py(), |bus| _ = bus.select(filter))?;
        Ok(Self { subscriber: subscriber.unbind(), shape })
    }

    /// The next rows, or all the rest. An early end raises once the rows before it have been taken.
    fn take(&self, py: Python<'_>, rows: Option<usize>) -> PyResult<Batch> {
        let (mut table, limit) = (Table::new(self.shape), rows.unwrap_or(usize::MAX));
        let (shared, mut has_ended) = (&self.subscriber.get().shared, false);
        while !has_ended && table.rows < limit {
            py.check_signals()?;
            has_ended = shared.with(py, |bus| fill(&mut table, limit, bus))?;
        }
        if has_ended && (table.rows == 0 || rows.is_none()) {
            shared.with(py, |bus| early_end(bus))??;
        }
        Ok(table.finish(py))
    }
}
