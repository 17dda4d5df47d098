//! Which book a message is about: by SecurityID (48), Symbol (55) or MDReqID (262).

use hashbrown::HashMap;

use super::Rules;
use crate::book::{BookIndex, BookName};
use crate::fix::Requests;
use crate::fix::keeper::Keeper;
use crate::model::{Reason, symbol};
use crate::session::{Feed, Want};
use crate::settings::text::printable;

/// A replay's books start small, and grow as the log demands.
const FIRST_ROOM_IN_REPLAY: usize = 64;

/// What a message says about its instrument. Each is empty if absent.
#[derive(Clone, Copy, Default)]
pub struct Names<'a> {
    pub symbol: &'a [u8],
    pub security_id: &'a [u8],
    pub request: &'a [u8],
    pub stream: &'a [u8],
}

pub struct Listing {
    pub keeper: Keeper,
    /// As the config asks for it. `None` in a replay.
    pub want: Option<Want>,
    /// How many levels the venue keeps us told of, if it is known to keep to a limit.
    pub venue_depth: Option<usize>,
    /// The same, but only for a book that is keyed by position.
    pub positions: Option<usize>,
    pub asked_depth: Option<usize>,
    /// The last snapshot said that more of it follows.
    pub is_continued: bool,
    security_id: Vec<u8>,
}

pub enum Lookup {
    Book(BookIndex),
    /// Not ours, or from a subscription that has ended.
    Skip,
    /// It could be about any book.
    Unnamed,
}

#[derive(Default)]
pub struct Directory {
    pub requests: Requests,
    /// By `BookIndex`.
    listings: Vec<Listing>,
    by_symbol: HashMap<Box<[u8]>, Vec<BookIndex>>,
    by_security_id: HashMap<Box<[u8]>, Vec<BookIndex>>,
}

fn link(names: &mut HashMap<Box<[u8]>, Vec<BookIndex>>, name: &[u8], book: BookIndex) {
    if !name.is_empty() && !names.get(name).is_some_and(|books| books.contains(&book)) {
        names.entry(name.into()).or_default().push(book);
    }
}

impl Directory {
    #[inline(always)]
    pub fn listing(&mut self, book: BookIndex) -> &mut Listing {
        &mut self.listings[book.0 as usize]
    }

    pub fn listings(&self) -> impl Iterator<Item = (BookIndex, &Listing)> {
        (0..).map(BookIndex).zip(&self.listings)
    }

    pub fn open(&mut self, name: BookName, rules: &Rules, feed: &mut Feed) -> BookIndex {
        let room = if feed.policy().discovers_books { FIRST_ROOM_IN_REPLAY } else { rules.entries };
        let book = feed.books.open(name, rules.levels, room);
        if book.0 as usize == self.listings.len() {
            let (keeper, asked_depth) = (Keeper::new(rules.view, room, rules.keying), rules.venue_depth);
            let (want, venue_depth, is_continued, security_id) = Default::default();
            self.listings.push(Listing {
                keeper,
                want,
                venue_depth,
                positions: rules.positions,
                asked_depth,
                is_continued,
                security_id,
            });
        }
        book
    }

    /// Notes names by which the venue refers to a book.
    pub fn learn(&mut self, book: BookIndex, names: Names<'_>) {
        link(&mut self.by_symbol, names.symbol, book);
        link(&mut self.by_security_id, names.security_id, book);
        if !names.security_id.is_empty() && self.listing(book).security_id.is_empty() {
            self.listing(book).security_id = names.security_id.into();
        }
    }

    pub fn forget(&mut self, book: BookIndex) {
        for books in self.by_symbol.values_mut().chain(self.by_security_id.values_mut()) {
            books.retain(|other| *other != book);
        }
        self.listing(book).security_id.clear();
    }

    /// The books that go by these names. A security id overrules a symbol, which several instruments may share.
    #[inline]
    fn named<'a>(&'a self, names: Names<'a>) -> impl Iterator<Item = BookIndex> + 'a {
        let by_id = (!names.security_id.is_empty()).then(|| self.by_security_id.get(names.security_id)).flatten();
        let by_id = by_id.filter(|books| !books.is_empty());
        let fits = move |book: &BookIndex| {
            by_id.is_some() || names.security_id.is_empty() || self.listings[book.0 as usize].security_id.is_empty()
        };
        by_id.or_else(|| self.by_symbol.get(names.symbol)).into_iter().flatten().copied().filter(fits)
    }

