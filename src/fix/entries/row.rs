//! Sorts the fields of one entry, or of a message's head, by what they mean.
//!
//! Venues differ in which tags they send and in what order, so code that branches on each tag mispredicts. Here a
//! tag's bytes lead through a perfect hash to a column, and the value's place is stored there with no branch.

use crate::wire::Input;
use crate::wire::fix::{BadField, Field, Fields};

/// Where a value lies in the message. It is empty if the field is absent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    #[inline(always)]
    pub fn of(self, message: Input<'_>) -> Input<'_> {
        message.take(self.end as usize).skip(self.start as usize)
    }

    #[inline(always)]
    pub fn is_empty(self) -> bool {
        self.start == self.end
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    Action,
    Kind,
    Price,
    Size,
    Condition,
    Id,
    OldId,
    Position,
    QuoteId,
    Level,
    Symbol,
    SecurityId,
    Maturity,
    MaturityDate,
    Tenor,
    PutOrCall,
    Strike,
    ValueDate,
    QuoteType,
    Request,
    LastFragment,
    Stream,
    Count,
    /// The group's first tag, if it is none of these.
    Leader,
    Other,
}

impl Column {
    /// The columns that an entry has at most once, and the head of a message never.
    const ONCE: u32 = Self::Symbol.bit() - 1;

    #[inline(always)]
    pub const fn bit(self) -> u32 {
        1 << self as u32
    }
}

const TAGS: [(u32, Column); 24] = [
    (48, Column::SecurityId),
    (55, Column::Symbol),
    (63, Column::Tenor),
    (64, Column::ValueDate),
    (200, Column::Maturity),
    (201, Column::PutOrCall),
    (202, Column::Strike),
    (262, Column::Request),
    (268, Column::Count),
    (269, Column::Kind),
    (270, Column::Price),
    (271, Column::Size),
    (276, Column::Condition),
    (278, Column::Id),
    (279, Column::Action),
    (280, Column::OldId),
    (290, Column::Position),
    (299, Column::QuoteId),
    (537, Column::QuoteType),
    (541, Column::MaturityDate),
    (893, Column::LastFragment),
    (1023, Column::Level),
    (1070, Column::QuoteType),
    (6215, Column::Tenor),
];

#[derive(Clone, Copy)]
struct Known {
    /// The tag's digits and `=`, the first of them lowest.
    text: u64,
    /// The column's, since a load is quicker than a shift by a variable.
    bit: u32,
    len: u8,
    column: Column,
}

const fn hash(text: u64) -> usize {
    (text.wrapping_mul(0x2161_5022_409a_8a79) >> 58) as usize
}

static KNOWN: [Known; 64] = {
    // No tag's text goes on after its `=`.
    let vacant = Known { text: u64::from_le_bytes(*b"========"), bit: 0, len: 0, column: Column::Other };
    let (mut table, mut index) = ([vacant; 64], 0);
    while index < TAGS.len() {
        let (tag, column) = TAGS[index];
        let (mut text, mut len, mut rest) = (b'=' as u64, 1, tag);
        while rest > 0 {
            (text, len, rest) = (text << 8 | (b'0' as u32 + rest % 10) as u64, len + 1, rest / 10);
        }
        assert!(table[hash(text)].len == 0, "two tags collide: choose another multiplier");
        table[hash(text)] = Known { text, bit: column.bit(), len, column };
        index += 1;
    }
    table
};

#[inline(always)]
fn known(word: u64) -> Option<&'static Known> {
    // Adding 0x43 sets the top bit of `=`, and of no digit.
    let ends = word.wrapping_add(u64::from_le_bytes([0x43; 8])) & u64::from_le_bytes([0x80; 8]);
    let text = word & (ends ^ ends.wrapping_sub(1));
    Some(&KNOWN[hash(text)]).filter(|known| known.text == text)
}

