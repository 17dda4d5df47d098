//! What the guides' message ids say about a login.

use crate::session::Refusal;

/// A wrong password or trader id, a deal code or parameter that is not configured, or a wrong version.
const CREDENTIALS: [&str; 11] = [
    "ATI001119",
    "ATI001120",
    "ATI1010025",
    "ATI200016",
    "ATI200110",
    "ATI300009",
    "ATI300016",
    "ATI300017",
    "ATI300202",
    "ATI300203",
    "ATI300211",
];
/// The trading system is down or out of reach, the user or the capacity is in use, or a socket has failed.
const PASSING: [&str; 11] = [
    "ATI100903",
    "ATI114004",
    "ATI114005",
    "ATI200020",
    "ATI200021",
    "ATI20005",
    "ATI200061",
    "ATI200072",
    "ATI300002",
    "ATI300102",
    "ATI300201",
];

pub fn refusal_coded_in(words: &str) -> Option<Refusal> {
    let has = |codes: [&str; 11]| codes.iter().any(|code| words.contains(code));
    has(CREDENTIALS).then_some(Refusal::Credentials).or(has(PASSING).then_some(Refusal::Passing))
}
