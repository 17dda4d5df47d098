//! EBS Ai FIX. `docs/ebs-ai-fix.md` gives the mapping onto books and the assumptions.

mod apply;
#[cfg(test)]
mod contradiction_tests;
mod depth;
mod entry;
mod events;
mod instruments;
mod levels;
mod listing;
mod login;
mod marks;
mod refresh;
mod routing;
mod settings;
mod slice;
mod snapshot;
mod subscriptions;
#[cfg(test)]
mod tests;
mod trouble;

use self::instruments::Instruments;
use self::refresh::Refresh;
use self::settings::Settings;
use self::slice::Slice;
use super::{Framing, Protocol, ebs};
use crate::book::BookIndex;
use crate::fix::entries::FastPath;
use crate::fix::{Dialect, FixSession, Kind, Link, Requests, unread};
use crate::model::Counter;
use crate::session::{Feed, Refusal, Selection};
use crate::wire::fix::{Encoder, Fields};

pub static PROTOCOL: Protocol = Protocol {
    name: "ebs-ai-fix",
    framing: Framing::Fix,
    keys: &[ebs::KEYS, settings::KEYS],
    configure: settings::configure,
    replay: |options| FixSession::replay(EbsFix::new(Settings::for_replay(options.depth))),
};

const USER_RESPONSE: Kind = Kind::of(b"BF");
const SESSION_LIST: Kind = Kind::of(b"BJ");

struct EbsFix {
    settings: Settings,
    selection: Selection,
    instruments: Instruments,
    requests: Requests,
    fast_path: FastPath,
    refresh: Refresh,
    slice: Slice,
    awaits_login: bool,
    daily: ebs::DailyLogin,
}

impl EbsFix {
    fn new(settings: Settings) -> Self {
        let (selection, instruments, requests, refresh, slice, awaits_login, daily) = Default::default();
        Self {
            settings,
            selection,
            instruments,
            requests,
            fast_path: FastPath::detect(),
            refresh,
            slice,
            awaits_login,
            daily,
        }
    }

    #[inline(never)]
    fn on_rare_message(&mut self, kind: Kind, body: Fields<'_>, link: &mut Link, feed: &mut Feed) {
        match kind {
            USER_RESPONSE => self.on_user_response(body, link, feed),
            _ if feed.is_leaving() => {}
            SESSION_LIST => events::on_session_list(body, feed),
            Kind::SESSION_STATUS => self.on_session_status(body, link, feed),
            Kind::REQUEST_REJECT => self.on_request_reject(body, feed),
            _ => {
                feed.count(Counter::Skipped);
                if unread::has_prices(kind, body) {
                    self.on_unread_prices(body, feed);
                }
            }
        }
    }
}

impl Dialect for EbsFix {
    fn write_logon(&self, logon: &mut Encoder<'_>) {
        const FIX_5_0: u8 = 7;
        logon.field(1137, FIX_5_0);
    }

    fn refusal_coded_in(&self, words: &str) -> Option<Refusal> {
        ebs::refusal_coded_in(words)
    }

    fn wake(&mut self, _: &mut Link, feed: &mut Feed) {
        self.daily.wake(&self.selection, feed);
    }

    fn reset(&mut self) {
        self.requests.clear();
        self.awaits_login = false;
    }

    fn on_logon(&mut self, link: &mut Link, feed: &mut Feed) {
        self.log_in(link, feed);
    }

    #[inline(always)]
    fn on_message(&mut self, kind: Kind, body: Fields<'_>, link: &mut Link, feed: &mut Feed) {
        match kind {
            Kind::INCREMENT => self.on_increment(body, feed),
            Kind::SNAPSHOT => self.on_snapshot(body, feed),
            _ => self.on_rare_message(kind, body, link, feed),
        }
    }

    fn overhear(&mut self, request: Fields<'_>, feed: &mut Feed) {
        self.on_logged_request(request, feed);
    }

    fn on_reject(&mut self, sequence: Option<u64>, id: &[u8], words: &str, feed: &mut Feed) -> bool {
        if self.awaits_login {
            ebs::on_turned_away(None, words, feed);
        }
        self.awaits_login || self.requests.reject(sequence, id, words, feed)
    }

    fn select(&mut self, selection: &Selection, link: &mut Link, feed: &mut Feed) {
        self.selection = selection.clone();
        self.follow_selection(link, feed);
    }

    fn resubscribe(&mut self, book: BookIndex, link: &mut Link, feed: &mut Feed) {
        // During an outage a snapshot would be empty, and EBS Up brings the book back anyway.
        if feed.is_up() && !(feed.status().outage && feed.books[book].is_in_step()) {
            self.unsubscribe(book, link, feed);
            self.subscribe(book, link, feed);
        }
    }

    fn log_off(&mut self, link: &mut Link, feed: &mut Feed) -> bool {
        let is_logged_in = feed.is_up();
        if is_logged_in {
            self.user_request(login::LOG_OFF, link, feed);
        }
        is_logged_in
    }
}
