//! A bus as a stream of self-contained records, and a bus rebuilt from such a stream. Recordings and the relay both
//! carry these records. `docs/recording.md` gives their format.

mod encode;
mod record;
mod sink;

pub use encode::Encoder;
pub use record::{Malformed, RESTATED, Record, records};
pub use sink::Mirror;
