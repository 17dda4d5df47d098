//! The spread view, whose sides come whole, and the two views whose levels are keyed by size.

use super::entry::{DELETE, Entry, Value};
use super::slice::SpreadSide;
use super::trouble::Trouble;
use crate::book::{Ladder, WorkingBook};
use crate::model::{Price, View};

/// The entries of one time slice replace a side. `parts` tells what the slice has brought for it so far.
pub fn apply_spread(entry: &Entry, parts: &mut SpreadSide, book: &mut WorkingBook) -> Result<(), Trouble> {
    let (side, most_points) = (entry.side(), book.depth as usize);
    let is_first_of_message = !std::mem::replace(&mut book.is_side_replaced[side as usize], true);
    let ladder = book.side(side);

    let is_removal = entry.has_price == Value::Missing && entry.has_size == Value::Missing;
    let has_level = !(is_removal || entry.has_no_market() || entry.action == DELETE);
    // Two offsets can round to one price, and the larger total then comes second.
    let key = |pair: &[u64; 2]| (side.rank(Price::from_raw(pair[0] as i64)), pair[1]);
    let mut at = ladder.find(key(&entry.level().pair()), key).at;

    if is_first_of_message && begins_afresh(parts, most_points, !has_level || at == ladder.len())? {
        (parts.points, parts.points_before, at) = (0, ladder.len(), 0);
        ladder.clear();
    }
    parts.points += 1;

    if has_level {
        entry.require_price()?;
        if entry.has_size != Value::NoMarket {
            entry.require_size()?;
        }
        ladder.insert(at, entry.level())?;
    }
    Ok(())
}

/// Whether a message replaces a side, or else goes on where an earlier message of the slice left off.
fn begins_afresh(parts: &SpreadSide, most_points: usize, could_follow: bool) -> Result<bool, Trouble> {
    if parts.points == 0 || parts.points >= most_points {
        return Ok(true);
    }
    let looks_whole = parts.points == parts.points_before;
    if looks_whole == could_follow { Err(Trouble::SideTwice) } else { Ok(looks_whole) }
}

pub fn apply_amount(entry: &Entry, view: View, ladder: &mut Ladder) -> Result<(), Trouble> {
    if entry.has_no_market() && matches!(entry.has_size, Value::Missing | Value::NoMarket) {
        ladder.clear();
        return Ok(());
    }

    let place = ladder.find_size(entry.require_size()?.raw());
    if entry.has_no_market() && view == View::Amount {
        ladder.truncate(place.at);
    } else if entry.has_no_market() {
        ladder.remove(place);
    } else if entry.action != DELETE {
        entry.require_price()?;
        ladder.put(place, entry.level())?;
    } else if place.is_taken || place.at == ladder.len() {
        ladder.remove(place);
    } else {
        return Err(Trouble::UnknownLevel);
    }
    Ok(())
}
