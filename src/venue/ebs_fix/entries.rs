//! Reads the entries of a snapshot (W) or an incremental refresh (X). No book is touched until all have been read.

use super::instruments::{Found, InstrumentIndex, Instruments, Naming, view_of};
use crate::book::BookIndex;
use crate::model::{Level, ParseError, Price, Size, View};
use crate::wire::fix::{BadField, Field, Fields};
use crate::wire::{MAX_MESSAGE, number, time};

/// Whether an entry has a price or size. QuoteCondition (276) and TradeCondition (277) overrule the field itself.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Value {
    #[default]
    Missing,
    Given,
    NotANumber,
    OutOfRange,
    /// 1000
    NoMarket,
    /// 1001
    NoData,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Entry {
    pub price: Price,
    pub size: Size,
    /// PriceTimestamp (5457), or 0.
    pub time: u64,
    /// `None` for an instrument that we do not keep.
    pub instrument: Option<InstrumentIndex>,
    /// The book, if this is a plain change to one level of a depth view.
    pub depth_book: Option<BookIndex>,
    pub view: Option<View>,
    /// MDUpdateAction (279)
    pub action: u8,
    /// MDEntryType (269)
    pub kind: u8,
    /// MDElementName (5450)
    pub element: u8,
    pub has_price: Value,
    pub has_size: Value,
}

impl Entry {
    /// Completes the entry with its instrument.
    #[inline(always)]
    pub fn of(self, found: Option<&Found>) -> Self {
        let is_plain = (self.view == Some(View::Depth))
            & (self.kind | 1 == b'1')
            & (self.action.wrapping_sub(b'0') <= 2)
            & (self.has_price == Value::Given)
            & (self.has_size == Value::Given);
        let depth_book = found.filter(|_| is_plain).and_then(|found| found.books[View::Depth as usize]);
        Self { instrument: found.map(|found| found.index), depth_book, ..self }
    }

    #[inline(always)]
    pub fn size(&self) -> Option<Size> {
        (self.has_size == Value::Given).then_some(self.size)
    }

    #[inline(always)]
    pub fn level(&self) -> Level {
        Level::new(self.price, self.size())
    }
}

/// A message that cannot be pinned on one book.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Unreadable {
    #[error(transparent)]
    Field(#[from] BadField),
    #[error("a refresh does not name its instrument in full (55, 461, 63, and 64 for a fixed date)")]
    Unnamed,
    #[error("tag {0} comes twice in one entry, or before the entry's MDUpdateAction (279)")]
    Misplaced(u32),
    #[error("MDBookType (1021) is not one of 2, 1101, 1102 and 1103")]
    BookType,
    #[error("a refresh has no MDBookType (1021), and its instrument has several views")]
    NoBookType,
}

/// The message last read.
pub struct Refresh {
    pub entries: Vec<Entry>,
    pub view: Option<View>,
    pub ends_slice: bool,
    pub rounded: u64,
    #[cfg(target_arch = "x86_64")]
    avx2: Option<crate::wire::avx2::Avx2>,
}

impl Default for Refresh {
    fn default() -> Self {
        // An entry takes at least one field of six bytes.
        Self {
            entries: Vec::with_capacity(MAX_MESSAGE / 6),
            view: None,
            ends_slice: true,
            rounded: 0,
            #[cfg(target_arch = "x86_64")]
            avx2: crate::wire::avx2::Avx2::detect(),
        }
    }
}

/// An entry being read field by field.
#[derive(Default)]
struct Draft {
    entry: Entry,
    conditions: [Option<Value>; 2],
    seen: u8,
}

impl Draft {
    /// A bit for each tag that an entry has at most once.
    #[inline(always)]
    fn bit(tag: u32) -> u8 {
        match tag {
            279 => 1,
            269 => 2,
            270 => 4,
            271 => 8,
            276 => 16,
            277 => 32,
            _ => 0,
        }
    }

