//! What a session tells its owner.

use crate::model::Reason;

/// When to connect again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Retry {
    Soon,
    /// Someone else holds the login.
    Later,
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
    /// The credentials were refused.
    Refused,
    /// Attributes to merge into the catalogue.
    Reference {
        symbol: String,
        attributes: Vec<(String, String)>,
    },
}
