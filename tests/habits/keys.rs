//! The config that a user would write for a venue: with no knowledge of it, or with its guide in hand.

use crate::draw::Habits;
use crate::habit::Habit::{self, *};
use crate::market::{SYMBOLS, security_id};

pub const AUDIT_MS: u64 = 1000;
const TRADES: &[Habit] = &[TradesInIncrements, TradesInOwnSnapshots, TradesMixedIntoSnapshots, TradesOnSecondRequest];

/// Keys that only confirm what the engine finds out by itself, or ask for more.
const OPTIONAL: &[(&[Habit], &str)] = &[
    (&[ById], "keyed_by = 'id'"),
    (&[ByPosition], "keyed_by = 'position'"),
    (&[ByPrice], "keyed_by = 'price'"),
    (&[SnapshotsOnly], "updates = 'snapshots-only'"),
    (TRADES, "entry_types = ['bid', 'offer', 'trade']"),
    (&[TradesOnSecondRequest], "trade_request = true"),
];

/// Keys without which a book may go stale.
const NEEDED: &[(&[Habit], &str)] = &[
    (&[IncrementsOnly], "updates = 'incremental-only'"),
    (&[Crosses], "may_cross = true"),
    (&[PositionsFromBeforeMessage], "positions = 'before-message'"),
    (&[TradesInOwnSnapshots], "trade_snapshots = 'alone'"),
    (&[TradesMixedIntoSnapshots], "trade_snapshots = 'with-quotes'"),
    (&[DeletesUnknownPrices, ZeroDeletePrices, MeaninglessDeletePrices], "loose_deletes = true"),
    (&[ChangeResetsCondition], "change_resets_condition = true"),
    (&[NamelessDeletes], "find_by_id = true"),
    (&[WrongRequestIds], "ignore_request_ids = true"),
    (&[QuotesBesideTheBook], "skip_messages = ['S']"),
];

pub fn default_keys(habits: &Habits) -> String {
    let want = |(book, symbol)| match habits.has(NamedBySecurityId) {
        true => format!("{{ symbol = '{symbol}', security_id = '{}' }}", security_id(book)),
        false => format!("'{symbol}'"),
    };
    let symbols: Vec<_> = SYMBOLS.iter().enumerate().map(want).collect();
    format!("symbols = [{}]\naudit_seconds = {}", symbols.join(", "), AUDIT_MS / 1000)
}

pub fn matching_keys(habits: &Habits) -> String {
    let rows = OPTIONAL.iter().chain(NEEDED).filter(|(causes, _)| habits.has_any(causes));
    let mut keys: Vec<String> = rows.map(|(_, key)| (*key).to_owned()).collect();
    keys.extend(habits.depth.map(|depth| format!("depth = {depth}")));
    if habits.has(ById) && habits.has(DropsPushedOut) {
        keys.push("drops_pushed_out = true".into());
    }
    if habits.has(IdsOnlyInIncrements) && !habits.has(LateIdsMove) {
        keys.push("keyed_by = 'price'".into());
    }
    format!("{}\n{}", default_keys(habits), keys.join("\n"))
}

/// Whether the default config has to be as good as the matching one.
pub fn is_ordinary(habits: &Habits) -> bool {
    let needs_a_key = NEEDED.iter().any(|(causes, _)| habits.has_any(causes));
    !needs_a_key && !habits.has_any(&[TopOfBook, ChangeAdds, DropsPushedOut, IdsOnlyInIncrements, QuotesMoveTheBook])
}
