//! One subscriber among threads, and across `fork`.
//!
//! A child has none of its parent's other threads. A lock that one of them held stays held, over a subscriber that may
//! be half changed, and nothing rings the descriptor. So such a child joins the bus anew, and makes the same choices.

use std::fs::File;
use std::io::Write;
use std::os::fd::{AsRawFd, RawFd};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use pyo3::exceptions::{PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tickring::Subscriber;

use crate::source::exception;

type Choice = Arc<dyn Fn(&mut Subscriber) + Send + Sync>;

/// A subscriber, and the process that may use it.
struct Seat {
    process: u32,
    /// `None` once closed.
    subscriber: Mutex<Option<Subscriber>>,
    /// Calls in line for `subscriber`, which a wait lets go first.
    queued: AtomicU64,
    has_descriptor: AtomicBool,
}

impl Seat {
    fn new(subscriber: Option<Subscriber>) -> Arc<Self> {
        let (queued, has_descriptor) = Default::default();
        Arc::new(Self { process: std::process::id(), subscriber: Mutex::new(subscriber), queued, has_descriptor })
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    fn lock(&self) -> PyResult<MutexGuard<'_, Option<Subscriber>>> {
        self.queued.fetch_add(1, Relaxed);
        let subscriber = self.subscriber.lock();
        self.queued.fetch_sub(1, Relaxed);
        subscriber.map_err(|_| PyRuntimeError::new_err("an earlier call hit a bug in tickring"))
    }
}

impl Drop for Seat {
    fn drop(&mut self) {
        // Dropping a backtest takes a lock that the parent's parser thread may have held.
        if self.is_inherited() {
            std::mem::forget(std::mem::take(&mut self.subscriber));
        }
    }
}

struct State {
    seat: Arc<Seat>,
    choices: Vec<Choice>,
}

pub struct Shared {
    /// `None` for a backtest.
    directory: Option<PathBuf>,
    state: Mutex<State>,
}

impl Shared {
    pub fn new(subscriber: Subscriber, directory: Option<PathBuf>) -> Self {
        Self { directory, state: Mutex::new(State { seat: Seat::new(Some(subscriber)), choices: Vec::new() }) }
    }

    pub fn is_backtest(&self) -> bool {
        self.directory.is_none()
    }

    /// Keep the GIL while you hold this. A thread that forks has the GIL, so no child finds the state locked.
    fn state(&self, _: Python<'_>) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn seat(&self, py: Python<'_>) -> PyResult<Arc<Seat>> {
        let mut state = self.state(py);
        if state.seat.is_inherited() {
            state.seat = Seat::new(self.inherit(&state)?);
        }
        Ok(state.seat.clone())
    }

    fn inherit(&self, State { seat, choices }: &State) -> PyResult<Option<Subscriber>> {
        // Both processes would read through one file offset, and each would miss what the other took.
        let Some(directory) = &self.directory else {
            return Err(PyRuntimeError::new_err("a backtest cannot be used across a fork: open it in this process"));
        };
        if let Ok(mut idle) = seat.subscriber.try_lock()
            && (idle.is_none() || !seat.has_descriptor.load(Relaxed))
        {
            return Ok(idle.take());
        }

        let mut subscriber = Subscriber::open(directory).map_err(|error| exception(&error))?;
        choices.iter().for_each(|choice| choice(&mut subscriber));
        Ok(Some(subscriber))
    }

    /// Works on the subscriber with the GIL released.
    pub fn with<T: Send>(&self, py: Python<'_>, work: impl Send + FnOnce(&mut Subscriber) -> T) -> PyResult<T> {
        let seat = self.seat(py)?;
        py.detach(|| seat.lock()?.as_mut().map(work).ok_or_else(|| PyValueError::new_err("the subscriber is closed")))
    }

    /// Changes how the subscriber reads, here and in any child.
    pub fn choose(&self, py: Python<'_>, choice: impl Fn(&mut Subscriber) + Send + Sync + 'static) -> PyResult<()> {
        self.with(py, &choice)?;
        self.state(py).choices.push(Arc::new(choice));
        Ok(())
    }

    pub fn give_way(&self, py: Python<'_>) -> PyResult<()> {
        if self.seat(py)?.queued.load(Relaxed) > 0 {
            py.detach(|| std::thread::sleep(Duration::from_micros(200)));
        }
        Ok(())
    }

    pub fn descriptor(&self, py: Python<'_>) -> PyResult<RawFd> {
        self.seat(py)?.has_descriptor.store(true, Relaxed);
        Ok(self.with(py, |it| it.event_fd().map(|descriptor| descriptor.as_raw_fd()))??)
    }

    pub fn close(&self, py: Python<'_>) {
        let seat = self.state(py).seat.clone();
        if seat.is_inherited() {
            self.state(py).seat = Seat::new(None);
            return;
        }
        py.detach(|| {
            let closed = seat.lock().ok().and_then(|mut subscriber| subscriber.take());
            if let Some(mut closed) = closed.filter(|_| seat.has_descriptor.load(Relaxed)) {
                // A task that awaits a copy of the descriptor must wake to learn of this.
                let copy = closed.event_fd().and_then(|descriptor| descriptor.try_clone_to_owned());
                let _ = copy.and_then(|copy| File::from(copy).write_all(&1u64.to_ne_bytes()));
            }
        });
    }
}
