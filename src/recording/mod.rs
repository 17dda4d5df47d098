//! Recordings: what each venue sent, and every update that went out. `docs/recording.md` gives the format.
//!
//! A reader thread only copies bytes into a queue. One thread collects those and the bus's updates into blocks, and
//! another compresses and writes them. Each step drops rather than waits, and what is dropped is marked and counted.

mod collector;
mod format;
mod handover;
mod options;
mod writer;

pub use collector::Recorder;
pub use format::{Block, BlockReader, MAGIC};
#[cfg(feature = "internals")]
pub use format::{HEADER, seal};
pub use options::Options;
