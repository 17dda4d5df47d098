//! The control socket: `reload` and `feed`.

mod common;

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::Output;
use std::time::Duration;

use common::{Host, Venue, eventually, protocols, succeeded, text, tickring};
use rustix::process::Signal;
use tickring::internals::{Options, Secret};
use tickring::{Connection, Subscriber};

fn running(tables: &str) -> (Host, Subscriber) {
    let (host, subscriber) = Host::running(tables);
    eventually("the daemon has started", || host.log().contains("started"));
    (host, subscriber)
}

#[track_caller]
fn failed(output: Output) -> String {
    assert_eq!(output.status.code(), Some(1), "{}", text(&output.stdout));
    text(&output.stderr)
}

#[test]
fn reload_reports_its_outcome() {
    let (first, second) = (Venue::start("fix"), Venue::start("ariel"));
    let (mut host, mut subscriber) = running(&first.feed());
    host.configure(&first.feed_with("symbols = '*'\nsymbls = 1"));
    let error = failed(host.command("reload").output().unwrap());
    assert!(error.contains("nothing has changed") && error.contains("symbls"), "{error}");
    first.await_true_books(&mut subscriber);

    host.configure(&(first.feed() + &second.feed()));
    assert_eq!(succeeded(host.command("reload").output().unwrap()), "reloaded\n");
    second.await_true_books(&mut subscriber);

    host.end(Signal::KILL);
    assert!(failed(host.command("reload").output().unwrap()).contains("no daemon"));
}

#[test]
fn a_long_bus_path_has_a_private_socket_too() {
    let (venue, mut host) = (Venue::start("fix"), Host::new(""));
    let name = "b".repeat(200);
    fs::write(host.path("tickring.toml"), format!("bus = '{name}'\n{}", venue.feed())).unwrap();
    host.start();
    eventually("the daemon has started", || host.log().contains("started"));
    succeeded(tickring().args(["reload", "--bus"]).arg(host.path(&name)).output().unwrap());
    let socket = host.path(&name).join("control");
    assert_eq!(fs::metadata(&socket).unwrap().permissions().mode() & 0o777, 0o600);
    assert!(host.end(Signal::TERM).success() && !socket.exists());
}

#[test]
fn clients_that_stall_or_babble_hold_nobody_up() {
    let venue = Venue::start("fix");
    let (host, _) = running(&venue.feed());
    let clients = [&b"[\"rel"[..], b"nonsense\n", &[b'x'; 1024]].map(|bytes| {
        let mut client = UnixStream::connect(host.path("bus/control")).unwrap();
        client.write_all(bytes).unwrap();
        client
    });
    succeeded(host.command("reload").output().unwrap());
    for (mut client, expected) in clients.into_iter().zip(["no whole request", "does not know", "at most 1024"]) {
        let mut reply = String::new();
        client.read_to_string(&mut reply).unwrap();
        assert!(reply.contains(expected), "{reply}");
    }
}

fn order(host: &Host, order: &str, feed: &str) -> Output {
    host.order(order, feed).output().unwrap()
}

fn reload(host: &Host, tables: &str) {
    host.configure(tables);
    succeeded(host.command("reload").output().unwrap());
}

#[track_caller]
fn await_status(subscriber: &mut Subscriber, connection: Connection, words: &str) {
    eventually(&format!("the feed is {connection}: {words}"), || {
        subscriber.feeds().iter().any(|feed| feed.connection == connection && feed.detail.contains(words))
    });
}

/// Long enough for a feed that is free to connect to have done so.
fn linger() {
    std::thread::sleep(Duration::from_millis(400));
}

#[test]
fn every_protocol_reconnects_pauses_and_resumes() {
    for protocol in protocols() {
        let venue = Venue::start(protocol);
        let (host, mut subscriber) = running(&venue.feed());
        venue.await_true_books(&mut subscriber);
        succeeded(order(&host, "reconnect", protocol));
        eventually("it has logged on again", || venue.count("login") == 2);
        venue.await_true_books(&mut subscriber);

        assert_eq!(succeeded(order(&host, "pause", protocol)), format!("{protocol} is paused\n"));
        assert!(subscriber.books().all(|book| !book.is_live()));
        eventually("it has logged off", || venue.count("logoff").max(venue.count("logout")) == 2);
        assert!(failed(order(&host, "reconnect", protocol)).contains("is paused"));
        linger();
        await_status(&mut subscriber, Connection::Down, "paused by an operator");
        assert_eq!(venue.count("login"), 2);

        succeeded(order(&host, "resume", protocol));
        venue.await_true_books(&mut subscriber);
        assert!(failed(order(&host, "pause", "other")).contains(protocol));
    }
}

#[test]
fn a_pause_outlasts_reloads_and_trading_hours() {
    let venue = Venue::start("fix");
    let (host, mut subscriber) = running(&venue.feed());
    venue.await_true_books(&mut subscriber);
    succeeded(order(&host, "pause", "fix"));

    let changed = venue.feed() + "logon_timeout_ms = 9000\n";
    reload(&host, &(changed.clone() + &closed_hours()));
    await_status(&mut subscriber, Connection::Closed, "paused");
    reload(&host, &changed);
    linger();
    await_status(&mut subscriber, Connection::Down, "paused");
    assert_eq!(venue.count("login"), 1);

    reload(&host, &(changed.clone() + &closed_hours()));
    await_status(&mut subscriber, Connection::Closed, "paused");
    assert!(succeeded(order(&host, "resume", "fix")).contains("waits for its trading hours"));
    linger();
    assert_eq!(venue.count("login"), 1);
    reload(&host, &changed);
    venue.await_true_books(&mut subscriber);
}

/// A minute that is three days away.
fn closed_hours() -> String {
    let today = std::time::UNIX_EPOCH.elapsed().unwrap().as_secs() / 86_400;
    let day = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"][today as usize % 7];
    format!("hours = {{ zone = 'UTC', open = '{day} 12:00 - {day} 12:01' }}\n")
}

#[test]
fn no_order_lifts_a_refusal() {
    let venue =
        Venue::with("ebs-ai-fix", &Options { password: Some(Secret::new("another1")), ..Options::default() }, 100);
    let (host, mut subscriber) = running(&venue.feed());
    await_status(&mut subscriber, Connection::Refused, "");
    succeeded(order(&host, "pause", "ebs-ai-fix"));
    for word in ["resume", "reconnect"] {
        assert!(failed(order(&host, word, "ebs-ai-fix")).contains("refused its login"));
    }
    linger();
    await_status(&mut subscriber, Connection::Refused, "");
    assert_eq!(host.log().matches("connected to").count(), 1);
}

#[test]
fn no_order_shortens_a_pause_of_the_logon_policy() {
    let busy = Venue::with("ebs-ai-fix", &Options { has_other_session: true, ..Options::default() }, 100);
    let capped = Venue::start("fix");
    let (host, mut subscriber) = running(&(busy.feed() + &capped.feed() + "max_logons = { count = 1, seconds = 600 }"));
    await_status(&mut subscriber, Connection::Down, "");
    capped.await_true_books(&mut subscriber);
    for feed in ["ebs-ai-fix", "fix"] {
        assert!(succeeded(order(&host, "reconnect", feed)).contains("holds its next try back"));
        succeeded(order(&host, "pause", feed));
        assert!(succeeded(order(&host, "resume", feed)).contains("holds its next try back"));
    }
    linger();
    assert_eq!(host.log().matches("connected to").count(), 2);
}
