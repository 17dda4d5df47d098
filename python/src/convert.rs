//! The model's values as Python's, and back.

use std::fmt::Display;
use std::str::FromStr;

use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyType;
use pyo3::{IntoPyObjectExt, PyTypeInfo};
use tickring::{Date, Side, Size};

/// A price or size, which becomes a `decimal.Decimal`.
pub struct Exact<T>(pub T);

impl<'py, T: Display> IntoPyObject<'py> for Exact<T> {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        DECIMAL.import(py, "decimal", "Decimal")?.call1((self.0.to_string(),))
    }
}

/// Becomes a `datetime.date`.
pub struct Day(pub Date);

impl<'py> IntoPyObject<'py> for Day {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static DATE: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let number = self.0.yyyymmdd();
        DATE.import(py, "datetime", "date")?.call1((number / 10_000, number / 100 % 100, number % 100))
    }
}

pub fn date(value: &Bound<'_, PyAny>) -> PyResult<Date> {
    let part = |name| value.getattr(name)?.extract::<u32>();
    Date::from_yyyymmdd(part("year")? * 10_000 + part("month")? * 100 + part("day")?)
        .ok_or_else(|| PyValueError::new_err(format!("value_date {value} is out of range")))
}

/// Ns since the Unix epoch, from that or from a `datetime`.
pub fn time(name: &str, value: &Bound<'_, PyAny>) -> PyResult<u64> {
    let datetime = value.py().import("datetime")?;
    let out_of_range = || PyValueError::new_err(format!("{name} {value} is out of range"));
    if !value.is_instance(&datetime.getattr("datetime")?)? {
        let wrong_type =
            |_| PyTypeError::new_err(format!("{name} must be a datetime, or whole ns since the Unix epoch"));
        return value.extract::<i128>().map_err(wrong_type)?.try_into().map_err(|_| out_of_range());
    }
    if value.call_method0("utcoffset")?.is_none() {
        return Err(PyValueError::new_err(format!("{name} {value} needs a time zone")));
    }

    let utc = datetime.getattr("timezone")?.getattr("utc")?;
    let epoch = datetime.call_method1("datetime", (1970, 1, 1, 0, 0, 0, 0, utc))?;
    let microsecond = datetime.call_method1("timedelta", (0, 0, 1))?;
    let microseconds: i128 = value.sub(epoch)?.floor_div(microsecond)?.extract()?;
    // A pandas Timestamp is finer than a datetime.
    let nanoseconds: i128 = value.getattr_opt("nanosecond")?.map_or(Ok(0), |part| part.extract())?;
    (microseconds * 1000 + nanoseconds).try_into().map_err(|_| out_of_range())
}

/// From a number or a `timedelta`.
pub fn seconds(value: &Bound<'_, PyAny>) -> PyResult<f64> {
    match value.getattr_opt("total_seconds")? {
        Some(method) => method.call0()?.extract(),
        None => value.extract(),
    }
}

pub type Reduced<'py> = PyResult<(Bound<'py, PyAny>, Bound<'py, PyAny>)>;

/// Has pickle make a `T` by calling its `_restore` with these arguments.
pub fn reduce<'py, T: PyTypeInfo>(py: Python<'py>, arguments: impl IntoPyObject<'py>) -> Reduced<'py> {
    Ok((py.get_type::<T>().getattr("_restore")?, arguments.into_bound_py_any(py)?))
}

pub fn parse<T: FromStr<Err: Display>>(name: &str, text: &str) -> PyResult<T> {
    text.parse().map_err(|cause| PyValueError::new_err(format!("{name} {text:?} is {cause}")))
}

pub fn order(side: &str, size: &Bound<'_, PyAny>) -> PyResult<(Side, Size)> {
    let side = match side {
        "bid" => Side::Bid,
        "ask" => Side::Ask,
        _ => {
            return Err(PyValueError::new_err(format!(
                "side {side:?} is neither \"bid\" (to sell) nor \"ask\" (to buy)"
            )));
        }
    };
    Ok((side, parse("size", &size.str()?.to_cow()?)?))
}
