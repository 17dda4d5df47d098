//! The logon policy and recovery, on each protocol, with the clock jumping from timer to timer.

mod recovery;
mod refusals;
mod renewals;
mod silence;
mod world;
