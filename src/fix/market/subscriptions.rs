//! Asking the venue for books: one request for each.

use super::Market;
use super::directory::{Lookup, Names};
use crate::book::{BookIndex, BookName};
use crate::fix::Link;
use crate::model::{Counter, Reason};
use crate::session::{Feed, Want};
use crate::wire::fix::Fields;

const SUBSCRIBE: u8 = 1;
const UNSUBSCRIBE: u8 = 2;

/// What goes into a MarketDataRequest.
#[derive(Clone, Debug, Default)]
pub struct Subscribing {
    /// MDUpdateType (265): whether to ask for whole snapshots instead of increments.
    pub wants_snapshots: bool,
    pub entry_types: Vec<String>,
    /// Each symbol is subscribed once on each, or just once if there are none.
    pub streams: Vec<String>,
    pub security_id_source: Option<String>,
    /// Further fields, outside the instrument and inside it.
    pub request_tags: Vec<(u32, String)>,
    pub instrument_tags: Vec<(u32, String)>,
}

impl Market {
    pub fn follow_selection(&mut self, link: &mut Link, feed: &mut Feed) {
        let streams = self
            .subscribing
            .streams
            .iter()
            .cloned()
            .map(Some)
            .chain(self.subscribing.streams.is_empty().then_some(None));
        let mut wanted: Vec<(Option<String>, Want)> = streams
            .flat_map(|stream| self.selection.wants.iter().map(move |want| (stream.clone(), want.clone())))
            .collect();
        let wants = self.selection.wants.clone();
        let is_named = |symbol: &str| wants.iter().any(|it| it.symbol == symbol || it.name_at_venue() == Some(symbol));
        let further = self.listed.iter().filter(|(_, symbol)| self.selection.all && !is_named(symbol));
        wanted.extend(
            further.map(|(stream, symbol)| (stream.clone(), Want { symbol: symbol.clone(), ..Want::default() })),
        );

        for book in feed.books.indexes() {
            let (want, name) = (self.directory.listing(book).want.clone(), feed.books.name(book));
            // Until the venue has listed its symbols again, those that "all" brought are kept.
            let is_kept = |want: &Want| {
                self.selection.all && !is_named(&want.symbol) && want.name_at_venue() == Some(&want.symbol)
            };
            if want.is_some_and(|want| !is_kept(&want) && !wanted.contains(&(name.stream.clone(), want))) {
                self.unsubscribe(book, link, feed);
                self.directory.forget(book);
                self.directory.listing(book).want = None;
                feed.books.touch(book).close(Reason::Unsubscribed);
            }
        }
        for (stream, want) in wanted {
            let book = self.directory.open(
                BookName { symbol: want.symbol.clone(), view: self.rules.view, stream },
                &self.rules,
                feed,
            );
            let (symbol, security_id) =
                (want.name_at_venue().unwrap_or_default(), want.security_id.as_deref().unwrap_or_default());
            self.directory.learn(
                book,
                Names { symbol: symbol.as_bytes(), security_id: security_id.as_bytes(), ..Names::default() },
            );
            let listing = self.directory.listing(book);
            listing.keeper.multiplier = want.size_multiplier.or(self.rules.size_multiplier);
            listing.want = Some(want);
            if feed.is_up() && !self.directory.requests.has(book) {
                self.subscribe(book, link, feed);
            }
        }
    }

    pub fn resubscribe(&mut self, book: BookIndex, link: &mut Link, feed: &mut Feed) {
        if self.rules.starts_empty {
            // With no snapshot to mark where the new stream begins, only a new connection does.
            let reason = feed.books[book].reason().unwrap_or(Reason::Gap);
            feed.fail(reason, format!("{} has to start over", feed.books.name(book)));
        } else if feed.is_up() && !feed.status().outage {
            self.unsubscribe(book, link, feed);
            self.subscribe(book, link, feed);
        }
    }

    fn subscribe(&mut self, book: BookIndex, link: &mut Link, feed: &mut Feed) {
        let listing = self.directory.listing(book);
        if listing.want.is_some() {
            (listing.is_continued, listing.venue_depth) = (self.rules.starts_empty, self.rules.venue_depth);
            let id = self.directory.requests.issue(book, link.next_sequence());
            self.request(book, &id, SUBSCRIBE, link, feed);
        }
    }

    fn unsubscribe(&mut self, book: BookIndex, link: &mut Link, feed: &mut Feed) {
        if let Some(id) = self.directory.requests.withdraw(book).filter(|_| feed.is_up()) {
            self.request(book, &id, UNSUBSCRIBE, link, feed);
        }
    }

    fn request(&mut self, book: BookIndex, id: &str, kind: u8, link: &mut Link, feed: &mut Feed) {
        let (Some(want), how) = (&self.directory.listing(book).want, &self.subscribing) else { return };
        let stream = self.rules.stream_tag.zip(feed.books.name(book).stream.clone());
        let mut request = link.send(feed, "V");
        request.field(262, id).field(263, kind).field(264, self.rules.venue_depth.unwrap_or(0));
        request.field(265, u8::from(!how.wants_snapshots)).fields(&how.request_tags).field(267, how.entry_types.len());
        how.entry_types.iter().for_each(|kind| _ = request.field(269, kind));
        // Symbol has to begin the group even where an id names the instrument.
        request
            .field(146, 1)
            .field(55, want.name_at_venue().unwrap_or("[N/A]"))
            .optional(48, want.security_id.as_ref());
        request.optional(22, how.security_id_source.as_ref().filter(|_| want.security_id.is_some()));
        request.fields(&how.instrument_tags).fields(stream.as_slice());
    }

    pub(super) fn on_request_reject(&mut self, reject: Fields<'_>, feed: &mut Feed) {
        let mut words = feed.text(reject.text(58));
        words.extend(reject.find(281).map(|reason| format!(" (MDReqRejReason {})", feed.text(reason.bytes()))));
        let words = if words.is_empty() { "no reason given" } else { words.trim() };
        if !self.directory.requests.reject(None, reject.text(262), words, feed)
            && !self.directory.requests.is_withdrawn(reject.text(262))
        {
            feed.count(Counter::Rejects);
            feed.warn(format!("a subscription was rejected: {words}"));
        }
    }

    /// A log's own requests tie ids to instruments, and say how deep the books are and when they stop being kept.
    pub fn on_logged_request(&mut self, request: Fields<'_>, feed: &mut Feed) {
        let (id, stream) = (request.text(262), self.rules.stream_tag.map_or(&[][..], |tag| request.text(tag)));
        if request.integer(263) == Some(UNSUBSCRIBE.into()) {
            let books = self.directory.requests.books_of(id);
            return books.into_iter().for_each(|book| feed.books.touch(book).lose_track(Reason::Stopped));
        }
        let mut instruments: Vec<Names<'_>> = Vec::new();
        for field in request.iter().filter(|field| matches!(field.tag, 55 | 48)) {
            if field.tag == 55 || instruments.last().is_none_or(|last| !last.security_id.is_empty()) {
                instruments.push(Names { stream, ..Names::default() });
            }
            match (instruments.last_mut(), field.tag) {
                (Some(names), 48) => names.security_id = field.bytes(),
                (Some(names), _) if field.bytes() != b"[N/A]" => names.symbol = field.bytes(),
                _ => {}
            }
        }
        for names in instruments {
            if let Lookup::Book(book) = self.directory.look_up(names, false, &self.rules, feed) {
                self.directory.requests.adopt(book, id);
                self.directory.listing(book).asked_depth =
                    request.integer(264).filter(|depth| *depth > 0).map(|depth| depth as usize);
            }
        }
    }
}
