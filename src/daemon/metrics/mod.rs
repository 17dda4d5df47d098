//! The Prometheus endpoint. It learns everything from the bus, as any subscriber would.

mod page;

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
pub use page::Page;

use super::Latencies;
use crate::Subscriber;
use crate::clock::SECOND;

const MAX_CLIENTS: usize = 16;
const CLIENT_TIMEOUT: Duration = Duration::from_secs(5);
const MAX_REQUEST: u64 = 16 << 10;

struct Observer<F> {
    state: Mutex<(Subscriber, Latencies)>,
    add_own: F,
}

pub fn bind(address: SocketAddr) -> Result<TcpListener> {
    let listener = TcpListener::bind(address).with_context(|| format!("cannot serve metrics on {address}"))?;
    tracing::info!("metrics are at http://{}/metrics", listener.local_addr()?);
    Ok(listener)
}

/// Serves until the process ends. `add_own` adds what is not on the bus.
pub fn serve(listener: TcpListener, bus: &Path, add_own: impl Fn(&mut Page) + Send + Sync + 'static) -> Result<()> {
    let observer = Arc::new(Observer {
        state: Mutex::new((Subscriber::open_to_report(bus)?, Latencies::new(30 * SECOND))),
        add_own,
    });
    std::thread::Builder::new().name("latency".into()).spawn({
        let observer = observer.clone();
        move || {
            while let Ok(mut state) = observer.state.lock() {
                let (subscriber, latencies) = &mut *state;
                latencies.collect(subscriber);
                drop(state);
                std::thread::sleep(Duration::from_millis(10));
            }
        }
    })?;
    std::thread::Builder::new().name("metrics".into()).spawn(move || {
        for client in listener.incoming() {
            // The two threads here hold one reference each, and every client one more.
            match client {
                Ok(client) if Arc::strong_count(&observer) < 2 + MAX_CLIENTS => {
                    let observer = observer.clone();
                    let _ = std::thread::Builder::new().spawn(move || answer(&client, &observer));
                }
                Ok(_) => {}
                Err(_) => std::thread::sleep(Duration::from_millis(100)),
            }
        }
    })?;
    Ok(())
}

/// Reads with one deadline for the whole request, however slowly it trickles in.
struct Timed<'a>(&'a TcpStream, Instant);

impl Read for Timed<'_> {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        self.0.set_read_timeout(Some(CLIENT_TIMEOUT.checked_sub(self.1.elapsed()).ok_or(io::ErrorKind::TimedOut)?))?;
        self.0.read(into)
    }
}

fn answer<F: Fn(&mut Page)>(mut client: &TcpStream, observer: &Observer<F>) -> io::Result<()> {
    client.set_write_timeout(Some(CLIENT_TIMEOUT))?;
    let mut lines = BufReader::new(Timed(client, Instant::now()).take(MAX_REQUEST)).lines();
    let request = lines.next().transpose()?.unwrap_or_default();
    while lines.next().transpose()?.is_some_and(|header| !header.is_empty()) {}

    let (status, body) = match (request.split([' ', '?']).collect::<Vec<_>>().as_slice(), observer.state.lock()) {
        (["GET", "/metrics", ..], Ok(mut state)) => {
            let (subscriber, latencies) = &mut *state;
            let mut page = Page::of_bus(subscriber, latencies);
            (observer.add_own)(&mut page);
            ("200 OK", page.into_text())
        }
        _ => ("404 Not Found", "only GET /metrics is served\n".to_owned()),
    };
    let headers = format!("Content-Type: text/plain; version=0.0.4; charset=utf-8\r\nContent-Length: {}", body.len());
    client.write_all(format!("HTTP/1.1 {status}\r\n{headers}\r\nConnection: close\r\n\r\n{body}").as_bytes())
}
