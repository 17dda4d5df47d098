//! EBS names an instrument by Symbol, CFICode, SettlType and, for a fixed date, SettlDate.

use super::trouble::Unreadable;
use crate::book::BookIndex;
use crate::model::{Date, View, symbol};
use crate::session::table::{self, Table};
use crate::settings::text::printable;
use crate::wire::fix::{Encoder, Field};

const KEY_BYTES: usize = 40;
pub const SPOT: &str = "RCSXXX";
pub const NDF: &str = "FFCNNO";
const NDF_SWAP: &str = "FFCNNW";

/// An instrument's fields as they usually stand on the wire: `EUR/USD|461=RCSXXX|63=0|`. The fast path can therefore
/// look an instrument up without parsing them. It holds the first 24 bytes and the last 16, which may overlap.
#[derive(Clone, Copy, Default)]
pub struct Key {
    words: [u64; KEY_BYTES / 8],
    len: u32,
}

impl Key {
    pub const SHORTEST: usize = 24;

    /// `None` unless there are 24 to 40 bytes.
    #[inline(always)]
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let (head, tail) =
            (bytes.first_chunk::<{ Self::SHORTEST }>()?.as_chunks().0, bytes.last_chunk::<16>()?.as_chunks().0);
        let words = [head[0], head[1], head[2], tail[0], tail[1]];
        let word = |at: usize| u64::from_le_bytes(words[at]);
        (bytes.len() <= KEY_BYTES)
            .then(|| Self { words: [word(0), word(1), word(2), word(3), word(4)], len: bytes.len() as u32 })
    }
}

impl table::Key for Key {
    #[inline(always)]
    fn digest(&self) -> u64 {
        self.words[0] ^ self.words[4].rotate_left(23)
    }

    #[inline(always)]
    fn is(&self, other: &Self) -> bool {
        let differs = |at: usize| self.words[at] ^ other.words[at];
        differs(0) | differs(1) | differs(2) | differs(3) | differs(4) | u64::from(self.len ^ other.len) == 0
    }
}

/// The fields that name an instrument. Those not given are empty.
#[derive(Clone, Copy, Default)]
pub struct Naming<'a> {
    pub pair: &'a [u8],
    pub cfi: &'a [u8],
    pub settlement: &'a [u8],
    pub date: &'a [u8],
}

