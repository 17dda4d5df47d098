//! What tells instruments of one symbol apart: maturity, tenor, option terms and the value date.

use crate::clock::SECOND;
use crate::model::Date;
use crate::settings::text::printable;
use crate::wire::time;

/// The tags of [`Stated::values`], as the entry reader orders them.
const TAGS: [&[u32]; 5] = [&[200], &[541], &[63, 6215], &[201], &[202]];
const MATURITY_DATE: usize = 1;
const TENOR: usize = 2;
/// A spot date moves on by less than this, even over a long weekend.
const LONGEST_ROLL: u64 = 7 * 86_400 * SECOND;

/// As one message gives them.
#[derive(Clone, Copy, Default)]
pub struct Stated<'a> {
    /// Each is empty if absent.
    pub values: [&'a [u8]; 5],
    pub has_values: bool,
    pub date: Option<Date>,
}

impl<'a> Stated<'a> {
    /// Takes the field if it is a term.
    pub fn take(&mut self, tag: u32, value: &'a [u8]) {
        if let Some(at) = TAGS.iter().position(|tags| tags.contains(&tag)) {
            (self.values[at], self.has_values) = (value, true);
        } else if tag == 64 {
            self.date = Date::parse(value);
        }
    }

    /// What follows the symbol in the name of a second book.
    pub fn suffix(&self) -> Option<String> {
        let stated = self.values.iter().filter(|value| !value.is_empty() && !is_broken_date(value));
        let mut parts = Vec::from_iter(stated.map(|value| printable(value)));
        parts.extend(self.date.filter(|_| parts.is_empty()).map(|date| date.yyyymmdd().to_string()));
        (!parts.is_empty()).then(|| parts.join(":"))
    }
}

/// A SettlType that leaves it to the date.
fn is_broken_date(tenor: &[u8]) -> bool {
    matches!(tenor, b"B" | b"6")
}

fn is_spot(tenor: &[u8]) -> bool {
    matches!(tenor, b"0" | b"C" | b"SP" | b"SPOT")
}

/// How a message's terms compare with a book's. The best fit comes first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Fit {
    Same,
    /// The value date is a few days later.
    Rolled,
    /// The message leaves out a term that the book has.
    Fewer,
    /// The message has a term that the book has not.
    More,
    Different,
}

/// As a book has them.
#[derive(Default)]
pub struct Terms {
    values: [Vec<u8>; 5],
    has_values: bool,
    date: Option<Date>,
}

impl Terms {
    /// Keeps what `stated` leaves out.
    #[inline]
    pub fn learn(&mut self, stated: &Stated<'_>) {
        self.date = stated.date.or(self.date);
        if stated.has_values {
            self.has_values = true;
            for (own, value) in self.values.iter_mut().zip(stated.values).filter(|(_, value)| !value.is_empty()) {
                own.clear();
                own.extend_from_slice(value);
            }
        }
    }

    #[inline(always)]
    pub fn fit(&self, stated: &Stated<'_>) -> Fit {
        let is_plain = !self.has_values && !stated.has_values && (stated.date.is_none() || stated.date == self.date);
        if is_plain { Fit::Same } else { self.compare(stated) }
    }

    #[inline(never)]
    fn compare(&self, stated: &Stated<'_>) -> Fit {
        let tenor = if stated.values[TENOR].is_empty() { &self.values[TENOR] } else { stated.values[TENOR] };
        // An instrument with a tenor keeps its name as its dates move on.
        let dates_move = !tenor.is_empty() && !is_broken_date(tenor);
        let compare = |at: usize| {
            let [own, theirs] = [&self.values[at][..], stated.values[at]]
                .map(|value| if at == TENOR && is_spot(value) { &[] } else { value });
            match (own.is_empty(), theirs.is_empty()) {
                _ if own == theirs || at == MATURITY_DATE && dates_move && !is_spot(tenor) => Fit::Same,
                (false, true) if stated.values[at].is_empty() => Fit::Fewer,
                (true, false) if self.values[at].is_empty() => Fit::More,
                _ => Fit::Different,
            }
        };

        let midnight = |date| time::from_parts(date, 0, 0, 0).unwrap_or(0);
        let by_date = match self.date.zip(stated.date).map(|(own, theirs)| (midnight(own), midnight(theirs))) {
            None => Fit::Same,
            Some((own, theirs)) if own == theirs || dates_move && !stated.values[TENOR].is_empty() => Fit::Same,
            Some((own, theirs)) if (own..own + LONGEST_ROLL).contains(&theirs) && !is_broken_date(tenor) => Fit::Rolled,
            Some(_) => Fit::Different,
        };
        (0..TAGS.len()).map(compare).fold(by_date, Fit::max)
    }
}
