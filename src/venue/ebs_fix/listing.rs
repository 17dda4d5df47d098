//! The instruments and their reference data, from a successful logon response.

use super::EbsFix;
use super::instruments::Naming;
use super::settings::MAX_DEPTH;
use crate::model::{Date, Reason, Reference, View};
use crate::session::Feed;
use crate::wire::fix::{Field, Fields};

#[derive(Default)]
struct Listed<'a> {
    naming: Naming<'a>,
    levels: [Option<usize>; 4],
    attributes: Vec<(String, String)>,
    is_standard: bool,
    is_fixing: bool,
}

pub fn date_attribute(field: Field<'_>) -> Option<(String, String)> {
    let name = match field.tag {
        75 => Reference::TRADE_DATE,
        64 => Reference::VALUE_DATE,
        541 => Reference::FIXING_DATE,
        9995 => "spot_value_date",
        _ => return None,
    };
    Some((name.to_owned(), Date::parse(field.bytes())?.to_string()))
}

impl<'a> Listed<'a> {
    fn read(&mut self, field: Field<'a>, nested_name: &str, feed: &Feed) {
        self.naming.take(field);
        self.attributes.extend(date_attribute(field));
        let count = field.integer().map(|count| count.min(MAX_DEPTH) as usize);
        match field.tag {
            20100 => self.levels[View::Depth as usize] = count,
            20101 => self.levels[View::Spread as usize] = count,
            20102 => self.levels[View::Amount as usize] = count,
            20113 => self.levels[View::Bands as usize] = count,
            1300 if field.bytes() == b"Fixing" => self.is_fixing = true,
            1300 => self.is_standard = true,
            _ => {}
        }
        let name = match (field.tag, nested_name) {
            (561, _) => Reference::REGULAR_SIZE,
            (20100, _) => "max_depth",
            (20105, _) => "depth_range",
            (20103, _) => "spread_offsets",
            (20104, _) => "amounts",
            (20114, _) => "full_amounts",
            (9002, "priceIncrement") => Reference::TICK,
            (9002, "minHitSubmitSize") => Reference::MIN_SIZE,
            (9002, "maxSize") => Reference::MAX_SIZE,
            (9002, "sizeIncrement") => Reference::SIZE_STEP,
            (9002, name) => name,
            _ => return,
        };
        let value = feed.text(field.bytes());
        match self.attributes.last_mut() {
            Some((last, list)) if last == name && field.tag != 9002 => *list += &format!(",{value}"),
            _ => self.attributes.push((name.to_owned(), value)),
        }
    }
}

impl EbsFix {
    pub(super) fn on_listing(&mut self, response: Fields<'_>, feed: &mut Feed) {
        let mut listed_before = Vec::new();
        for index in self.instruments.indexes() {
            let instrument = self.instruments.get(index);
            instrument.request_ids = Default::default();
            listed_before.extend(std::mem::take(&mut instrument.is_listed).then_some(index));
        }

        let (mut listed, mut session, mut name) = (None::<Listed<'_>>, Vec::new(), String::new());
        for field in response.iter() {
            match field.tag {
                5977 | 9001 => name = feed.text(field.bytes()),
                5978 => session.push((name.clone(), feed.text(field.bytes()))),
                55 => listed.replace(Listed::default()).into_iter().for_each(|done| self.on_listed(done, feed)),
                _ => {}
            }
            listed.iter_mut().for_each(|listed| listed.read(field, &name, feed));
        }
        listed.into_iter().for_each(|done| self.on_listed(done, feed));
        feed.describe("", session);
        feed.set_trade_date(Date::parse(response.text(75)));

        listed_before.retain(|index| !self.instruments.get(*index).is_listed);
        for book in listed_before.into_iter().flat_map(|index| self.instruments.books(index)) {
            feed.break_book(book, Reason::NoSnapshot, "the venue's logon response no longer lists it");
        }
    }

    fn on_listed(&mut self, listed: Listed<'_>, feed: &mut Feed) {
        if listed.is_fixing && !listed.is_standard {
            return;
        }
        let Some(index) = self.instruments.find_or_add(&listed.naming) else { return };
        let instrument = self.instruments.get(index);
        (instrument.is_listed, instrument.levels) = (true, listed.levels);
        instrument.value_date = Date::parse(listed.naming.date);
        feed.describe(&instrument.symbol, listed.attributes);
        let value_date = instrument.value_date;
        self.instruments.books(index).for_each(|book| feed.set_value_date(book, value_date));
    }
}
