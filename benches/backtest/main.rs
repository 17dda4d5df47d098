//! Reading a recording through `Subscriber::from_recording`, beside only decompressing it.

use std::fs;
use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process};
use tickring::internals::{Options, Rig, simulator, write_client_files};
use tickring::{Event, Subscriber};
use tickring_benches::{Rounds, build_release};

const ROUNDS: usize = 15;
const PROTOCOLS: [&str; 4] = ["ebs-ai-fix", "ebs-ai-xml", "fx-aggregator", "fix"];
const MESSAGES_PER_SECOND: u64 = 10_000;
const RECORDING_TIME: Duration = Duration::from_secs(5);

/// What a real daemon records of these simulators.
fn record(directory: &Path, protocols: &[&str]) -> PathBuf {
    let program = build_release("tickring", "tickring");
    write_client_files(directory, Rig::PASSWORD).unwrap();
    let (mut config, mut servers) =
        ("bus = 'bus'\nring_mib = 64\nrecording.directory = 'tape'\n".to_owned(), Vec::new());
    for protocol in protocols {
        let simulator = simulator(protocol).unwrap();
        let server = simulator.serve(([127, 0, 0, 1], 0).into(), &Options::default(), MESSAGES_PER_SECOND).unwrap();
        config += &format!("{}symbols = '*'\n", simulator.feed_table(protocol, server.address));
        servers.push(server);
    }
    fs::write(directory.join("tickring.toml"), config).unwrap();

    let mut command = Command::new(program);
    let mut daemon = command
        .args(["run", "--config", "tickring.toml"])
        .current_dir(directory)
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    std::thread::sleep(RECORDING_TIME);
    kill_process(Pid::from_child(&daemon), Signal::TERM).unwrap();
    assert!(daemon.wait().unwrap().success());
    fs::read_dir(directory.join("tape")).unwrap().next().unwrap().unwrap().path()
}

/// With one context and one buffer, and no checksum. Returns the bytes that came out.
fn only_decompress(path: &Path) -> usize {
    let (file, mut records) = (fs::read(path).unwrap(), Vec::with_capacity(64 << 20));
    let (mut context, mut rest, mut total) = (zstd::bulk::Decompressor::new().unwrap(), &file[8..], 0);
    while let Some((header, after)) = rest.split_first_chunk::<16>() {
        let block;
        (block, rest) = after.split_at(u32::from_le_bytes(header[4..8].try_into().unwrap()) as usize);
        total += context.decompress_to_buffer(block, &mut records).unwrap();
    }
    total
}

/// Takes each update's whole book. Returns how many there were.
fn read_every_event(path: &Path) -> usize {
    let (mut bus, mut updates) = (Subscriber::from_recording([path]).unwrap(), 0);
    while let Some(event) = bus.poll() {
        if let Event::Update(update) = event {
            black_box(update.book());
            updates += 1;
        }
    }
    updates
}

fn compare(protocols: &[&str]) {
    let directory = tempfile::tempdir_in("/dev/shm").unwrap();
    let path = record(directory.path(), protocols);
    let (updates, bytes) = (read_every_event(&path), only_decompress(&path));

    let mut contenders = [read_every_event, only_decompress].map(|read| (read, Rounds::default()));
    for _ in 0..ROUNDS {
        for (read, rounds) in &mut contenders {
            let started = Instant::now();
            black_box(read(&path));
            rounds.record(started.elapsed(), updates);
        }
    }
    let [(_, ours), (_, floor)] = contenders;
    println!("{}: {updates} updates, in {} bytes of records each", protocols.join(", "), bytes / updates);
    println!("  backtest {:.0} ns, zstd alone {:.0} ns: {}", ours.median(), floor.median(), ours.ratio_to(&floor));
}

fn main() {
    compare(&PROTOCOLS[..1]);
    compare(&PROTOCOLS);
}
