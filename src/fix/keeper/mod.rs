//! What a bid or offer entry does to one book, whichever way the venue keys its entries.

use crate::book::{Full, Quote, QuoteId, Quotes, Search, WorkingBook, locate};
use crate::fix::entries::Entry;
use crate::model::{Level, ParseError, Side, Size, View};

pub const NEW: u8 = b'0';
pub const CHANGE: u8 = b'1';
pub const DELETE: u8 = b'2';
/// Replaces the entry at a position.
pub const OVERLAY: u8 = b'5';

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Keying {
    Id,
    Position,
    Price,
}

impl Keying {
    pub const NAMES: [(&str, Self); 3] = [("id", Self::Id), ("position", Self::Position), ("price", Self::Price)];
}

/// Why an entry cannot be applied. It costs only its own book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Trouble {
    #[error("an entry has no {0}")]
    Missing(&'static str),
    #[error("an entry's {0} is {1}")]
    Unreadable(&'static str, ParseError),
    #[error("an entry's MDUpdateAction (279) is missing or not supported")]
    Action,
    #[error("an entry refers to {0} that the book does not have")]
    Unknown(&'static str),
    #[error("an entry could refer to several: set `keyed_by`")]
    Ambiguous,
    #[error("the snapshot's positions do not count up from 1: set `keyed_by`")]
    Positions,
    #[error("a side has more entries than `max_entries`, or a total size is out of range")]
    Full,
}

impl From<Full> for Trouble {
    fn from(_: Full) -> Self {
        Self::Full
    }
}

pub struct Keeper {
    pub quotes: Quotes,
    view: View,
    keying: Option<Keying>,
    /// No incremental refresh has come since the snapshot.
    is_fresh: bool,
    pub multiplier: Option<Size>,
    pub rounded: u64,
}

impl Entry {
    #[inline(always)]
    pub fn side(&self) -> Option<Side> {
        match self.kind {
            b'0' => Some(Side::Bid),
            b'1' => Some(Side::Ask),
            _ => None,
        }
    }

    /// The id of the existing entry that this one is about.
    pub fn target(&self) -> QuoteId {
        if self.old_id != 0 { self.old_id } else { self.id }
    }
}

const SIDE: Trouble = Trouble::Missing("MDEntryType (269)");
const PRICE: Trouble = Trouble::Missing("price (270)");

impl Keeper {
    pub fn new(view: View, room: usize, keying: Option<Keying>) -> Self {
        Self { quotes: Quotes::new(view, room), view, keying, is_fresh: true, multiplier: None, rounded: 0 }
    }

    pub fn keying(&self) -> Option<Keying> {
        self.keying
    }

    pub fn clear(&mut self, book: &mut WorkingBook) {
        self.quotes.clear(book);
        self.is_fresh = true;
    }

    /// The entry's size in units, not lots.
    #[inline(always)]
    pub fn size(&mut self, entry: &Entry) -> Result<Option<Size>, Trouble> {
        let unreadable = |cause| Trouble::Unreadable("size (271)", cause);
        let (size, Some(multiplier)) =
            (entry.size.map(|size| size.map(|it| it.0)).transpose().map_err(unreadable)?, self.multiplier)
        else {
            return entry.size.map(|size| size.map(|it| it.0)).transpose().map_err(unreadable);
        };
        let Some(size) = size else { return Ok(None) };
        let (product, rounded) = size.times(multiplier).map_err(unreadable)?;
        self.rounded += u64::from(rounded);
        Ok(Some(product))
    }

    /// An omitted price or size keeps its value in `old`. An omitted condition means active.
    #[inline(always)]
    fn level(&mut self, entry: &Entry, old: Option<Level>) -> Result<Level, Trouble> {
        let price = entry.price.transpose().map_err(|cause| Trouble::Unreadable("price (270)", cause))?;
        let level = Level::new(
            price.or(old.map(|old| old.price)).ok_or(PRICE)?,
            self.size(entry)?.or(old.and_then(|old| old.size())),
        );
        Ok(Level { flags: u8::from(entry.is_indicative == Some(true)) * Level::INDICATIVE, ..level })
    }

    #[inline]
    pub fn add_from_snapshot(&mut self, entry: &Entry, side: Side, book: &mut WorkingBook) -> Result<(), Trouble> {
        // Some venues mark an empty side with an entry that has neither price nor size.
        if entry.price.is_none() && self.size(entry)?.is_none_or(|size| size.raw() == 0) {
            return Ok(());
        }
        let quote = Quote { id: entry.id, position: entry.position.unwrap_or(0), level: self.level(entry, None)? };
        Ok(self.quotes.insert(side, usize::MAX, quote, book)?)
    }

    #[inline]
    pub fn update(&mut self, entry: &Entry, book: &mut WorkingBook) -> Result<(), Trouble> {
        if !matches!(entry.action, NEW..=DELETE | OVERLAY) {
            return Err(Trouble::Action);
        }
        let keying = match self.keying {
            Some(keying) => keying,
            None => *self.keying.insert(self.detect(entry)),
        };
        let is_first = std::mem::take(&mut self.is_fresh);
        match keying {
            Keying::Id => self.by_id(entry, book),
            Keying::Position if is_first && !self.quotes.order_by_position() => Err(Trouble::Positions),
            Keying::Position => self.by_position(entry, book),
            Keying::Price if self.view == View::Depth => self.by_price(entry, book),
            Keying::Price => self.by_band_price(entry, book),
        }
    }

    /// Ids count only if the snapshot gave each entry one of its own.
    #[cold]
    fn detect(&self, entry: &Entry) -> Keying {
        let has_own_id = |side, quote: &Quote| {
            quote.id != 0 && self.quotes.search(Some(side), |other| other.id == quote.id) != Search::Several
        };
        let has_ids =
            [Side::Bid, Side::Ask].iter().all(|side| self.quotes.side(*side).iter().all(|it| has_own_id(*side, it)));
        match entry.position {
            _ if entry.target() != 0 && has_ids => Keying::Id,
            Some(_) => Keying::Position,
            None => Keying::Price,
        }
    }

    /// Ids may repeat across the sides, so the entry's own side is tried first.
    #[inline(always)]
    pub fn search(&self, entry: &Entry) -> Search {
        let id = if entry.action == NEW { entry.id } else { entry.target() };
        match self.search_id(entry.side(), id) {
            Search::None if entry.action != NEW => self.search_further(entry),
            found => found,
        }
    }

    #[inline(never)]
    fn search_further(&self, entry: &Entry) -> Search {
        match self.search_id(None, entry.target()) {
            Search::None if entry.action == DELETE => self.search_id(entry.side(), entry.id),
            found => found,
        }
    }

    #[inline(always)]
    fn search_id(&self, side: Option<Side>, id: QuoteId) -> Search {
        if id == 0 { Search::None } else { self.quotes.search(side, |quote| quote.id == id) }
    }

    #[inline]
    fn by_id(&mut self, entry: &Entry, book: &mut WorkingBook) -> Result<(), Trouble> {
        if entry.target() == 0 {
            return Err(Trouble::Missing("id (278, 280 or 299)"));
        }
        let id = if entry.id != 0 { entry.id } else { entry.old_id };
        match self.search(entry) {
            Search::Several => Err(Trouble::Ambiguous),
            Search::One(side, at) if entry.action == DELETE => {
                self.quotes.swap_remove(side, at, book);
                Ok(())
            }
            Search::One(side, at) => {
                let old = (entry.action == CHANGE).then(|| self.quotes.side(side)[at].level);
                let new_side = entry.side().or(old.map(|_| side)).ok_or(SIDE);
                let new =
                    new_side.and_then(|side| Ok((side, Quote { id, position: 0, level: self.level(entry, old)? })));
                if new.is_ok_and(|(new_side, quote)| new_side == side && self.quotes.amend(side, at, quote, book)) {
                    return Ok(());
                }
                self.quotes.swap_remove(side, at, book);
                new.and_then(|(side, quote)| Ok(self.quotes.insert(side, usize::MAX, quote, book)?))
            }
            Search::None if matches!(entry.action, NEW | OVERLAY) => self.add_with_id(entry, id, book),
            Search::None => {
                // A change to an unknown id is still applied if it can be, so that a stale book shows the latest.
                if entry.action == CHANGE {
                    let _ = self.add_with_id(entry, id, book);
                }
                Err(Trouble::Unknown("an id"))
            }
        }
    }

    #[inline(always)]
    fn add_with_id(&mut self, entry: &Entry, id: QuoteId, book: &mut WorkingBook) -> Result<(), Trouble> {
        let (side, level) = (entry.side().ok_or(SIDE)?, self.level(entry, None)?);
        Ok(self.quotes.insert(side, usize::MAX, Quote { id, position: 0, level }, book)?)
    }

    fn by_position(&mut self, entry: &Entry, book: &mut WorkingBook) -> Result<(), Trouble> {
        let side = entry.side().ok_or(SIDE)?;
        let position = entry
            .position
            .filter(|position| *position > 0)
            .ok_or(Trouble::Missing("position from 1 up (1023 or 290)"))?;
        let (at, len) = (position as usize - 1, self.quotes.side(side).len());
        let is_known = at < len || at == len && matches!(entry.action, NEW | OVERLAY);
        let outcome = if is_known { Ok(()) } else { Err(Trouble::Unknown("a position")) };
        let old = self.quotes.side(side).get(at).filter(|_| entry.action != NEW).map(|quote| quote.level);
        let new =
            (entry.action != DELETE).then(|| self.level(entry, old).map(|level| Quote { id: 0, position, level }));
        if old.is_some() {
            if matches!(new, Some(Ok(quote)) if self.quotes.amend(side, at, quote, book)) {
                return Ok(());
            }
            self.quotes.remove(side, at, book);
        }
        if let Some(quote) = new {
            self.quotes.insert(side, at, quote.map_err(|trouble| outcome.err().unwrap_or(trouble))?, book)?;
        }
        outcome
    }

    /// The ladder itself is the book here, and the list of entries is left behind.
    fn by_price(&mut self, entry: &Entry, book: &mut WorkingBook) -> Result<(), Trouble> {
        let side = entry.side().ok_or(SIDE)?;
        let mut level = self.level(&Entry { size: entry.size.filter(|_| entry.action != DELETE), ..*entry }, None)?;
        let ladder = book.side(side);
        let own = locate(ladder, View::Depth, side, level);
        let place = if own.is_taken { own } else { ladder.find_price(side, level.price) };
        if let Some(old) =
            ladder.levels().get(place.at).filter(|_| place.is_taken && entry.size.is_none() && entry.action == CHANGE)
        {
            level.raw_size = old.raw_size;
        }
        Ok(ladder.edit(place, entry.action != DELETE && level.raw_size != 0, level)?)
    }

    /// Several bands can share a price, and are then told apart by size.
    fn by_band_price(&mut self, entry: &Entry, book: &mut WorkingBook) -> Result<(), Trouble> {
        let (side, level) = (entry.side().ok_or(SIDE)?, self.level(entry, None)?);
        let mut found = self
            .quotes
            .search(Some(side), |quote| (quote.level.price, quote.level.size()) == (level.price, level.size()));
        if found == Search::None && (entry.action != NEW || level.raw_size == 0) {
            found = self.quotes.search(Some(side), |quote| quote.level.price == level.price);
        }
        let old = match found {
            Search::One(side, at) => Some(self.quotes.swap_remove(side, at, book).level),
            Search::Several => return Err(Trouble::Ambiguous),
            Search::None if entry.action == CHANGE => return Err(Trouble::Unknown("a price")),
            Search::None => None,
        };
        if entry.action != DELETE && level.raw_size != 0 {
            let level = self.level(entry, old)?;
            self.quotes.insert(side, usize::MAX, Quote { id: 0, position: 0, level }, book)?;
        }
        Ok(())
    }

    /// Drops what the message has pushed past the depth that the venue keeps us told of.
    pub fn trim(&mut self, depth: usize, book: &mut WorkingBook) {
        for side in [Side::Bid, Side::Ask] {
            match self.keying {
                Some(Keying::Position) => {
                    (depth..self.quotes.side(side).len()).rev().for_each(|at| self.quotes.remove(side, at, book))
                }
                Some(Keying::Price) if self.view == View::Depth => book.side(side).truncate(depth),
                _ => {}
            }
        }
    }
}