impl<'a> Naming<'a> {
    /// Takes the field if it is one of the four, and returns what it held before.
    #[inline(always)]
    pub fn take(&mut self, field: Field<'a>) -> Option<&'a [u8]> {
        let place = match field.tag {
            55 => &mut self.pair,
            461 => &mut self.cfi,
            63 => &mut self.settlement,
            64 => &mut self.date,
            _ => return None,
        };
        Some(std::mem::replace(place, field.bytes()))
    }

    /// With what it lacks taken from `other`.
    pub fn or(self, other: Self) -> Self {
        let or = |ours: &'a [u8], theirs| if ours.is_empty() { theirs } else { ours };
        let (pair, cfi) = (or(self.pair, other.pair), or(self.cfi, other.cfi));
        Self { pair, cfi, settlement: or(self.settlement, other.settlement), date: or(self.date, other.date) }
    }

    pub fn is_same(&self, other: &Self) -> bool {
        let has_same_date = self.settlement != b"B" || self.date == other.date;
        (self.pair, self.cfi, self.settlement) == (other.pair, other.cfi, other.settlement) && has_same_date
    }

    /// Whether it is the symbol's pair, and both are spot or both have a fixed date.
    fn looks_like(&self, symbol: &str) -> bool {
        let (pair, term) = symbol.split_once(':').unwrap_or((symbol, ""));
        pair.as_bytes() == self.pair
            && match self.settlement {
                b"0" => term.is_empty() && !self.cfi.starts_with(b"F"),
                b"B" => !term.is_empty() && !symbol::is_tenor(term),
                _ => false,
            }
    }

    pub fn is_complete(&self) -> bool {
        let lacks_date = self.settlement == b"B" && self.date.is_empty();
        !(self.pair.is_empty() || self.cfi.is_empty() || self.settlement.is_empty() || lacks_date)
    }

    /// `None` if the fields are too long for any instrument that we have a symbol for.
    pub fn key(&self) -> Option<Key> {
        let (mut bytes, mut len) = ([0; KEY_BYTES], 0);
        let mut push = |value: &[u8], next: &[u8]| {
            let (value_room, next_room) = bytes.get_mut(len..len + value.len() + next.len())?.split_at_mut(value.len());
            value_room.copy_from_slice(value);
            next_room.copy_from_slice(next);
            len += value.len() + next.len();
            Some(())
        };
        push(self.pair, b"\x01461=")?;
        push(self.cfi, b"\x0163=")?;
        if self.settlement == b"B" {
            push(b"B", b"\x0164=")?;
            push(self.date, b"\x01")?;
        } else {
            push(self.settlement, b"\x01")?;
        }
        Key::new(&bytes[..len.max(Key::SHORTEST)])
    }

    /// `None` for what is neither spot nor an outright NDF, such as an NDF swap.
    pub fn symbol(&self) -> Option<String> {
        let pair = printable(self.pair);
        match (str::from_utf8(self.cfi).ok()?, str::from_utf8(self.settlement).ok()?) {
            (SPOT, "0") => Some(pair),
            (NDF, "B") => Some(format!("{pair}:{}", Date::parse(self.date)?.yyyymmdd())),
            (NDF, tenor) => {
                let (unit, count) = tenor.split_at_checked(1)?;
                Some(format!("{count}{unit}")).filter(|tenor| symbol::is_tenor(tenor)).map(|it| format!("{pair}:{it}"))
            }
            _ => None,
        }
    }

    /// Calls `read` with the fields for one of our symbols.
    pub fn of<T>(symbol: &str, read: impl FnOnce(Naming<'_>) -> T) -> T {
        let (pair, cfi, settlement, date) = match symbol.split_once(':') {
            None => (symbol, SPOT, "0".to_owned(), ""),
            Some((pair, tenor)) if symbol::is_tenor(tenor) => {
                let (count, unit) = tenor.split_at(tenor.len() - 1);
                (pair, NDF, format!("{unit}{count}"), "")
            }
            Some((pair, date)) => (pair, NDF, "B".to_owned(), date),
        };
        let [pair, cfi, settlement, date] = [pair, cfi, &settlement, date].map(str::as_bytes);
        read(Naming { pair, cfi, settlement, date })
    }

    pub fn write(&self, message: &mut Encoder<'_>) {
        message.bytes(55, self.pair).bytes(461, self.cfi).bytes(63, self.settlement);
        if !self.date.is_empty() {
            message.bytes(64, self.date);
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstrumentIndex(u32);

#[derive(Default)]
pub struct Instrument {
    pub symbol: String,
    /// The logon response lists it.
    pub is_listed: bool,
    /// For each view, how many levels the venue has, if it says.
    pub levels: [Option<usize>; 4],
    /// The depth that the subscription asks for, if not all.
    pub asked_depth: Option<usize>,
    pub value_date: Option<Date>,
    /// For each view, the MDReqID of its last subscription, or nothing.
    pub request_ids: [Vec<u8>; 4],
}

/// What the hot path needs of an instrument.
pub struct Found {
    pub index: InstrumentIndex,
    /// For each view, the book that is being kept.
    pub books: [Option<BookIndex>; 4],
}

#[derive(Default)]
pub struct Instruments {
    by_key: Table<Key, Found>,
    all: Vec<Instrument>,
}

impl Instruments {
    #[inline(always)]
    pub fn by_key(&self, key: &Key) -> Option<&Found> {
        self.by_key.get(key)
    }

    pub fn found(&self, index: InstrumentIndex) -> &Found {
        self.by_key.nth(index.0 as usize)
    }

    pub fn find(&self, naming: &Naming<'_>) -> Option<InstrumentIndex> {
        Some(self.by_key(&naming.key()?)?.index)
    }

    pub fn find_or_add(&mut self, naming: &Naming<'_>) -> Option<InstrumentIndex> {
        self.find(naming).or_else(|| {
            let (key, symbol, index) = (naming.key()?, naming.symbol()?, InstrumentIndex(self.all.len() as u32));
            self.by_key.push(key, Found { index, books: [None; 4] });
            self.all.push(Instrument { symbol, ..Instrument::default() });
            Some(index)
        })
    }

    /// The instrument of a refresh. If it is new, it is added only if `adds`.
    pub fn resolve(&mut self, naming: &Naming<'_>, adds: bool) -> Result<Option<InstrumentIndex>, Unreadable> {
        if !naming.is_complete() {
            return Err(Unreadable::Unnamed);
        }
        Ok(if adds { self.find_or_add(naming) } else { self.find(naming) })
    }

    /// The instruments that an unknown name may stand for: its date has moved, or its CFICode is misspelled.
    pub fn lookalikes(&self, naming: &Naming<'_>) -> impl Iterator<Item = InstrumentIndex> {
        let candidates = if naming.cfi == NDF_SWAP.as_bytes() { 0 } else { self.all.len() };
        self.indexes().take(candidates).filter(|index| naming.looks_like(&self.all[index.0 as usize].symbol))
    }

    /// The subscriptions that have this MDReqID.
    pub fn asked_by(&self, id: &[u8]) -> impl Iterator<Item = (InstrumentIndex, View)> {
        let all = self.indexes().flat_map(|index| View::ALL.iter().map(move |view| (index, *view)));
        all.filter(move |(index, view)| !id.is_empty() && self.request_id(*index, *view) == id)
    }

    pub fn request_id(&self, index: InstrumentIndex, view: View) -> &[u8] {
        &self.all[index.0 as usize].request_ids[view as usize]
    }

    pub fn indexes(&self) -> impl Iterator<Item = InstrumentIndex> + use<> {
        (0..self.all.len() as u32).map(InstrumentIndex)
    }

    pub fn get(&mut self, index: InstrumentIndex) -> &mut Instrument {
        &mut self.all[index.0 as usize]
    }

    #[inline(always)]
    pub fn book(&mut self, index: InstrumentIndex, view: View) -> &mut Option<BookIndex> {
        &mut self.by_key.nth_mut(index.0 as usize).books[view as usize]
    }

    pub fn books(&self, index: InstrumentIndex) -> impl Iterator<Item = BookIndex> + use<> {
        self.found(index).books.into_iter().flatten()
    }
}

/// MDBookType (1021).
const BOOK_TYPES: [(u64, View); 4] =
    [(2, View::Depth), (1101, View::Spread), (1102, View::Amount), (1103, View::Bands)];

#[inline(always)]
pub fn view_of(book_type: u64) -> Option<View> {
    BOOK_TYPES.iter().find(|(code, _)| *code == book_type).map(|(_, view)| *view)
}

pub fn book_type(view: View) -> u64 {
    BOOK_TYPES[view as usize].0
}
