//! The real Ariel bridge and the real daemon, with a stand-in for the ActiveX control. It needs `python3`.

mod common;

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;
use std::process::{Child, Command};

use common::*;
use tickring::internals::Rig;
use tickring::{Book, Connection, Mark, Reason, Subscriber};

const SECRET: &str = "a secret of some length";

struct Bridge {
    host: Host,
    child: Child,
    port: u16,
}

fn command(host: &Host, version: &str) -> Command {
    let (mut command, root) = (Command::new("python3"), env!("CARGO_MANIFEST_DIR"));
    command.args(["-B", "-m", "ariel_bridge", "--port", "0"]).current_dir(host.directory.path());
    command.env("PYTHONPATH", format!("{root}/bridge:{root}/bridge/tests/stand_in"));
    command.env("STAND_IN", host.directory.path()).env("STAND_IN_VERSION", version);
    command
}

impl Bridge {
    fn start(version: &str, args: &[&str]) -> Self {
        Self::start_on(Host::new(""), version, args)
    }

    fn start_on(host: Host, version: &str, args: &[&str]) -> Self {
        let made = rcgen::generate_simple_self_signed(["localhost".into()]).unwrap();
        for (name, text) in
            [("secret", SECRET), ("bridge.pem", &made.cert.pem()), ("key.pem", &made.signing_key.serialize_pem())]
        {
            fs::write(host.path(name), text).unwrap();
        }
        let log = fs::File::create(host.path("bridge.log")).unwrap();
        let mut bridge =
            Self { child: command(&host, version).args(args).stderr(log).spawn().expect("python3"), host, port: 0 };
        eventually("the bridge listens", || {
            let log = bridge.read("bridge.log");
            bridge.port =
                log.split_once("port ").and_then(|(_, rest)| rest.split_once('\n')?.0.parse().ok()).unwrap_or(0);
            assert!(bridge.child.try_wait().unwrap().is_none(), "{log}");
            bridge.port != 0
        });
        bridge
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.host.path(name)).unwrap()
    }

    fn run_daemon(&mut self, keys: &str) -> Subscriber {
        let feed =
            "[[feed]]\nname = 'ariel'\nprotocol = 'ariel'\nusername = 'TR3'\npassword_file = 'password'\nsymbols = '*'";
        self.host.configure(&format!("{feed}\naddress = '127.0.0.1:{}'\nsilence_timeout_ms = 1000\n{keys}", self.port));
        self.host.start();
        self.host.subscriber()
    }
}

impl Drop for Bridge {
    fn drop(&mut self) {
        self.child.kill().unwrap();
        self.child.wait().unwrap();
    }
}

fn await_live(subscriber: &mut Subscriber) {
    eventually("three books are live", || subscriber.books().filter(|book| book.is_live()).count() == 3);
}

fn await_refusal(subscriber: &mut Subscriber) -> String {
    eventually("the feed is refused", || subscriber.feeds().iter().any(|feed| feed.connection == Connection::Refused));
    subscriber.feeds().remove(0).detail
}

#[test]
fn both_signatures_give_books_that_survive_a_lost_server_and_a_hung_control() {
    for version in ["2.10", "4.02"] {
        let mut bridge = Bridge::start(version, &[]);
        let mut subscriber = bridge.run_daemon("user_id = 77");
        await_live(&mut subscriber);
        assert_eq!(
            subscriber.books().map(Book::symbol).collect::<Vec<_>>(),
            ["EUR/USD", "EUR/USD:CFD", "Wall\\tSt:CFD"]
        );
        for book in subscriber.books() {
            assert_eq!(book.asks()[0].price().raw() - book.bids()[0].price().raw(), 1_000_000_000);
            assert_eq!((book.marks().get(Mark::High), book.marks().get(Mark::Low)), ("9".parse().ok(), None));
        }
        for (trouble, reason) in [("lose", Reason::Outage), ("hang", Reason::Silence)] {
            fs::write(bridge.host.path(trouble), "").unwrap();
            await_stale(&mut subscriber, &[reason]);
            await_live(&mut subscriber);
        }
        assert!(bridge.host.end(rustix::process::Signal::TERM).success());
        assert!(bridge.read("calls").ends_with("Logout\n"));
    }
}

