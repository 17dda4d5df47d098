//! Outages, credit, date rolls and fixing sessions.

use super::super::ebs;
use super::EbsFix;
use super::instruments::{InstrumentIndex, NDF, Naming, SPOT};
use super::listing::date_attribute;
use crate::book::Standing;
use crate::fix::Link;
use crate::model::{Counter, Credit, Date, Reason};
use crate::session::Feed;
use crate::wire::fix::Fields;

impl EbsFix {
    pub(super) fn on_session_status(&mut self, status: Fields<'_>, link: &mut Link, feed: &mut Feed) {
        match status.integer(340) {
            Some(2 | 3) => on_session_list(status, feed),
            Some(1000) => feed.set_credit(Credit::Available),
            Some(1001) => feed.set_credit(Credit::Low),
            Some(1002) => feed.set_credit(Credit::Exhausted),
            Some(1003) => on_up(feed),
            Some(1004) => ebs::on_down(feed),
            Some(1006) => self.daily.on_trade_date(Date::parse(status.text(75)), feed),
            Some(1007 | 1008) => self.on_dates(status, link, feed),
            _ => feed.count(Counter::Skipped),
        }
    }

    fn on_dates(&mut self, status: Fields<'_>, link: &mut Link, feed: &mut Feed) {
        let naming = dated_instrument(status);
        let known = self.instruments.find(&naming);
        let has_moved = naming.settlement == b"B" && !known.is_some_and(|index| self.is_current(index, feed));
        let moved = if has_moved { self.on_date_moved(&naming, feed) } else { None };
        let Some(index) = moved.or(known) else { return feed.count(Counter::Skipped) };

        let instrument = self.instruments.get(index);
        instrument.value_date = Date::parse(naming.date).or(instrument.value_date);
        feed.describe(&instrument.symbol, status.iter().filter_map(date_attribute).collect());
        let value_date = instrument.value_date;
        self.instruments.books(index).for_each(|book| feed.set_value_date(book, value_date));

        if moved.is_some() && feed.policy().makes_requests {
            self.follow_selection(link, feed);
        }
    }

    /// Whether the venue is known to have the instrument under this name.
    fn is_current(&mut self, index: InstrumentIndex, feed: &Feed) -> bool {
        self.instruments.get(index).is_listed || self.instruments.books(index).any(|book| feed.books[book].is_in_step())
    }

    /// The date that names an NDF has changed, and the event does not say from what. Any of the pair's fixed dates may
    /// be the one that gets no more updates. Returns the instrument of the new date, if the pair has such dates.
    fn on_date_moved(&mut self, naming: &Naming<'_>, feed: &mut Feed) -> Option<InstrumentIndex> {
        let mut candidates = Vec::from_iter(self.instruments.lookalikes(naming));
        candidates.retain(|index| self.is_current(*index, feed));
        let date = feed.text(naming.date);
        for book in candidates.iter().flat_map(|index| self.instruments.books(*index)) {
            feed.break_book(book, Reason::NoSnapshot, format_args!("a fixed date of this pair has moved to {date}"));
        }

        let (old, new) = (*candidates.first()?, self.instruments.find_or_add(naming)?);
        let levels = self.instruments.get(old).levels;
        self.instruments.get(old).is_listed &= candidates.len() > 1;
        let instrument = self.instruments.get(new);
        (instrument.is_listed, instrument.levels) = (true, levels);
        Some(new)
    }
}

/// CFICode is optional in a date event, and the guide's own examples spell a spot pair as 461=RSCXXX and 63=C.
fn dated_instrument(status: Fields<'_>) -> Naming<'_> {
    let mut naming = Naming::default();
    status.iter().for_each(|field| _ = naming.take(field));

    let is_forward = matches!(naming.settlement, [b'B' | b'6'] | [b'D' | b'W' | b'M' | b'Y', _, ..]);
    if naming.cfi.is_empty() && is_forward {
        naming.cfi = NDF.as_bytes();
    } else if !naming.cfi.starts_with(b"F") {
        (naming.cfi, naming.settlement) = (SPOT.as_bytes(), b"0");
    }
    naming
}

/// Books are live at once, and empty: a pair with no prices gets no update to say so.
fn on_up(feed: &mut Feed) {
    ebs::on_up(feed);
    for index in feed.books.indexes() {
        if matches!(feed.books[index].standing(), Standing::Paused(_)) {
            feed.books.edit(index).resume();
        }
    }
}

/// Fixing sessions become attributes of the feed, such as `session.764.status`.
pub fn on_session_list(list: Fields<'_>, feed: &mut Feed) {
    let (mut session, mut attributes) = (feed.text(list.text(336)), Vec::new());
    for field in list.iter() {
        let mut value = feed.text(field.bytes());
        let name = match field.tag {
            336 => {
                session = value;
                continue;
            }
            340 => {
                value = (if field.integer() == Some(2) { "open" } else { "closed" }).to_owned();
                "status"
            }
            1300 => "segment",
            1326 => "description",
            342 => "opens",
            344 => "closes",
            20106 => "source",
            20107 => "fixing_time",
            _ => continue,
        };
        attributes.push((format!("session.{session}.{name}"), value));
    }
    feed.describe("", attributes);
}
