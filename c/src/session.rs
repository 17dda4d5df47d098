//! Opening, selecting, and what is known of the feeds.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::ptr::null;
use std::time::Duration;

use tickring::{Date, Filter, Subscriber};

use crate::boundary::{self, c_string, give, guard, text};
use crate::codes::TICKRING_ANY_VIEW;
use crate::handle::tickring_subscriber;
use crate::types::tickring_feed;

/// Opens the bus in `directory`, waiting up to `timeout_ms` for it to appear. All books are selected.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_open(directory: *const c_char, timeout_ms: u32) -> *mut tickring_subscriber {
    tickring_subscriber::open(|| {
        // SAFETY: the header's rule for strings.
        let directory = unsafe { text(directory, "directory") }?;
        Ok(Subscriber::open_within(directory, Duration::from_millis(timeout_ms.into()))?)
    })
}

/// Frees the subscriber, and all that it has returned.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_close(subscriber: Option<Box<tickring_subscriber>>) {
    guard(|| {
        drop(subscriber);
        Ok(())
    });
}

/// Selects the books that match, now or later. NULL and TICKRING_ANY_VIEW match all. The first call narrows the
/// selection to these books, and further calls add to it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_select(
    subscriber: Option<&mut tickring_subscriber>,
    feed: *const c_char,
    symbol: *const c_char,
    view: u8,
) -> bool {
    tickring_subscriber::call(subscriber, |subscriber, _| {
        let mut filter = Filter::new();
        if !feed.is_null() {
            // SAFETY: the header's rule for strings.
            filter = filter.feed(unsafe { text(feed, "feed") }?);
        }
        if !symbol.is_null() {
            // SAFETY: the header's rule for strings.
            filter = filter.symbol(unsafe { text(symbol, "symbol") }?);
        }
        if view != TICKRING_ANY_VIEW {
            filter = filter.view(boundary::view(view)?);
        }
        subscriber.select(filter);
        Ok(())
    })
    .is_some()
}

/// From now on a live book is stale, with TICKRING_REASON_TOO_OLD, once its `ts_recv` lies more than `age_ns` back.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_max_age(subscriber: Option<&mut tickring_subscriber>, age_ns: u64) -> bool {
    tickring_subscriber::call(subscriber, |subscriber, _| {
        subscriber.max_age(Duration::from_nanos(age_ns));
        Ok(())
    })
    .is_some()
}

/// Why a restarted daemon cannot be followed, as when it writes a newer layout, or NULL. Books stay stale meanwhile.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_restart_error(subscriber: Option<&mut tickring_subscriber>) -> *const c_char {
    tickring_subscriber::error_text(subscriber, Subscriber::restart_error)
}

/// Every feed's condition now. This allocates.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_feeds(
    subscriber: Option<&mut tickring_subscriber>,
    count: Option<&mut MaybeUninit<usize>>,
) -> *const *const tickring_feed {
    let list = tickring_subscriber::call(subscriber, |subscriber, out| {
        let feeds = subscriber.feeds();
        out.feed_details = feeds.iter().map(|status| c_string(&status.detail)).collect();
        out.feeds = Vec::from_iter(feeds.iter().zip(&out.feed_details).map(|(status, detail)| tickring_feed {
            name: out.texts.keep(&status.name),
            detail: detail.as_ptr(),
            connection: status.connection as u8,
            outage: status.outage,
            credit: status.credit.map_or(0, |credit| credit as u8),
            trade_date: status.trade_date.map_or(0, Date::yyyymmdd),
        }));
        out.feed_list = out.feeds.iter().map(std::ptr::from_ref).collect();
        Ok((out.feed_list.as_ptr(), out.feed_list.len()))
    });
    give(Some(list.map_or(0, |(_, len)| len)), count);
    list.map_or(null(), |(first, _)| first)
}

/// One item of a symbol's reference data, such as "tick" or "min_size", or NULL. This may read a file.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_reference(
    subscriber: Option<&mut tickring_subscriber>,
    feed: *const c_char,
    symbol: *const c_char,
    name: *const c_char,
) -> *const c_char {
    tickring_subscriber::call(subscriber, |subscriber, out| {
        // SAFETY: the header's rule for strings.
        let (feed, symbol, name) = unsafe { (text(feed, "feed")?, text(symbol, "symbol")?, text(name, "name")?) };
        Ok(subscriber.reference(feed, symbol).and_then(|it| it.get(name)).map_or(null(), |value| out.texts.keep(value)))
    })
    .unwrap_or(null())
}
