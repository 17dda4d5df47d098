//! The one FIX engine: the session layer, the entry reader, requests, and books kept by a venue's habits.

pub mod entries;
mod keeper;
mod market;
mod requests;
mod session;
pub mod unread;

pub use keeper::Keying;
pub use market::{Market, Rules, Subscribing};
pub use requests::Requests;
pub use session::{Dialect, FixSession, Kind, Link};
