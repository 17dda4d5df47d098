//! The writer's side of books: changing them, and remembering what changed.

mod ladder;
mod pairs;
mod quotes;
mod set;
mod standing;
pub mod wide;
mod working;

pub use ladder::{Full, Ladder};
pub use quotes::{Quote, QuoteId, Quotes, Search, locate};
pub use set::{BookIndex, BookName, Books, NewTrade};
pub use standing::Standing;
pub use working::WorkingBook;
