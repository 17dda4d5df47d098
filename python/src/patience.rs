//! Waits that Ctrl-C can end.

use std::time::{Duration, Instant};

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

/// How long a wait goes without looking for Ctrl-C, or letting another thread use the subscriber.
const SLICE: Duration = Duration::from_millis(20);

/// `None` is for ever.
pub fn duration(name: &str, seconds: Option<f64>) -> PyResult<Duration> {
    if seconds.is_some_and(|seconds| seconds.is_nan() || seconds < 0.0) {
        return Err(PyValueError::new_err(format!("{name} must be 0 or more seconds")));
    }
    Ok(seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()).unwrap_or(Duration::MAX))
}

/// Calls `attempt` with the time that it may take, until it gives something or `timeout` has passed.
pub fn patiently<T>(
    py: Python<'_>,
    timeout: Duration,
    mut attempt: impl FnMut(Duration) -> PyResult<Option<T>>,
) -> PyResult<Option<T>> {
    let started = Instant::now();
    loop {
        py.check_signals()?;
        let found = attempt(timeout.saturating_sub(started.elapsed()).min(SLICE))?;
        if found.is_some() || started.elapsed() >= timeout {
            return Ok(found);
        }
    }
}
