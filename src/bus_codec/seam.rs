//! Whether a file of records carries on where the last one ended.

use std::collections::HashMap;

use super::record::{RESTATED, Record, records};
use crate::model::{Book, View};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seam {
    Whole,
    /// Records are missing, as after a torn tail.
    Gap,
    /// The daemon has started anew.
    NewRun,
}

type Restated<'a> = HashMap<(&'a str, &'a str, View), (u64, u64)>;

/// The sequence number and publish time of each book that the block restates.
fn restated(block: &[u8]) -> Restated<'_> {
    let version = |record| match record {
        Record::Book(book) if book.flags & RESTATED != 0 => {
            let (sequence, ts_publish, _) = book.version()?;
            Some(((book.name.feed, book.name.symbol, book.name.view), (sequence, ts_publish)))
        }
        _ => None,
    };
    records(block).flatten().filter_map(version).collect()
}

impl Seam {
    /// A file begins by restating every book that its daemon has, which at the start of a run is none.
    pub fn between<'a>(held: impl Iterator<Item = &'a Book>, first_block: &[u8]) -> Self {
        let restated = restated(first_block);
        let (mut has_books, mut is_same_run, mut has_gap) = (false, false, false);
        for book in held.filter(|book| book.sequence > 0) {
            let version = restated.get(&(book.feed(), book.symbol(), book.view));
            has_books = true;
            is_same_run |= version.is_some_and(|(sequence, _)| *sequence >= book.sequence);
            has_gap |= version.map_or(book.is_live(), |version| *version != (book.sequence, book.ts_publish));
        }
        match () {
            _ if has_books && !is_same_run => Self::NewRun,
            _ if has_gap => Self::Gap,
            _ => Self::Whole,
        }
    }

    pub fn begins_run(first_block: &[u8]) -> bool {
        restated(first_block).is_empty()
    }
}
