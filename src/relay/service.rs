//! The relay as a process: its loop, signals, systemd and metrics.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use anyhow::{Result, ensure};
use tracing::{info, warn};

use super::envelope::Refusal;
use super::link::{Inlet, Outlet, Route, TooLarge};
use super::{Receiver, Sender};
use crate::bus::Capacity;
use crate::clock::{self, MILLISECOND, SECOND};
use crate::daemon::metrics::{self, Page};
use crate::daemon::service::Service;
use crate::{Error, Subscriber, daemon, reader};

/// How long a sender sleeps on the bus before it gives the media driver a turn.
const SENDER_NAP: Duration = Duration::from_millis(1);
/// Aeron offers nothing to sleep on.
const RECEIVER_NAP: Duration = Duration::from_micros(50);
const RETRY: Duration = Duration::from_millis(500);
const CHORES_INTERVAL: u64 = 50 * MILLISECOND;
const WARNING_INTERVAL: u64 = 10 * SECOND;

pub struct Options {
    pub bus: PathBuf,
    pub route: Route,
    pub core: Option<usize>,
    pub spins: bool,
    pub metrics: Option<SocketAddr>,
}

#[derive(Default)]
pub struct Tally {
    messages: AtomicU64,
    bytes: AtomicU64,
    dropped: AtomicU64,
    gaps: AtomicU64,
    is_up: AtomicBool,
}

impl Tally {
    fn count(&self, message: &[u8], is_passed_on: bool) {
        // There is one writer, so this needs no locked instruction.
        let add = |counter: &AtomicU64, more: u64| counter.store(counter.load(Relaxed) + more, Relaxed);
        add(if is_passed_on { &self.messages } else { &self.dropped }, 1);
        add(&self.bytes, if is_passed_on { message.len() as u64 } else { 0 });
    }

    fn add_to(&self, page: &mut Page) {
        page.gauge("relay_up", "1 while a sender is heard, or a receiver is current.", self.is_up.load(Relaxed).into());
        page.counter("relay_messages", "Messages passed on.", self.messages.load(Relaxed));
        page.counter("relay_bytes", "The bytes of those messages.", self.bytes.load(Relaxed));
        page.counter("relay_dropped", "Messages that nobody took, or that were refused.", self.dropped.load(Relaxed));
        page.counter("relay_gaps", "Losses that Aeron did not repair.", self.gaps.load(Relaxed));
    }
}

/// One turn of a sender's loop, which returns whether it had anything to do.
#[inline]
pub fn send_step(sender: &mut Sender, outlet: &Outlet, patience: Duration, tally: &Tally) -> Result<bool> {
    let Some(message) = sender.next_message(clock::monotonic, patience) else { return outlet.work() };
    let is_sent = outlet.send(message)?;
    tally.count(message, is_sent);
    tally.is_up.store(is_sent, Relaxed);
    Ok(true)
}

/// One turn of a receiver's loop, which returns whether it had anything to do. `outcome` keeps the worst that the
/// receiver said.
#[inline]
pub fn receive_step(
    receiver: &mut Receiver,
    inlet: &mut Inlet,
    outcome: &mut Result<Option<Refusal>>,
    tally: &Tally,
) -> Result<bool> {
    let is_busy = inlet.poll(|message| {
        if let Ok(earlier) = *outcome {
            let received = receiver.receive(message, clock::monotonic());
            tally.count(message, matches!(received, Ok(Ok(()))));
            *outcome = received.map(|it| it.err().or(earlier));
        }
    })?;
    receiver.announce();
    Ok(is_busy)
}

struct Process {
    stop: Arc<AtomicBool>,
    service: Service,
    tally: Arc<Tally>,
    next_chores: u64,
    was_up: Option<bool>,
}

impl Process {
    fn new() -> Result<Self> {
        Ok(Self {
            stop: daemon::stop_flag()?,
            service: Service::new(),
            tally: Arc::default(),
            next_chores: 0,
            was_up: None,
        })
    }

