//! The books as they are now.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::ptr::null;

use tickring::{Book, Subscriber};

use crate::boundary::{self, Outcome, give, items, text};
use crate::codes::TICKRING_MOST_BOOKS_OF;
use crate::handle::tickring_subscriber;
use crate::held::describe;
use crate::storage::Storage;
use crate::types::tickring_book;

type List = (*const *const tickring_book, usize);

fn list<'a>(
    books: impl Iterator<Item = &'a Book>,
    out: &mut Storage,
    place: fn(&mut Storage) -> &mut Vec<*const tickring_book>,
) -> List {
    let mut list = std::mem::take(place(out));
    list.clear();
    list.extend(books.map(|book| out.show(book)));
    *place(out) = list;
    (place(out).as_ptr(), place(out).len())
}

fn hand_over(list: Option<List>, count: Option<&mut MaybeUninit<usize>>) -> *const *const tickring_book {
    give(Some(list.map_or(0, |(_, len)| len)), count);
    list.map_or(null(), |(first, _)| first)
}

/// Every selected book as it is now.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_books(
    subscriber: Option<&mut tickring_subscriber>,
    count: Option<&mut MaybeUninit<usize>>,
) -> *const *const tickring_book {
    let books = tickring_subscriber::call(subscriber, |it, out| Ok(list(it.books(), out, |out| &mut out.all_books)));
    hand_over(books, count)
}

/// The selected books that changed since this call last gave them, each once and as it is now.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_changed(
    subscriber: Option<&mut tickring_subscriber>,
    count: Option<&mut MaybeUninit<usize>>,
) -> *const *const tickring_book {
    let books =
        tickring_subscriber::call(subscriber, |it, out| Ok(list(it.changed(), out, |out| &mut out.changed_books)));
    hand_over(books, count)
}

/// One book as it is now, selected or not, or NULL if it does not exist yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_find(
    subscriber: Option<&mut tickring_subscriber>,
    feed: *const c_char,
    symbol: *const c_char,
    view: u8,
) -> *const tickring_book {
    tickring_subscriber::call(subscriber, |subscriber, out| {
        // SAFETY: the header's rule for strings.
        let (feed, symbol) = unsafe { (text(feed, "feed")?, text(symbol, "symbol")?) };
        Ok(subscriber.find(feed, symbol, boundary::view(view)?).map_or(null(), |id| out.show(subscriber.book(id))))
    })
    .unwrap_or(null())
}

/// The book with this id as it is now.
#[unsafe(no_mangle)]
pub extern "C" fn tickring_book_now(subscriber: Option<&mut tickring_subscriber>, id: u32) -> *const tickring_book {
    tickring_subscriber::call(subscriber, |subscriber, out| {
        let id = out.names.id(id)?;
        Ok(out.show(subscriber.book(id)))
    })
    .unwrap_or(null())
}

/// The subscriber's own copies of up to TICKRING_MOST_BOOKS_OF books as they are now, in the order of `ids`. This saves
/// the copy that other calls make, so they are valid only until the next call that takes the subscriber.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tickring_books_of(
    subscriber: Option<&mut tickring_subscriber>,
    ids: *const u32,
    count: usize,
) -> *const *const tickring_book {
    tickring_subscriber::call(subscriber, |subscriber, out| {
        let lenders: [_; TICKRING_MOST_BOOKS_OF] =
            [lend::<1>, lend::<2>, lend::<3>, lend::<4>, lend::<5>, lend::<6>, lend::<7>, lend::<8>];
        let lend = lenders.get(count.wrapping_sub(1));
        let lend = lend.ok_or_else(|| format!("count is {count}, and must be 1 to {TICKRING_MOST_BOOKS_OF}"))?;
        // SAFETY: the caller gives `count` ids.
        lend(subscriber, unsafe { items(ids, count, "ids") }?, out)?;

        out.lent_list.clear();
        out.lent_list.extend(out.lent_books.iter().map(std::ptr::from_ref));
        Ok(out.lent_list.as_ptr())
    })
    .unwrap_or(null())
}

fn lend<const N: usize>(subscriber: &mut Subscriber, ids: &[u32], out: &mut Storage) -> Outcome<()> {
    let mut known = [out.names.id(ids[0])?; N];
    for (known, id) in known.iter_mut().zip(ids) {
        *known = out.names.id(*id)?;
    }
    out.lent_books.clear();
    out.lent_books.extend(subscriber.books_of(known).map(|book| describe(book, &mut out.names)));
    Ok(())
}
