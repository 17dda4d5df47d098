//! How a venue spells one entry.

use crate::draw::Habits;
use crate::habit::Habit::*;
use crate::market::{BOOKS, Order};

pub struct Entry {
    pub book: usize,
    /// MDUpdateAction (279), which a snapshot's entries lack.
    pub action: Option<u8>,
    pub fields: String,
}

pub const NEW: u8 = 0;
pub const CHANGE: u8 = 1;
pub const DELETE: u8 = 2;

impl Entry {
    pub fn trade(book: usize, action: Option<u8>, price: i64) -> Self {
        Self { book, action, fields: format!("269=2|270={price}|271=1|") }
    }
}

/// Writes the entries of one side of one book. Positions count from 0 here.
#[derive(Clone, Copy)]
pub struct Speller<'a> {
    pub habits: &'a Habits,
    pub book: usize,
    pub side: usize,
}

fn only_if(condition: bool, fields: String) -> String {
    if condition { fields } else { String::new() }
}

impl Speller<'_> {
    pub fn in_snapshot(self, order: Order, position: usize) -> Entry {
        let id_tag = if self.habits.has(QuoteEntryIds) { 299 } else { 278 };
        let id = only_if(self.habits.has(ById), self.id(id_tag, order));
        self.entry(None, [self.quote(order), id, self.position(position), self.condition(order, false)])
    }

    pub fn add(self, order: Order, position: usize) -> Entry {
        let action = if self.habits.has(ChangeAdds) { CHANGE } else { NEW };
        let position = only_if(!self.habits.has(NewWithoutPosition), self.position(position));
        // A Change to the top of the book could be read as keeping the condition of the price that it replaces.
        let condition = self.condition(order, action == CHANGE && self.habits.has(TopOfBook));
        self.entry(Some(action), [self.quote(order), self.id(278, order), position, condition])
    }

    pub fn change(self, old: Order, new: Order, position: usize) -> Entry {
        if self.habits.has(NewReplaces) {
            return self.add(new, position);
        }
        let is_sparse = self.habits.has(SparseChanges) && old.price == new.price;
        let quote = if is_sparse { format!("{}271={}|", self.side_for_id(), new.size) } else { self.quote(new) };
        let ids = self.id(278, new) + &only_if(self.habits.has(RenamesIds), self.id(280, old));
        let states_condition = old.is_indicative != new.is_indicative || self.habits.has(ChangeResetsCondition);
        let condition = only_if(states_condition, self.condition(new, true));
        self.entry(Some(CHANGE), [quote, ids, self.position(position), condition])
    }

    pub fn delete(self, order: Order, position: usize) -> Entry {
        let side = self.side;
        if self.habits.has(ZeroSizeDeletes) {
            return self.entry(Some(CHANGE), [self.quote(Order { size: 0, ..order })]);
        }
        let price = match (self.habits.has(ZeroDeletePrices), self.habits.has(MeaninglessDeletePrices)) {
            (true, _) => 0,
            (_, true) => order.price + 5000,
            _ => order.price,
        };
        let place = match (self.habits.has(BareDeletes), self.habits.has(ById)) {
            (true, true) => self.side_for_id(),
            (true, false) => format!("269={side}|"),
            (false, _) => format!("269={side}|270={price}|"),
        };
        self.entry(Some(DELETE), [place, self.id(278, order), self.position(position)])
    }

    fn entry<const N: usize>(self, action: Option<u8>, fields: [String; N]) -> Entry {
        Entry { book: self.book, action, fields: fields.concat() }
    }

    fn quote(self, order: Order) -> String {
        format!("269={}|270={}|271={}|", self.side, order.price, order.size)
    }

    fn side_for_id(self) -> String {
        only_if(self.habits.has(IdsRepeatAcrossSides), format!("269={}|", self.side))
    }

    fn id(self, tag: u32, order: Order) -> String {
        let book = if self.habits.has(IdsRepeatAcrossBooks) { 0 } else { self.book };
        let side = if self.habits.has(IdsRepeatAcrossSides) { 0 } else { self.side };
        let number = (order.number as usize * BOOKS + book) * 2 + side;
        let revision = only_if(self.habits.has(RenamesIds), format!(".{}", order.revision));
        only_if(self.habits.has_any(&[ById, IdsOnlyInIncrements]), format!("{tag}={number}{revision}|"))
    }

    fn position(self, position: usize) -> String {
        let tag = if self.habits.has(PositionsIn290) { 290 } else { 1023 };
        only_if(self.habits.has(ByPosition), format!("{tag}={}|", position + 1))
    }

    fn condition(self, order: Order, says_if_firm: bool) -> String {
        let (indicative, firm) = match self.habits.has(IndicativeBy276) {
            true => (["276=B|", "276=I|"][self.book % 2], "276=A|"),
            false => ("1070=0|", "1070=1|"),
        };
        if order.is_indicative {
            return indicative.into();
        }
        let has_word_for_firm = self.habits.has_indicative_prices() && !self.habits.has(ChangeResetsCondition);
        only_if(says_if_firm && has_word_for_firm, firm.into())
    }
}
