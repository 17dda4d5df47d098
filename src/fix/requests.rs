use hashbrown::HashMap;

use crate::book::BookIndex;
use crate::session::Feed;

const FIRST_ID: u64 = 1;

struct Request {
    id: Vec<u8>,
    /// In a log: the id that this one took over from.
    previous_id: Vec<u8>,
    /// Of the message that carried it.
    sequence: u64,
}

/// The market data requests that stand on this connection. We make one for each book, so that a reject costs only
/// that book; in a log, one may cover many.
#[derive(Default)]
pub struct Requests {
    by_id: HashMap<Box<[u8]>, Vec<BookIndex>>,
    by_book: HashMap<BookIndex, Request>,
    issued: u64,
}

impl Requests {
    pub fn clear(&mut self) {
        self.by_id.clear();
        self.by_book.clear();
    }

    /// A new MDReqID for `book`, to be sent as message number `sequence`.
    pub fn issue(&mut self, book: BookIndex, sequence: u64) -> String {
        let id = (FIRST_ID + self.issued).to_string();
        self.issued += 1;
        self.record(book, id.as_bytes(), sequence);
        id
    }

    /// Takes note of a request in a log.
    pub fn adopt(&mut self, book: BookIndex, id: &[u8]) {
        if self.by_book.get(&book).is_none_or(|request| request.id != id) {
            self.record(book, id, 0);
        }
    }

    fn record(&mut self, book: BookIndex, id: &[u8], sequence: u64) {
        let previous_id = self.remove(book).unwrap_or_default();
        self.by_id.entry(id.into()).or_default().push(book);
        self.by_book.insert(book, Request { id: id.into(), previous_id, sequence });
    }

    fn remove(&mut self, book: BookIndex) -> Option<Vec<u8>> {
        let id = self.by_book.remove(&book)?.id;
        let books = self.by_id.get_mut(&id[..])?;
        books.retain(|other| *other != book);
        if books.is_empty() {
            self.by_id.remove(&id[..]);
        }
        Some(id)
    }

    /// Forgets the book's request, and returns its MDReqID.
    pub fn withdraw(&mut self, book: BookIndex) -> Option<String> {
        String::from_utf8(self.remove(book)?).ok()
    }

    pub fn has(&self, book: BookIndex) -> bool {
        self.by_book.contains_key(&book)
    }

    pub fn books_of(&self, id: &[u8]) -> Vec<BookIndex> {
        self.by_id.get(id).cloned().unwrap_or_default()
    }

    /// The one book that this id stands for.
    #[inline]
    pub fn book(&self, id: &[u8]) -> Option<BookIndex> {
        self.by_id.get(id).filter(|books| books.len() == 1).map(|books| books[0])
    }

    pub fn is_shared(&self, id: &[u8]) -> bool {
        self.by_id.get(id).is_some_and(|books| books.len() > 1)
    }

    /// Whether we issued this id, and it no longer stands.
    pub fn is_withdrawn(&self, id: &[u8]) -> bool {
        let was_issued =
            crate::wire::number::plain_integer(id).is_some_and(|id| (FIRST_ID..FIRST_ID + self.issued).contains(&id));
        was_issued && !self.by_id.contains_key(id)
    }

    pub fn was_superseded(&self, book: BookIndex, id: &[u8]) -> bool {
        self.by_book.get(&book).is_some_and(|request| request.previous_id == id)
    }

    /// Makes the book stale that a reject refers to, by MDReqID or else by sequence number. Returns whether there is one.
    pub fn reject(&mut self, sequence: Option<u64>, id: &[u8], words: &str, feed: &mut Feed) -> bool {
        let by_sequence =
            || self.by_book.iter().find(|(_, request)| Some(request.sequence) == sequence).map(|(book, _)| *book);
        let Some(book) = self.book(id).or_else(by_sequence) else { return false };
        self.withdraw(book);
        feed.reject(book, words);
        true
    }
}
