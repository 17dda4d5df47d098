//! Takes each entry of a refresh to its book.

use super::Market;
use super::directory::{Lookup, Names};
use crate::book::{BookIndex, Search};
use crate::fix::entries::{Entry, Naming};
use crate::fix::keeper::{CHANGE, DELETE, Keying, NEW, Trouble};
use crate::model::{Counter, Mark, Reason};
use crate::session::Feed;
use crate::wire::Input;
use crate::wire::fix::Fields;

const EMPTY_BOOK: u8 = b'J';
/// How far a book in a replay may grow, in entries a side.
const MOST_ENTRIES_IN_REPLAY: usize = 1 << 16;

fn mark_of(kind: u8) -> Option<Mark> {
    Some(match kind {
        b'2' => Mark::Last,
        b'3' => Mark::Index,
        b'4' => Mark::Open,
        b'5' => Mark::Close,
        b'6' => Mark::Settlement,
        b'7' => Mark::High,
        b'8' => Mark::Low,
        b'H' => Mark::Mid,
        _ => return None,
    })
}

impl Market {
    #[inline]
    pub(super) fn on_refresh(&mut self, is_snapshot: bool, fields: Fields<'_>, feed: &mut Feed) {
        if let Err(error) = self.refresh.read(fields, self.rules.stream_tag) {
            return feed.fail(Reason::BadMessage, error);
        }
        let entries = std::mem::take(&mut self.refresh.entries);
        self.apply_all(&entries, fields.message(), is_snapshot, feed);
        self.refresh.entries = entries;
    }

    #[inline(always)]
    fn apply_all(&mut self, entries: &[Entry], bytes: Input<'_>, is_snapshot: bool, feed: &mut Feed) {
        let message = self.refresh.message;
        *feed.counter(Counter::Rounded) += message.rounded;
        let names_of = |naming: Naming| Names {
            symbol: naming.symbol.of(bytes).bytes(),
            security_id: naming.security_id.of(bytes).bytes(),
            request: message.request.of(bytes).bytes(),
            stream: message.stream.of(bytes).bytes(),
        };
        let (mut naming, mut current) = (message.naming, None);
        if is_snapshot {
            // Its instrument may also come after the group, where it looks like part of the last entry.
            let first_named = entries.iter().map(|entry| entry.naming).find(|naming| !naming.is_empty());
            naming = first_named.filter(|_| naming.is_empty()).unwrap_or(naming);
            current = Some(self.enter(names_of(naming), true, feed));
        }
        for entry in entries {
            if !entry.naming.is_empty() && !entry.naming.is_same(naming, bytes) {
                (naming, current) = (entry.naming, None);
            }
            if !matches!(entry.kind, 0 | b'0' | b'1' | EMPTY_BOOK) && mark_of(entry.kind).is_none() {
                feed.count(Counter::Skipped);
                continue;
            }
            let lookup = current.take().unwrap_or_else(|| self.enter(names_of(naming), is_snapshot, feed));
            let owner = if entry.naming.is_empty() && !is_snapshot { self.owner_of(entry, &lookup) } else { None };
            match owner.map(Lookup::Book).as_ref().unwrap_or(&lookup) {
                Lookup::Book(book) => self.apply(entry, *book, is_snapshot, feed),
                Lookup::Skip => feed.count(Counter::Skipped),
                Lookup::Unnamed => return unnamed(feed),
            }
            current = Some(lookup);
        }
        if is_snapshot && matches!(current, Some(Lookup::Unnamed)) {
            return unnamed(feed);
        }
        self.end_message(is_snapshot, feed);
    }

    /// Looks a book up, and readies it for this message.
    #[inline]
    fn enter(&mut self, names: Names<'_>, is_snapshot: bool, feed: &mut Feed) -> Lookup {
        let lookup = self.directory.look_up(names, is_snapshot, &self.rules, feed);
        if let Lookup::Book(book) = lookup {
            let listing = self.directory.listing(book);
            let starts_now =
                self.rules.starts_empty && !feed.books[book].is_in_step() && std::mem::take(&mut listing.is_continued);
            let goes_on =
                feed.books[book].was_replaced() || is_snapshot && listing.is_continued && feed.books[book].is_in_step();
            if (is_snapshot || starts_now) && !goes_on {
                feed.begin_snapshot(book);
                listing.keeper.clear(&mut feed.books[book]);
            } else if is_snapshot {
                feed.books.edit(book).continue_snapshot();
            }
            if let Some(date) = self.refresh.message.value_date.filter(|_| !self.is_late) {
                feed.books.edit(book).value_date = Some(date);
            }
        }
        lookup
    }

