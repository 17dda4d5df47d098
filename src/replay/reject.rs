//! Tells whose a Reject (3) or BusinessMessageReject (j) is, in a log of both directions.

use super::fix_log::field;
use crate::settings::text::printable;

/// Message types that only a venue sends.
const VENUE_KINDS: [&[u8]; 9] = [b"W", b"X", b"Y", b"y", b"d", b"f", b"h", b"BF", b"BJ"];

pub fn is_reject(kind: &[u8]) -> bool {
    kind == b"3" || kind == b"j"
}

pub fn refers_to_venues_message(reject: &[u8]) -> bool {
    field(reject, "372").is_some_and(|kind| VENUE_KINDS.contains(&kind))
}

pub fn describe_clients(reject: &[u8]) -> String {
    let number = field(reject, "45").map_or("a message".into(), |number| format!("message {}", printable(number)));
    let words = field(reject, "58").map(|words| format!(": {}", printable(words)));
    format!("the client rejected {number} from the venue{}", words.unwrap_or_default())
}
