//! Carries a bus to other hosts over Aeron.
//!
//! [`Sender`] and [`Receiver`] own no socket, and are told the time. Every record holds a whole book, and all books are
//! restated continually, so a receiver never has to ask for anything.

mod envelope;
mod intake;
mod link;
mod receiver;
mod round;
mod sender;
mod service;
#[cfg(test)]
mod tests;
mod transit;

pub use link::Route;
pub use receiver::Receiver;
pub use sender::Sender;
pub use service::{Options, receive, send};
#[cfg(feature = "internals")]
pub use {
    link::{Inlet, Outlet},
    service::{Tally, receive_step, send_step},
};
