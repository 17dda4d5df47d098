//! In steady state, neither the reader's path nor the subscriber's allocates. Faults do, and keep none of it.

mod common;

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::hint::black_box;

use common::{Venue, all_symbols, eventually, everything, named_feeds, named_rig, named_venues, protocols};
use tickring::internals::{
    Addressing, Buffer, CME_SIMULATORS, Churn, Fault, Link, Options, Path, Rig, Shape, clock, simulator,
};
use tickring::{Counter, Event, Side, Size};

struct Counting;

thread_local!(static ALLOCATIONS: Cell<u64> = const { Cell::new(0) });
thread_local!(static FREED_BYTES: Cell<usize> = const { Cell::new(0) });

// SAFETY: it passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: the caller's guarantees are the same.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        FREED_BYTES.set(FREED_BYTES.get() + layout.size());
        // SAFETY: the caller's guarantees are the same.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn allocations(work: impl FnOnce()) -> u64 {
    let before = ALLOCATIONS.get();
    work();
    ALLOCATIONS.get() - before
}

#[test]
fn steady_state_allocates_nothing() {
    assert_eq!(allocations(|| drop(black_box(Box::new(1)))), 1, "the counter works");
    for protocol in protocols() {
        for is_untidy in [false, true] {
            let mut rig = Rig::new(protocol, &Options { is_untidy, ..Options::default() }, everything(protocol));
            assert_steady_state_allocates_nothing(protocol, &mut rig, 20_000, 10_000);
        }
    }
}

#[test]
fn steady_state_of_named_venues_allocates_nothing() {
    for (seed, (venue, keys)) in (1..).zip(named_feeds()) {
        let options = Options { seed, instruments: 4, is_untidy: seed % 2 == 0, ..Options::default() };
        let mut rig = named_rig(venue, &options, keys);
        rig.pass(1000);
        assert_steady_state_allocates_nothing(&format!("{venue} {keys}"), &mut rig, 3100, 700);
    }
}

#[test]
fn steady_state_of_mdp3_allocates_nothing() {
    let unruly = Path { reordering: 0.1, duplicates: 0.05, ..Path::default() };
    let impaired = [Path { loss: 0.2, ..unruly }, unruly];
    for (transport, lines) in [("cme-udp", Default::default()), ("cme-udp", impaired), ("cme-tcp", Default::default())]
    {
        for is_untidy in [false, true] {
            let keys = format!("symbols = '*'\nimplied = {}", transport == "cme-udp");
            let mut rig = Rig::new(transport, &Options { is_untidy, ..Options::default() }, &keys);
            rig.recover();
            rig.stage.out.network.lines = lines;
            rig.run(200);
            assert_steady_state_allocates_nothing(transport, &mut rig, 3000, 3000);
        }
    }
}

fn assert_steady_state_allocates_nothing(name: &str, rig: &mut Rig, steps: usize, least_updates: u64) {
    let symbol = rig.stage.truth().remove(0).symbol;
    let (mut subscriber, mut buffer, mut updates) = (rig.subscriber(), Buffer::new(1 << 20), 0);
    while subscriber.poll().is_some() {}
    let mut merged = subscriber.market(&symbol).bids().len();
    let mut now = rig.pipeline.feed().now;
    for _ in 0..steps {
        (now.monotonic, now.wall) = (now.monotonic + clock::MILLISECOND, now.wall + clock::MILLISECOND);
        rig.stage.tick(now.wall);
        rig.stage.step();
        buffer.extend(&std::mem::take(&mut rig.stage.out.bytes));
        let count = allocations(|| {
            rig.pipeline.feed().now = now;
            buffer.consume(rig.pipeline.process(buffer.input(), &mut rig.publisher));
            rig.pipeline.client.tick(now);
            rig.publisher.heartbeat(clock::monotonic());
            rig.publisher.announce();
            while let Some(event) = subscriber.poll() {
                if let Event::Update(update) = event {
                    let id = update.book().id();
                    updates += u64::from(subscriber.book(id).is_live());
                }
            }
        });
        let asking = allocations(|| {
            let market = subscriber.market(&symbol);
            merged += market.bids().len() + usize::from(market.best_feed(Side::Ask, Size::from_units(1)).is_some());
            black_box(market.price_for(Side::Ask, Size::from_units(20_000_000)));
            black_box(subscriber.changed().count());
        });
        assert_eq!((count, asking), (0, 0), "{name}");
        rig.stage.receive(&rig.pipeline.feed().out);
        rig.pipeline.feed().out.clear();
    }
    // MDP 3.0 has no test request.
    let was_tested = name.starts_with("cme") || rig.stage.out.log.contains(&"test response");
    assert!(merged > 1000 && updates > least_updates && was_tested, "{name}: {updates}");
    assert_eq!(rig.stage.violations, [""; 0]);
}

