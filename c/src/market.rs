//! One symbol across all feeds.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::ptr::null;

use tickring::{Date, Market, Price, Side, Size, Subscriber};

use crate::boundary::{self, Outcome, give, text, texts};
use crate::handle::tickring_subscriber;
use crate::types::{tickring_book, tickring_market, tickring_market_level, tickring_quote};

/// # Safety
/// `symbol` is null or a string.
unsafe fn market(subscriber: &mut Subscriber, symbol: *const c_char, value_date: u32) -> Outcome<Market<'_>> {
    // SAFETY: the caller's guarantee.
    let symbol = unsafe { text(symbol, "symbol") }?;
    if value_date == 0 {
        return Ok(subscriber.market(symbol));
    }
    let date = Date::from_yyyymmdd(value_date).ok_or_else(|| format!("{value_date} is not a date as YYYYMMDD"))?;
    Ok(subscriber.market_for(symbol, date))
}

/// Declares that these feeds show the same liquidity, so that a market takes only one of their books.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_same_venue(
    subscriber: Option<&mut tickring_subscriber>,
    feeds: *const *const c_char,
    count: usize,
) -> bool {
    tickring_subscriber::call(subscriber, |subscriber, _| {
        if feeds.is_null() {
            return Err("feeds is NULL".into());
        }
        // SAFETY: the caller gives `count` strings.
        subscriber.same_venue(unsafe { texts(feeds, count, "feeds") }?);
        Ok(())
    })
    .is_some()
}

/// The symbol's consolidated book as it is now. A `value_date` of 0 takes the one that most venues quote.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_market_now(
    subscriber: Option<&mut tickring_subscriber>,
    symbol: *const c_char,
    value_date: u32,
) -> *const tickring_market {
    tickring_subscriber::call(subscriber, |subscriber, out| {
        // SAFETY: the header's rule for strings.
        let (market, symbol) = unsafe { (market(subscriber, symbol, value_date)?, text(symbol, "symbol")?) };
        let dates = match out.markets.get_mut(symbol) {
            Some(dates) => dates,
            None => out.markets.entry(symbol.to_owned()).or_default(),
        };
        let held = dates.entry(value_date).or_default();

        for (side, levels) in [Side::Bid, Side::Ask].into_iter().zip(&mut held.levels) {
            levels.clear();
            levels.extend(market.side(side).map(|it| {
                let (feed, _) = out.names.of(it.book().id(), || (it.feed(), it.book().symbol()));
                tickring_market_level { level: it.level().into(), feed, book_id: it.book().id().index() as u32 }
            }));
        }
        let (mid, spread) = (market.mid(), market.spread());
        let [bids, asks] = &held.levels;
        held.market = tickring_market {
            bids: bids.as_ptr(),
            bid_count: bids.len(),
            asks: asks.as_ptr(),
            ask_count: asks.len(),
            value_date: market.value_date().map_or(0, Date::yyyymmdd),
            left_out: market.left_out() as u32,
            is_crossed: market.is_crossed(),
            is_locked: market.is_locked(),
            has_mid: mid.is_some(),
            has_spread: spread.is_some(),
            mid: mid.map_or(0, Price::raw),
            spread: spread.map_or(0, Price::raw),
        };
        Ok(&raw const held.market)
    })
    .unwrap_or(null())
}

/// Gives the price of sweeping `size` across all feeds now. Returns false if they do not show that much.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_market_price(
    subscriber: Option<&mut tickring_subscriber>,
    symbol: *const c_char,
    value_date: u32,
    side: u8,
    size: u64,
    quote: Option<&mut MaybeUninit<tickring_quote>>,
) -> bool {
    let found = tickring_subscriber::call(subscriber, |subscriber, _| {
        // SAFETY: the header's rule for strings.
        Ok(unsafe { market(subscriber, symbol, value_date) }?.price_for(boundary::side(side)?, Size::from_raw(size)))
    });
    give(found.flatten().map(Into::into), quote)
}

/// The one book with the best average for the whole of `size` now, or NULL if none shows that much.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_best_feed(
    subscriber: Option<&mut tickring_subscriber>,
    symbol: *const c_char,
    value_date: u32,
    side: u8,
    size: u64,
    quote: Option<&mut MaybeUninit<tickring_quote>>,
) -> *const tickring_book {
    tickring_subscriber::call(subscriber, |subscriber, out| {
        // SAFETY: the header's rule for strings.
        let market = unsafe { market(subscriber, symbol, value_date) }?;
        let best = market.best_feed(boundary::side(side)?, Size::from_raw(size));
        give(best.map(|(_, found)| found.into()), quote);
        Ok(best.map_or(null(), |(book, _)| out.show(book)))
    })
    .unwrap_or(null())
}
