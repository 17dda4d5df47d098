//! The collector, turned by hand between a real bus and a stand-in for the writer.

use super::super::handover::Batch;
use super::*;
use crate::bus::{Bus, Capacity, Publisher};
use crate::bus_codec::{Mirror, Record, records};
use crate::{BookId, Level, Price, View};

struct Bench {
    daemon: Mirror,
    is_hung: bool,
    subscriber: Subscriber,
    collector: Collector,
    waiting: Receiver<Batch>,
    _directory: tempfile::TempDir,
}

/// A book's symbol, sequence number and reason, or `None` for the mark of a loss.
type Played = Option<(String, u64, Option<Reason>)>;

impl Bench {
    fn new() -> Self {
        let (directory, shared) = (tempfile::tempdir().unwrap(), Arc::<Shared>::default());
        let publisher = Publisher::new(Bus::create(directory.path(), Capacity::single(1, 3000, 50)).unwrap(), 0);
        publisher.heartbeat(clock::monotonic());
        let mut subscriber = Subscriber::open(directory.path()).unwrap();
        subscriber.keep_history();
        let (batcher, waiting) = Batcher::new(shared.clone());
        let (arrivals, traces) = (crossbeam_channel::never(), crossbeam_channel::never());
        let state = State { feeds: vec!["feed".into()], ..State::default() };
        let bus = (directory.path().to_owned(), subscriber.catalogue_version().0);
        let collector = Collector { bus, arrivals, traces, batcher, shared, state };
        Self {
            daemon: Mirror::new(Some(publisher)),
            is_hung: false,
            subscriber,
            collector,
            waiting,
            _directory: directory,
        }
    }

    fn publish(&mut self, symbol: &str, sequence: u64) {
        let (mut book, mut bytes) = (Book::pending(BookId(0), "feed".into(), symbol.into(), View::Depth), Vec::new());
        (book.state, book.sequence) = (crate::State::Live, sequence);
        book.sides[0] = (0..20).map(|level| Level::new(Price::from_raw(sequence as i64 - level), None)).collect();
        Encoder(&mut bytes).book(&book, END_OF_SLICE);
        self.daemon.apply(records(&bytes).next().unwrap().unwrap()).unwrap();
    }

    fn collect(&mut self) {
        self.beat();
        while self.collector.turn(&mut self.subscriber) {
            self.beat();
        }
    }

    fn beat(&self) {
        self.daemon.publisher.iter().for_each(|it| it.heartbeat(if self.is_hung { 1 } else { clock::monotonic() }));
    }

    /// Waits until the subscriber's next look at the heartbeat is due.
    fn set_hung(&mut self, is_hung: bool) {
        self.is_hung = is_hung;
        std::thread::sleep(Duration::from_millis(70));
    }

    /// Books enough to fill two blocks.
    fn publish_many(&mut self) {
        for symbol in 0..2500 {
            self.publish(&symbol.to_string(), 1);
            self.collect();
        }
    }

    /// What a replay of all the batches shows.
    fn play(mut self) -> Vec<Played> {
        self.beat();
        self.collector.shared.is_stopping.store(true, Relaxed);
        self.collector.run(&mut self.subscriber);
        let (mut mirror, mut played) = (Mirror::new(None), Vec::new());
        for batch in self.waiting {
            for record in records(&batch.records).map(Result::unwrap) {
                if let Record::Dropped(_) = record {
                    mirror.doubt_all(Reason::Gap, |_| Ok(())).unwrap();
                    played.push(None);
                } else if let Some(book) = mirror.apply(record).unwrap() {
                    played.push(Some((book.symbol().into(), book.sequence, book.reason)));
                }
            }
        }
        played
    }
}

fn live(symbol: &str, sequence: u64) -> Played {
    Some((symbol.into(), sequence, None))
}

#[test]
fn after_a_lap_a_quiet_book_is_live_again_and_one_that_moved_on_only_as_it_is_now() {
    let mut bench = Bench::new();
    ["quiet", "busy", "once"].into_iter().for_each(|symbol| bench.publish(symbol, 1));
    bench.collect();
    bench.publish("once", 2);
    (2..=3000).for_each(|sequence| bench.publish("busy", sequence));

    let played = bench.play();
    let mut after_loss = played.split(Option::is_none).nth(1).unwrap().to_vec();
    after_loss.sort();
    assert_eq!(after_loss, [live("busy", 3000), live("once", 2), live("quiet", 1)]);
}

#[test]
fn a_stall_of_the_daemon_is_recorded_and_costs_no_update() {
    let mut bench = Bench::new();
    bench.publish("book", 1);
    bench.collect();
    (2..=4).for_each(|sequence| bench.publish("book", sequence));
    bench.set_hung(true);
    bench.collect();
    bench.set_hung(true);
    bench.collect();
    (5..=7).for_each(|sequence| bench.publish("book", sequence));
    bench.set_hung(false);

    let mut expected: Vec<_> = (1..=7).map(|sequence| live("book", sequence)).collect();
    expected.insert(4, Some(("book".into(), 4, Some(Reason::WriterDown))));
    assert_eq!(bench.play(), expected);
}

#[test]
fn what_is_in_the_ring_at_a_clean_stop_is_recorded_as_it_was() {
    let mut bench = Bench::new();
    (1..=9).for_each(|sequence| bench.publish("book", sequence));
    bench.daemon.stop().unwrap();
    bench.daemon.publisher = None;

    let mut expected: Vec<_> = (1..=9).map(|sequence| live("book", sequence)).collect();
    expected.push(Some(("book".into(), 10, Some(Reason::Stopped))));
    assert_eq!(bench.play(), expected);
}

#[test]
fn nothing_is_restated_until_a_failed_disk_is_to_be_tried_again() {
    let mut bench = Bench::new();
    bench.publish_many();
    let shared = bench.collector.shared.clone();
    shared.retry_at.store(u64::MAX, Relaxed);
    let mut restatements = 0;
    for sequence in 2..=50 {
        for batch in bench.waiting.try_iter() {
            restatements += usize::from(batch.reports > 0);
            shared.drop_batch(&batch);
        }
        bench.publish("0", sequence);
        bench.collect();
    }
    assert_eq!((restatements, shared.dropped.load(Relaxed)), (0, 2500 + 49));

    shared.retry_at.store(0, Relaxed);
    let played = bench.play();
    assert_eq!((played.len(), &played[..3]), (1 + 2500, &[None, live("0", 50), live("1", 1)][..]));
}

#[test]
fn a_hung_disk_is_not_offered_a_restatement_with_every_record() {
    let (shared, mut restatements) = (Arc::<Shared>::default(), 0);
    let (mut batcher, _waiting) = Batcher::new(shared.clone());
    for _ in 0..200 {
        batcher.next_record(|_| restatements += 1).bytes("feed", "fix", 0, false, &[0; 512 << 10]);
    }
    assert_eq!((restatements, shared.dropped.load(Relaxed)), (1, 200 - 64));
}
