//! What this repository's tests and benchmarks need of the private modules.

mod churn;
pub mod fuzz;
mod link;
mod rig;
mod script;

pub use churn::{Addressing, Churn, Shape};
pub use link::Link;
pub use rig::Rig;
pub use script::{Request, Script};

pub use crate::book::{Ladder, NewTrade};
pub use crate::bus::{BookImage, BookSlot, Bus, Capacity, Publisher, Ringer};
pub use crate::model::Levels;
pub use crate::reader::{Pipeline, Transport};
pub use crate::settings::Secret;
pub use crate::sim::{
    CME_SIMULATORS, Excuse, Fault, History, LostChange, NAMED_SIMULATORS, Network, Options, Path, Rebuff, Routes,
    SIMULATORS, Server, Stage, TrueBook, simulator, write_client_files,
};
pub use crate::wire::Buffer;
pub use crate::wire::crypto::provider;
pub use crate::wire::fix::seal;

#[cfg(feature = "aeron")]
pub mod relay {
    pub use crate::relay::*;
}

pub mod clock {
    pub use crate::clock::*;
}
