//! The writer's side of books: changing them, and remembering what changed.

mod depth;
mod ladder;
mod order;
mod pairs;
mod set;
mod standing;
mod tally;
mod total;
pub mod wide;
mod working;

pub use ladder::{Full, Ladder};
pub use order::sort_key;
pub use set::{BookIndex, BookName, Books, Losses, NewTrade};
pub use standing::Standing;
pub use tally::{Tally, levels_of};
pub use total::{Quote, QuoteId, Rung, Total, hash_of};
pub use working::WorkingBook;
