//! EBS Best, Paid and Given.
//!
//! They come with one view of an instrument: the first that is subscribed of depth, spread and amount. That changes
//! whenever a view comes or goes, as during a repair, and the view that had them gets no more updates.

use super::entry::{DELETE, Entry, Value};
use super::instruments::Found;
use super::trouble::Trouble;
use crate::book::{BookIndex, NewTrade};
use crate::model::{Mark, View};
use crate::session::Feed;

const BESTS: [Mark; 2] = [Mark::VenueBestBid, Mark::VenueBestAsk];
const TRADES: [Mark; 3] = [Mark::Paid, Mark::Given, Mark::Last];

/// `views` are all the books of the entry's instrument.
#[inline(always)]
pub fn apply(entry: &Entry, book: BookIndex, views: [Option<BookIndex>; 4], feed: &mut Feed) -> Result<(), Trouble> {
    let (mark, family) = match (entry.kind, entry.element) {
        (b'x', _) => (Mark::VenueBestBid, &BESTS[..]),
        (b'w', _) => (Mark::VenueBestAsk, &BESTS[..]),
        (_, 11) => (Mark::Paid, &TRADES[..]),
        (_, 12) => (Mark::Given, &TRADES[..]),
        _ => (Mark::Last, &TRADES[..]),
    };
    let is_trade = entry.kind == b'2';
    for other in views {
        if let Some(other) = other.filter(|other| *other != book) {
            clear(family, other, feed);
        }
    }

    if is_cleared(entry) {
        clear(if is_trade { family } else { std::slice::from_ref(&mark) }, book, feed);
        return Ok(());
    }
    let price = entry.require_price()?;
    if is_trade && !feed.books[book].was_replaced() {
        feed.books.trade(NewTrade { size: entry.size(), ..NewTrade::at(book, mark, price).made_at(entry.time) });
    } else {
        feed.books[book].set_mark(mark, Some(price));
    }
    Ok(())
}

/// A snapshot shows that this view is subscribed, so the views after it carry no marks.
pub fn take_from_later_views(instrument: &Found, view: View, feed: &mut Feed) {
    for later in instrument.books.into_iter().skip(view as usize + 1).flatten() {
        clear(&BESTS, later, feed);
        clear(&TRADES, later, feed);
    }
}

fn is_cleared(entry: &Entry) -> bool {
    let has_no_data = entry.has_price == Value::NoData || entry.has_size == Value::NoData;
    entry.action == DELETE || entry.has_no_market() || has_no_data
}

fn clear(marks: &[Mark], book: BookIndex, feed: &mut Feed) {
    for &mark in marks {
        if feed.books[book].marks.get(mark).is_some() {
            feed.books.edit(book).set_mark(mark, None);
        }
    }
}
