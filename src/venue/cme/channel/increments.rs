//! Each message of the increments, and what its entries do to the books.

use super::Channel;
use super::instrument::Trust;
use super::levels::{self, DELETE, DELETE_THRU, NEW, size_of};
use crate::book::{BookIndex, NewTrade};
use crate::model::{Aggressor, Counter, Mark, Side, TradeFacts, TradeId};
use crate::session::Feed;
use crate::wire::sbe::increment::{self, BOOK, Entry, LONG_BOOK, Layout};
use crate::wire::sbe::{self, Malformed, Message, definition, snapshot, status};

pub const TRADE: u8 = b'2';
const EMPTY_BOOK: u8 = b'J';
const INDICATIVE_OPEN: u8 = 5;

/// Which book an entry is a level of, 0 for the outright and 1 for the implied, and on which side.
#[inline(always)]
pub fn place_in_book(kind: u8) -> Option<(usize, Side)> {
    match kind {
        b'0' | b'1' => Some((0, if kind == b'0' { Side::Bid } else { Side::Ask })),
        b'E' => Some((1, Side::Bid)),
        b'F' => Some((1, Side::Ask)),
        _ => None,
    }
}

pub fn mark_of(entry: &Entry) -> Option<Mark> {
    match entry.kind {
        b'x' => Some(Mark::VenueBestBid),
        b'w' => Some(Mark::VenueBestAsk),
        TRADE => Some(Mark::Last),
        b'4' if entry.flag != INDICATIVE_OPEN => Some(Mark::Open),
        b'6' => Some(Mark::Settlement),
        b'7' => Some(Mark::High),
        b'8' => Some(Mark::Low),
        _ => None,
    }
}

impl Channel {
    /// Returns whether it has ended an event, or an event's quotes.
    #[inline(always)]
    pub(super) fn on_message(&mut self, message: &Message<'_>, feed: &mut Feed) -> Result<bool, Malformed> {
        // Each of the two usual templates gets code of its own, with its offsets as constants.
        let indicator = match (message.schema, message.template) {
            (sbe::MARKET_DATA, 64) => self.on_entries(message, &LONG_BOOK, feed)?,
            (sbe::MARKET_DATA, 46) => self.on_entries(message, &BOOK, feed)?,
            _ => self.on_other(message, feed)?,
        };
        Ok(self.end_event(indicator, feed))
    }

    /// Returns its MatchEventIndicator, as the next two do.
    #[inline(never)]
    fn on_other(&mut self, message: &Message<'_>, feed: &mut Feed) -> Result<u8, Malformed> {
        match (message.template, Layout::of(message.template)) {
            _ if message.schema != sbe::MARKET_DATA => {}
            (_, Some(layout)) => return self.on_entries(message, &layout, feed),
            (status::TEMPLATE, _) => return self.on_status(message, feed),
            (sbe::CHANNEL_RESET, _) => {
                self.on_channel_reset(increment::event(message)?.0, feed);
                return Ok(increment::ENDS_EVENT);
            }
            (template, _) if increment::is_of_orders(template) => return Ok(increment::event(message)?.1),
            (template, _) if definition::is_definition(template) => {
                self.on_definition(message, feed)?;
                return Ok(message.root.u8(0).unwrap_or(0));
            }
            (template, _) if snapshot::is_snapshot(template) => {
                return self.on_snapshot(message, false, feed).map(|()| 0);
            }
            _ => {}
        }
        feed.count(Counter::Skipped);
        Ok(0)
    }

    #[inline(always)]
    fn on_entries(&mut self, message: &Message<'_>, layout: &Layout, feed: &mut Feed) -> Result<u8, Malformed> {
        let (time, indicator) = increment::event(message)?;
        feed.books.ts_engine = time;
        for block in layout.group(message)? {
            let entry = layout.entry(block);
            let Some(at) = self.place_of(entry.security_id, feed) else { continue };
            let instrument = self.instruments.nth_mut(at);
            if instrument.is_steady & (entry.rpt_seq == instrument.applied.wrapping_add(1)) {
                (instrument.applied, instrument.seen) =
                    (entry.rpt_seq, Some((entry.rpt_seq, self.packet.unwrap_or(0))));
                self.apply(at, &entry, feed);
            } else {
                self.on_unsteady(at, &entry, feed);
            }
            if let Some(book) = self.instruments.nth(at).book.filter(|_| entry.kind == TRADE) {
                print(&entry, book, feed);
                self.note_change(at, 0);
            }
        }
        Ok(indicator)
    }

    /// For an entry that is the next in its instrument's count, or one whose book is not trusted anyway.
    #[inline(always)]
    pub(super) fn apply(&mut self, at: usize, entry: &Entry, feed: &mut Feed) {
        let instrument = self.instruments.nth(at);
        let (Some(book), b'0' | b'1', Trust::Whole) = (instrument.book, entry.kind, instrument.trust) else {
            return self.apply_other(at, entry, feed);
        };
        let ladder = &mut feed.books.edit(book).sides[usize::from(entry.kind & 1)];
        let keeps_order = levels::keeps_order(entry, ladder);
        match levels::apply(entry, ladder, instrument.depths[0].into()) {
            Ok(()) => {
                self.instruments.nth_mut(at).may_be_disordered |= !keeps_order;
                self.note_change(at, 0)
            }
            Err(misfit) => self.on_misfit(at, misfit, feed),
        }
    }

    #[inline(never)]
    fn apply_other(&mut self, at: usize, entry: &Entry, feed: &mut Feed) {
        let instrument = self.instruments.nth_mut(at);
        let (Some(book), details) = (instrument.book, &mut instrument.details) else { return };
        if let Some((which, side)) = place_in_book(entry.kind) {
            let sketch = if which == 0 { &mut details.outright } else { &mut details.implied };
            sketch.apply(entry, side, instrument.depths[which].into());
            self.note_change(at, which);
        } else if entry.kind == EMPTY_BOOK {
            (details.outright, details.implied) = Default::default();
            feed.books.edit(book).clear_levels();
            (0..2).for_each(|which| self.note_change(at, which));
        } else if let Some(mark) = mark_of(entry).filter(|mark| *mark != Mark::Last || entry.action == NEW) {
            let is_gone = matches!(entry.action, DELETE | DELETE_THRU);
            feed.books.edit(book).set_mark(mark, entry.price.filter(|_| !is_gone));
            feed.books[book].begin_update();
            self.note_change(at, 0);
        }
    }
}

/// A trade is one whether or not the book is trusted, or is ahead of it. Its mark is set where entries are applied.
/// EBS does not give its size.
#[inline(never)]
fn print(trade: &Entry, book: BookIndex, feed: &mut Feed) {
    let (Some(price), NEW) = (trade.price, trade.action) else { return };
    let size = size_of(trade).filter(|(size, is_capped)| size.raw() != 0 && !is_capped).map(|(size, _)| size);
    let aggressor = [(1, Aggressor::Buy), (2, Aggressor::Sell)].into_iter().find(|(code, _)| *code == trade.flag);
    let id = trade.trade_id.map_or(TradeId::NONE, |id| TradeId::new(itoa::Buffer::new().format(id).as_bytes()));
    let facts = TradeFacts { aggressor: aggressor.map(|(_, side)| side), id, ts_engine: 0 };
    feed.books.report_trade(NewTrade { size, facts, ..NewTrade::at(book, Mark::Last, price) });
}
