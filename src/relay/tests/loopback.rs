//! Both ends of an Aeron stream, worked in turn by one thread.

use std::time::{Duration, Instant};

use crate::relay::Route;
use crate::relay::link::{Inlet, Outlet};

fn connect(parameters: &str) -> (Outlet, Inlet) {
    let port = std::net::UdpSocket::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let channel = format!("aeron:udp?endpoint=127.0.0.1:{port}{parameters}");
    let route = Route { channel, stream: 1, aeron_dir: None, destinations: Vec::new() };
    let (mut inlet, outlet) = (Inlet::open(&route).unwrap(), Outlet::open(&route).unwrap());
    let (started, mut is_heard) = (Instant::now(), false);
    while !is_heard {
        assert!(started.elapsed() < Duration::from_secs(20));
        outlet.send(b"hello").unwrap();
        inlet.poll(|_| is_heard = true).unwrap();
        std::thread::sleep(Duration::from_millis(1));
    }
    (outlet, inlet)
}

#[test]
fn a_message_of_many_datagrams_leaves_before_the_sender_sleeps() {
    let (outlet, mut inlet) = connect("");
    assert!(outlet.send(&[7; 30_000]).unwrap());
    let (started, mut len) = (Instant::now(), 0);
    while len != 30_000 {
        assert!(started.elapsed() < Duration::from_secs(5), "part of it is still with the sender");
        inlet.poll(|message| len = message.len()).unwrap();
    }
}

#[test]
fn a_message_too_large_for_the_term_names_the_remedy() {
    let (outlet, _inlet) = connect("|term-length=64k");
    assert!(outlet.send(&[7; 8192]).unwrap());
    let error = outlet.send(&[7; 8193]).unwrap_err().to_string();
    assert!(error.contains("8193 bytes") && error.contains("term-length=128k"), "{error}");
}
