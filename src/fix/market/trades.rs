//! Entries that are not levels: trades, and the other prices that become marks.

use super::Market;
use crate::book::{BookIndex, NewTrade};
use crate::fix::entries::Entry;
use crate::fix::keeper::{Action, Trouble, size_of};
use crate::model::{Mark, TradeFacts, TradeId};
use crate::session::Feed;
use crate::wire::Input;

impl Market {
    #[inline(never)]
    pub(super) fn apply_mark(&mut self, entry: &Entry, mark: Mark, book: BookIndex, bytes: Input<'_>, feed: &mut Feed) {
        let (action, is_trade) = (Action::of(entry.action), mark == Mark::Last);
        match entry.price {
            // Deleting or correcting an old trade says nothing about the last one.
            _ if is_trade && matches!(action, Ok(Action::Change | Action::Delete)) && entry.id | entry.old_id != 0 => {}
            _ if action == Ok(Action::Delete) => feed.books[book].set_mark(mark, None),
            None => {}
            Some(Err(cause)) => {
                let trouble = Trouble::Unreadable("price (270)", cause);
                feed.break_book(book, trouble.reason(), trouble);
            }
            Some(Ok(_)) if is_trade => self.print(entry, book, bytes, feed),
            Some(Ok(price)) => feed.books[book].set_mark(mark, Some(price)),
        }
    }

    /// A trade has no flag to say that its size was capped, so such a size is left out.
    pub(super) fn print(&mut self, trade: &Entry, book: BookIndex, bytes: Input<'_>, feed: &mut Feed) {
        let Some(Ok(price)) = trade.price else { return };
        let size = size_of(trade, self.directory[book].multiplier, &mut self.rounded).unwrap_or_default();
        let size = size.filter(|(_, is_capped)| !is_capped).map(|(size, _)| size);

        let stated = *self.refresh.facts(trade.facts);
        // In an order-by-order feed, an entry's id is that of the resting order.
        let is_own_id = stated.trade_id.is_empty() && !self.habits.order_by_order;
        let facts = TradeFacts {
            aggressor: stated.aggressor(bytes, self.habits.side_is_aggressor),
            id: TradeId::new(if is_own_id { stated.entry_id } else { stated.trade_id }.of(bytes).bytes()),
            ts_engine: self.engine_time(trade.facts, bytes, feed),
        };
        feed.books.trade(NewTrade { size, facts, ..NewTrade::at(book, Mark::Last, price) });
    }

    /// The time in these facts or else in the message's head, or 0.
    #[inline(always)]
    pub(super) fn engine_time(&mut self, facts: u32, bytes: Input<'_>, feed: &Feed) -> u64 {
        let head = self.refresh.message.facts;
        if facts | head == 0 {
            return 0;
        }
        let stated = [facts, head].map(|facts| self.refresh.facts(facts)).into_iter().find(|facts| facts.has_time());
        stated.and_then(|facts| facts.engine_time(bytes, feed.books.ts_venue, &mut self.timestamps)).unwrap_or(0)
    }
}
