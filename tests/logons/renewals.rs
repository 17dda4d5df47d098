//! Password changes, sequence numbers that carry on, and EBS's daily login.

use tickring::internals::LostChange::{self, AfterEffect, BeforeEffect};
use tickring::internals::{Options, Rebuff, Rig, Secret};

use crate::world::*;

fn changing_password(protocol: &str, losses: &[LostChange]) -> World {
    let options =
        Options { password: Some(Secret::new(Rig::PASSWORD)), is_password_expired: true, ..Options::default() };
    let mut world = World::with(protocol, &options, "new_password_file = 'new-password'");
    world.rig.stage.out.temper.lost_changes.extend(losses);
    world.case += &format!(" {losses:?}");
    world.pass_millis(1);
    world
}

#[test]
fn a_lost_password_change_is_found_out_with_one_try() {
    for protocol in EBS {
        for (losses, logons) in [(&[AfterEffect][..], 2), (&[BeforeEffect], 3), (&[BeforeEffect, AfterEffect], 4)] {
            for restarts in [false, true] {
                let mut world = changing_password(protocol, losses);
                if restarts {
                    world.rig.restart();
                }
                world.pass(60);
                world.assert_live();
                assert_eq!(world.logons().len(), logons, "{}", world.case);
                let notices = format!("{:?}", world.rig.pipeline.feed().notices);
                assert!(notices.contains("copy `new_password_file` over"), "{}: the operator is not told", world.case);

                world.rig.restart();
                world.pass(1);
                assert!(world.rig.pipeline.feed().is_up() && world.logons().len() == logons + 1, "{}", world.case);
            }
        }
    }
}

#[test]
fn the_new_password_gets_one_try_even_if_it_is_refused_in_unplaced_words() {
    for protocol in EBS {
        let mut world = changing_password(protocol, &[BeforeEffect]);
        world.rig.stage.out.temper.next_logons.push_back(Rebuff::Refuse(words("E42")));
        world.pass(60);
        world.assert_live();
        assert_eq!(world.logons().len(), 3, "{}", world.case);
    }
}

#[test]
fn a_password_change_that_never_gets_through_stops_the_feed() {
    for protocol in EBS {
        let mut world = changing_password(protocol, &[BeforeEffect; 9]);
        world.pass(WEEKEND);
        world.assert_stopped_after(4);
    }
}

#[test]
fn a_venue_that_keeps_its_numbers_is_named_and_followed() {
    for protocol in FIX {
        let mut world = World::new(protocol, "");
        world.rig.stage.out.temper.keeps_numbers = true;
        world.pass(5);
        for _ in 0..3 {
            world.rig.stage.out.is_closing = true;
            world.pass(30);
            world.assert_live();
        }
        assert_eq!(world.times(&["rebuffed login"]).len(), 1, "{}", world.case);
        assert!(world.rig.faults.iter().any(|fault| fault.detail.contains("141=Y")), "{}", world.case);

        world.rig.restart();
        world.pass(30);
        assert!(world.rig.pipeline.feed().is_up(), "{}", world.case);
    }
}

#[test]
fn ebs_is_logged_in_to_daily_for_its_ndfs_and_only_for_them() {
    for protocol in EBS {
        for (symbols, logons) in [("symbols = '*'", [2, 3]), ("symbols = ['EUR/USD', 'USD/KRW:1M']", [1, 1])] {
            let mut world = World::with(protocol, &Options { instruments: 16, ..Options::default() }, symbols);
            world.pass(60);
            world.rig.stage.roll_date();
            world.pass(60);
            assert_eq!(world.logons().len(), logons[0], "{}: after the date roll", world.case);

            world.pass_by_minutes(25 * HOUR);
            assert_eq!(world.logons().len(), logons[1], "{}: a day later", world.case);
            world.assert_live();
        }
    }
}
