//! The relay across network namespaces that reach only one another. It needs root, iproute2 and nftables:
//! `cargo test --features aeron --test relay`.

mod common;

use std::collections::HashMap;
use std::fs::{self, File};
use std::path::PathBuf;
use std::process::{Child, Command};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use common::*;
use rustix::process::{Pid, Signal, kill_process};
use tickring::internals::Options;
use tickring::{Book, Event, Subscriber};

const TWO_SECONDS: Duration = Duration::from_secs(2);
/// The promises have deadlines, so the tests do not compete for the cores.
static TURN: Mutex<()> = Mutex::new(());

fn shell(script: &str) {
    succeeded(Command::new("sh").args(["-ec", script]).output().unwrap());
}

/// Host 1 sends, and its bridge joins hosts 2 and 3.
struct Network(String);

impl Network {
    fn new() -> Self {
        let network = Self(format!("tickring-{}-", std::process::id()));
        let n = &network.0;
        shell(&format!(
            "ip netns add {n}1; ip -n {n}1 link add eth0 type bridge mcast_snooping 0
             for i in 2 3; do
                 ip netns add {n}$i; ip -n {n}1 link add to$i type veth peer name eth0 netns {n}$i
                 ip -n {n}1 link set to$i master eth0 up
             done
             for i in 1 2 3; do
                 ip -n {n}$i address add 192.0.2.$i/24 dev eth0; ip -n {n}$i link set eth0 up; ip -n {n}$i link set lo up
             done"
        ));
        network
    }

    /// Drops this share of what reaches the host.
    fn lose(&self, host: usize, percent: u32) {
        let rule = if percent == 100 { String::new() } else { format!("numgen random mod 100 < {percent}") };
        shell(&format!(
            "ip netns exec {}{host} nft 'flush ruleset; add table ip t;
             add chain ip t c {{ type filter hook input priority 0; }}; add rule ip t c iifname eth0 {rule} drop'",
            self.0
        ));
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        shell(&format!("for i in 1 2 3; do ip netns delete {}$i || true; done", self.0));
    }
}

struct Relay(Child);

impl Drop for Relay {
    fn drop(&mut self) {
        let _ = (self.0.kill(), self.0.wait());
    }
}

type Key = (String, String, u64, u64);

/// The daemon, two far buses, and the comparison of all that they show.
struct Desk {
    relays: [Option<Relay>; 3],
    channels: [String; 3],
    subscribers: Vec<Subscriber>,
    /// By feed, symbol, publish time and sequence number.
    source: HashMap<Key, String>,
    checked: usize,
    host: Host,
    network: Network,
    _venues: Vec<Venue>,
}

fn entry(book: &Book) -> (Key, String) {
    let contents =
        (book.state(), book.bids(), book.asks(), book.marks(), book.value_date(), book.ts_venue(), book.ts_recv());
    (
        (format!("{} {}", book.feed(), book.view()), book.symbol().into(), book.ts_publish(), book.sequence()),
        format!("{contents:?}"),
    )
}

impl Desk {
    fn new(channels: [&str; 3]) -> Self {
        let venues = Vec::from(["ebs-ai-fix", "fx-aggregator"].map(|it| Venue::with(it, &Options::default(), 500)));
        let (host, mut near) = Host::running(&format!("ring_mib = 64\n{}{}", venues[0].feed(), venues[1].feed()));
        venues.iter().for_each(|venue| venue.await_true_books(&mut near));
        let (relays, source, channels) = (Default::default(), HashMap::new(), channels.map(String::from));
        let network = Network::new();
        let mut desk =
            Self { relays, channels, subscribers: vec![near], source, checked: 0, host, network, _venues: venues };
        desk.watch(0.1);
        for host in 0..3 {
            desk.start(host);
        }
        for host in 1..3 {
            desk.subscribers.push(Subscriber::open_within(desk.bus(host), PATIENCE).unwrap());
        }
        desk.await_live(&[1, 2], true, PATIENCE);
        desk
    }

    fn bus(&self, host: usize) -> PathBuf {
        self.host.path(["bus", "far-1", "far-2"][host])
    }

    fn start(&mut self, host: usize) {
        let scratch = self.host.path(format!("shm-{host}"));
        let _ = fs::remove_dir_all(&scratch);
        fs::create_dir(&scratch).unwrap();
        let mut command = Command::new("ip");
        command.args(["netns", "exec", &format!("{}{}", self.network.0, host + 1)]).arg(tickring().get_program());
        command
            .args(["relay", if host == 0 { "send" } else { "receive" }, "--channel"])
            .args(self.channels[host].split(' '));
        command.arg("--bus").arg(self.bus(host)).env("TICKRING_DRIVER_DIR", scratch);
        let log = File::options().append(true).open(self.host.path("log")).unwrap();
        self.relays[host] = Some(Relay(command.stderr(log).spawn().unwrap()));
    }

