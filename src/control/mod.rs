//! The control socket, through which the daemon's own user or root gives it orders.
//!
//! A client sends one line, the request, and reads replies until the last. Each client has a thread of its own, so
//! the main thread never waits for one.

mod client;
mod message;
mod place;
mod server;

pub use client::Client;
pub use message::{Reply, Request, TraceOptions};
pub use server::{Call, Server};
