//! A bid or an offer, read from its cells into no more than the books need.

use super::{DETAILS, IDS};
use crate::book::QuoteId;
use crate::fix::Habits;
use crate::fix::entries::{Cells, Column, Grid, digest, is_indicative};
use crate::fix::keeper::{Action, Edit};
use crate::model::{Level, Price, Side, Size};
use crate::wire::number_pair::price_and_size;
use crate::wire::{Input, number};

/// What only some venues put in an entry.
#[derive(Clone, Copy, Default)]
pub struct Details {
    pub id: QuoteId,
    pub old_id: QuoteId,
    pub position: Option<u32>,
    pub orders: u32,
    pub is_indicative: Option<bool>,
}

/// A number that is absent means nothing.
#[derive(Clone, Copy)]
pub struct Brief {
    pub price: Price,
    pub size: Size,
    pub has_price: bool,
    pub has_size: bool,
    pub has_side: bool,
    pub side: Side,
}

impl Brief {
    pub const NONE: Self = Self {
        price: Price::from_raw(0),
        size: Size::from_raw(0),
        has_price: false,
        has_size: false,
        has_side: false,
        side: Side::Bid,
    };

    /// `None` unless it is a bid or an offer whose numbers are exact as they stand.
    ///
    /// # Safety
    /// The CPU has what an [`Avx2`](crate::wire::avx2::Avx2) vouches for.
    #[inline(always)]
    pub unsafe fn read(cells: Cells<'_>, bytes: Input<'_>) -> Option<Self> {
        let [has_price, has_size, has_side] =
            [Column::Price, Column::Size, Column::Kind].map(|it| cells.has_any(it.bit()));
        let (price, size) = (cells.number(Column::Price, bytes), cells.number(Column::Size, bytes));
        // SAFETY: the caller's promise.
        let (price, size) = unsafe { price_and_size(price, size) }?;
        let kind = cells.code(Column::Kind, bytes);
        let side = if kind & 1 == 0 { Side::Bid } else { Side::Ask };
        (!has_side | (kind | 1 == b'1')).then_some(Self { price, size, has_price, has_size, has_side, side })
    }

    /// With its size in units. `None` if that has to be rounded or capped.
    #[inline(always)]
    pub fn in_units(mut self, multiplier: Option<Size>, habits: &Habits) -> Option<Self> {
        if let Some(multiplier) = multiplier {
            self.size = exactly_times(self.size, multiplier)?;
        }
        if habits.zero_size_is_unknown {
            self.has_size &= self.size.raw() != 0;
        }
        Some(self)
    }

    /// As a snapshot's entry.
    #[inline(always)]
    pub fn level(&self) -> Level {
        Level::new(self.price, self.has_size.then_some(self.size))
    }

    #[inline(always)]
    pub fn edit(&self, action: Action, details: &Details, habits: &Habits) -> Edit {
        let Details { id, old_id, position, orders, is_indicative } = *details;
        let (side, price) = (self.has_side.then_some(self.side), self.has_price.then_some(self.price));
        let size = self.has_size.then_some((self.size, false));
        Edit { action, side, id, target: old_id, position, price, size, is_indicative, orders }.completed(habits)
    }
}

#[inline(never)]
fn exactly_times(size: Size, multiplier: Size) -> Option<Size> {
    size.times(multiplier).ok().filter(|(_, was_rounded)| !was_rounded).map(|(product, _)| product)
}

#[inline(always)]
fn id_in(cells: Cells<'_>, column: Column, bytes: Input<'_>, seed: u64) -> QuoteId {
    let id = cells.value(column, bytes);
    if id.is_empty() { 0 } else { digest(id, seed) }
}

impl Details {
    #[inline(always)]
    pub fn read(cells: Cells<'_>, grid: &Grid, bytes: Input<'_>, seed: u64) -> Self {
        let mut details = Self::default();
        if grid.any_entry_has(IDS) {
            let column = if cells.span(Column::Id).is_empty() { Column::QuoteId } else { Column::Id };
            details.id = id_in(cells, column, bytes, seed);
            if cells.has_any(Column::OldId.bit()) {
                details.old_id = id_in(cells, Column::OldId, bytes, seed);
            }
        }
        if grid.any_entry_has(DETAILS) {
            let stated = |column: Column| cells.has_any(column.bit()).then(|| cells.value(column, bytes));
            let count = |value| number::integer(value).and_then(|count| count.try_into().ok()).unwrap_or(0);
            details.position = stated(Column::Level).or_else(|| stated(Column::Position)).map(count);
            details.orders = stated(Column::Orders).map_or(0, count);
            details.is_indicative = stated(Column::Condition).map(is_indicative);
        }
        details
    }
}