    fn signal(&self, host: usize, signal: Signal) {
        kill_process(Pid::from_child(&self.relays[host].as_ref().unwrap().0), signal).unwrap();
    }

    /// Checks every live far book, streamed or current, against the source's at the same sequence number.
    fn compare(&mut self) {
        let mut far = Vec::new();
        for (host, subscriber) in self.subscribers.iter_mut().enumerate().rev() {
            while let Some(event) = subscriber.poll() {
                match event {
                    Event::Update(update) if update.is_live() && host == 0 => {
                        self.source.extend([entry(update.book())])
                    }
                    Event::Update(update) => far.extend(Some(update.book()).filter(|it| it.is_live()).map(entry)),
                    _ => {}
                }
            }
            if host > 0 {
                far.extend(subscriber.changed().filter(|book| book.is_live()).map(entry));
            }
        }
        for (key, book) in far {
            assert_eq!(self.source.get(&key), Some(&book), "{key:?}");
            self.checked += 1;
        }
        std::thread::sleep(Duration::from_millis(2));
    }

    fn watch(&mut self, seconds: f64) {
        let started = Instant::now();
        while started.elapsed().as_secs_f64() < seconds {
            self.compare();
        }
    }

    fn live(&mut self, host: usize) -> usize {
        self.subscribers[host].books().filter(|book| book.is_live()).count()
    }

    #[track_caller]
    fn await_live(&mut self, hosts: &[usize], is_live: bool, limit: Duration) {
        let started = Instant::now();
        loop {
            let wanted = if is_live { self.live(0).max(1) } else { 0 };
            if hosts.iter().all(|host| self.live(*host) == wanted) {
                return println!("hosts {hosts:?} live: {is_live}, after {:?}", started.elapsed());
            }
            assert!(started.elapsed() < limit, "hosts {hosts:?} should be live: {is_live}");
            self.compare();
        }
    }

    /// The host must stay live all the while.
    fn watch_live(&mut self, host: usize, seconds: usize) {
        for _ in 0..10 * seconds {
            self.watch(0.1);
            assert_eq!(self.live(host), self.live(0));
        }
    }
}

#[test]
fn a_live_far_book_is_the_sources_through_loss_a_partition_and_deaths() {
    let _turn = TURN.lock();
    let listener =
        |host| format!("aeron:udp?endpoint=192.0.2.{host}:40457|control=192.0.2.1:40456|control-mode=dynamic");
    let mut desk = Desk::new(["aeron:udp?control=192.0.2.1:40456|control-mode=dynamic", &listener(2), &listener(3)]);
    (1..=3).for_each(|host| desk.network.lose(host, 5));
    desk.watch(4.0);
    assert!(desk.checked > 4000, "{}", desk.checked);

    desk.network.lose(2, 100);
    desk.await_live(&[1], false, TWO_SECONDS);
    desk.watch(3.0);
    assert!(desk.live(1) == 0 && desk.live(2) > 0);
    desk.network.lose(2, 5);
    desk.await_live(&[1, 2], true, PATIENCE);
    desk.watch(1.0);

    (1..=3).for_each(|host| desk.network.lose(host, 0));
    desk.await_live(&[1, 2], true, PATIENCE);
    desk.signal(2, Signal::STOP);
    desk.watch_live(1, 4);
    assert_eq!(desk.live(2), 0);
    desk.signal(2, Signal::CONT);
    desk.await_live(&[2], true, PATIENCE);

    desk.relays[1] = None;
    desk.await_live(&[1], false, TWO_SECONDS);
    desk.start(1);
    desk.await_live(&[1], true, TWO_SECONDS);

    desk.relays[0] = None;
    desk.await_live(&[1, 2], false, TWO_SECONDS);
    desk.start(0);
    desk.await_live(&[1, 2], true, PATIENCE);

    desk.host.signal(Signal::STOP);
    desk.await_live(&[1, 2], false, TWO_SECONDS);
    desk.host.signal(Signal::CONT);
    desk.await_live(&[1, 2], true, PATIENCE);
    desk.watch(0.5);

    desk.host.end(Signal::KILL);
    desk.await_live(&[1, 2], false, TWO_SECONDS);
    desk.signal(0, Signal::STOP);
    desk.host.start();
    // The source's own subscriber must not join later than the sender, or it could not vouch for all that is sent.
    eventually("the daemon is back", || desk.live(0) > 0);
    desk.watch(0.1);
    desk.signal(0, Signal::CONT);
    desk.await_live(&[1, 2], true, PATIENCE);
    desk.watch(1.0);
    println!("{} far books checked", desk.checked);
}