    /// Call it once the other threads have started, since they would inherit the pinning.
    fn settle(&self, options: &Options) -> Result<()> {
        if let Some(address) = options.metrics {
            let tally = self.tally.clone();
            metrics::serve(metrics::bind(address)?, &options.bus, move |page| tally.add_to(page))?;
        }
        ensure!(options.core.is_none_or(reader::pin), "--core names a core that this process may not use");
        Ok(())
    }

    /// Returns false when it is time to stop. `words` describe being down and being up.
    #[inline]
    fn goes_on(&mut self, words: [&str; 2]) -> bool {
        let now = clock::coarse();
        if now >= self.next_chores {
            self.next_chores = now + CHORES_INTERVAL;
            let is_up = self.tally.is_up.load(Relaxed);
            self.service.watch(true, || words[usize::from(is_up)].to_owned());
            if self.was_up.replace(is_up) != Some(is_up) {
                info!("{}", words[usize::from(is_up)]);
            }
        }
        !self.stop.load(Relaxed)
    }

    /// Replaces a link that has failed. `None` if told to stop first.
    #[cold]
    fn reopen<T>(&mut self, cause: &anyhow::Error, open: impl Fn() -> Result<T>) -> Option<T> {
        warn!("{cause:#}");
        self.tally.is_up.store(false, Relaxed);
        self.was_up = None;
        while self.goes_on(["waiting for the media driver"; 2]) {
            std::thread::sleep(RETRY);
            if let Ok(link) = open() {
                return Some(link);
            }
        }
        None
    }
}

pub fn send(options: &Options, symbols: Vec<String>) -> Result<()> {
    let (mut process, mut outlet) = (Process::new()?, Outlet::open(&options.route)?);
    process.service.ready();
    let mut sender = loop {
        match Subscriber::open(&options.bus) {
            Err(Error::NotFound { .. }) if process.goes_on(["waiting for the daemon"; 2]) => {
                outlet.work().map(|_| std::thread::sleep(10 * SENDER_NAP))?
            }
            Err(Error::NotFound { .. }) => return Ok(()),
            opened => break Sender::new(opened?, symbols),
        }
    };
    process.settle(options)?;
    process.was_up = None;
    let mut is_busy = false;
    while process.goes_on(["no receiver is taking messages", "sending"]) {
        let patience = if options.spins || is_busy { Duration::ZERO } else { SENDER_NAP };
        match send_step(&mut sender, &outlet, patience, &process.tally) {
            Ok(had_work) => is_busy = had_work,
            Err(error) if error.is::<TooLarge>() => return Err(error),
            Err(error) => {
                drop(outlet);
                let Some(new) = process.reopen(&error, || Outlet::open(&options.route)) else { break };
                outlet = new;
            }
        }
    }
    process.service.stopping();
    Ok(())
}

pub fn receive(options: &Options, capacity: Capacity) -> Result<()> {
    let (mut process, mut inlet) = (Process::new()?, Inlet::open(&options.route)?);
    let (mut receiver, mut next_warning) = (Receiver::new(options.bus.clone(), capacity)?, 0);
    process.settle(options)?;
    process.service.ready();
    while process.goes_on(["waiting for the sender: books are stale", "books are current"]) {
        let mut outcome = Ok(None);
        match receive_step(&mut receiver, &mut inlet, &mut outcome, &process.tally) {
            Ok(false) if !options.spins => std::thread::sleep(RECEIVER_NAP),
            Ok(_) => {}
            Err(error) => {
                drop(inlet);
                let Some(new) = process.reopen(&error, || Inlet::open(&options.route)) else { break };
                inlet = new;
            }
        }
        let now = clock::coarse();
        if let Some(refusal) = outcome?.filter(|_| now >= next_warning) {
            next_warning = now + WARNING_INTERVAL;
            warn!("{refusal}");
        }
        process.tally.is_up.store(receiver.is_current(now), Relaxed);
        process.tally.gaps.store(receiver.gaps, Relaxed);
    }
    process.service.stopping();
    Ok(())
}
