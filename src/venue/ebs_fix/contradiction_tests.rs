//! What the venue may say that does not fit our books, and what only looks so.

use super::{EbsFix, Settings};
use crate::book::BookName;
use crate::fix::FixSession;
use crate::internals::Rig;
use crate::model::{Counter, Mark, View};
use crate::session::Client;
use crate::sim::Options;
use crate::wire::{Buffer, fix};

const EUR: &str = "55=EUR/USD|461=RCSXXX|63=0|";
const JPY: &str = "55=USD/JPY|461=RCSXXX|63=0|";

/// A replay of books that are three levels deep.
struct Log {
    client: Client,
    sequence: u64,
}

impl Log {
    fn new() -> Self {
        let session = FixSession::replay(EbsFix::new(Settings::for_replay(Some(3))));
        Self { client: Client::replaying(session, "ebs", false), sequence: 0 }
    }

    /// Bids of 13, 12 and 11 in EUR/USD.
    fn with_bids(book_type: u32) -> Self {
        let mut log = Self::new();
        log.snapshot(book_type, EUR, &[13, 12, 11]);
        log
    }

    fn say(&mut self, kind: &str, fields: &str) {
        self.sequence += 1;
        let body = format!("35={kind}|49=V|56=C|34={}|52=20260302-08:00:01.000|{fields}", self.sequence);
        self.client.receive(Buffer::holding(&fix::seal("FIXT.1.1", &body)).input());
        self.client.feed.books.drain_changes(|_, _, _| {});
    }

    fn snapshot(&mut self, book_type: u32, name: &str, bids: &[u32]) {
        let entries = String::from_iter(bids.iter().map(|price| format!("269=0|270={price}|271=1|")));
        self.say("W", &format!("1021={book_type}|{name}268={}|{entries}", bids.len()));
    }

    /// `changes` are bids in EUR/USD, such as `+14 ~13 -12`. A `+` alone has neither price nor size.
    fn change(&mut self, book_type: u32, ends_slice: bool, changes: &str) {
        let entry = |change: &str| {
            let (action, price) = ("+~-".find(&change[..1]).unwrap(), &change[1..]);
            let level = if price.is_empty() { String::new() } else { format!("270={price}|271=1|") };
            format!("279={action}|269=0|{EUR}{level}")
        };
        let entries = String::from_iter(changes.split(' ').map(entry));
        self.say("X", &format!("1021={book_type}|20203={}|268=1|{entries}", u8::from(ends_slice)));
    }

    /// Messages are separated by commas.
    fn slice(&mut self, book_type: u32, messages: &str) {
        let count = messages.split(", ").count();
        messages.split(", ").zip(1..).for_each(|(changes, number)| self.change(book_type, number == count, changes));
    }

    /// The prices of a live book's bids, or else its state.
    fn bids(&self, symbol: &str, view: View) -> String {
        let books = &self.client.feed.books;
        let (book, mut sides) = (&books[books.find(&BookName::new(symbol, view)).unwrap()], Default::default());
        book.copy_levels(&mut sides);
        match book.state().as_str() {
            "live" => Vec::from_iter(sides[0].iter().map(|level| level.price().to_string())).join(" "),
            state => state.to_owned(),
        }
    }

    fn depth(&self) -> String {
        self.bids("EUR/USD", View::Depth)
    }
}

fn rig(keys: &str) -> Rig {
    Rig::new("ebs-ai-fix", &Options::default(), keys)
}

fn say(rig: &mut Rig, kind: &str, fields: &str) {
    rig.say("FIXT.1.1", kind, fields);
}

fn check_slices(book_type: u32, view: View, cases: &[(&str, &str)]) {
    for (slice, expected) in cases {
        let mut log = Log::with_bids(book_type);
        log.slice(book_type, slice);
        assert_eq!(log.bids("EUR/USD", view), *expected, "{slice}");
    }
}

#[test]
fn a_new_level_that_its_own_slice_cuts_shows_a_dead_one() {
    let stale = ["+14 -12 +10", "+14, -12, +10", "+10, ~13", "-11 +10 +14", "~10"].map(|slice| (slice, "stale"));
    check_slices(2, View::Depth, &stale);
    let live = [("+10 -12", "13 11 10"), ("+10, -12", "13 11 10"), ("~11 +14", "14 13 12"), ("+10 -10", "13 12 11")];
    check_slices(2, View::Depth, &live);
}