#[test]
fn a_quiet_control_keeps_its_books_and_a_frozen_one_is_replaced() {
    let mut bridge = Bridge::start("4.02", &["--frozen-seconds", "1"]);
    let mut subscriber = bridge.run_daemon("user_id = 77");
    await_live(&mut subscriber);

    fs::write(bridge.host.path("quiet"), "").unwrap();
    eventually("it has been probed three times", || bridge.read("calls").matches("AbortRequest").count() >= 3);
    assert_eq!(bridge.read("calls").matches("Login").count(), 1);

    fs::write(bridge.host.path("freeze"), "").unwrap();
    await_stale(&mut subscriber, &[Reason::Outage]);
    await_live(&mut subscriber);
    eventually("the log has the cause", || bridge.host.log().contains("the control has given no price for 1 s"));
}

#[test]
fn a_failed_logout_does_not_bar_the_next_login() {
    for container in ["window", "none"] {
        let mut bridge = Bridge::start("2.10", &["--container", container]);
        let mut subscriber = bridge.run_daemon("user_id = 77");
        await_live(&mut subscriber);
        ["stick", "lose"].into_iter().for_each(|trouble| fs::write(bridge.host.path(trouble), "").unwrap());
        await_stale(&mut subscriber, &[Reason::Outage]);
        await_live(&mut subscriber);
        assert!(bridge.read("bridge.log").contains("Logout failed with error 1016"));
        assert_eq!(bridge.read("calls").matches("Login").count(), 2);
    }
}

#[test]
fn the_control_gets_a_window_if_one_can_be_had() {
    for (circumstance, is_windowless) in [("needs-window", false), ("no-atl", true)] {
        let host = Host::new("");
        fs::write(host.path(circumstance), "").unwrap();
        let mut bridge = Bridge::start_on(host, "4.02", &[]);
        await_live(&mut bridge.run_daemon("user_id = 77"));
        assert_eq!(bridge.read("bridge.log").contains("Trying without one"), is_windowless);
    }
}

#[test]
fn arguments_that_do_not_fit_are_named_and_the_bridge_lives_on() {
    let mut bridge = Bridge::start("2.10", &["--signature", "4.0"]);
    bridge.run_daemon("");
    eventually("the log has the cause", || bridge.host.log().contains("see --signature"));
    assert!(bridge.child.try_wait().unwrap().is_none());

    let output = command(&bridge.host, "4.02").args(["--language", "English"]).output().unwrap();
    assert!(!output.status.success() && text(&output.stderr).contains("must be a whole number"));
}

#[test]
fn tls_and_the_secret_guard_the_link() {
    let args = ["--certificate", "bridge.pem", "--key", "key.pem", "--secret-file", "secret"];
    let keys = "user_id = 77\ntls = { ca_file = 'bridge.pem', server_name = 'localhost' }\n";
    let mut bridge = Bridge::start("2.10", &args);
    await_live(&mut bridge.run_daemon(&format!("{keys}secret_file = 'secret'")));

    let mut bridge = Bridge::start("2.10", &args);
    assert!(await_refusal(&mut bridge.run_daemon(keys)).contains("the secret is wrong"));
    assert!(!bridge.read("calls").contains("Login"));

    let open = command(&bridge.host, "2.10").args(["--host", "0.0.0.0", "--secret-file", "missing"]).output().unwrap();
    assert!(!open.status.success() && text(&open.stderr).contains("beyond loopback"));
}

#[test]
fn a_refused_login_shows_no_password() {
    let mut bridge = Bridge::start("4.02", &[]);
    let detail = await_refusal(&mut bridge.run_daemon(""));
    assert!(detail.contains("Login details are incorrect"));
    assert!(!(detail + &bridge.host.log() + &bridge.read("bridge.log")).contains(Rig::PASSWORD));
}

#[test]
fn no_command_reaches_a_dealing_function() {
    let bridge = Bridge::start("2.10", &["--container", "none"]);
    let mut socket = TcpStream::connect(("127.0.0.1", bridge.port)).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    socket
        .write_all(b"HELLO\t1\t\nLOGIN\t77\tTR3\tx\nRequestDeal\tS1\t1\nCreateOrder\nPRICES\t0\nPRICES\t0\nLOGOUT\n")
        .unwrap();
    assert_eq!(
        BufReader::new(socket).lines().filter(|line| line.as_ref().unwrap().contains("unknown or untimely")).count(),
        2
    );
    let calls = bridge.read("calls");
    let expected = ["AbortRequest", "GetVersion", "InitNew", "Login", "Logout", "QueryInterface", "RequestPrices"];
    assert_eq!(calls.lines().collect::<BTreeSet<_>>(), expected.into());
}
