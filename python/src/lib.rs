//! The compiled part of the Python package. `tickring/_tickring.pyi` gives its types.

mod book;
mod columns;
mod convert;
mod event;
mod level;
mod loader;
mod market;
mod patience;
mod shared;
mod source;
mod status;
mod subscriber;

#[pyo3::pymodule]
mod _tickring {
    #[pymodule_export]
    use crate::book::Book;
    #[pymodule_export]
    use crate::event::{Lost, ReferenceChanged, Restarted, Trade, Update};
    #[pymodule_export]
    use crate::level::{Level, Quote};
    #[pymodule_export]
    use crate::loader::Loader;
    #[pymodule_export]
    use crate::market::Market;
    #[pymodule_export]
    use crate::status::FeedStatus;
    #[pymodule_export]
    use crate::subscriber::Subscriber;
}