    #[inline(always)]
    fn take(&mut self, field: Field<'_>, rounded: &mut u64) {
        fn split<T: Default>(parsed: Result<T, ParseError>) -> (T, Value) {
            match parsed {
                Ok(value) => (value, Value::Given),
                Err(ParseError::OUT_OF_RANGE) => (T::default(), Value::OutOfRange),
                Err(_) => (T::default(), Value::NotANumber),
            }
        }
        let entry = &mut self.entry;
        self.seen |= Self::bit(field.tag);
        match field.tag {
            279 => entry.action = field.char(),
            269 => entry.kind = field.char(),
            270 => (entry.price, entry.has_price) = split(number::price(field.value, rounded)),
            271 => (entry.size, entry.has_size) = split(number::size(field.value, rounded)),
            276 | 277 => {
                self.conditions[field.tag as usize - 276] = match field.integer() {
                    Some(1000) => Some(Value::NoMarket),
                    Some(1001) => Some(Value::NoData),
                    _ => None,
                }
            }
            5450 => entry.element = field.integer().map_or(0, |element| element.min(255) as u8),
            5457 => entry.time = time::parse(field.bytes()).unwrap_or(0),
            _ => {}
        }
    }

    fn finish(self) -> Entry {
        let [price, size] = self.conditions;
        Entry {
            has_price: price.unwrap_or(self.entry.has_price),
            has_size: size.unwrap_or(self.entry.has_size),
            ..self.entry
        }
    }
}

/// Finds instruments, and in a replay adds those that are new.
pub struct Lookup<'a> {
    pub instruments: &'a mut Instruments,
    pub adds: bool,
}

impl Lookup<'_> {
    fn resolve(&mut self, naming: &Naming<'_>) -> Result<Option<InstrumentIndex>, Unreadable> {
        if !naming.is_complete() {
            return Err(Unreadable::Unnamed);
        }
        Ok(if self.adds { self.instruments.find_or_add(naming) } else { self.instruments.find(naming) })
    }
}

impl Refresh {
    #[inline(always)]
    fn begin(&mut self) {
        self.entries.clear();
        (self.view, self.ends_slice, self.rounded) = (None, true, 0);
    }

    #[inline(always)]
    fn take_message_field(&mut self, field: Field<'_>) -> Result<(), Unreadable> {
        match field.tag {
            1021 => self.view = Some(field.integer().and_then(view_of).ok_or(Unreadable::BookType)?),
            20203 => self.ends_slice = field.char() != b'0',
            _ => {}
        }
        Ok(())
    }

    /// Returns the snapshot's instrument. Entries are told apart by a tag that comes again, and NoMDEntries is not
    /// trusted: the guide's own examples get it wrong.
    pub fn read_snapshot(
        &mut self,
        mut fields: Fields<'_>,
        mut lookup: Lookup<'_>,
    ) -> Result<Option<InstrumentIndex>, Unreadable> {
        self.begin();
        let (mut naming, mut draft) = (Naming::default(), Draft::default());
        while let Some(field) = fields.next_field()? {
            if draft.seen & Draft::bit(field.tag) != 0 {
                self.entries.push(std::mem::take(&mut draft).finish());
            }
            draft.take(field, &mut self.rounded);
            naming.take(field);
            self.take_message_field(field)?;
        }
        self.entries.extend((draft.seen != 0).then(|| draft.finish()));
        lookup.resolve(&naming)
    }

