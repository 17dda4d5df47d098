use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread::JoinHandle;

use tickring::internals::{Excuse, NAMED_SIMULATORS, Options, Rebuff, Rig, Secret, seal};

use crate::common::*;

/// Whether it passed, and all that it printed.
fn probe(host: &Host) -> (bool, String) {
    let output =
        tickring().args(["probe", "--seconds", "1", "--config"]).arg(host.path("tickring.toml")).output().unwrap();
    let printed = text(&output.stdout) + &text(&output.stderr);
    assert!(!printed.contains(Rig::PASSWORD) && !printed.contains('\x1b'), "{printed}");
    (output.status.success(), printed)
}

#[track_caller]
fn assert_probe(host: &Host, passes: bool, phrases: &[&str]) -> String {
    let (has_passed, printed) = probe(host);
    assert!(has_passed == passes && phrases.iter().all(|phrase| printed.contains(phrase)), "{phrases:?}\n{printed}");
    printed
}

#[test]
fn every_protocol_is_probed_with_one_logon_and_no_bus() {
    std::thread::scope(|scope| {
        for protocol in protocols() {
            scope.spawn(move || {
                let venue = Venue::with(protocol, &Options::default(), 50);
                let host = Host::new(&venue.feed_with("symbols = ['EUR/USD', 'USD/JPY']"));
                let printed = assert_probe(
                    &host,
                    true,
                    &["accepted after", "USD/JPY", "every book was live", "logoff       complete"],
                );

                let is_fix = protocol == "fix";
                assert_eq!(
                    [printed.contains("habits"), printed.contains("2 snapshots agreed")],
                    [is_fix; 2],
                    "{printed}"
                );
                assert!(printed.contains(" on offer") || protocol == "ariel", "{printed}");
                assert_eq!(
                    printed.contains("TLS 1.3, verified. The certificate is for \"CN="),
                    protocol == "fx-aggregator"
                );
                assert_eq!([venue.count("connect"), venue.count("login")], [1, 1], "{protocol}");
                assert!(venue.count("logout") + venue.count("logoff") > 0, "{protocol}");
                assert_eq!(venue.server.stage().violations, [""; 0]);
                assert!(tickring::Subscriber::open(host.path("bus")).is_err());
            });
        }
    });
}

#[test]
fn every_named_venue_passes_and_none_is_asked_for_what_it_lacks() {
    std::thread::scope(|scope| {
        for simulator in NAMED_SIMULATORS {
            scope.spawn(move || {
                let (name, options) = (simulator.feed_name, Options { instruments: 2, ..Options::default() });
                let server = simulator.serve(([127, 0, 0, 1], 0).into(), &options, 50).unwrap();
                let symbols = (simulator.symbols)(&options);
                let host = Host::new(&format!("{}symbols = {symbols}", simulator.feed_table(name, server.address)));
                let printed = assert_probe(&host, true, &["TLS 1.3", "2 of 2 live", "logoff       complete"]);
                assert_eq!(printed.contains("agreed with the books"), name == "deribit", "{printed}");
                assert_eq!(server.stage().violations, [""; 0], "{printed}");
            });
        }
    });
}

#[test]
fn a_refusal_is_remembered_by_the_next_probe_and_by_the_daemon() {
    let venue = Venue::with("fix", &Options { password: Some(Secret::new("other")), ..Options::default() }, 50);
    let mut host = Host::new(&venue.feed_with("symbols = ['EUR/USD']\npassword_file = 'password'"));
    assert_probe(&host, false, &["refused the logon: Bad credentials", "fix.refused", "clock"]);
    assert_probe(&host, false, &["refused this login before"]);

    host.start();
    eventually("the daemon holds the feed", || host.log().contains("refused this login before"));
    assert_eq!(venue.count("connect"), 1);
}

#[test]
fn a_logon_that_fails_is_not_repeated_and_counts_against_the_budget() {
    let words = "maintenance \x1b[2J";
    for rebuff in [Rebuff::HangUp, Rebuff::Regret(Excuse { status: None, words })] {
        let venue = Venue::with("fix", &Options::default(), 50);
        venue.server.stage().out.temper.next_logons.push_back(rebuff);
        let host = Host::new(&venue.feed_with("symbols = ['EUR/USD']\nmax_logons = { count = 1, seconds = 600 }"));
        assert_probe(&host, false, &["the probe failed"]);
        assert_probe(&host, false, &["earlier logons hold the next one back"]);
        assert_eq!(venue.count("connect"), 1);
    }
}

#[test]
fn a_running_daemon_keeps_its_session_unless_it_is_paused() {
    let venue = Venue::with("fix", &Options::default(), 50);
    let (host, mut subscriber) = Host::running(&venue.feed_with("symbols = ['EUR/USD']"));
    venue.await_true_books(&mut subscriber);
    assert_probe(&host, false, &["tickring feed pause fix"]);
    assert_eq!(venue.count("connect"), 1);

    succeeded(host.order("pause", "fix").output().unwrap());
    eventually("the daemon has logged off", || venue.count("logout") == 1);
    assert_probe(&host, true, &["1 of 1 live"]);
    assert!(subscriber.books().all(|book| !book.is_live()));
}

