//! Hands a message's rows to a venue that keeps entries in a form of its own.

use super::layout::Layout;
use super::row::{Row, Rows};
use crate::model::{Price, Size};
use crate::wire::Input;
use crate::wire::fix::{BadField, Fields};

pub trait Visitor<'a> {
    const LAYOUT: &'static Layout;
    type Error: From<BadField>;

    fn head(&mut self, row: &Row, bytes: Input<'a>) -> Result<(), Self::Error>;

    /// An entry, or what follows an empty group.
    fn row(&mut self, row: &Row, bytes: Input<'a>) -> Result<(), Self::Error>;
}

/// How a venue spells nearly all of its increments, with `|` for the separator.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Shape {
    /// The body up to and with `268=`, in at most 24 bytes. One `?` stands for a digit.
    pub head: &'static [u8],
    /// An entry up to its instrument's first value, in at most 16 bytes: `a` stands for an action, and `t` for a bid
    /// or an offer. The instrument's fields follow, of which no later tag starts with 2, and then price and size.
    pub opening: &'static [u8],
    /// The fewest bytes that an instrument takes. One that takes 32 more is not matched.
    pub shortest_name: usize,
}

/// An entry of the usual shape, but for its instrument.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub struct Usual {
    pub action: u8,
    pub kind: u8,
    pub price: Price,
    pub size: Size,
}

/// A visitor that can be given what has the usual shape with no row in between.
#[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
pub trait UsualVisitor<'a>: Visitor<'a> {
    const SHAPE: Shape;

    /// In place of [`Visitor::head`], with the digit that stood for `?`.
    fn usual_head(&mut self, digit: u8);

    /// In place of [`Visitor::row`]. `name` is the instrument's bytes, from its first value to its last separator, and
    /// has not been checked. Returns false if they are not known as they stand; the entry then comes as a row.
    fn usual_entry(&mut self, name: &[u8], entry: Usual) -> bool;
}

/// The plain path: every field goes through a row.
#[inline(always)]
pub fn visit<'a, V: Visitor<'a>>(fields: Fields<'a>, visitor: &mut V) -> Result<(), V::Error> {
    visit_rows(begin(fields, visitor)?, visitor, |_, _| 0)
}

#[inline(always)]
pub(super) fn begin<'a, V: Visitor<'a>>(fields: Fields<'a>, visitor: &mut V) -> Result<Rows<'a>, V::Error> {
    let mut head = Row::default();
    let rows = Rows::begin(fields, V::LAYOUT, None, &mut head)?;
    visitor.head(&head, fields.message())?;
    Ok(rows)
}

/// After each row, `shortcut` may take whole entries, and returns their length.
#[inline(always)]
pub(super) fn visit_rows<'a, V: Visitor<'a>>(
    mut rows: Rows<'a>,
    visitor: &mut V,
    shortcut: impl Fn(Input<'a>, &mut V) -> usize,
) -> Result<(), V::Error> {
    let mut row = Row::default();
    while !rows.is_done() {
        rows.next(&mut row)?;
        visitor.row(&row, rows.fields.message())?;
        if !rows.is_done() {
            rows.fields.advance(shortcut(rows.fields.rest(), visitor));
        }
    }
    Ok(())
}

/// Does what [`visit`] does, and matches usual entries whole if this CPU can.
#[derive(Clone, Copy)]
pub struct FastPath {
    #[cfg(target_arch = "x86_64")]
    cpu: Option<crate::wire::avx2::Avx2>,
}

impl FastPath {
    pub fn detect() -> Self {
        Self {
            #[cfg(target_arch = "x86_64")]
            cpu: crate::wire::avx2::Avx2::detect(),
        }
    }

    #[inline(always)]
    pub fn visit<'a, V: UsualVisitor<'a>>(self, fields: Fields<'a>, visitor: &mut V) -> Result<(), V::Error> {
        #[cfg(target_arch = "x86_64")]
        if let Some(cpu) = self.cpu {
            return super::usual::visit(cpu, fields, visitor);
        }
        visit_out_of_line(fields, visitor)
    }
}

#[inline(never)]
fn visit_out_of_line<'a, V: Visitor<'a>>(fields: Fields<'a>, visitor: &mut V) -> Result<(), V::Error> {
    visit(fields, visitor)
}
