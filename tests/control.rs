//! The control socket: `reload`, `feed` and `trace`.

mod common;

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::process::Output;

use common::{Host, Venue, eventually, succeeded, text, tickring};
use rustix::process::Signal;

fn running(tables: &str) -> (Host, tickring::Subscriber) {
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
