//! No book waits for ever.

use tickring::internals::Fault;

use crate::world::*;

const TWO: &str = "symbols = ['EUR/USD', 'USD/JPY']";

#[test]
fn every_book_is_asked_for_again_when_messages_may_have_been_missed() {
    for protocol in FIX {
        for fault in [Fault::GapFill, Fault::PossResend, Fault::Reset] {
            let mut world = World::new(protocol, TWO);
            world.case += &format!(" {fault:?}");
            world.rig.stage.out.temper.ignores = 1;
            world.pass(1);
            assert_eq!(world.rig.books().iter().filter(|book| book.is_live()).count(), 1, "{}", world.case);

            world.rig.stage.inject(fault);
            world.rig.run(200);
            world.pass(1);
            world.assert_live();
            assert_eq!((world.times(&["subscribe"]).len(), world.logons().len()), (3, 1), "{}", world.case);
        }
    }
}

#[test]
fn rejected_and_unanswered_requests_are_made_again_ever_more_slowly() {
    for protocol in ALL {
        for is_answered in [true, false] {
            let mut world = World::new(protocol, "");
            world.case += if is_answered { "rejected" } else { "ignored" };
            let temper = &mut world.rig.stage.out.temper;
            *(if is_answered { &mut temper.rejects } else { &mut temper.ignores }) = 8;
            world.pass(3100);
            world.assert_live();

            let requests = world.times(&["rejected request", "ignored request", "subscribe"]);
            assert_eq!((requests.len(), world.logons().len()), (9, 1), "{}", world.case);
            world.assert_pauses_grow(&requests[..if is_answered { 8 } else { 7 }], 30, 640);
            assert!(requests[8] - requests[7] <= 901.0, "{}: {requests:?}", world.case);
        }
    }
}

#[test]
fn a_rejection_is_retried_where_all_symbols_are_wanted() {
    for protocol in ALL {
        let mut world = World::new(protocol, "symbols = '*'");
        world.rig.stage.out.temper.rejects = 1;
        world.pass(30);
        world.assert_live();
        assert!(world.rig.books().iter().any(|book| book.symbol() == "EUR/USD"), "{}", world.case);
    }
}

#[test]
fn a_refused_security_list_is_asked_for_again_ever_more_slowly() {
    for protocol in ["fx-aggregator", "fix"] {
        let mut world = World::new(protocol, "symbols = '*'");
        world.rig.stage.out.temper.refuses_lists = 8;
        world.pass(3100);
        world.assert_pauses_grow(&world.times(&["refused list"]), 30, 900);
        world.assert_live();
    }
}

#[test]
fn paced_requests_stay_under_a_throttle_also_around_an_outage() {
    for protocol in ALL {
        for outage_at in [None, Some(1), Some(20_000)] {
            let mut world = World::new(protocol, "symbols = '*'\nrequests_per_second = 2");
            world.case += &format!(" outage at {outage_at:?}");
            world.rig.stage.out.temper.throttle = Some(2);
            if let Some(millis) = outage_at {
                world.pass_millis(millis);
                for _ in 0..10 {
                    world.rig.stage.inject(Fault::Outage);
                    world.pass_millis(400);
                }
            }
            world.pass(15);
            assert_eq!(world.times(&["rejected request"]), [0.0; 0], "{}", world.case);
            world.assert_live();
        }
    }
}

#[test]
fn unpaced_requests_get_through_a_throttle_in_the_end() {
    for protocol in ALL {
        let mut world = World::new(protocol, "symbols = '*'");
        world.rig.stage.out.temper.throttle = Some(2);
        world.pass(200);
        assert!(!world.times(&["rejected request"]).is_empty(), "{}", world.case);
        world.assert_live();
    }
}
