//! What passes over the socket: lines of JSON, each an array that begins with a word.

use serde_json::{Value, json};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    Reload,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    /// What was done, in words for the operator.
    Done(String),
    Failed(String),
}

impl Request {
    pub(super) fn encode(&self) -> String {
        let words = match self {
            Self::Reload => json!(["reload"]),
        };
        format!("{words}\n")
    }

    pub(super) fn decode(line: &[u8]) -> Option<Self> {
        let words: Value = serde_json::from_slice(line).ok()?;
        match words[0].as_str()? {
            "reload" => Some(Self::Reload),
            _ => None,
        }
    }
}

impl Reply {
    pub(super) fn encode(&self) -> String {
        let words = match self {
            Self::Done(text) => json!(["done", text]),
            Self::Failed(text) => json!(["failed", text]),
        };
        format!("{words}\n")
    }

    pub(super) fn decode(line: &[u8]) -> Option<Self> {
        let words: Value = serde_json::from_slice(line).ok()?;
        let text = words[1].as_str()?.to_owned();
        match words[0].as_str()? {
            "done" => Some(Self::Done(text)),
            "failed" => Some(Self::Failed(text)),
            _ => None,
        }
    }
}
