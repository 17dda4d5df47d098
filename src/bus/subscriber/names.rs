//! Finds a book by name, at a cost that does not depend on how many there are.

use std::collections::HashMap;

use crate::model::{BookId, View, symbol};

#[derive(Default)]
struct FeedBooks {
    exact: HashMap<Box<str>, Vec<(View, BookId)>>,
    /// Currency pairs in their one spelling, each with the first book that has it.
    pairs: HashMap<(Box<str>, View), BookId>,
}

#[derive(Default)]
pub struct Names {
    feeds: HashMap<Box<str>, FeedBooks>,
}

impl Names {
    pub fn insert(&mut self, feed: &str, symbol: &str, view: View, id: BookId) {
        let books = self.feeds.entry(feed.into()).or_default();
        books.exact.entry(symbol.into()).or_default().push((view, id));
        if let Some(pair) = symbol::normalize_fx(symbol) {
            books.pairs.entry((pair.into(), view)).or_insert(id);
        }
    }

    pub fn exact(&self, feed: &str, symbol: &str, view: View) -> Option<BookId> {
        let views = self.feeds.get(feed)?.exact.get(symbol)?;
        views.iter().find(|(known, _)| *known == view).map(|(_, id)| *id)
    }

    /// By a symbol as a person typed it.
    pub fn find(&self, feed: &str, typed: &str, view: View) -> Option<BookId> {
        let as_pair = || self.feeds.get(feed)?.pairs.get(&(symbol::normalize_fx(typed)?.into(), view)).copied();
        self.exact(feed, typed, view).or_else(as_pair)
    }
}