    #[inline]
    pub fn look_up(&mut self, names: Names<'_>, is_snapshot: bool, rules: &Rules, feed: &mut Feed) -> Lookup {
        let requested = self.requests.book(names.request);
        let is_named = !names.symbol.is_empty() || !names.security_id.is_empty();
        let stream_of = |book| feed.books.name(book).stream.as_deref().unwrap_or_default().as_bytes();
        let is_on_stream =
            |book| names.stream.is_empty() || !feed.policy().discovers_books || stream_of(book) == names.stream;
        let book = match requested.filter(|book| is_on_stream(*book)) {
            Some(book) if !is_named || self.named(names).any(|named| named == book) => book,
            _ => return self.look_further(names, requested, is_snapshot, rules, feed),
        };
        if is_snapshot && is_named {
            self.learn(book, names);
        }
        Lookup::Book(book)
    }

    fn look_further(
        &mut self,
        names: Names<'_>,
        requested: Option<BookIndex>,
        is_snapshot: bool,
        rules: &Rules,
        feed: &mut Feed,
    ) -> Lookup {
        if feed.policy().makes_requests && self.requests.is_withdrawn(names.request) {
            return Lookup::Skip;
        }
        let is_named = !names.symbol.is_empty() || !names.security_id.is_empty();
        let is_on_stream = |book: &BookIndex| match &feed.books.name(*book).stream {
            Some(stream) => {
                stream.as_bytes() == names.stream || names.stream.is_empty() && !feed.policy().discovers_books
            }
            None => names.stream.is_empty() || !feed.policy().discovers_books,
        };
        let found = {
            let kept = self.listings().filter(|(book, _)| !feed.books[*book].is_unsubscribed()).map(|(book, _)| book);
            let takes_any = !is_named && (!feed.policy().discovers_books || names.request.is_empty());
            let mut candidates = self.named(names).chain(kept.take(if takes_any { 2 } else { 0 })).filter(is_on_stream);
            (candidates.next(), candidates.next())
        };
        let book = match (found, requested) {
            ((Some(book), None), _) => book,
            ((Some(_), Some(_)), _) => return Lookup::Unnamed,
            _ if feed.policy().discovers_books => match self.open_logged(names, rules, feed) {
                Some(book) => book,
                None => return Lookup::Unnamed,
            },
            // The venue spells the instrument its own way, and its answer to our request shows how.
            (_, Some(book)) if is_snapshot => book,
            (_, Some(book)) => {
                let name = feed.text(if names.security_id.is_empty() { names.symbol } else { names.security_id });
                feed.break_book(book, Reason::BadMessage, format!("its request brought an update for `{name}`"));
                return Lookup::Skip;
            }
            _ => return Lookup::Skip,
        };
        if is_snapshot || feed.policy().discovers_books {
            self.learn(book, names);
        }
        if feed.policy().discovers_books && !names.request.is_empty() {
            self.note_logged_request(book, names.request, is_snapshot, feed);
        }
        Lookup::Book(book)
    }

    fn note_logged_request(&mut self, book: BookIndex, request: &[u8], is_snapshot: bool, feed: &mut Feed) {
        if is_snapshot || !self.requests.has(book) {
            self.requests.adopt(book, request);
        } else if self.requests.was_superseded(book, request) {
            feed.break_book(book, Reason::BadMessage, "two subscriptions (262) feed this one book");
        }
    }

    #[cold]
    fn open_logged(&mut self, names: Names<'_>, rules: &Rules, feed: &mut Feed) -> Option<BookIndex> {
        let request = if self.requests.is_shared(names.request) { &[][..] } else { names.request };
        let mut symbol =
            printable([names.symbol, names.security_id, request].into_iter().find(|name| !name.is_empty())?);
        let stream = (!names.stream.is_empty()).then(|| printable(names.stream));
        if feed.books.find(&BookName { symbol: symbol.clone(), view: rules.view, stream: stream.clone() }).is_some()
            && !names.security_id.is_empty()
        {
            symbol = format!("{symbol}:{}", printable(names.security_id));
        }
        if symbol.len() > symbol::MAX_LEN {
            feed.warn(format!("a symbol has more than {} bytes, so its book cannot go on a bus", symbol::MAX_LEN));
        }
        Some(self.open(BookName { symbol, view: rules.view, stream }, rules, feed))
    }
}
