//! What each entry does to a book, view by view.

use super::EbsFix;
use super::entries::{Entry, Lookup, Unreadable, Value};
use super::instruments::InstrumentIndex;
use crate::book::wide::Wide;
use crate::book::{BookIndex, Books, Full, WorkingBook};
use crate::model::{Counter, Level, Mark, Price, Reason, Side, View};
use crate::session::Feed;
use crate::wire::fix::Fields;

const DELETE: u8 = b'2';

/// Why an entry cannot be applied. It costs only its own book.
#[derive(Clone, Copy, Debug, thiserror::Error)]
enum Trouble {
    #[error("an entry's {0} is missing")]
    Missing(&'static str),
    #[error("an entry's {0} is not a number")]
    NotANumber(&'static str),
    #[error("an entry's {0} is out of range")]
    OutOfRange(&'static str),
    #[error("an entry's MDUpdateAction (279) is not 0, 1 or 2")]
    Action,
    #[error("a side has more levels than were subscribed")]
    Full,
}

impl From<Full> for Trouble {
    fn from(_: Full) -> Self {
        Self::Full
    }
}

fn require(value: Value, name: &'static str) -> Result<(), Trouble> {
    match value {
        Value::Given => Ok(()),
        Value::NotANumber => Err(Trouble::NotANumber(name)),
        Value::OutOfRange => Err(Trouble::OutOfRange(name)),
        _ => Err(Trouble::Missing(name)),
    }
}

const PRICE: &str = "price (270)";
const SIZE: &str = "size (271)";

impl EbsFix {
    #[inline(never)]
    pub(super) fn on_snapshot(&mut self, body: Fields<'_>, feed: &mut Feed) {
        let lookup = Lookup { instruments: &mut self.instruments, adds: feed.policy().discovers_books };
        let instrument = match self.refresh.read_snapshot(body, lookup) {
            Ok(instrument) => instrument,
            Err(error) => return feed.fail(Reason::BadMessage, error),
        };
        *feed.counter(Counter::Rounded) += self.refresh.rounded;
        let is_for_trading_only = self.refresh.entries.first().is_some_and(|entry| entry.kind == b'Z');
        let instrument = instrument.filter(|_| !is_for_trading_only);
        let Some((index, view)) = self.book_for(instrument, self.refresh.view, feed) else { return };
        if let Some(instrument) = instrument.filter(|_| feed.policy().discovers_books) {
            self.fit_book(instrument, view, index, feed);
        }
        feed.begin_snapshot(index);
        if feed.status().outage {
            feed.books[index].pause(Reason::Outage);
        }
        for entry in &self.refresh.entries {
            // A snapshot shows each level that has no market as filler.
            if entry.has_price != Value::NoMarket {
                apply(&Entry { action: b'0', ..*entry }, view, index, feed);
            }
        }
    }

    #[inline(always)]
    pub(super) fn on_increment(&mut self, body: Fields<'_>, feed: &mut Feed) {
        let lookup = Lookup { instruments: &mut self.instruments, adds: feed.policy().discovers_books };
        if let Err(error) = self.refresh.read_increment::<true>(body, lookup) {
            return feed.fail(Reason::BadMessage, error);
        }
        *feed.counter(Counter::Rounded) += self.refresh.rounded;
        if feed.books.outgrow_the_cache() {
            self.refresh
                .entries
                .iter()
                .filter_map(|entry| entry.depth_book)
                .for_each(|index| feed.books.prefetch_book(index));
            for entry in &self.refresh.entries {
                entry.depth_book.into_iter().for_each(|index| feed.books.prefetch(index, side_of(entry)));
            }
        }
        let mut at = 0;
        while at < self.refresh.entries.len() {
            at += apply_plain(feed.books.wide, &self.refresh.entries[at..], &mut feed.books);
            if let Some(&entry) = self.refresh.entries.get(at) {
                if let Some((index, view)) = self.book_for(entry.instrument, entry.view.or(self.refresh.view), feed) {
                    apply(&entry, view, index, feed);
                }
                at += 1;
            }
        }
        if !self.refresh.ends_slice {
            feed.hold_changes(0);
        } else if !feed.books.held().is_empty() {
            feed.books.release(|_, _| true);
        }
    }

    #[inline(always)]
    fn book_for(
        &mut self,
        instrument: Option<InstrumentIndex>,
        view: Option<View>,
        feed: &mut Feed,
    ) -> Option<(BookIndex, View)> {
        if let (Some(instrument), Some(view)) = (instrument, view)
            && let Some(book) = *self.instruments.book(instrument, view)
        {
            return Some((book, view));
        }
        self.unusual_book(instrument, view, feed)
    }

    #[cold]
    fn unusual_book(
        &mut self,
        instrument: Option<InstrumentIndex>,
        view: Option<View>,
        feed: &mut Feed,
    ) -> Option<(BookIndex, View)> {
        let mut books = instrument.into_iter().flat_map(|instrument| self.instruments.books(instrument));
        match (instrument, view, books.next(), books.next()) {
            (_, None, Some(only), None) => return Some((only, feed.books.name(only).view)),
            (_, None, Some(_), Some(_)) => feed.fail(Reason::BadMessage, Unreadable::NoBookType),
            (Some(instrument), view, ..) if feed.policy().discovers_books => {
                let view = view.unwrap_or(View::Depth);
                return Some((self.open_book(instrument, view, feed), view));
            }
            _ => feed.count(Counter::Skipped),
        }
        None
    }
}

/// Applies the plain changes that `entries` start with, and returns how many that was.
#[inline(never)]
fn apply_plain(wide: Option<Wide>, entries: &[Entry], books: &mut Books) -> usize {
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx2,popcnt")]
    fn with_avx2(cpu: crate::book::wide::Avx2, entries: &[Entry], books: &mut Books) -> usize {
        apply_each(Some(Wide::Avx2(cpu)), entries, books)
    }
    #[cfg(target_arch = "x86_64")]
    #[target_feature(enable = "avx512f,popcnt")]
    fn with_avx512(cpu: crate::book::wide::Avx512, entries: &[Entry], books: &mut Books) -> usize {
        apply_each(Some(Wide::Avx512(cpu)), entries, books)
    }
    match wide {
        // SAFETY: the token proves that the CPU has these features.
        #[cfg(target_arch = "x86_64")]
        Some(Wide::Avx2(cpu)) => unsafe { with_avx2(cpu, entries, books) },
        // SAFETY: as above.
        #[cfg(target_arch = "x86_64")]
        Some(Wide::Avx512(cpu)) => unsafe { with_avx512(cpu, entries, books) },
        _ => apply_each(None, entries, books),
    }
}

#[inline(always)]
fn apply_each(wide: Option<Wide>, entries: &[Entry], books: &mut Books) -> usize {
    for (done, entry) in entries.iter().enumerate() {
        let Some(index) = entry.depth_book else { return done };
        let book = books.edit(index);
        book.begin_update();
        if apply_depth(wide, entry, Level::new(entry.price, Some(entry.size)), book).is_err() {
            return done;
        }
    }
    entries.len()
}

fn apply(entry: &Entry, view: View, index: BookIndex, feed: &mut Feed) {
    feed.books.edit(index).begin_update();
    if let Err(trouble) = apply_any(entry, view, index, feed) {
        let reason = if matches!(trouble, Trouble::Full) { Reason::Overflow } else { Reason::BadMessage };
        feed.break_book(index, reason, trouble);
    }
}

#[inline(always)]
fn side_of(entry: &Entry) -> Side {
    if entry.kind & 1 == 0 { Side::Bid } else { Side::Ask }
}

#[inline(always)]
fn apply_depth(wide: Option<Wide>, entry: &Entry, level: Level, book: &mut WorkingBook) -> Result<(), Trouble> {
    let (side, puts) = (side_of(entry), (entry.action != DELETE) & (level.raw_size != 0));
    // A delete may find nothing: the level was pushed out, and has been dropped already.
    Ok(book.side(side).edit_price(wide, side, puts, level)?)
}

fn apply_any(entry: &Entry, view: View, index: BookIndex, feed: &mut Feed) -> Result<(), Trouble> {
    if !matches!(entry.action, b'0'..=DELETE) {
        return Err(Trouble::Action);
    }
    match entry.kind {
        b'0' | b'1' if entry.has_price == Value::NoData || entry.has_size == Value::NoData => {
            let book = &mut feed.books[index];
            book.clear_levels();
            if book.is_in_step() {
                book.pause(Reason::Outage);
                if !feed.status().outage {
                    feed.repair(index);
                }
            }
            Ok(())
        }
        b'0' | b'1' => apply_level(entry, view, &mut feed.books[index]),
        b'x' => apply_mark(entry, Mark::VenueBestBid, &mut feed.books[index]),
        b'w' => apply_mark(entry, Mark::VenueBestAsk, &mut feed.books[index]),
        b'2' => apply_trade(entry, index, feed),
        0 => Err(Trouble::Missing("MDEntryType (269)")),
        _ => {
            feed.count(Counter::Skipped);
            Ok(())
        }
    }
}

fn apply_level(entry: &Entry, view: View, book: &mut WorkingBook) -> Result<(), Trouble> {
    let side = side_of(entry);
    let is_gone =
        entry.has_price == Value::NoMarket || entry.has_price == Value::Missing && entry.has_size == Value::NoMarket;
    if view == View::Spread && !std::mem::replace(&mut book.is_side_replaced[side as usize], true) {
        book.side(side).clear();
    }
    let ladder = book.side(side);
    match view {
        View::Amount | View::Bands if is_gone && entry.has_size != Value::Given => {
            if let Value::NotANumber | Value::OutOfRange = entry.has_size {
                require(entry.has_size, SIZE)?;
            }
            ladder.clear();
        }
        View::Amount | View::Bands => {
            require(entry.has_size, SIZE)?;
            match ladder.find_size(entry.size.raw()) {
                found if is_gone && view == View::Amount => ladder.truncate(found.at),
                found if is_gone || entry.action == DELETE => ladder.remove(found),
                found => ladder.put(found, require(entry.has_price, PRICE).map(|()| entry.level())?)?,
            }
        }
        View::Spread if is_gone || entry.action == DELETE => {}
        View::Depth if is_gone => ladder.clear(),
        _ => {
            require(entry.has_price, PRICE)?;
            if entry.action != DELETE && entry.has_size != Value::NoMarket {
                require(entry.has_size, SIZE)?;
            }
            if view == View::Depth {
                return apply_depth(None, entry, entry.level(), book);
            }
            // Two offsets can round to one price, and the larger total then comes second.
            let key = |pair: &[u64; 2]| (side.rank(Price::from_raw(pair[0] as i64)), pair[1]);
            ladder.insert(ladder.find((side.rank(entry.price), entry.level().raw_size), key).at, entry.level())?;
        }
    }
    Ok(())
}

fn is_cleared(entry: &Entry) -> bool {
    let is_filler = |value| matches!(value, Value::NoMarket | Value::NoData);
    entry.action == DELETE
        || is_filler(entry.has_price)
        || entry.has_size == Value::NoData
        || entry.has_price == Value::Missing && is_filler(entry.has_size)
}

fn apply_mark(entry: &Entry, mark: Mark, book: &mut WorkingBook) -> Result<(), Trouble> {
    let price = if is_cleared(entry) { None } else { Some(require(entry.has_price, PRICE).map(|()| entry.price)?) };
    book.set_mark(mark, price);
    Ok(())
}

fn apply_trade(entry: &Entry, index: BookIndex, feed: &mut Feed) -> Result<(), Trouble> {
    let mark = match entry.element {
        11 => Mark::Paid,
        12 => Mark::Given,
        _ => Mark::Last,
    };
    if is_cleared(entry) {
        [Mark::Paid, Mark::Given, mark].into_iter().for_each(|mark| feed.books[index].set_mark(mark, None));
    } else if feed.books[index].was_replaced() {
        apply_mark(entry, mark, &mut feed.books[index])?;
    } else {
        require(entry.has_price, PRICE)?;
        feed.books.trade(index, mark, entry.price, entry.size(), Some(entry.time).filter(|time| *time != 0));
    }
    Ok(())
}
