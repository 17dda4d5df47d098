//! The fast paths against the plain ones, on streams that are mostly in order and now and then odd in any way.

use fastrand::Rng;

use super::*;
use crate::fix::{BookSequence, Habits, Keying, Subscribing};
use crate::model::{Book, BookId, Counter, Size, View};
use crate::session::{Policy, Rules};
use crate::wire::Buffer;
use crate::wire::fix::{frame, seal};
use crate::wire::scan::Scanner;

const ODD_FIELDS: [&str; 22] = [
    "269=2|",
    "269=J|",
    "270=x|",
    "270=|",
    "271=|",
    "271=0|",
    "271=1e3|",
    "271=999999999999|",
    "276=B|",
    "276=A|",
    "55=B|",
    "55=|",
    "48=7|",
    "262=2|",
    "64=20260304|",
    "893=N|",
    "9001=a|",
    "354=3|355=a|b|",
    "268=1|",
    "280=1|",
    "346=2|",
    "x|",
];

/// A venue that mostly keeps to one way of keying, with a true book for each of two symbols.
struct Venue {
    rng: Rng,
    has_ids: bool,
    has_orders: bool,
    depth: usize,
    oddness: u32,
    /// Each entry's id, side and price.
    books: [Vec<(u32, u8, u32)>; 2],
    number: [u32; 2],
    /// For a venue that sends only snapshots: the entries of each book's last.
    pictures: Option<[Vec<String>; 2]>,
}

impl Venue {
    fn entry(&mut self, (id, side, price): (u32, u8, u32), has_size: bool) -> String {
        let mut text = format!("269={side}|270={price}.{}|", if price % 7 == 0 { "000000000" } else { "0" });
        let fields = [
            (has_size, format!("271={}|", self.rng.u32(1..9))),
            (self.has_ids, format!("278={id}|")),
            (self.has_orders, format!("346={}|", self.rng.u32(1..4))),
            (self.rng.u32(..30) == 0, format!("58={}|", "x".repeat(40 * self.rng.usize(..7)))),
            (self.rng.u32(..9) == 0, format!("273=08:00:0{}|", self.rng.u32(..9))),
            (self.rng.u32(..self.oddness) == 0, ODD_FIELDS[self.rng.usize(..ODD_FIELDS.len())].into()),
        ];
        text.extend(fields.into_iter().filter(|(is_there, _)| *is_there).map(|(_, field)| field));
        text
    }

    /// The book's last entries, with a few put in, taken out, replaced or changed in a byte.
    fn redraw(&mut self, mut entries: Vec<String>) -> Vec<String> {
        for _ in 0..self.rng.usize(..4) {
            let (at, side) = (self.rng.usize(..=entries.len()), self.rng.u8(..2));
            let quote = (self.rng.u32(1..), side, 80 + 21 * u32::from(side) + self.rng.u32(..20));
            let entry = self.entry(quote, true);
            match (self.rng.u32(..6), entries.get_mut(at)) {
                (0, _) | (_, None) => entries.insert(at, entry),
                (1, _) => _ = entries.remove(at),
                (2, Some(old)) => *old = old.replacen("271=", "271=1", 1),
                (3, Some(old)) => *old = format!("{}{}|", &old[..old.len() - 2], self.rng.u8(..10)),
                (_, Some(old)) => *old = entry,
            }
        }
        entries.truncate(20);
        entries
    }

    fn message(&mut self) -> (Kind, String) {
        let at = self.rng.usize(..2);
        let (symbol, request) = (format!("55={}|", ["A", "B"][at]), format!("262={}|", at + 1));
        if let Some(mut pictures) = self.pictures.take() {
            pictures[at] = self.redraw(std::mem::take(&mut pictures[at]));
            let text = format!("{request}{symbol}268={}|{}", pictures[at].len(), pictures[at].concat());
            self.pictures = Some(pictures);
            return (Kind::SNAPSHOT, text);
        }
        if self.rng.u32(..12) == 0 {
            let mut book = self.books[at].clone();
            book.sort_by_key(|(_, side, price)| (*side, price.abs_diff(100) * u32::from(self.depth > 0)));
            let entries = String::from_iter(book.iter().map(|entry| self.entry(*entry, true)));
            return (Kind::SNAPSHOT, format!("{request}{symbol}83={}|268={}|{entries}", self.number[at], book.len()));
        }

        let naming = self.rng.u32(..4);
        let mut text =
            format!("{}{}268=9|", if naming < 3 { &request } else { "" }, if naming == 0 { &symbol } else { "" });
        for nth in 0..self.rng.u32(1..5) {
            let side = self.rng.u8(..2);
            let new = (self.rng.u32(1..), side, if side == 0 { self.rng.u32(80..100) } else { self.rng.u32(101..121) });
            let book = &mut self.books[at];
            let twin =
                book.iter().position(|old| (old.1, old.2) == (new.1, new.2) && (!self.has_ids || self.rng.bool()));
            let (action, entry) = match twin {
                None => {
                    book.push(new);
                    (0, new)
                }
                Some(twin) if self.rng.bool() => (2, book.swap_remove(twin)),
                Some(twin) => (1, book[twin]),
            };
            self.number[at] += 1;
            let name = if naming == 1 || naming == 3 && nth == 0 { &symbol } else { "" };
            text += &format!("279={action}|{}{name}83={}|", self.entry(entry, action != 2), self.number[at]);
        }
        (Kind::INCREMENT, text)
    }
}

