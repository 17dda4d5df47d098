//! A bid or offer entry, with its numbers checked and its size in units.

use super::Trouble;
use crate::book::QuoteId;
use crate::fix::Habits;
use crate::fix::entries::{Entry, SET_SLOT};
use crate::fix::entry_types::side_of;
use crate::model::{Level, Price, Side, Size};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    New,
    Change,
    Delete,
    /// Replaces the entry at a position, or adds one at the end.
    Overlay,
    /// Sets what it states of a slot, and keeps the rest.
    SetSlot,
}

impl Action {
    /// Of the three usual codes, with no branch between them.
    #[cfg(target_arch = "x86_64")]
    #[inline(always)]
    pub fn of_digit(code: u8) -> Option<Self> {
        [Self::New, Self::Change, Self::Delete].get(usize::from(code.wrapping_sub(b'0'))).copied()
    }

    /// From MDUpdateAction (279).
    #[inline(always)]
    pub fn of(code: u8) -> Result<Self, Trouble> {
        Ok(match code {
            b'0' => Self::New,
            b'1' => Self::Change,
            b'2' => Self::Delete,
            b'5' => Self::Overlay,
            SET_SLOT => Self::SetSlot,
            _ => return Err(Trouble::Action),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Edit {
    pub action: Action,
    pub side: Option<Side>,
    /// The id that the entry has from now on, or 0.
    pub id: QuoteId,
    /// The id of the existing entry that it is about, or 0.
    pub target: QuoteId,
    pub position: Option<u32>,
    pub price: Option<Price>,
    /// With whether it was capped.
    pub size: Option<(Size, bool)>,
    pub is_indicative: Option<bool>,
    /// How many orders it stands for, or 0.
    pub orders: u32,
}

/// The entry's size in units, not lots, and whether it was capped.
#[inline(always)]
pub fn size_of(entry: &Entry, multiplier: Option<Size>, rounded: &mut u64) -> Result<Option<(Size, bool)>, Trouble> {
    let size = entry.size.transpose().map_err(|cause| Trouble::Unreadable("size (271)", cause))?;
    let (Some((size, was_capped)), Some(multiplier)) = (size, multiplier) else { return Ok(size) };
    Ok(Some(match size.times(multiplier) {
        Ok((product, was_rounded)) => {
            *rounded += u64::from(was_rounded);
            (product, was_capped)
        }
        Err(_) => (Size::CAP, true),
    }))
}

impl Edit {
    #[inline(always)]
    pub fn of(
        entry: &Entry,
        action: Action,
        multiplier: Option<Size>,
        habits: &Habits,
        rounded: &mut u64,
    ) -> Result<Self, Trouble> {
        let price = entry.price.transpose().map_err(|cause| Trouble::Unreadable("price (270)", cause));
        let size = size_of(entry, multiplier, rounded);
        // A delete may not need its numbers.
        let (price, size) =
            if action == Action::Delete { (price.unwrap_or(None), size.unwrap_or(None)) } else { (price?, size?) };
        let size = size.filter(|(size, _)| size.raw() != 0 || !habits.zero_size_is_unknown);
        let Entry { id, old_id, position, is_indicative, orders, .. } = *entry;
        let side = side_of(entry.kind);
        Ok(Self { action, side, id, target: old_id, position, price, size, is_indicative, orders }.completed(habits))
    }

    /// Fills in what the entry only implies. Until then, `target` is its MDEntryRefID (280).
    #[inline(always)]
    pub fn completed(self, habits: &Habits) -> Self {
        let id = if self.id != 0 { self.id } else { self.target };
        Self {
            id,
            target: if self.target != 0 && self.action != Action::New { self.target } else { id },
            is_indicative: self.is_indicative.or(habits.change_resets_condition.then_some(false)),
            orders: if habits.order_by_order { 1 } else { self.orders },
            ..self
        }
    }

    /// A change of an order that states nothing yet.
    pub fn of_order(id: QuoteId) -> Self {
        let (side, position, price, size, is_indicative) = Default::default();
        Self { action: Action::Change, side, id, target: id, position, price, size, is_indicative, orders: 0 }
    }

    #[inline(always)]
    pub fn side(&self) -> Result<Side, Trouble> {
        self.side.ok_or(Trouble::Missing("MDEntryType (269)"))
    }

    #[inline(always)]
    pub fn price(&self) -> Result<Price, Trouble> {
        self.price.ok_or(Trouble::Missing("price (270)"))
    }

    /// Where entries are keyed by price, a size of 0 deletes too.
    #[inline(always)]
    pub fn empties(&self) -> bool {
        (self.action == Action::Delete) | self.size.is_some_and(|(size, _)| size.raw() == 0)
    }

    /// Whether it gives a price other than `old`'s. Some venues fill a delete's price with 0.
    #[inline(always)]
    pub fn disputes(&self, old: Level) -> bool {
        self.price.is_some_and(|price| price != old.price && price.raw() != 0)
    }

    /// What the entry becomes. A change keeps whatever of `old` it does not state.
    #[inline(always)]
    pub fn level(&self, old: Option<Level>) -> Result<Level, Trouble> {
        let old = old.filter(|_| self.action != Action::New);
        let price = self.price().or_else(|missing| old.map(|old| old.price).ok_or(missing))?;
        let size = self.size.or_else(|| old.and_then(|old| Some((old.size()?, old.is_plus()))));
        let keeps_flag = self.action == Action::Change && old.is_some_and(|old| old.is_indicative());
        let is_indicative = self.is_indicative.unwrap_or(keeps_flag);
        let is_capped = size.is_some_and(|(_, is_capped)| is_capped);
        let flags = (u8::from(is_indicative) * Level::INDICATIVE) | (u8::from(is_capped) * Level::PLUS);
        let orders = if self.orders == 0 { old.map_or(0, |old| old.orders) } else { self.orders };
        Ok(Level { flags, ..Level::new(price, size.map(|(size, _)| size)) }.with_orders(orders.into()))
    }
}
