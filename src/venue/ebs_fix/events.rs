//! Outages, credit, date rolls and fixing sessions.

use super::super::ebs;
use super::EbsFix;
use super::instruments::Naming;
use super::listing::date_attribute;
use crate::book::Standing;
use crate::model::{Counter, Credit, Date};
use crate::session::Feed;
use crate::wire::fix::Fields;

impl EbsFix {
    pub(super) fn on_session_status(&mut self, status: Fields<'_>, feed: &mut Feed) {
        match status.integer(340) {
            Some(2 | 3) => on_session_list(status, feed),
            Some(1000) => feed.set_credit(Credit::Available),
            Some(1001) => feed.set_credit(Credit::Low),
            Some(1002) => feed.set_credit(Credit::Exhausted),
            Some(1003) => on_up(feed),
            Some(1004) => ebs::on_down(feed),
            Some(1006) => feed.set_trade_date(Date::parse(status.text(75))),
            Some(1007 | 1008) => self.on_dates(status, feed),
            _ => feed.count(Counter::Skipped),
        }
    }

    fn on_dates(&mut self, status: Fields<'_>, feed: &mut Feed) {
        let mut naming = Naming::default();
        status.iter().for_each(|field| _ = naming.take(field));
        // The guide's own examples of these events spell a spot pair as 461=RSCXXX and 63=C.
        if !naming.cfi.starts_with(b"F") {
            (naming.cfi, naming.settlement) = (b"RCSXXX", b"0");
        }
        let Some(index) = self.instruments.find(&naming) else { return feed.count(Counter::Skipped) };
        let instrument = self.instruments.get(index);
        instrument.value_date = Date::parse(naming.date).or(instrument.value_date);
        feed.describe(&instrument.symbol, status.iter().filter_map(date_attribute).collect());
        let value_date = instrument.value_date;
        self.instruments.books(index).for_each(|book| feed.set_value_date(book, value_date));
    }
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