fn habits(rng: &mut Rng, venue: &Venue) -> Habits {
    let mut one_in = |count| rng.u32(..count) == 0;
    Habits {
        view: if one_in(6) { View::Bands } else { View::Depth },
        max_levels: if one_in(3) { 4 } else { 100 },
        depth: Some(venue.depth).filter(|depth| *depth > 0),
        keyed_by: one_in(2).then_some(if venue.has_ids { Keying::Id } else { Keying::Price }),
        drops_pushed_out: one_in(2).then(|| one_in(2)),
        loose_deletes: one_in(2),
        find_by_id: one_in(6),
        book_sequence: one_in(5).then_some(BookSequence::RptSeq),
        order_by_order: venue.has_ids && one_in(4),
        size_multiplier: one_in(5).then(|| Size::from_units(10)),
        ..Habits::default()
    }
}

fn blank() -> Book {
    Book::pending(BookId(0), "".into(), "".into(), View::Depth)
}

/// The books as a subscriber holds them, who is told only which levels have changed.
fn publish(feed: &mut Feed, held: &mut Vec<Book>) -> String {
    held.resize_with(feed.books.count(), blank);
    feed.books.drain_changes(|index, _, working| {
        let (book, mut truth) = (&mut held[index.0 as usize], blank());
        working.copy_to(&mut truth);
        let before = std::mem::replace(book, truth).sides;
        for ((ladder, before), now) in working.sides.iter_mut().zip(before).zip(&book.sides) {
            let changed = ladder.take_changes();
            let is_kept =
                |at: usize| before.get(at).is_some_and(|old| (old, old.orders()) == (&now[at], now[at].orders()));
            assert!((0..now.len()).all(|at| changed.contains(&at) || is_kept(at)), "a change was not noted");
        }
    });
    let describe = |book: &Book| {
        let levels = Vec::from_iter(book.sides.iter().flatten().map(|level| (level, level.orders())));
        format!("{:?} {:?} {:?} {:?} {levels:?}\n", book.state(), book.reason(), book.marks(), book.ts_engine())
    };
    let counts =
        [Counter::Rounded, Counter::BadMessages, Counter::Gaps, Counter::Audits].map(|it| feed.status().count(it));
    format!("{}{counts:?}", String::from_iter(held.iter().map(describe)))
}

/// Returns how many of 250 messages took the fast path.
fn compare_paths(seed: u64, sends_only_snapshots: bool) -> usize {
    let (mut scanner, mut rng) = (Scanner::default(), Rng::with_seed(seed));
    let (has_ids, has_orders, depth) = (rng.bool(), rng.u32(..4) == 0, [0, 0, 5, 20][rng.usize(..4)]);
    let (oddness, pictures) = ([15, 100, 2000][rng.usize(..3)], sends_only_snapshots.then(Default::default));
    let (books, number) = Default::default();
    let mut venue = Venue { rng: rng.fork(), has_ids, has_orders, depth, oddness, books, number, pictures };
    let habits = habits(&mut rng, &venue);
    let mut twins = [false, true].map(|is_plain| {
        let mut market = Market::new(Habits { is_plain, ..habits.clone() }, Subscribing::default());
        market.express.iter_mut().filter(|_| seed.is_multiple_of(2)).for_each(|express| express.grid.avx512 = None);
        (market, Feed::new("fix", Policy::FILE, Rules::default()), Vec::new())
    });
    for number in 0..250 {
        let (kind, text) = venue.message();
        let buffer = Buffer::holding(&seal("FIX.4.4", &text));
        let [fast, plain] = twins.each_mut().map(|(market, feed, held)| {
            let body = frame(buffer.input(), &mut scanner).unwrap().unwrap().body;
            (feed.books.ts_venue, feed.books.ts_engine) = (1_772_438_400_000_000_000, 0);
            market.on_refresh(kind, body, false, feed);
            publish(feed, held)
        });
        assert_eq!(fast, plain, "seed {seed}, message {number}: {text}");
    }
    twins[0].0.express.as_ref().map_or(0, |express| express.taken)
}

#[test]
fn the_fast_paths_keep_the_books_as_the_plain_ones_do() {
    let taken: usize = (0..300).map(|seed| compare_paths(seed, false)).sum();
    assert!(taken > 10_000 || Express::detect().is_none(), "only {taken} messages took the fast path");
}

/// Above, a snapshot that follows an increment is an audit, which is left to the plain path.
#[test]
fn so_they_do_where_each_message_is_a_snapshot() {
    let taken: usize = (0..150).map(|seed| compare_paths(seed, true)).sum();
    assert!(taken > 10_000 || Express::detect().is_none(), "only {taken} messages took the fast path");
}
