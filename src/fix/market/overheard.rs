//! A log's own requests tie ids to instruments, and say how deep the books are and when they stop being kept.

use super::Market;
use super::directory::Names;
use super::lookup::{Answering, Lookup};
use crate::bus::MAX_DEPTH;
use crate::fix::entry_types::Types;
use crate::fix::keeper::Asked;
use crate::fix::requests::Purpose;
use crate::model::Reason;
use crate::session::Feed;
use crate::wire::fix::Fields;

impl Market {
    pub fn on_logged_request(&mut self, request: Fields<'_>, feed: &mut Feed) {
        let id = request.text(262);
        if request.text(263) == b"2" {
            return self.on_logged_unsubscribe(id, feed);
        }
        let stated = request.iter().filter(|field| field.tag == 269).map(|field| Types::asked_by(field.bytes()));
        let types = stated.reduce(|all, more| all | more).unwrap_or(Types::ALL);
        let purpose = Purpose { types, is_one_off: request.text(263) == b"0", is_stated: true };
        let depth = request.integer(264).filter(|depth| (1..=MAX_DEPTH as u64).contains(depth)).map(|it| it as usize);

        let stream = self.habits.stream_tag.map_or(&[][..], |tag| request.text(tag));
        for names in Names::all_in(request, stream) {
            let Lookup::Book(book) = self.look_up_requested(&names, feed) else { continue };
            let is_kept = self.requests.subscribed(book, None).has_any(Types::QUOTES) && feed.books[book].is_in_step();
            self.requests.adopt(book, id, purpose);
            if !types.has_any(Types::QUOTES) {
                continue;
            }
            if purpose.is_one_off && is_kept {
                self.open_trial(book, Some(depth.unwrap_or(usize::MAX)), |request| request.extend(id), feed);
            } else {
                self.on_subscribed(book, depth.map(|depth| Asked { depth, is_assumed: false }), feed);
            }
        }
    }

    fn look_up_requested(&mut self, names: &Names<'_>, feed: &mut Feed) -> Lookup {
        let on_stream =
            |book: &_| feed.books.name(*book).stream.as_deref().unwrap_or_default().as_bytes() == names.stream;
        let fit = |book: &_| self.directory[*book].terms.fit(&names.terms);
        let best = self.directory.named(names).filter(on_stream).min_by_key(fit);
        match best.filter(|book| matches!(fit(book), super::terms::Fit::Same | super::terms::Fit::Fewer)) {
            Some(book) => Lookup::Book(book),
            None => self.discover(names, &Answering::default(), feed),
        }
    }

    fn on_logged_unsubscribe(&mut self, id: &[u8], feed: &mut Feed) {
        for book in self.requests.books_of(id) {
            let own = self.requests.get(id).map_or(Types::ALL, |(purpose, _)| purpose.types);
            if own.has_any(Types::QUOTES) || !self.requests.subscribed(book, Some(id)).has_any(Types::QUOTES) {
                feed.books.touch(book).lose_track(Reason::Stopped);
            }
        }
    }

    /// A new session begins in the log, so whatever follows is all that the venue has said in it.
    pub fn on_logged_logon(&mut self, feed: &mut Feed) {
        self.reset();
        self.starts_empty = self.empty_start(feed);
        for book in feed.books.indexes() {
            let asked = self.directory[book].asked;
            self.on_subscribed(book, asked, feed);
        }
    }
}
