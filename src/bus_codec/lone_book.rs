//! One book on its own: what a record leaves out, then the record.

use super::{Encoder, Record, take_record};
use crate::model::{Book, BookId};

impl Book {
    /// The whole book, for Python to pickle. Not part of the API.
    #[doc(hidden)]
    pub fn __to_bytes(&self) -> Vec<u8> {
        let mut bytes = [&self.id.0.to_le_bytes()[..], &self.trades.to_le_bytes()].concat();
        Encoder(&mut bytes).book(self, 0);
        bytes
    }

    /// The book that `__to_bytes` gave, or `None` if the bytes are malformed. Its [`id`](Self::id) is
    /// still that of the subscriber that it came from.
    #[doc(hidden)]
    pub fn __from_bytes(bytes: &[u8]) -> Option<Self> {
        let (id, rest) = bytes.split_first_chunk()?;
        let (trades, mut rest) = rest.split_first_chunk()?;
        let Record::Book(record) = take_record(&mut rest)?.ok()? else { return None };

        let name = record.name;
        let mut book = Self::pending(BookId(u32::from_le_bytes(*id)), name.feed.into(), name.symbol.into(), name.view);
        book.trades = u64::from_le_bytes(*trades);
        record.read_into(&mut book).ok().map(|()| book)
    }
}
