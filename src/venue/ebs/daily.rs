//! Only a login brings the day's list of fixed-date NDFs, so a feed that wants any logs in again each day.

use crate::clock::SECOND;
use crate::model::{Reason, symbol};
use crate::session::{Feed, Selection};

/// In case the new trade date is never announced. It is a little over a day, so that the announcement comes first.
const LONGEST_LOGIN: u64 = (24 * 3600 + 600) * SECOND;
/// The events of a date roll come together, and are let in first.
const AFTER_ROLL: u64 = 2 * SECOND;

#[derive(Default)]
pub struct DailyLogin {
    due: Option<u64>,
}

impl DailyLogin {
    pub fn on_login(&mut self, feed: &mut Feed) {
        self.due = None;
        self.schedule(LONGEST_LOGIN, feed);
    }

    pub fn on_trade_date(&mut self, date: Option<crate::Date>, feed: &mut Feed) {
        if date.is_some() && date != feed.status().trade_date {
            self.schedule(AFTER_ROLL, feed);
        }
        feed.set_trade_date(date);
    }

    fn schedule(&mut self, delay: u64, feed: &mut Feed) {
        if feed.policy().logs_on {
            feed.set_alarm(*self.due.insert(feed.now.monotonic + delay));
        }
    }

    pub fn wake(&mut self, selection: &Selection, feed: &mut Feed) {
        match self.due {
            Some(due) if due > feed.now.monotonic => feed.set_alarm(due),
            Some(_) if wants_the_list(selection, feed) => {
                feed.fail(Reason::Disconnected, "logging in again, for the new day's list of NDFs")
            }
            Some(_) => self.schedule(LONGEST_LOGIN, feed),
            None => {}
        }
    }
}

/// `"*"` does at a floor that has NDFs at all.
fn wants_the_list(selection: &Selection, feed: &Feed) -> bool {
    let kept = feed.books.indexes().filter(|book| !feed.books[*book].is_unsubscribed());
    let mut terms = kept.filter_map(|book| Some(feed.books.name(book).symbol.split_once(':')?.1));
    terms.any(|term| selection.all || !symbol::is_tenor(term))
}
