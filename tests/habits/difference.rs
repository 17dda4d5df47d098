//! The entries that take one side of a book from what the client was last shown to what it is now.

use std::collections::BTreeSet;

use fastrand::Rng;

use crate::entries::{DELETE, Entry, Speller};
use crate::habit::Habit::*;
use crate::market::{Order, outward, rank};
use crate::message::Unseen;

pub struct Difference<'a> {
    speller: Speller<'a>,
    old: &'a [Order],
    new: &'a [Order],
    pub entries: Vec<Entry>,
    pub unseen: Option<Unseen>,
}

impl<'a> Difference<'a> {
    /// `announced` holds the orders whose ids have come in a New.
    pub fn new(speller: Speller<'a>, sides: [&'a [Order]; 2], announced: &mut BTreeSet<u32>, rng: &mut Rng) -> Self {
        let ([old, new], habits) = (sides, speller.habits);
        let mut difference = Self { speller, old, new, entries: Vec::new(), unseen: None };
        if habits.has_any(&[ById, IdsOnlyInIncrements]) {
            difference.by_id(announced);
        } else if habits.has(TopOfBook) {
            difference.at_the_top();
        } else {
            difference.by_level();
            difference.add_stray_delete(rng);
        }
        if habits.has_any(&[ById, ByPrice]) {
            rng.shuffle(&mut difference.entries);
        }
        difference
    }

    fn by_id(&mut self, announced: &mut BTreeSet<u32>) {
        let habits = self.speller.habits;
        let may_move = |order: &Order| habits.has(ById) || habits.has(LateIdsMove) && announced.contains(&order.number);
        let is_same = |old: &Order, new: &Order| old.number == new.number && (old.price == new.price || may_move(old));

        let mut added = Vec::new();
        for old in self.old {
            if !self.new.iter().any(|new| is_same(old, new)) {
                self.delete(*old, 0);
            }
        }
        for new in self.new {
            match self.old.iter().find(|old| is_same(old, new)) {
                Some(old) if old != new => self.change(*old, *new, 0),
                Some(_) => {}
                None => added.push(*new),
            }
        }
        announced.extend(added.iter().map(|order| order.number));
        self.entries.extend(added.into_iter().map(|order| self.speller.add(order, 0)));
    }

    fn at_the_top(&mut self) {
        match (self.old.first(), self.new.first()) {
            (None, None) => {}
            (None, Some(new)) => self.entries.push(self.speller.add(*new, 0)),
            (Some(old), None) => self.delete(*old, 0),
            (Some(old), Some(new)) if old.price == new.price => self.change_if_different(*old, *new, 0),
            (Some(old), Some(new)) => {
                self.entries.push(self.speller.add(*new, 0));
                if self.speller.habits.has(DeletesReplacedTop) {
                    self.delete(*old, 0);
                } else {
                    self.unseen = Some(Unseen::TopReplaced);
                }
            }
        }
    }

    /// Walks down both versions. The levels passed in the new one give a running position, and those passed in the
    /// old one give the position before the message.
    fn by_level(&mut self) {
        let (habits, side) = (self.speller.habits, self.speller.side);
        let rank_at = |orders: &[Order], at: usize| orders.get(at).map_or(i64::MAX, |order| rank(side, order.price));
        let (mut before, mut running) = (0, 0);
        while before < self.old.len() || running < self.new.len() {
            let position = if habits.has(PositionsFromBeforeMessage) { before } else { running };
            let (old_rank, new_rank) = (rank_at(self.old, before), rank_at(self.new, running));
            if old_rank == new_rank {
                self.change_if_different(self.old[before], self.new[running], position);
            } else if new_rank < old_rank {
                self.entries.push(self.speller.add(self.new[running], position));
            } else {
                self.delete(self.old[before], position);
                let is_deleted = self.entries.last().is_some_and(|entry| entry.action == Some(DELETE));
                if is_deleted && position != running && habits.has_any(&[BareDeletes, ZeroDeletePrices]) {
                    self.unseen = Some(Unseen::ShiftedPosition);
                }
            }
            before += usize::from(old_rank <= new_rank);
            running += usize::from(new_rank <= old_rank);
        }
    }

    /// A delete of a price that the client was never shown.
    fn add_stray_delete(&mut self, rng: &mut Rng) {
        let (habits, side) = (self.speller.habits, self.speller.side);
        let both = || self.old.iter().chain(self.new);
        let Some(worst) = both().max_by_key(|order| rank(side, order.price)).filter(|_| rng.u8(..10) == 0) else {
            return;
        };
        let steps = rng.i64(-6..=6);
        let price = worst.price + outward(side) * steps;
        let is_habit = habits.has(if steps > 0 { DeletesBeyondTheBook } else { DeletesUnknownPrices });
        if is_habit && both().all(|order| order.price != price) {
            self.entries.push(self.speller.delete(Order { price, is_indicative: false, ..*worst }, 0));
        }
    }

    fn change_if_different(&mut self, old: Order, new: Order, position: usize) {
        if (old.size, old.is_indicative) != (new.size, new.is_indicative) {
            self.change(old, new, position);
        }
    }

    fn change(&mut self, old: Order, new: Order, position: usize) {
        let habits = self.speller.habits;
        if old.is_indicative && !new.is_indicative && habits.has(ChangeResetsCondition) && !habits.has(NewReplaces) {
            self.unseen = Some(Unseen::ConditionReset);
        }
        self.entries.push(self.speller.change(old, new, position));
    }

    fn delete(&mut self, order: Order, position: usize) {
        let (habits, side) = (self.speller.habits, self.speller.side);
        let is_full = Some(self.new.len()) == habits.depth;
        let is_pushed_out = is_full && self.new.iter().all(|new| rank(side, new.price) < rank(side, order.price));
        let has_moved_up = habits.has(IdsOnlyInIncrements) && self.new.iter().any(|new| new.number == order.number);
        if is_pushed_out && !has_moved_up && habits.has(DropsPushedOut) {
            self.unseen = Some(Unseen::PushedOut);
        } else {
            self.entries.push(self.speller.delete(order, position));
        }
    }
}
