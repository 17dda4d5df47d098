//! `tickring trace`, live and from recordings.

mod common;

use std::fs::{self, File};
use std::io::{Read, Write};
use std::net::TcpListener;
use std::path::PathBuf;

use common::*;
use rustix::process::Signal;
use tickring::Connection;
use tickring::internals::{Options, Rig, Secret, seal, simulator};

const RECORDING: &str = "recording.directory = 'tape'\n";

fn history(host: &Host, feed: &str, flags: &[&str]) -> String {
    succeeded(host.command("trace").args([feed, "--once"]).args(flags).output().unwrap())
}

fn tape(host: &Host) -> PathBuf {
    fs::read_dir(host.path("tape")).unwrap().next().unwrap().unwrap().path()
}

fn recorded_trace(host: &Host, feed: &str) -> String {
    succeeded(tickring().args(["trace", feed]).arg(tape(host)).output().unwrap())
}

fn recorded_bytes(host: &Host) -> String {
    let (file, mut records) = (fs::read(tape(host)).unwrap(), Vec::new());
    let mut rest = &file[8..];
    while let Some(len) = rest.get(4..8).map(|len| u32::from_le_bytes(len.try_into().unwrap()) as usize) {
        records.extend(zstd::decode_all(&rest[16..16 + len]).unwrap());
        rest = &rest[16 + len..];
    }
    text(&records)
}

#[test]
fn every_protocol_shows_both_directions_and_no_prices_or_passwords() {
    for protocol in protocols() {
        let (sent, received, heartbeat, prices) = match protocol {
            "ebs-ai-xml" => ("password=\"********\"", "<LoginOk", "<Heartbeat", "<MarketView"),
            "ariel" => ("password=********", "recv LOGIN: line=", "sent PING", "recv PRICE"),
            "ebs-ai-fix" => ("Password(554)=********", "recv UserResponse: ", "sent Heartbeat", "(35)=X"),
            _ => ("sent Logon: BeginString(8)=FIX", "recv Logon: ", "sent Heartbeat", "(35)=X"),
        };
        let venue = Venue::start(protocol);
        let (mut host, mut subscriber) = Host::running(&format!("{RECORDING}{}", venue.feed()));
        venue.await_true_books(&mut subscriber);
        if ["ebs-ai-xml", "ariel", "ebs-ai-fix"].contains(&protocol) {
            eventually("a heartbeat shows", || history(&host, protocol, &["--heartbeats"]).contains(heartbeat));
        }
        let before = history(&host, protocol, &[]);
        assert!(before.contains(sent) && before.contains(received), "{before}");

        let output = File::create(host.path("trace")).unwrap();
        let mut follower = host.command("trace").arg(protocol).stdout(output).spawn().unwrap();
        let followed = |host: &Host| fs::read_to_string(host.path("trace")).unwrap();
        eventually("the history is shown", || followed(&host).starts_with(&before));
        host.end(Signal::TERM);
        follower.wait().unwrap();

        let live = followed(&host);
        assert!(live[before.len()..].contains(" sent "), "the logoff is missing: {live}");
        assert!(![heartbeat, prices, "not this protocol"].iter().any(|text| live.contains(text)), "{live}");
        assert_eq!(recorded_trace(&host, protocol), live);
        assert!(!recorded_bytes(&host).contains(Rig::PASSWORD));
    }
}

#[test]
fn a_refusal_can_be_read_afterwards() {
    let options = Options { password: Some(Secret::new("another1")), ..Options::default() };
    let venue = Venue::with("ebs-ai-fix", &options, 100);
    let (host, mut subscriber) = Host::running(&venue.feed());
    eventually("it is refused", || subscriber.feeds().iter().any(|feed| feed.connection == Connection::Refused));
    let trace = history(&host, "ebs-ai-fix", &[]);
    let steps = ["note connected to", "sent Logon", "recv Logon", "sent UserRequest", "recv UserResponse"];
    assert!(trace.lines().count() > steps.len(), "{trace}");
    assert!(trace.lines().zip(steps).all(|(line, step)| line.contains(step)), "{trace}");
    assert!(trace.contains("UserStatus(926)="), "{trace}");

    let unknown = host.command("trace").arg("ebs").output().unwrap();
    assert!(!unknown.status.success() && text(&unknown.stderr).contains("[\"ebs-ai-fix\"]"));
}

/// A daemon whose first connection gets `reply`, and whose trace has come to show `expected`.
fn answered_with(protocol: &str, reply: Vec<u8>, expected: &str) -> Host {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let feed = simulator(protocol).unwrap().feed_table("feed", listener.local_addr().unwrap());
    let (host, mut subscriber) = Host::running(&format!("{RECORDING}{feed}symbols = ['EUR/USD']"));
    std::thread::spawn(move || {
        let (mut stream, _) = listener.accept().unwrap();
        assert!(stream.read(&mut [0; 4096]).unwrap() > 0);
        stream.write_all(&reply).unwrap();
    });
    eventually("the feed has started", || !subscriber.feeds().is_empty());
    eventually(expected, || history(&host, "feed", &[]).contains(expected));
    host
}

#[test]
fn bytes_of_another_protocol_are_quoted() {
    for protocol in ["fix", "ebs-ai-xml", "ariel"] {
        let expected = r#"recv not this protocol: "HTTP/1.1 400 \x1b[2J\r\n"#;
        answered_with(protocol, b"HTTP/1.1 400 \x1b[2J\r\n\r\n".into(), expected);
        answered_with(protocol, b"8=".into(), r#"recv not this protocol: "8=""#);
    }
}

#[test]
fn secrets_that_a_venue_echoes_are_not_recorded_and_its_messages_still_parse() {
    let logout = seal("FIX.4.4", &format!("35=5|34=1|95=9|96=nonce|abc|554=signed|58=not {}|", Rig::PASSWORD));
    let expected = "RawDataLength(95)=8 | RawData(96)=******** | Password(554)=******** | Text(58)=not ******** |";
    let mut host = answered_with("ebs-ai-fix", logout, expected);
    host.end(Signal::TERM);
    let recorded = recorded_bytes(&host);
    assert!(!["nonce", "abc", "signed", Rig::PASSWORD, "*********"].iter().any(|text| recorded.contains(text)));
    let replay =
        tickring().args(["replay", "--reparse", "--protocol", "ebs-ai-fix"]).arg(tape(&host)).output().unwrap();
    assert!(text(&replay.stderr).contains("0 damaged"), "{}", text(&replay.stderr));
}