#[test]
fn no_session_is_cancelled_and_no_password_changed_whatever_the_config_allows() {
    let keys = "symbols = ['EUR/USD']\ncancel_duplicate_session = true\nnew_password_file = 'password2'\n";
    for (protocol, more) in [("ebs-ai-fix", "parameters.AutoCancelDuplSession = true"), ("ebs-ai-xml", "")] {
        for (options, phrase) in [
            (Options { has_other_session: true, ..Options::default() }, "a probe cancels no session"),
            (Options { is_password_expired: true, ..Options::default() }, "the daemon will change it"),
        ] {
            let venue = Venue::with(protocol, &options, 50);
            let host = Host::new(&venue.feed_with(&format!("{keys}{more}")));
            std::fs::write(host.path("password2"), "N3w-pass_word").unwrap();
            assert_probe(&host, false, &[phrase]);
            assert_eq!(venue.count("cancel other session") + venue.count("change password"), 0);
        }
    }
}

#[test]
fn a_misspelt_symbol_is_matched_with_the_list() {
    let venue = Venue::with("fix", &Options::default(), 50);
    let host = Host::new(&venue.feed_with("symbols = ['EURUSD', 'USD/JPY']"));
    assert_probe(&host, false, &["EURUSD depth: stale (rejected)", "does not list EURUSD. The nearest is EUR/USD"]);
}

#[test]
fn a_failure_of_tls_is_explained_before_any_logon() {
    let venue = Venue::with("fx-aggregator", &Options::default(), 50);
    let feed = format!("address = '{}'\ntls.fingerprint = '{}'", venue.server.address, "00".repeat(32));
    let host = Host::new(&format!("{FEED}{feed}"));
    assert_probe(&host, false, &["certificate is not in `tls.fingerprint`", "no connection could be made"]);
}

const FEED: &str =
    "[[feed]]\nname = 'a'\nprotocol = 'fix'\nsender_comp_id = 'C'\ntarget_comp_id = 'V'\nsymbols = ['A']\n";

/// A venue in 2020 that answers each of the client's messages by its type and 263. It returns all that it was sent.
fn scripted(answers: &'static [(&str, &[&str])]) -> (Host, JoinHandle<String>) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let host = Host::new(&format!("{FEED}address = '{}'", listener.local_addr().unwrap()));
    let serve = move || {
        let (mut socket, _) = listener.accept().unwrap();
        let (mut heard, mut number, mut bytes) = (String::new(), 0, [0; 4096]);
        while let Ok(count @ 1..) = socket.read(&mut bytes) {
            let news = text(&bytes[..count]).replace('\x01', "|");
            let id = news.split("|262=").nth(1).and_then(|rest| rest.split('|').next()).unwrap_or_default();
            let usual: [(&str, &[&str]); 3] =
                [("35=A", &["A|98=0|108=30|"]), ("35=x", &["y|146=1|55=A|"]), ("35=5", &["5|"])];
            for answer in usual.iter().chain(answers).filter(|(cue, _)| news.contains(cue)).flat_map(|(_, all)| *all) {
                number += 1;
                let body = answer.replacen('|', &format!("|49=V|56=C|34={number}|52=20200101-00:00:00|"), 1);
                let _ = socket.write_all(&seal("FIX.4.4", &format!("35={}", body.replace("ID", id))));
            }
            heard += &news;
        }
        heard
    };
    (host, std::thread::spawn(serve))
}

const SNAPSHOT: &str = "W|262=ID|55=A|268=2|269=0|270=1|271=5|269=1|270=2|271=5|";

#[test]
fn an_audit_that_disagrees_fails_the_probe_and_skew_is_told() {
    let (host, _) = scripted(&[("263=1", &[SNAPSHOT]), ("263=0", &["W|262=ID|55=A|268=1|269=0|270=1|271=6|"])]);
    assert_probe(&host, false, &["1 of 1 snapshot differed", "an audit disagreed", "behind ours", "this host's clock"]);
}

#[test]
fn the_key_that_fits_the_session_is_named() {
    let (host, _) = scripted(&[("263=1", &["X|262=ID|268=1|279=0|269=0|278=a|55=A|270=1|271=5|"])]);
    assert_probe(&host, false, &["increments only", "set updates = \"incremental-only\""]);
}

#[test]
fn a_venue_that_asks_for_a_second_logon_gets_none() {
    let (host, venue) = scripted(&[("263=1", &[SNAPSHOT, "A|98=0|108=30|141=Y|"])]);
    assert_probe(&host, false, &["second logon"]);
    let heard = venue.join().unwrap();
    assert_eq!([heard.matches("|35=A|").count(), heard.matches("|35=5|").count()], [1, 1], "{heard}");
}
