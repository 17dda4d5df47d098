//! The control's error numbers, as COM exceptions carry them: the guide's, plus 1000.

use crate::session::Refusal;

const INVALID_SESSION: i64 = 1002;
const NO_LOGIN_DETAILS: i64 = 1018;
const NOT_LOGGED_IN: i64 = 1022;

const MEANINGS: [&str; 29] = [
    "the control did not initialize: is API.PPC in place?",
    "already logged in",
    "unknown session id",
    "no such page",
    "no such market",
    "bad trade type",
    "bad exchange",
    "bad amount",
    "the market has no tradeable price",
    "no quote is under way",
    "the quote has expired",
    "no such order",
    "bad good-till",
    "bad good-till time",
    "internal error",
    "unknown request id",
    "cannot be aborted now",
    "not implemented",
    "login details are missing",
    "bad side",
    "not permitted to trade",
    "the market is not open",
    "not logged in",
    "bad stop or limit",
    "the price is too near the market",
    "bad account",
    "the price has the wrong number of decimals",
    "the amendment changes nothing",
    "no such deal",
];

pub fn ends_session(code: i64) -> bool {
    [INVALID_SESSION, NOT_LOGGED_IN].contains(&code)
}

/// The control raises its errors by itself. The server's verdict on a password comes as an event.
pub fn refusal(code: i64) -> Refusal {
    if code == NO_LOGIN_DETAILS { Refusal::Credentials } else { Refusal::Passing }
}

/// The one failure message in the guide that common words do not place. A newer control cures it, and no new login.
pub fn refusal_in(words: &str) -> Option<Refusal> {
    words.eq_ignore_ascii_case("API interface software is out-of-date").then_some(Refusal::Passing)
}

pub fn meaning(code: i64) -> &'static str {
    usize::try_from(code.saturating_sub(1000))
        .ok()
        .and_then(|at| MEANINGS.get(at))
        .unwrap_or(&"not in the guide's table")
}
