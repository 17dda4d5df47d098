//! The facts that only some venues tell, on each way from a book's writer to a subscriber.

use super::{Encoder, Mirror, records};
use crate::book::{BookIndex, BookName, Books, NewTrade};
use crate::bus::{Bus, Capacity, MAX_DEPTH, Publisher};
use crate::internals::Script;
use crate::model::{Aggressor, Level, Mark, Price, Reason, Side, Size, TradeFacts, TradeId, TradingStatus, View};
use crate::recording::{HEADER, seal};
use crate::{Book, Event, Subscriber, Trade, clock};

const DEPTH: usize = 40;

fn open(depth: usize) -> (Script, BookIndex) {
    let mut script = Script::new(200, "symbols = ['A']");
    let books = &mut script.pipeline.feed().books;
    let index = books.open(BookName::new("B", View::Depth), depth, depth + 20);
    books.edit(index).begin_snapshot();
    script.pipeline.publish(&mut script.publisher);
    (script, index)
}

fn shown(book: &Book) -> String {
    let levels = book.sides.each_ref().map(|side| Vec::from_iter(side.iter().map(|level| (level, level.orders()))));
    format!("{:?} {:?} {levels:?}", book.ts_engine(), book.trading_status())
}

fn shown_trade(trade: &Trade<'_>) -> String {
    format!("{:?}", (trade.aggressor(), trade.trade_id(), trade.ts_engine().unwrap_or(0)))
}

fn in_table(subscriber: &mut Subscriber) -> String {
    shown(subscriber.books().find(|book| book.symbol() == "B").unwrap())
}

/// Also appends them to `out`, as records.
fn events(subscriber: &mut Subscriber, out: &mut Vec<u8>) -> Vec<String> {
    let mut lines = Vec::new();
    while let Some(event) = subscriber.poll() {
        match event {
            Event::Update(update) if update.symbol() == "B" => {
                let book = update.book();
                Encoder(out).book(book, 0);
                lines.push(shown(book));
            }
            Event::Trade(trade) => {
                Encoder(out).trade(&trade);
                lines.push(shown_trade(&trade));
            }
            _ => {}
        }
    }
    lines
}

/// Makes one message's changes, and returns the events that they should give.
fn change(books: &mut Books, index: BookIndex, has_counts: bool, rng: &mut fastrand::Rng) -> Vec<String> {
    let mut expected = Vec::new();
    books.ts_engine = rng.u64(..) * rng.u64(0..2);
    books.set_trading_status(index, TradingStatus::ALL.get(rng.usize(..12)).copied());
    for _ in 0..rng.usize(..3) {
        let id = String::from_iter((0..rng.usize(..=TradeId::MAX_LEN) * rng.usize(0..2)).map(|_| rng.char(' '..='~')));
        let aggressor = Aggressor::ALL.get(rng.usize(..4)).copied();
        let facts = TradeFacts { aggressor, id: TradeId::new(id.as_bytes()), ts_engine: 0 };
        books.trade(NewTrade { facts, ..NewTrade::at(index, Mark::Last, Price::from_raw(1)) });
        expected.push(format!("{:?}", (aggressor, Some(id).filter(|id| !id.is_empty()), books.ts_engine)));
    }

    let (wide, book) = (books.wide, books.edit(index));
    if rng.u8(..100) == 0 {
        book.sides.iter_mut().for_each(|side| side.copy_from(&[]));
    }
    for _ in 0..rng.usize(..6) {
        let orders = [0, 1, rng.u64(..1000), Level::MAX_ORDERS.into()][rng.usize(..4)] * u64::from(has_counts);
        let level = Level::new(Price::from_raw(rng.i64(0..60)), Some(Size::from_raw(rng.u64(1..3))));
        let side = [Side::Bid, Side::Ask][rng.usize(..2)];
        book.side(side).edit_price(wide, side, rng.u8(..4) > 0, level.with_orders(orders)).unwrap();
    }

    let mut copy = Book::pending(crate::BookId(0), "".into(), "".into(), View::Depth);
    book.copy_to(&mut copy);
    expected.push(shown(&copy));
    expected
}

fn backtest(records: &[u8]) -> Vec<String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, [&HEADER[..], &seal(records).unwrap()].concat()).unwrap();
    events(&mut Subscriber::from_recording([file.path()]).unwrap(), &mut Vec::new())
}

#[test]
fn every_fact_reaches_the_ring_the_table_a_mirrored_bus_and_a_backtest() {
    let ((mut script, index), mut rng) = (open(DEPTH), fastrand::Rng::with_seed(14));
    let directory = tempfile::tempdir_in("/dev/shm").unwrap();
    let bus = Bus::create(directory.path(), Capacity::single(1, 8, 4 * DEPTH)).unwrap();
    let mut mirror = Mirror::new(Some(Publisher::new(bus, 0)));
    mirror.publisher.as_ref().unwrap().heartbeat(clock::monotonic());
    let (mut near, mut far) = (script.subscriber(), Subscriber::open(directory.path()).unwrap());

    let (mut recording, mut mirrored) = (Vec::new(), 0);
    let mut all = events(&mut near, &mut recording);
    for turn in 0..800 {
        let expected = change(&mut script.pipeline.feed().books, index, turn / 100 % 2 == 1, &mut rng);
        script.pipeline.publish(&mut script.publisher);
        script.show_life();
        assert_eq!(events(&mut near, &mut recording), expected, "turn {turn}");

        mirror.publisher.as_ref().unwrap().heartbeat(clock::monotonic());
        records(&recording[mirrored..]).for_each(|record| _ = mirror.apply(record.unwrap()).unwrap());
        mirrored = recording.len();
        assert!(events(&mut far, &mut Vec::new()).ends_with(&expected), "turn {turn}");
        assert_eq!([&in_table(&mut near), &in_table(&mut far)], [expected.last().unwrap(); 2], "turn {turn}");
        all.extend(expected);
    }
    assert_eq!(backtest(&recording), all);
}

#[test]
fn the_deepest_book_fits_one_record_with_its_counts() {
    let (mut script, index) = open(MAX_DEPTH);
    let mut subscriber = script.subscriber();
    events(&mut subscriber, &mut Vec::new());

    let level = |at: u64| Level::new(Price::from_raw(at as i64), None).with_orders(at);
    let levels = Vec::from_iter((1..=MAX_DEPTH as u64).map(level));
    let books = &mut script.pipeline.feed().books;
    books.ts_engine = 7;
    books.edit(index).sides.iter_mut().for_each(|side| side.copy_from(&levels));
    books[index].mark_all_changed();
    script.pipeline.publish(&mut script.publisher);

    let lines = events(&mut subscriber, &mut Vec::new());
    assert_eq!(lines, [in_table(&mut subscriber)]);
    assert_eq!(lines[0].matches("Some(").count(), 1 + 2 * MAX_DEPTH);
    assert!(lines[0].ends_with("Some(5000))]]"));
}

#[test]
fn a_status_outlasts_a_snapshot_but_not_a_loss() {
    let (mut script, index) = open(1);
    let books = &mut script.pipeline.feed().books;
    books.set_trading_status(index, Some(TradingStatus::Halted));
    books.edit(index).begin_snapshot();
    assert_eq!(books[index].trading_status, Some(TradingStatus::Halted));
    books.lose_track(Reason::Disconnected);
    assert_eq!(books[index].trading_status, None);
}