#[test]
fn a_delete_must_find_its_level_unless_that_was_out_of_view() {
    check_slices(2, View::Depth, &[("-12.5", "stale"), ("-14", "stale"), ("-10", "13 12 11"), ("+14 -11", "14 13 12")]);
    for slice in ["-13 +10 -11", "-13 +10, -11"] {
        let mut log = Log::with_bids(2);
        log.slice(2, "+14");
        log.slice(2, slice);
        assert_eq!(log.depth(), "14 12 10");
    }
}

#[test]
fn a_spread_side_may_lose_a_point_or_come_in_parts() {
    let cases = [
        ("+23 +22 +", "23 22"),
        ("+ + +", ""),
        ("+23, +22 +21", "23 22 21"),
        ("+23 +22, +", "23 22"),
        ("+23 +22 +21, +24 +23 +22", "24 23 22"),
        ("+21, +23 +22", "stale"),
    ];
    check_slices(1101, View::Spread, &cases);
}

#[test]
fn a_snapshot_inside_a_slice_outdates_its_earlier_parts() {
    let mut log = Log::with_bids(2);
    log.change(2, false, "+11.5");
    log.snapshot(2, EUR, &[13, 12, 11]);
    log.change(2, true, "+14");
    assert_eq!((log.depth().as_str(), log.client.feed.status().count(Counter::Audits)), ("14 13 12", 0));
}

#[test]
fn a_replay_compares_later_snapshots() {
    let mut log = Log::with_bids(2);
    log.slice(2, "+14");
    log.snapshot(2, EUR, &[14, 13, 12]);
    log.snapshot(2, EUR, &[14, 12]);
    let tally = [Counter::Audits, Counter::AuditMismatches].map(|counter| log.client.feed.status().count(counter));
    assert_eq!((tally, log.depth().as_str()), ([2, 1], "14 12"));
}

#[test]
fn a_book_may_cross_and_a_huge_size_is_capped() {
    let mut rig = rig("symbols = ['EUR/USD']");
    say(&mut rig, "X", &format!("1021=2|20203=1|268=1|279=0|269=0|{EUR}270=9|271=99999999999999999999|"));
    let book = &rig.books()[0];
    assert!(book.is_live() && book.bids()[0].price() > book.asks()[0].price());
    assert_eq!((book.bids()[0].size(), book.bids()[0].is_plus()), (Some(crate::Size::CAP), true));
}

#[test]
fn a_request_id_binds() {
    let keys = "symbols = ['EUR/USD', 'USD/JPY']\nviews = ['depth', 'spread']";
    for (kind, fields, expected) in [
        ("W", format!("262=1|1021=2|{JPY}268=1|269=0|"), [false, true, false, true]),
        ("W", format!("262=1|1021=1101|{EUR}268=1|269=0|"), [false, false, true, true]),
        ("X", format!("262=1|1021=2|20203=1|268=1|279=0|269=0|{JPY}"), [false, true, false, true]),
        ("W", format!("1021=2|{EUR}268=1|269=0|{JPY}"), [false, true, false, true]),
        ("W", format!("262=2|{EUR}268=1|269=0|"), [true; 4]),
    ] {
        let mut rig = rig(keys);
        say(&mut rig, kind, &format!("{fields}270=9|271=1|"));
        assert_eq!(Vec::from_iter(rig.books().iter().map(|book| book.is_live())), expected, "{fields}");
    }
}

#[test]
fn a_logged_request_binds_and_may_cover_several_pairs() {
    let mut log = Log::new();
    let request = format!("35=V|49=C|56=V|34=1|52=20260302-08:00:01.000|262=a|263=1|1021=2|264=3|146=2|{EUR}{JPY}");
    log.client.overhear(Buffer::holding(&fix::seal("FIXT.1.1", &request)).input());
    log.snapshot(2, &format!("262=a|{JPY}"), &[150]);
    assert_eq!(log.bids("USD/JPY", View::Depth), "150");
    log.snapshot(1101, &format!("262=a|{EUR}"), &[1]);
    assert_eq!(log.bids("EUR/USD", View::Spread), "stale");
}

