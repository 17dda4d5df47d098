//! What passes over the socket: lines of JSON, each an array that begins with a word.

use std::sync::Arc;

use serde_json::{Value, json};

use crate::reader::Order;

const ORDERS: [(&str, Order); 3] =
    [("reconnect", Order::Reconnect), ("pause", Order::Pause), ("resume", Order::Resume)];

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Request {
    Reload,
    Feed { feed: String, order: Order },
    Trace { feed: String, options: TraceOptions },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TraceOptions {
    pub wants_heartbeats: bool,
    /// It goes on after the history.
    pub follows: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Reply {
    /// What was done, in words for the operator.
    Done(String),
    Failed(String),
    /// Of a trace. More replies follow.
    Lines(Vec<Arc<str>>),
}

impl Request {
    pub(super) fn encode(&self) -> String {
        let words = match self {
            Self::Reload => json!(["reload"]),
            Self::Feed { feed, order } => json!([ORDERS.iter().find(|it| it.1 == *order).map(|it| it.0), feed]),
            Self::Trace { feed, options } => json!(["trace", feed, options.wants_heartbeats, options.follows]),
        };
        format!("{words}\n")
    }

    pub(super) fn decode(line: &[u8]) -> Option<Self> {
        let words: Value = serde_json::from_slice(line).ok()?;
        let feed = words[1].as_str().map(str::to_owned);
        Some(match words[0].as_str()? {
            "reload" => Self::Reload,
            "trace" => {
                let options = TraceOptions { wants_heartbeats: words[2].as_bool()?, follows: words[3].as_bool()? };
                Self::Trace { feed: feed?, options }
            }
            word => Self::Feed { feed: feed?, order: ORDERS.iter().find(|it| it.0 == word)?.1 },
        })
    }
}

impl Reply {
    pub(super) fn encode(&self) -> String {
        let words = match self {
            Self::Done(text) => json!(["done", text]),
            Self::Failed(text) => json!(["failed", text]),
            Self::Lines(lines) => ["lines"].into_iter().chain(lines.iter().map(|line| &**line)).collect(),
        };
        format!("{words}\n")
    }

    pub(super) fn decode(line: &[u8]) -> Option<Self> {
        let words: Vec<String> = serde_json::from_slice(line).ok()?;
        match (words.first()?.as_str(), &words[1..]) {
            ("done", [text]) => Some(Self::Done(text.clone())),
            ("failed", [text]) => Some(Self::Failed(text.clone())),
            ("lines", lines) => Some(Self::Lines(lines.iter().map(|line| line.as_str().into()).collect())),
            _ => None,
        }
    }
}
