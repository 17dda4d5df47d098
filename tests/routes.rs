//! How the real daemon reaches a venue: from which address, through what, and what it says when it cannot.

mod common;

use std::io::{BufRead, BufReader, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{Receiver, channel};

use common::*;
use tickring::internals::simulator;

/// Serves one connection, and gives its source address with the request's head. After `answer`, it passes bytes on.
fn proxy(answer: &'static str) -> (SocketAddr, Receiver<(String, String)>) {
    let (listener, (tell, told)) = (TcpListener::bind("127.0.0.1:0").unwrap(), channel());
    let address = listener.local_addr().unwrap();
    std::thread::spawn(move || {
        let (mut client, source) = listener.accept().unwrap();
        let lines = BufReader::new(&client).lines().map(Result::unwrap).take_while(|line| !line.is_empty());
        let head = Vec::from_iter(lines).join("\n");
        let mut venue = TcpStream::connect(head.split(' ').nth(1).unwrap()).unwrap();
        tell.send((source.ip().to_string(), head)).unwrap();
        client.write_all(answer.as_bytes()).unwrap();
        let (mut from_venue, mut to_client) = (venue.try_clone().unwrap(), client.try_clone().unwrap());
        std::thread::spawn(move || std::io::copy(&mut from_venue, &mut to_client));
        let _ = std::io::copy(&mut client, &mut venue);
    });
    (address, told)
}

#[test]
fn a_tls_feed_goes_through_a_proxy_from_its_source_address() {
    let (venue, (proxy, told)) = (Venue::start("fx-aggregator"), proxy("HTTP/1.1 200 OK\r\nVia: test\r\n\r\n"));
    let keys = format!("proxy = {{ address = '{proxy}', username = 'me', password_file = 'password' }}");
    let (_host, mut subscriber) = Host::running(&format!("{}source_address = '127.0.0.9'\n{keys}", venue.feed()));
    venue.await_true_books(&mut subscriber);

    let target = venue.server.address;
    let head = format!("CONNECT {target} HTTP/1.1\nHost: {target}\nProxy-Authorization: Basic bWU6aHVudGVyMjIyMg==");
    assert_eq!(told.recv().unwrap(), ("127.0.0.9".to_owned(), head));
}

#[test]
fn a_proxy_that_says_no_is_quoted_and_the_venue_gets_no_password() {
    for (answer, words) in [
        ("HTTP/1.1 407 Who are you\r\n\r\n", "wants another `username` and `password_file`: HTTP/1.1 407 Who are you"),
        ("HTTP/1.0 403 Forbidden\r\n\r\n", "the proxy answered: HTTP/1.0 403 Forbidden"),
        ("SSH-2.0-x\r\n", "is not HTTP: \"SSH-2.0-x\""),
    ] {
        let (venue, (proxy, _told)) = (Venue::start("ebs-ai-xml"), proxy(answer));
        let (host, _) = Host::running(&format!("{}proxy = '{proxy}'", venue.feed()));
        eventually(words, || host.log().contains(words));
        assert_eq!(venue.count("login"), 0);
    }
}

#[test]
fn a_source_address_that_the_host_lacks_is_named() {
    let venue = Venue::start("fix");
    // The bind fails, so nothing is sent from this documentation address.
    let (host, _) = Host::running(&format!("{}source_address = '192.0.2.1'", venue.feed()));
    eventually("the key is named", || host.log().contains("cannot use `source_address` 192.0.2.1"));
}

#[test]
fn a_reply_in_another_protocol_is_quoted_and_outlasts_a_duller_error() {
    for protocol in ["fix", "ebs-ai-xml", "ariel"] {
        let web = TcpListener::bind("127.0.0.1:0").unwrap();
        let (address, closed) =
            (web.local_addr().unwrap(), TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap());
        let feed = simulator(protocol).unwrap().feed_table("web", address);
        let feed = feed.replace(&format!("\"{address}\""), &format!("['{address}', '{closed}']"));
        let (_host, mut subscriber) = Host::running(&format!("{feed}symbols = '*'"));

        let (mut client, _) = web.accept().unwrap();
        client.write_all(b"HTTP/1.1 400 Bad\x1b hunter2222\r\n").unwrap();
        eventually("both errors are told", || subscriber.feeds().iter().any(|it| it.detail.contains("; also cannot")));
        let detail = &subscriber.feeds()[0].detail;
        assert!(detail.contains(r#"it sent "HTTP/1.1 400 Bad\u{1b} "#), "{detail}");
        assert!(protocol == "fix" || !detail.contains("hunter2222"), "{detail}");
    }
}

#[test]
fn lag_is_seen_through_a_proxy() {
    let (venue, (proxy, _told)) = (Venue::start("fx-aggregator"), proxy("HTTP/1.1 200 OK\r\n\r\n"));
    let (host, mut subscriber) = Host::running(&format!("{}proxy = '{proxy}'\nmax_lag_ms = 100", venue.feed()));
    venue.await_true_books(&mut subscriber);
    host.signal(rustix::process::Signal::STOP);
    std::thread::sleep(std::time::Duration::from_millis(200));
    host.signal(rustix::process::Signal::CONT);
    await_stale(&mut subscriber, &[tickring::Reason::Lagging]);
    venue.await_true_books(&mut subscriber);
}
