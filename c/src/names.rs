//! The strings that C is given. None is freed before the subscriber, so any may be passed back in.

use std::collections::BTreeMap;
use std::ffi::{CString, c_char};

use tickring::BookId;

use crate::boundary::{Outcome, c_string};

/// Strings that last as long as the subscriber, each stored once.
#[derive(Default)]
pub struct Texts(BTreeMap<String, CString>);

impl Texts {
    pub fn keep(&mut self, text: &str) -> *const c_char {
        match self.0.get(text) {
            Some(kept) => kept.as_ptr(),
            None => self.0.entry(text.to_owned()).or_insert(c_string(text)).as_ptr(),
        }
    }
}

struct Name {
    id: BookId,
    feed: CString,
    symbol: CString,
}

/// By id, every book that C has been shown.
#[derive(Default)]
pub struct Names(Vec<Option<Name>>);

impl Names {
    /// The book's feed and symbol, as strings that last as long as the subscriber.
    #[inline(always)]
    pub fn of<'a>(&mut self, id: BookId, names: impl FnOnce() -> (&'a str, &'a str)) -> (*const c_char, *const c_char) {
        let name = match self.0.get(id.index()) {
            Some(Some(name)) => name,
            _ => self.add(id, names()),
        };
        (name.feed.as_ptr(), name.symbol.as_ptr())
    }

    #[cold]
    fn add(&mut self, id: BookId, (feed, symbol): (&str, &str)) -> &Name {
        self.0.resize_with(self.0.len().max(id.index() + 1), || None);
        self.0[id.index()].insert(Name { id, feed: c_string(feed), symbol: c_string(symbol) })
    }

    pub fn id(&self, id: u32) -> Outcome<BookId> {
        let name = self.0.get(id as usize).and_then(Option::as_ref);
        Ok(name.ok_or_else(|| format!("this subscriber has given out no book with id {id}"))?.id)
    }
}
