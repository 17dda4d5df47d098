//! Venues that say no.

use tickring::internals::{Excuse, Options, Rebuff, Secret};

use crate::world::*;

/// Each excuse on each of its protocols, both in place of an acceptance and right after one.
fn cases(table: &[(&[&'static str], Excuse)]) -> Vec<(&'static str, Rebuff)> {
    let mut cases = Vec::new();
    for (protocols, excuse) in table {
        for protocol in *protocols {
            cases.extend([Rebuff::Refuse(*excuse), Rebuff::Regret(*excuse)].map(|rebuff| (*protocol, rebuff)));
        }
    }
    cases
}

fn assert_comes_back_on_monday(mut world: World) {
    world.pass(WEEKEND);
    world.assert_pauses_grow(&world.logons(), 30, 300);
    world.rig.stage.out.temper.every_logon = None;
    world.pass(301);
    world.assert_live();
}

#[test]
fn refused_credentials_are_sent_once() {
    for (protocol, rebuff) in cases(&[
        (&ALL, words("Invalid username or password")),
        (&ALL, words("Account locked, try again later")),
        (&ALL, words("Wrong password, or already logged on")),
        (&FIX, status(5, "")),
        (&FIX, status(6, "Down for maintenance")),
        (&FIX, status(8, "")),
        (&EBS, words("ATI300009 Try again later")),
        (&EBS, words("ATI001119 Dealcode not configured")),
    ]) {
        let mut world = World::rebuffing(protocol, rebuff, "");
        world.pass(WEEKEND);
        world.assert_stopped_after(1);
    }
}

#[test]
fn a_wrong_password_is_sent_once() {
    for protocol in WITH_PASSWORD {
        let mut world =
            World::with(protocol, &Options { password: Some(Secret::new("other")), ..Options::default() }, "");
        world.pass(WEEKEND);
        world.assert_stopped_after(1);
    }
}

#[test]
fn refusals_in_words_that_pass_are_outlasted() {
    for (protocol, rebuff) in
        cases(&[(&ALL, words("Down for maintenance")), (&ALL, words("Session is already logged on"))])
    {
        assert_comes_back_on_monday(World::rebuffing(protocol, rebuff, ""));
    }
}

#[test]
fn refusals_with_codes_that_pass_are_outlasted() {
    for (protocol, rebuff) in
        cases(&[(&FIX, status(7, "Invalid password")), (&EBS, words("ATI100903 Unknown user state"))])
    {
        assert_comes_back_on_monday(World::rebuffing(protocol, rebuff, ""));
    }
}

#[test]
fn a_plain_cause_outranks_loose_words_about_the_user() {
    for text in ["Invalid logon: user already logged on", "User logins are disabled for maintenance"] {
        assert_comes_back_on_monday(World::rebuffing("fix", Rebuff::Refuse(words(text)), ""));
    }
}

#[test]
fn another_ebs_session_is_outlasted_and_left_alone() {
    for protocol in EBS {
        let mut world = World::with(protocol, &Options { has_other_session: true, ..Options::default() }, "");
        world.pass(WEEKEND);
        world.assert_pauses_grow(&world.logons(), 30, 300);
        assert!(world.times(&["cancel other session"]).is_empty() && !world.is_refused());
    }
}

#[test]
fn unplaced_words_get_two_more_tries_however_often_the_daemon_restarts() {
    for (protocol, rebuff) in cases(&[(&WITH_PASSWORD, words("E42")), (&WITH_PASSWORD, words(""))]) {
        for restarts in [0, 20] {
            let mut world = World::rebuffing(protocol, rebuff, "");
            for _ in 0..restarts {
                world.pass(4);
                world.rig.restart();
            }
            world.pass(WEEKEND);
            world.assert_stopped_after(3);
        }
    }
}

#[test]
fn a_good_session_wipes_out_unplaced_words() {
    for protocol in WITH_PASSWORD {
        let mut world = World::new(protocol, "");
        for _ in 0..3 {
            world.rig.stage.out.temper.next_logons = [Rebuff::Refuse(words("E42")); 2].into();
            world.pass(90);
            world.assert_live();
            world.rig.stage.out.is_closing = true;
        }
    }
}

#[test]
fn unplaced_words_do_not_stop_a_feed_that_has_no_secret_to_lock() {
    assert_comes_back_on_monday(World::rebuffing("fx-aggregator", Rebuff::Refuse(words("E42")), ""));
}

#[test]
fn a_venues_own_words_join_either_class() {
    for protocol in ALL {
        let mut world = World::rebuffing(protocol, Rebuff::Refuse(words("Maintenance e42")), "refusal_words = ['E42']");
        world.pass(WEEKEND);
        world.assert_stopped_after(1);

        let closed = Rebuff::Refuse(words("Invalid login: GESCHLOSSEN"));
        assert_comes_back_on_monday(World::rebuffing(protocol, closed, "retry_words = ['geschlossen']"));
    }
}

#[test]
fn codes_outrank_a_venues_own_words() {
    for (protocol, excuse) in [("fix", status(5, "E42")), ("ebs-ai-xml", words("ATI300009 E42"))] {
        let mut world = World::rebuffing(protocol, Rebuff::Refuse(excuse), "retry_words = ['E42']");
        world.pass(WEEKEND);
        world.assert_stopped_after(1);
    }
}