/// The last value in each column.
#[derive(Default)]
pub struct Row {
    /// A bit for each column that has one.
    filled: u32,
    values: [Span; Column::Other as usize + 1],
}

impl Row {
    #[inline(always)]
    pub fn get(&self, column: Column) -> Option<Span> {
        self.has_any(column.bit()).then_some(self.values[column as usize])
    }

    #[inline(always)]
    pub fn has_any(&self, columns: u32) -> bool {
        self.filled & columns != 0
    }

    pub fn is_entry(&self) -> bool {
        self.has_any(Column::ONCE)
    }
}

/// Cuts a message's body into rows: first the head, and then each entry.
pub struct Rows<'a> {
    fields: Fields<'a>,
    stream_tag: Option<u32>,
    /// The group's first tag, if it has no column of its own.
    leader: Option<u32>,
    /// The columns that begin a new row when they come again.
    once: u32,
}

impl<'a> Rows<'a> {
    /// Reads the head, which ends at NoMDEntries (268) or at any tag that only entries have.
    #[inline(always)]
    pub fn begin(fields: Fields<'a>, stream_tag: Option<u32>, head: &mut Row) -> Result<Self, BadField> {
        let once = Column::ONCE | Column::Count.bit();
        let mut rows = Self { fields, stream_tag, leader: None, once };
        rows.fill(head, once)?;
        head.filled &= !once;
        if !rows.is_done() && rows.column()? == Column::Count {
            rows.fields.next_field()?;
        }
        rows.once = Column::ONCE | Column::Leader.bit();
        if !rows.is_done() {
            match rows.column()? {
                Column::Other => rows.leader = { rows.fields }.next_field()?.map(|field| field.tag),
                column => rows.once |= column.bit(),
            }
        }
        Ok(rows)
    }

    #[inline(always)]
    pub fn is_done(&self) -> bool {
        self.fields.is_done()
    }

    #[inline(always)]
    pub fn next(&mut self, row: &mut Row) -> Result<(), BadField> {
        self.fill(row, 0)
    }

    #[inline(always)]
    fn fill(&mut self, row: &mut Row, mut filled: u32) -> Result<(), BadField> {
        while !self.is_done() {
            let (at, separators) = (self.fields.position() as u32, self.fields.separators(0));
            let (column, bit, value) = match known(self.fields.rest().word(0)) {
                Some(&Known { column, bit, len, .. }) if separators != 0 => {
                    (column, bit, Span { start: at + u32::from(len), end: at + separators.trailing_zeros() })
                }
                _ => {
                    let (column, value) = any_field(self.fields, self.stream_tag, self.leader)?;
                    (column, column.bit(), value)
                }
            };
            if filled & self.once & bit != 0 {
                break;
            }
            (filled, row.values[column as usize]) = (filled | bit, value);
            self.fields.advance((value.end + 1 - at) as usize);
        }
        row.filled = filled;
        Ok(())
    }

    /// Of the next field.
    #[inline(always)]
    fn column(&self) -> Result<Column, BadField> {
        match known(self.fields.rest().word(0)) {
            Some(known) => Ok(known.column),
            None => Ok(any_field(self.fields, self.stream_tag, self.leader)?.0),
        }
    }
}

/// For a tag that has no column, and for a field of 64 bytes or more.
#[inline(never)]
fn any_field(mut fields: Fields<'_>, stream_tag: Option<u32>, leader: Option<u32>) -> Result<(Column, Span), BadField> {
    let Field { tag, value } = fields.next_field()?.ok_or(BadField(fields.position()))?;
    let column = match TAGS.iter().find(|(known, _)| *known == tag) {
        Some((_, column)) => *column,
        None if Some(tag) == stream_tag => Column::Stream,
        None if Some(tag) == leader => Column::Leader,
        None => Column::Other,
    };
    let end = fields.position() as u32 - 1;
    Ok((column, Span { start: end - value.len() as u32, end }))
}