    #[inline(always)]
    pub fn read_increment<const FAST: bool>(
        &mut self,
        mut fields: Fields<'_>,
        mut lookup: Lookup<'_>,
    ) -> Result<(), Unreadable> {
        self.begin();
        if FAST && let Some((ends_slice, len)) = usual_opening(&fields) {
            (self.view, self.ends_slice) = (Some(View::Depth), ends_slice);
            fields.advance(len);
        }
        while !fields.rest().has(0, b"279=") {
            let Some(field) = fields.next_field()? else { return Ok(()) };
            if Draft::bit(field.tag) != 0 {
                return Err(Unreadable::Misplaced(field.tag));
            }
            self.take_message_field(field)?;
        }
        loop {
            #[cfg(target_arch = "x86_64")]
            if let Some(cpu) = self.avx2.filter(|_| FAST) {
                fields.advance(super::entry_match::read(
                    cpu,
                    fields.rest(),
                    self.view,
                    lookup.instruments,
                    &mut self.entries,
                ));
            }
            if fields.is_done() {
                break;
            }
            fields = self.any_entry(fields, &mut lookup)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn any_entry<'a>(&mut self, mut fields: Fields<'a>, lookup: &mut Lookup<'_>) -> Result<Fields<'a>, Unreadable> {
        let (mut naming, mut draft) = (Naming::default(), Draft::default());
        while draft.seen == 0 || !fields.rest().has(0, b"279=") {
            let Some(field) = fields.next_field()? else { break };
            if draft.seen & Draft::bit(field.tag) != 0 || naming.take(field).is_some_and(|old| !old.is_empty()) {
                return Err(Unreadable::Misplaced(field.tag));
            }
            draft.take(field, &mut self.rounded);
            self.take_message_field(field)?;
        }
        let found = lookup.resolve(&naming)?.map(|index| lookup.instruments.found(index));
        self.entries.push(Entry { view: self.view, ..draft.finish() }.of(found));
        Ok(fields)
    }
}

/// Whether the slice ends, and the length, if the message goes on `1021=2|20203=e|268=count|`.
#[inline(always)]
fn usual_opening(fields: &Fields<'_>) -> Option<(bool, usize)> {
    let text = fields.rest();
    let (end, ends_slice) = (19 + fields.separators(19).trailing_zeros() as usize, text.window::<1>(13)[0]);
    let is_usual = text.has(0, b"1021=2\x0120203=") & (ends_slice | 1 == b'1') & text.has(14, b"\x01268=");
    (is_usual & (end < text.len().min(19 + 64))).then_some((ends_slice == b'1', end + 1))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::wire::scan::Scanner;
    use crate::wire::{Buffer, fix};

    const USUAL: &str = "279=[012]\\|269=[01x]\\|55=(EUR/USD\\|461=RCSXXX\\|63=0|USD/KRW\\|461=FFCNNO\\|63=(M1|M12|B\\|64=2026042[89]))\
        \\|270=[0-9]{1,4}\\.[0-9]{1,9}\\|271=[0-9]{1,10}\\|(276=1000\\|)?";

    proptest! {
        #![proptest_config(crate::testing::seeded(3000))]

        #[test]
        fn the_fast_path_reads_what_the_plain_one_does(
            entries in prop::collection::vec(USUAL, 1..6),
            damage in prop::collection::vec((any::<prop::sample::Index>(), "[|=0-9.B]?"), 0..3),
        ) {
            let mut body = format!("1021=2|20203=1|268=3|{}", entries.concat());
            for (at, text) in damage {
                let at = at.index(body.len() - 1);
                body.replace_range(at..at + 1, &text);
            }
            let (buffer, mut scanner) = (Buffer::holding(&fix::seal("FIXT.1.1", &body)), Scanner::default());
            let fields = fix::frame(buffer.input(), &mut scanner).unwrap().unwrap().body;
            let (mut instruments, mut plain, mut fast) = (Instruments::default(), Refresh::default(), Refresh::default());
            let expected = plain.read_increment::<false>(fields, Lookup { instruments: &mut instruments, adds: true });
            let result = fast.read_increment::<true>(fields, Lookup { instruments: &mut instruments, adds: true });
            prop_assert_eq!((result, fast.entries, fast.rounded), (expected, plain.entries, plain.rounded));
        }
    }
}
