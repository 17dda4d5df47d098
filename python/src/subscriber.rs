use std::collections::BTreeMap;
use std::os::fd::RawFd;
use std::path::PathBuf;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use tickring::{Backtest, Error, Filter};

use crate::book::Book;
use crate::convert;
use crate::event::Owned;
use crate::market::Market;
use crate::patience::{duration, patiently};
use crate::shared::Shared;
use crate::source::{self, exception};
use crate::status::FeedStatus;

/// Reads the books that a tickring daemon publishes in `directory`, waiting up to `timeout` seconds for it to start.
///
/// `for` and `async for` yield every update of the selected books, starting with a snapshot of each.
#[pyclass(frozen, module = "tickring")]
pub struct Subscriber {
    pub shared: Shared,
    lost: AtomicU64,
}

/// Raises if a backtest has stopped short of the end of its files.
pub fn early_end(bus: &tickring::Subscriber) -> PyResult<()> {
    bus.backtest_error().filter(|_| bus.is_finished()).map_or(Ok(()), |error| Err(exception(error)))
}

impl Subscriber {
    fn attempt(&self, py: Python<'_>, timeout: Duration) -> PyResult<Option<Owned>> {
        self.shared.give_way(py)?;
        let event = self.shared.with(py, |it| {
            // Only `poll` clears the descriptor.
            let event = if timeout.is_zero() { it.poll() } else { it.wait(timeout) };
            event.and_then(Owned::of).map_or_else(|| early_end(it).map(|()| None), |event| Ok(Some(event)))
        })??;
        if let Some(Owned::Lost(lost)) = &event {
            self.lost.fetch_add(lost.count, Relaxed);
        }
        Ok(event)
    }

    fn next_event(&self, py: Python<'_>, timeout: Duration) -> PyResult<Option<Owned>> {
        if !self.shared.is_backtest() {
            return patiently(py, timeout, |slice| self.attempt(py, slice));
        }
        // The timeout passes on the recording's clock, so real time must have no say in it.
        py.check_signals()?;
        self.attempt(py, timeout)
    }
}

#[pymethods]
impl Subscriber {
    #[new]
    #[pyo3(signature = (directory, timeout = 0.0))]
    fn new(py: Python<'_>, directory: PathBuf, timeout: f64) -> PyResult<Self> {
        let opened = patiently(py, duration("timeout", Some(timeout))?, |slice| {
            match py.detach(|| tickring::Subscriber::open_within(&directory, slice)) {
                Err(Error::NotFound { .. }) => Ok(None),
                opened => opened.map(Some).map_err(|error| exception(&error)),
            }
        })?;
        let bus =
            opened.map_or_else(|| tickring::Subscriber::open(&directory), Ok).map_err(|error| exception(&error))?;
        let directory = std::path::absolute(&directory).unwrap_or(directory);
        Ok(Self { shared: Shared::new(bus, Some(directory)), lost: 0.into() })
    }

    /// A backtest, which reads recordings, logs or captures in order, and needs no daemon.
    ///
    /// Only events move its clock, and every read is as of the current event. It joins at `start`, with a snapshot of each
    /// book, and finishes before `end`. A log or capture needs its `protocol`, and takes the flags of `tickring replay`
    /// that say how to parse as `settings`. If a file cannot be read to its end, books go stale and ValueError is raised.
    #[staticmethod]
    #[pyo3(signature = (*files, start = None, end = None, protocol = None, **settings))]
    fn from_recording(
        files: &Bound<'_, PyTuple>,
        start: Option<&Bound<'_, PyAny>>,
        end: Option<&Bound<'_, PyAny>>,
        protocol: Option<String>,
        settings: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let start = start.map_or(Ok(0), |start| convert::time("start", start))?;
        let end = end.map_or(Ok(u64::MAX), |end| convert::time("end", end))?;
        let backtest = Backtest::new(source::paths(files)?).start(start).end(end);
        let backtest = source::with_settings(protocol.into_iter().fold(backtest, Backtest::protocol), settings)?;

        let bus = files.py().detach(|| backtest.open()).map_err(|error| exception(&error))?;
        Ok(Self { shared: Shared::new(bus, None), lost: 0.into() })
    }

    /// Selects the books that match, now or later. The first call narrows the selection, and further calls add to it.
    #[pyo3(signature = (symbol = None, *, feed = None, view = None))]
    fn select(
        this: Bound<'_, Self>,
        symbol: Option<String>,
        feed: Option<String>,
        view: Option<&str>,
    ) -> PyResult<Py<Self>> {
        let filter = feed.into_iter().fold(symbol.into_iter().fold(Filter::new(), Filter::symbol), Filter::feed);
        let filter = view.map(|view| convert::parse("view", view)).transpose()?.into_iter().fold(filter, Filter::view);
        this.get().shared.choose(this.py(), move |it| _ = it.select(filter.clone()))?;
        Ok(this.unbind())
    }