#[test]
fn unread_prices_cost_the_books_that_they_may_be_for() {
    for (kind, fields, expected) in [
        ("S", "55=EUR/USD|132=1|", [false, true, true]),
        ("i", "262=2|132=1|", [true, false, true]),
        ("S", "132=1|", [false; 3]),
        ("S", "55=GBP/USD|132=1|", [true; 3]),
        ("8", "55=EUR/USD|132=1|", [true; 3]),
        ("X", "1021=2|268=1|279=0|269=J|55=EUR/USD|461=RCSXXX|63=0|", [false, true, true]),
        ("X", "1021=2|268=1|279=0|269=0|55=USD/INR|461=FFCNNO|63=B|64=20260429|270=1|271=1|", [true, true, false]),
    ] {
        let mut rig = rig("symbols = ['EUR/USD', 'USD/JPY', 'USD/INR:20260428']");
        say(&mut rig, kind, fields);
        assert_eq!(Vec::from_iter(rig.books().iter().map(|book| book.is_live())), expected, "{fields}");
    }
}

#[test]
fn a_date_event_without_a_cfi_code_goes_by_its_tenor() {
    let mut rig = rig("symbols = ['USD/KRW:1M', 'USD/JPY']");
    say(&mut rig, "h", "336=1|340=1007|55=USD/KRW|63=M1|64=20260406|");
    say(&mut rig, "h", "336=1|340=1007|55=USD/JPY|63=0|64=20260305|");
    say(&mut rig, "h", "336=1|340=1007|55=USD/JPY|63=M1|64=20260406|");
    let dates = Vec::from_iter(rig.books().iter().map(|book| book.value_date().unwrap().to_string()));
    assert_eq!(dates, ["2026-04-06", "2026-03-05"]);
}

#[test]
fn a_fixed_date_that_moves_takes_the_subscription_along() {
    let moved = "336=1|340=1007|55=USD/INR|461=FFCNNO|63=B|64=20260429|541=20260427|";
    let mut all = rig("symbols = '*'");
    say(&mut all, "h", &moved.replace("0429", "0428"));
    assert!(all.books().iter().all(|book| book.is_live()));
    say(&mut all, "h", moved);
    assert!(all.states().contains(&"USD/INR:20260428 depth unsubscribed".into()), "{:?}", all.states());
    assert!(all.take_sent().contains("|265=1|267=1|269=*|146=1|55=USD/INR|461=FFCNNO|63=B|64=20260429|"));

    let mut named = rig("symbols = ['USD/INR:20260428']");
    say(&mut named, "h", moved);
    assert_eq!(named.states(), ["USD/INR:20260428 depth no_snapshot"]);
}

#[test]
fn marks_leave_a_view_that_no_longer_carries_them() {
    let mut rig = rig("symbols = ['EUR/USD']\nviews = ['depth', 'spread']");
    let best = |book_type| format!("1021={book_type}|20203=1|268=1|279=0|269=x|{EUR}270=1.5|");
    let has_best =
        |rig: &Rig| Vec::from_iter(rig.books().iter().map(|it| it.marks().get(Mark::VenueBestBid).is_some()));
    say(&mut rig, "X", &best(2));
    say(&mut rig, "X", &best(1101));
    assert_eq!(has_best(&rig), [false, true]);
    say(&mut rig, "W", &format!("1021=2|{EUR}268=1|269=0|270=1.1|271=1|"));
    assert_eq!(has_best(&rig), [false, false]);
}

#[test]
fn a_refresh_without_a_book_type_is_for_the_view_that_stands() {
    let mut rig = rig("symbols = ['EUR/USD']\nviews = ['depth', 'bands']");
    say(&mut rig, "X", &format!("20203=1|268=1|279=0|269=0|{EUR}270=9|271=1|"));
    assert_eq!(rig.states(), ["EUR/USD depth live", "EUR/USD bands rejected"]);
    assert_eq!(rig.books()[0].bids()[0].price().to_string(), "9");
}

#[test]
fn a_pair_that_the_next_logon_response_lacks_is_not_live() {
    let listing = format!("926=1|146=1|{JPY}20100=10|");
    let mut all = Rig::new("ebs-ai-fix", &Options { instruments: 2, ..Options::default() }, "symbols = '*'");
    say(&mut all, "BF", &listing);
    assert_eq!(all.states(), ["EUR/USD depth unsubscribed", "USD/JPY depth live"]);

    let mut named = rig("symbols = ['EUR/USD']");
    say(&mut named, "BF", &listing);
    assert_eq!(named.states(), ["EUR/USD depth no_snapshot"]);
}