#[test]
fn multicast_and_listed_destinations_work_too() {
    let _turn = TURN.lock();
    let group = "aeron:udp?endpoint=239.255.0.1:40456|interface=192.0.2.0/24";
    let [second, third] = [2, 3].map(|host| format!("aeron:udp?endpoint=192.0.2.{host}:40456"));
    let listed = format!("aeron:udp?control-mode=manual --destination {second} --destination {third}");
    for channels in [[group; 3], [&listed, &second, &third]] {
        let mut desk = Desk::new(channels);
        desk.watch_live(1, 1);
        assert!(desk.checked > 500 && desk.subscribers[2].reference("ebs-ai-fix", "EUR/USD").is_some());
    }
}

#[test]
fn unicast_works_on_a_driver_that_is_already_running_and_has_metrics() {
    use std::io::{Read, Write};

    let _turn = TURN.lock();
    let venue = Venue::start("ebs-ai-fix");
    let (host, _) = Host::running(&venue.feed());
    let port = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let relay = |arguments: &[&str], bus: &str| {
        let mut command = tickring();
        command.arg("relay").args(arguments).arg("--bus").arg(host.path(bus)).env("TICKRING_DRIVER_DIR", host.path(""));
        command.arg(format!("--channel=aeron:udp?endpoint=127.0.0.1:{port}"));
        command
    };
    let absent = relay(&["send", "--aeron-dir", "/nonexistent"], "bus").output().unwrap();
    assert!(text(&absent.stderr).contains("no media driver is running in /nonexistent"));

    let log = File::options().append(true).open(host.path("log")).unwrap();
    let _receiver = Relay(relay(&["receive", "--metrics", "127.0.0.1:0"], "far").stderr(log).spawn().unwrap());
    let mut far = Subscriber::open_within(host.path("far"), PATIENCE).unwrap();
    let mut drivers = fs::read_dir(host.path("")).unwrap().map(|entry| entry.unwrap().path().join("driver"));
    let driver = drivers.find(|path| path.exists()).unwrap();
    let _sender = Relay(relay(&["send", "--aeron-dir", driver.to_str().unwrap()], "bus").spawn().unwrap());
    venue.await_true_books(&mut far);

    let address = host.log().split("http://").nth(1).unwrap().split('/').next().unwrap().to_owned();
    eventually("the metrics say so", || {
        let (mut client, mut page) = (std::net::TcpStream::connect(&address).unwrap(), String::new());
        client.write_all(b"GET /metrics HTTP/1.1\r\n\r\n").unwrap();
        client.read_to_string(&mut page).unwrap();
        page.contains("tickring_relay_up 1") && page.contains("tickring_relay_gaps_total 0")
    });
}

#[test]
fn over_a_slow_link_a_live_book_is_never_old() {
    let _turn = TURN.lock();
    let listener = |host| format!("aeron:udp?endpoint=192.0.2.{host}:40456|rcv-wnd=8k");
    let sender = "aeron:udp?control-mode=manual|term-length=64k \
                  --destination aeron:udp?endpoint=192.0.2.2:40456 --destination aeron:udp?endpoint=192.0.2.3:40456";
    let mut desk = Desk::new([sender, &listener(2), &listener(3)]);
    let hub = format!("{}1", desk.network.0);
    shell(&format!("for i in 2 3; do tc -n {hub} qdisc add dev to$i root tbf rate 1500kbit burst 4k limit 1m; done"));

    let newest = |subscriber: &mut Subscriber| {
        subscriber.books().filter(|book| book.is_live()).map(|book| book.ts_publish()).max()
    };
    let mut lags = Vec::new();
    for _ in 0..60 {
        desk.watch(0.1);
        let (near, far) = (newest(&mut desk.subscribers[0]).unwrap(), newest(&mut desk.subscribers[1]));
        lags.extend(far.map(|far| Duration::from_nanos(near.saturating_sub(far))));
    }
    println!("live {} times of 60, and at most {:?} behind", lags.len(), lags.iter().max());
    assert!(lags.iter().all(|lag| *lag < Duration::from_secs(1)));

    shell(&format!("for i in 2 3; do tc -n {hub} qdisc delete dev to$i root; done"));
    desk.await_live(&[1, 2], true, PATIENCE);
}
