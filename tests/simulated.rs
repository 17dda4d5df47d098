//! Each session against its simulator, in simulated time.

mod common;

use common::{everything, protocols};
use tickring::internals::{Fault, Options, Rig, TrueBook};
use tickring::{Counter, Event, Reason, State};

#[test]
fn books_equal_the_true_market_over_long_runs() {
    for protocol in protocols() {
        for (seed, read_size) in [(1, usize::MAX), (2, 7), (3, 900), (4, usize::MAX)] {
            let options = Options { seed, is_untidy: seed > 2, ..Options::default() };
            let mut rig = Rig::new(protocol, &options, everything(protocol));
            rig.read_size = read_size;
            let (mut subscriber, mut streamed) = (rig.subscriber(), Vec::new());
            for step in 0..20_000 {
                if step % 5000 == 2500 {
                    rig.stage.inject(Fault::Outage);
                }
                rig.run(1);
                while !rig.is_connected() {
                    rig.pass(100);
                    rig.connect();
                }
                rig.assert_true(&mut subscriber);
                while let Some(event) = subscriber.poll() {
                    if let Event::Update(update) = event {
                        let book = update.book();
                        streamed.resize(streamed.len().max(book.id().index() + 1), None);
                        streamed[book.id().index()] = Some(TrueBook::of(book));
                    }
                }
            }
            let table: Vec<_> = subscriber.books().map(|book| Some(TrueBook::of(book))).collect();
            assert_eq!(streamed, table, "{protocol}: the ring and the table agree");
            assert!(
                rig.faults.iter().all(|fault| fault.reason == Reason::Outage || fault.detail.ends_with("Outage")),
                "{protocol}: {:?}",
                rig.faults
            );
        }
    }
}

#[test]
fn after_a_fault_no_book_is_live_and_wrong() {
    for protocol in protocols() {
        for fault in [Fault::Gap, Fault::Corrupt, Fault::Close] {
            let mut rig = Rig::new(protocol, &Options::default(), everything(protocol));
            for _ in 0..50 {
                rig.run(20);
                rig.stage.inject(fault);
                rig.run(50);
                assert!(rig.books().iter().all(|book| book.state() == State::Stale), "{protocol} {fault:?}");
                rig.connect();
                rig.assert_true(&mut rig.subscriber());
            }
        }
    }
}

#[test]
fn a_quiet_market_stays_live_and_a_silent_venue_does_not() {
    for protocol in protocols() {
        let mut rig = Rig::new(protocol, &Options::default(), everything(protocol));
        rig.pass(60_000);
        rig.assert_true(&mut rig.subscriber());
        assert!(rig.stage.out.log.contains(&"test response"), "{protocol}");
        rig.stage.inject(Fault::Silence);
        rig.pass(5001);
        assert!(rig.books().iter().all(|book| book.reason() == Some(Reason::Silence)), "{protocol}");
    }
}

#[test]
fn audits_of_the_fix_simulator_leave_its_subscriptions_alone() {
    let mut rig = Rig::new("fix", &Options::default(), "symbols = '*'\naudit_seconds = 1");
    let mut subscriber = rig.subscriber();
    for _ in 0..5000 {
        rig.run(1);
        rig.assert_true(&mut subscriber);
    }
    let status = rig.pipeline.feed().status();
    assert!(status.count(Counter::Audits) >= 8 && status.count(Counter::AuditMismatches) == 0, "{status:?}");
    assert!(rig.stage.out.log.contains(&"snapshot") && !rig.stage.out.log.contains(&"unsubscribe"));
}