    /// An entry that names no instrument is about the one before it, unless its id is only in some other book.
    #[inline]
    fn owner_of(&mut self, entry: &Entry, carried: &Lookup) -> Option<BookIndex> {
        if entry.action == NEW || entry.target() == 0 || self.rules.stream_tag.is_some() {
            return None;
        }
        if let Lookup::Book(book) = carried {
            let keeper = &self.directory.listing(*book).keeper;
            if keeper.keying().is_some_and(|keying| keying != Keying::Id) || keeper.search(entry) != Search::None {
                return None;
            }
        }
        let has_it = |(_, listing): &(_, &super::directory::Listing)| listing.keeper.search(entry) != Search::None;
        let mut owners = self.directory.listings().filter(has_it).map(|(book, _)| book);
        owners.next().filter(|_| owners.next().is_none() && !matches!(carried, Lookup::Skip))
    }

    #[inline]
    fn apply(&mut self, entry: &Entry, index: BookIndex, is_snapshot: bool, feed: &mut Feed) {
        let keeper = &mut self.directory.listing(index).keeper;
        let mark = mark_of(entry.kind);
        let has_newer = feed.books[index].is_in_step() || feed.books[index].ts_venue > feed.books.ts_venue;
        if feed.books[index].is_unsubscribed() || self.is_late && has_newer {
            return feed.count(Counter::Skipped);
        }
        let may_grow = feed.policy().discovers_books;
        let book = feed.books.edit(index);
        book.begin_update();
        let fullest = keeper.quotes.side(crate::Side::Bid).len().max(keeper.quotes.side(crate::Side::Ask).len());
        let room = keeper.quotes.room();
        if may_grow
            && fullest.max(book.sides[0].len()).max(book.sides[1].len()) == room
            && room < MOST_ENTRIES_IN_REPLAY
        {
            keeper.quotes.reserve(2 * room, book);
        }
        if mark.is_none() {
            book.value_date = entry.value_date.or(book.value_date);
        }
        let outcome = match (mark, entry.side()) {
            (Some(mark), _) => self.apply_mark(entry, mark, index, is_snapshot, feed),
            _ if entry.kind == EMPTY_BOOK => {
                keeper.clear(book);
                Ok(())
            }
            (_, Some(side)) if is_snapshot => keeper.add_from_snapshot(entry, side, book),
            _ if is_snapshot => Err(Trouble::Missing("MDEntryType (269)")),
            _ => keeper.update(entry, book),
        };
        if let Err(trouble) = outcome {
            feed.break_book(
                index,
                if trouble == Trouble::Full { Reason::Overflow } else { Reason::BadMessage },
                trouble,
            );
        }
    }

    fn apply_mark(
        &mut self,
        entry: &Entry,
        mark: Mark,
        index: BookIndex,
        is_snapshot: bool,
        feed: &mut Feed,
    ) -> Result<(), Trouble> {
        let is_trade = mark == Mark::Last && !is_snapshot;
        match entry.price {
            // Deleting or correcting an old trade says nothing about the last one.
            _ if is_trade && matches!(entry.action, CHANGE | DELETE) && entry.target() != 0 => {}
            _ if entry.action == DELETE => feed.books[index].set_mark(mark, None),
            None => {}
            Some(Err(cause)) => return Err(Trouble::Unreadable("price (270)", cause)),
            Some(Ok(price)) if is_trade => {
                let size = self.directory.listing(index).keeper.size(entry).unwrap_or_default();
                feed.books.trade(index, mark, price, size, None);
            }
            Some(Ok(price)) => feed.books[index].set_mark(mark, Some(price)),
        }
        Ok(())
    }

    #[inline]
    fn end_message(&mut self, is_snapshot: bool, feed: &mut Feed) {
        let is_down = feed.status().outage;
        for at in 0..feed.books.changed().len() {
            let index = feed.books.changed()[at];
            let (listing, book) = (self.directory.listing(index), &mut feed.books[index]);
            if is_snapshot && book.was_replaced() {
                // A venue that sends more than it was asked for is not keeping to that depth.
                let fits = |depth: &usize| book.sides.iter().all(|side| side.len() <= *depth);
                (listing.venue_depth, listing.positions) =
                    (listing.asked_depth.filter(fits), self.rules.positions.filter(fits));
                listing.is_continued = self.refresh.message.is_last == Some(false);
                match () {
                    _ if !book.is_in_step() => {}
                    _ if is_down => book.lose_track(Reason::Outage),
                    _ if listing.is_continued => book.pause(Reason::NoSnapshot),
                    _ => book.resume(),
                }
            } else if let Some(depth) =
                listing.venue_depth.or(listing.positions.filter(|_| listing.keeper.keying() == Some(Keying::Position)))
            {
                listing.keeper.trim(depth, book);
            }
            *feed.counter(Counter::Rounded) += std::mem::take(&mut listing.keeper.rounded);
        }
    }
}

#[cold]
fn unnamed(feed: &mut Feed) {
    feed.fail(Reason::BadMessage, "a refresh does not say which instrument it is about (55, 48 or 262)");
}
