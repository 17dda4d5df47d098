//! What a session tells its owner.

use super::logon::Ledger;
use crate::model::Reason;

/// When to connect again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    Soon,
    /// The venue has turned us away for now.
    Later,
    /// It has turned us away in words that may or may not blame our credentials.
    Warily,
    /// Another try could get the user suspended.
    Never,
}

/// Why a connection has to end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fault {
    pub reason: Reason,
    pub detail: String,
    pub retry: Retry,
}

/// Something for the daemon's main thread, so that a reader never logs or writes a file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Notice {
    Info(String),
    Warning(String),
    /// A host name to look up, since that blocks.
    Lookup(String),
    /// To be stored. If it `is_awaited`, a logon is held back until it has been.
    Ledger {
        ledger: Box<Ledger>,
        is_awaited: bool,
    },
    /// The credentials were refused.
    Refused,
    /// Attributes to merge into the catalogue.
    Reference {
        symbol: String,
        attributes: Vec<(String, String)>,
    },
}
