//! Venues that give no answer, and venues that count every logon.

use tickring::internals::Rebuff;

use crate::world::*;

#[test]
fn an_unanswered_secret_goes_out_three_times_in_a_minute_and_then_ever_more_rarely() {
    for protocol in WITH_PASSWORD {
        // Waiting for an answer takes the logon timeout.
        for (rebuff, waited) in [(Rebuff::HangUp, 0), (Rebuff::Ignore, 10)] {
            let mut world = World::rebuffing(protocol, rebuff, "");
            world.pass(WEEKEND);
            assert_eq!(most_within(&world.logons(), 60), 3, "{}", world.case);
            world.assert_pauses_grow(&world.logons(), 30, 900 + waited);

            world.rig.stage.out.temper.every_logon = None;
            world.pass(901 + waited);
            world.assert_live();
        }
    }
}

#[test]
fn restarts_at_any_moment_buy_no_more_tries() {
    let mut rng = fastrand::Rng::with_seed(1);
    for protocol in WITH_PASSWORD {
        for (rebuff, longest_life) in [(Rebuff::HangUp, 3000), (Rebuff::Ignore, 3000), (Rebuff::Ignore, 4_000_000)] {
            let mut world = World::rebuffing(protocol, rebuff, "");
            for _ in 0..100 {
                world.pass_millis(rng.u64(1..longest_life));
                world.rig.restart();
            }
            world.pass(2 * HOUR);

            let logons = world.logons();
            assert_eq!(most_within(&logons, 60), 3, "{}: {logons:?}", world.case);
            assert_eq!(most_within(&logons[6..], 900), 1, "{}: {logons:?}", world.case);
        }
    }
}

#[test]
fn a_feed_with_no_secret_keeps_trying_a_venue_that_hangs_up() {
    let mut world = World::rebuffing("fx-aggregator", Rebuff::HangUp, "");
    world.pass(WEEKEND);
    assert!(most_within(&world.logons()[10..], 60) <= 8);
    world.rig.stage.out.temper.every_logon = None;
    world.pass(11);
    world.assert_live();
}

#[test]
fn max_logons_counts_good_logons_and_outlives_restarts() {
    for protocol in ALL {
        let mut world = World::new(protocol, "max_logons = { count = 3, seconds = 14400 }");
        for round in 0..WEEKEND / 600 {
            // A session lasts no longer than it takes to see it.
            let before = world.logons().len();
            world.pass_millis(1);
            world.rig.stage.out.is_closing = true;
            world.rig.settle();
            if round % 5 == 0 || world.logons().len() > before {
                world.rig.restart();
            }
            world.rig.advance(600_000);
        }
        let logons = world.logons();
        assert_eq!((most_within(&logons, 4 * HOUR), logons.len()), (3, 36), "{}", world.case);
    }
}