    /// From now on a live book is stale, with the reason "too_old", once its `ts_recv` lies further back than `age`, in
    /// seconds or as a timedelta. A book that grows too old makes an update of its own.
    fn max_age(this: Bound<'_, Self>, age: &Bound<'_, PyAny>) -> PyResult<Py<Self>> {
        let age = duration("age", Some(convert::seconds(age)?))?;
        this.get().shared.choose(this.py(), move |it| _ = it.max_age(age))?;
        Ok(this.unbind())
    }

    /// Declares that these feeds show the same liquidity, so that a market takes only one of their books.
    #[pyo3(signature = (*feeds))]
    fn same_venue(&self, py: Python<'_>, feeds: Vec<String>) -> PyResult<()> {
        self.shared.choose(py, move |it| _ = it.same_venue(&feeds))
    }

    /// Every selected book as it is now.
    fn books(&self, py: Python<'_>) -> PyResult<Vec<Book>> {
        self.shared.with(py, |it| it.books().cloned().map(Book).collect())
    }

    /// The selected books that changed since this call last gave them.
    fn changed(&self, py: Python<'_>) -> PyResult<Vec<Book>> {
        self.shared.with(py, |it| it.changed().cloned().map(Book).collect())
    }

    /// One book as it is now, or None if it does not exist yet.
    #[pyo3(signature = (feed, symbol, view = "depth"))]
    fn book(&self, py: Python<'_>, feed: &str, symbol: &str, view: &str) -> PyResult<Option<Book>> {
        let view = convert::parse("view", view)?;
        self.shared.with(py, |it| it.find(feed, symbol, view).map(|id| Book(it.book(id).clone())))
    }

    /// The symbol's consolidated book as it is now, for this value date or else the one that most venues quote.
    #[pyo3(signature = (symbol, value_date = None))]
    fn market(&self, py: Python<'_>, symbol: &str, value_date: Option<&Bound<'_, PyAny>>) -> PyResult<Market> {
        match value_date.map(convert::date).transpose()? {
            Some(date) => self.shared.with(py, |it| Market(it.market_for(symbol, date).copy())),
            None => self.shared.with(py, |it| Market(it.market(symbol).copy())),
        }
    }

    fn feeds(&self, py: Python<'_>) -> PyResult<Vec<FeedStatus>> {
        self.shared.with(py, |it| it.feeds().iter().map(FeedStatus::from).collect())
    }

    /// What the feed's venue says about the symbol, such as "tick" and "min_size".
    fn reference(&self, py: Python<'_>, feed: &str, symbol: &str) -> PyResult<BTreeMap<String, String>> {
        let owned = |(name, value): (&str, &str)| (name.to_owned(), value.to_owned());
        self.shared.with(py, |it| it.reference(feed, symbol).into_iter().flat_map(|it| it.iter()).map(owned).collect())
    }

    /// The next event of any kind, or None after `timeout` seconds.
    ///
    /// In a backtest the timeout passes on the recording's clock, 0 gives the next event, and the end gives None.
    #[pyo3(signature = (timeout = None))]
    fn wait(&self, py: Python<'_>, timeout: Option<f64>) -> PyResult<Option<Py<PyAny>>> {
        self.next_event(py, duration("timeout", timeout)?)?.map(|event| event.into_python(py)).transpose()
    }

    /// A descriptor for `select` or epoll. When it is readable, call `wait(0)` until that gives None, which clears it.
    /// It also turns readable every 50 ms. A forked child must ask for its own.
    fn fileno(&self, py: Python<'_>) -> PyResult<RawFd> {
        self.shared.descriptor(py)
    }

    /// The time in ns since the Unix epoch. In a backtest it is the recording's.
    #[getter]
    fn now(&self, py: Python<'_>) -> PyResult<u64> {
        self.shared.with(py, |it| it.now())
    }

    /// Whether a backtest has given its last event. One that ends early never finishes: its next wait raises.
    #[getter]
    fn is_finished(&self, py: Python<'_>) -> PyResult<bool> {
        self.shared.with(py, |it| it.is_finished() && it.backtest_error().is_none())
    }

    /// Why a restarted daemon cannot be followed, as when it writes a newer layout. Books stay stale meanwhile.
    #[getter]
    fn restart_error(&self, py: Python<'_>) -> PyResult<Option<String>> {
        self.shared.with(py, |it| it.restart_error().map(ToString::to_string))
    }

    /// How many updates and trades this subscriber has missed by falling a whole ring behind.
    #[getter]
    fn lost(&self) -> u64 {
        self.lost.load(Relaxed)
    }

    /// Lets go of the bus.
    fn close(&self, py: Python<'_>) {
        self.shared.close(py);
    }

    fn __enter__(this: Py<Self>) -> Py<Self> {
        this
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyAny>) {
        self.close(py);
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<Py<PyAny>>> {
        while let Some(event) = self.next_event(py, Duration::MAX)? {
            if matches!(event, Owned::Update(..)) {
                return event.into_python(py).map(Some);
            }
        }
        Ok(None)
    }

    fn __aiter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __anext__(this: Bound<'_, Self>) -> PyResult<Bound<'_, PyAny>> {
        this.py().import("tickring._asynchronous")?.call_method1("next_update", (this,))
    }
}
