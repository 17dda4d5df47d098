//! Recordings: what each venue sent, and every update that went out. `docs/recording.md` gives the format.
//!
//! A reader thread only copies bytes into a queue. One thread collects those and the bus's updates into blocks, and
//! another compresses and writes them. Each step drops rather than waits, and what is dropped is marked and counted.

#[cfg(feature = "daemon")]
mod batcher;
#[cfg(feature = "daemon")]
mod collector;
mod format;
#[cfg(feature = "daemon")]
mod handover;
#[cfg(feature = "daemon")]
mod options;
#[cfg(feature = "daemon")]
mod writer;

#[cfg(feature = "daemon")]
pub use collector::Recorder;
pub use format::{Block, BlockReader, MAGIC};
#[cfg(feature = "internals")]
pub use format::{HEADER, seal};
#[cfg(feature = "daemon")]
pub use options::Options;
