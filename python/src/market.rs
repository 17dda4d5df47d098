use pyo3::prelude::*;
use tickring::{MarketCopy, Price, Side};

use crate::book::Book;
use crate::convert::{self, Day, Exact};
use crate::level::{Level, Quote};

/// A copy of one symbol's consolidated book: live books of one value date, and one view of each venue.
#[pyclass(frozen, module = "tickring")]
pub struct Market(pub MarketCopy);

impl Market {
    fn levels(&self, side: Side) -> Vec<Level> {
        self.0.market().side(side).map(|it| Level::new(it.level(), it.feed())).collect()
    }
}

#[pymethods]
impl Market {
    #[getter]
    fn bids(&self) -> Vec<Level> {
        self.levels(Side::Bid)
    }

    #[getter]
    fn asks(&self) -> Vec<Level> {
        self.levels(Side::Ask)
    }

    /// Halfway from the best bid to the best ask. None if a side is empty, or is led by an "amount" book.
    #[getter]
    fn mid(&self) -> Option<Exact<Price>> {
        self.0.market().mid().map(Exact)
    }

    /// The ask less the bid, negative if they are crossed. None where `mid` is.
    #[getter]
    fn spread(&self) -> Option<Exact<Price>> {
        self.0.market().spread().map(Exact)
    }

    #[getter]
    fn is_crossed(&self) -> bool {
        self.0.market().is_crossed()
    }

    #[getter]
    fn is_locked(&self) -> bool {
        self.0.market().is_locked()
    }

    #[getter]
    fn value_date(&self) -> Option<Day> {
        self.0.market().value_date().map(Day)
    }

    /// How many live books were left out because of their value date.
    #[getter]
    fn left_out(&self) -> usize {
        self.0.market().left_out()
    }

    /// The price of sweeping `size` across all feeds, or None if they do not show that much.
    fn price_for(&self, side: &str, size: &Bound<'_, PyAny>) -> PyResult<Option<Quote>> {
        let (side, size) = convert::order(side, size)?;
        Ok(self.0.market().price_for(side, size).map(Quote::from))
    }

    /// The one book with the best average for the whole size, and its quote.
    fn best_feed(&self, side: &str, size: &Bound<'_, PyAny>) -> PyResult<Option<(Book, Quote)>> {
        let (side, size) = convert::order(side, size)?;
        Ok(self.0.market().best_feed(side, size).map(|(book, quote)| (Book(book.clone()), quote.into())))
    }

    fn __repr__(&self) -> String {
        format!("<{:?}>", self.0.market())
    }
}