/// The allocations in `seconds` of 1,000 increments each, and in the audits that fall into them.
fn allocations_under_churn(churn: &mut Churn, seconds: usize) -> u64 {
    let mut count = 0;
    for _ in 0..10 * seconds {
        let (answers, increments) = (churn.answers(), churn.increments(100));
        count += allocations(|| {
            churn.script.deliver(&answers);
            churn.script.deliver(&increments);
            churn.script.pass(100);
        });
        churn.assert_true();
    }
    count
}

#[test]
fn large_books_under_churn_allocate_nothing() {
    let large = Shape { books: 2, orders: 30_000, prices: 20, addressing: Addressing::Id };
    let sparse = Shape { prices: 150_000, ..large };
    let by = |addressing| Shape { addressing, ..sparse };
    for (case, shape) in [large, sparse, by(Addressing::BareId), by(Addressing::Price)].into_iter().enumerate() {
        let mut churn = Churn::new(shape, "");
        allocations_under_churn(&mut churn, 5);
        assert_eq!(allocations_under_churn(&mut churn, 200), 0, "case {case}");
        churn.assert_true_to_the_bottom();
    }
}

#[test]
fn audits_allocate_nothing() {
    for addressing in [Addressing::Id, Addressing::Price] {
        let shape = Shape { books: 2, orders: 12_000, prices: 60_000, addressing };
        let mut churn = Churn::new(shape, "audit_seconds = 1");
        allocations_under_churn(&mut churn, 5);
        let audits_before = churn.script.count(Counter::Audits);
        assert_eq!(allocations_under_churn(&mut churn, 20), 0);
        assert!(churn.script.count(Counter::Audits) >= audits_before + 20);
        assert_eq!(churn.script.count(Counter::AuditMismatches), 0);
    }
}

/// The allocations in the next 200 turns that update a book, and in the idle ones between.
fn allocations_in_a_stretch(link: &mut Link) -> u64 {
    let (mut count, mut busy_turns) = (0, 0);
    eventually("updates come", || {
        for _ in 0..20 {
            count += allocations(|| busy_turns += usize::from(link.turn()));
            std::thread::sleep(std::time::Duration::from_micros(200));
        }
        busy_turns >= 200
    });
    count
}

#[test]
fn reading_a_socket_allocates_nothing_with_tcp_tls_or_udp() {
    let udp = CME_SIMULATORS.iter().find(|it| it.is_udp()).unwrap().feed_name;
    assert!(!simulator("ebs-ai-fix").unwrap().uses_tls && simulator("fx-aggregator").unwrap().uses_tls);
    for protocol in ["ebs-ai-fix", "fx-aggregator", udp] {
        let venue = Venue::start(protocol);
        let mut link = Link::new(&venue.feed());
        // The logon allocates, and so does a heartbeat that goes out through TLS.
        let mut counts = Vec::new();
        while counts.last() != Some(&0) {
            assert!(counts.len() < 8, "{protocol}: {counts:?}");
            counts.push(allocations_in_a_stretch(&mut link));
        }
    }
}

/// The bytes that a feed holds once it has recovered from so many faults.
fn held_after(faults: usize, venue: &str) -> usize {
    const KINDS: [Fault; 8] = [
        Fault::Gap,
        Fault::Corrupt,
        Fault::Silence,
        Fault::Close,
        Fault::Outage,
        Fault::GapFill,
        Fault::PossResend,
        Fault::Reject,
    ];
    let options = Options { instruments: 3, ..Options::default() };
    let is_named = named_venues().any(|named| named == venue);
    let keys = if is_named { all_symbols(venue, &options) } else { everything(venue).into() };
    let mut rig = Rig::new(venue, &options, &keys);
    rig.stage.out.temper.forgives_drops = true;
    for fault in KINDS.into_iter().cycle().take(faults) {
        rig.recover();
        rig.stage.inject(fault);
        rig.run(10);
        (0..8).for_each(|_| rig.leap(5000));
        rig.pipeline.feed().notices.clear();
    }
    rig.recover();
    assert!(rig.faults.len() >= faults / 8, "{venue} hardly noticed");

    let before = FREED_BYTES.get();
    drop(rig.pipeline);
    FREED_BYTES.get() - before
}

#[test]
fn a_feed_holds_no_more_after_many_faults_than_after_a_few() {
    for venue in protocols().chain(CME_SIMULATORS.iter().map(|it| it.feed_name)).chain(named_venues()) {
        let [few, many] = [80, 800].map(|faults| held_after(faults, venue));
        assert!(few > 0 && many < few + (32 << 10), "{venue}: {few} bytes, then {many}");
    }
}
