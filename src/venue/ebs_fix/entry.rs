//! One entry of a refresh, in EBS's terms.

use super::instruments::{Found, InstrumentIndex};
use super::trouble::Trouble;
use crate::book::BookIndex;
use crate::model::{Level, Price, Side, Size, View};

// MDUpdateAction (279)
pub const NEW: u8 = b'0';
pub const DELETE: u8 = b'2';
/// The MDEntryType that empties a book in standard FIX. EBS has none such, so it is not acted on and not ignored.
pub const UNREAD: u8 = b'J';

/// Whether an entry has a price or size. QuoteCondition (276) and TradeCondition (277) overrule the field itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Value {
    #[default]
    Missing,
    Given,
    NotANumber,
    OutOfRange,
    /// 1000
    NoMarket,
    /// 1001
    NoData,
}

impl Value {
    fn require(self, name: &'static str) -> Result<(), Trouble> {
        match self {
            Self::Given => Ok(()),
            Self::NotANumber => Err(Trouble::NotANumber(name)),
            Self::OutOfRange => Err(Trouble::OutOfRange(name)),
            _ => Err(Trouble::Missing(name)),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    pub price: Price,
    pub size: Size,
    /// PriceTimestamp (5457), or 0.
    pub time: u64,
    /// `None` for an instrument that we do not keep.
    pub instrument: Option<InstrumentIndex>,
    /// The book, if this is a plain change to one level of a depth view, or has been applied as a new level there.
    pub depth_book: Option<BookIndex>,
    pub view: Option<View>,
    /// MDUpdateAction (279)
    pub action: u8,
    /// MDEntryType (269)
    pub kind: u8,
    /// MDElementName (5450)
    pub element: u8,
    pub has_price: Value,
    pub has_size: Value,
    /// The size was too large, and has been capped.
    pub is_plus: bool,
}

impl Entry {
    /// Completes the entry with its instrument.
    #[inline(always)]
    pub fn of(self, found: Option<&Found>) -> Self {
        let is_plain = (self.view == Some(View::Depth))
            & (self.kind | 1 == b'1')
            & (self.action.wrapping_sub(b'0') <= 2)
            & (self.has_price == Value::Given)
            & (self.has_size == Value::Given)
            & !self.is_plus;
        let depth_book = found.filter(|_| is_plain).and_then(|found| found.books[View::Depth as usize]);
        Self { instrument: found.map(|found| found.index), depth_book, ..self }
    }

    #[inline(always)]
    pub fn size(&self) -> Option<Size> {
        (self.has_size == Value::Given).then_some(self.size)
    }

    #[inline(always)]
    pub fn level(&self) -> Level {
        Level { flags: u8::from(self.is_plus) * Level::PLUS, ..Level::new(self.price, self.size()) }
    }

    /// Of a bid or an offer.
    #[inline(always)]
    pub fn side(&self) -> Side {
        if self.kind & 1 == 0 { Side::Bid } else { Side::Ask }
    }

    pub fn has_no_market(&self) -> bool {
        self.has_price == Value::NoMarket || self.has_price == Value::Missing && self.has_size == Value::NoMarket
    }

    pub fn require_price(&self) -> Result<Price, Trouble> {
        self.has_price.require("price (270)").map(|()| self.price)
    }

    pub fn require_size(&self) -> Result<Size, Trouble> {
        self.has_size.require("size (271)").map(|()| self.size)
    }
}
