//! One feed's life with its socket: connect, stream, fail, pause, connect again.

mod orders;

use std::io;
use std::net::SocketAddr;

use mio::{Interest, Registry, Token};

pub use self::orders::{Order, Outcome};
use super::lag::Lag;
use super::route::{Dialer, Reach, Route};
use super::transport::Transport;
use super::{Pipeline, Taps};
use crate::bus::Publisher;
use crate::clock::{self, MILLISECOND, SECOND};
use crate::model::{Connection, Reason};
use crate::session::{Fault, Notice, Now, Retry, Selection};
use crate::wire::{Buffer, MAX_MESSAGE};

/// One read takes no more, so that a flood on one feed cannot starve timers or other feeds.
const READ_SIZE: usize = 64 << 10;
/// Bytes that a venue may leave unread.
const MAX_UNSENT: usize = 8 << 20;
const LOGOFF_TIMEOUT: u64 = 2 * SECOND;
/// How long a failed connection is kept so that our Logout gets out.
const LINGER: u64 = 200 * MILLISECOND;
/// A logon waits no longer than this for its ledger to be stored.
const BOOKING_TIMEOUT: u64 = SECOND;

enum Phase {
    /// Not to connect until told to.
    Idle,
    Pausing,
    Resolving,
    Connecting(Transport),
    /// Connected, and waiting until the coming logon is on record.
    Booking(Transport),
    Open(Transport),
    /// Our last words are sent, and whatever still comes is thrown away.
    Closing(Transport),
}

pub struct FeedDriver {
    pub pipeline: Pipeline,
    /// The socket may have something to say. A spinning reader always assumes so.
    pub is_ready: bool,
    /// To be dropped once it has logged off.
    pub is_removed: bool,
    is_refused: bool,
    is_outside_hours: bool,
    /// By an operator.
    is_paused: bool,
    taps: Taps,
    lag: Lag,
    dialer: Dialer,
    phase: Phase,
    /// When the current phase ends, unless it is `Open` and not logging off.
    until: u64,
    /// What follows `Closing`: a pause until this time, or nothing.
    reconnect_at: Option<u64>,
    /// When the pause after the last failure ends. It holds even if the feed leaves and comes back meanwhile.
    not_before: u64,
    /// What the feed shows once it has logged off.
    status_when_away: Connection,
    buffer: Buffer,
}

impl FeedDriver {
    /// It connects at its first turn.
    pub fn new(pipeline: Pipeline, route: Route, taps: Taps) -> Self {
        Self {
            pipeline,
            is_ready: false,
            is_removed: false,
            is_refused: false,
            is_outside_hours: false,
            is_paused: false,
            taps,
            lag: Lag::new(route.max_lag, 0),
            dialer: Dialer::new(route),
            phase: Phase::Pausing,
            until: 0,
            reconnect_at: None,
            not_before: 0,
            status_when_away: Connection::Down,
            buffer: Buffer::new(MAX_MESSAGE),
        }
    }

    pub fn name(&self) -> &str {
        &self.pipeline.feed_ref().status().name
    }

    pub fn is_idle(&self) -> bool {
        matches!(self.phase, Phase::Idle)
    }

    #[inline]
    pub fn deadline(&self) -> u64 {
        match self.phase {
            Phase::Idle => u64::MAX,
            Phase::Open(_) if !self.pipeline.feed_ref().is_leaving() => {
                self.pipeline.client.deadline().min(self.lag.deadline())
            }
            _ => self.until,
        }
    }

    /// A blocking reader has seen that nothing had come by this time.
    pub fn note_quiet(&mut self, time: u64) {
        self.lag.note_empty(time);
    }

    /// Does what can be done without waiting. A blocking reader passes where to register a new socket.
    #[inline]
    pub fn drive(&mut self, now: u64, publisher: &mut Publisher, registry: Option<(&Registry, Token)>) {
        if let Phase::Open(_) = self.phase {
            if let Err(error) = self.stream(now, publisher) {
                self.pipeline.feed().fail(Reason::Disconnected, error);
            }
            let feed = self.pipeline.feed_ref();
            if feed.fault().is_none() && !feed.is_leaving() {
                return;
            }
        }
        self.advance(now, registry);
        self.flush(publisher);
    }

    /// Publishes what a command or a change of phase did.
    pub fn flush(&mut self, publisher: &mut Publisher) {
        let feed = self.pipeline.feed();
        if feed.books.has_changes() || feed.is_status_changed() {
            feed.now.wall = clock::wall();
            self.pipeline.publish(publisher);
        }
    }

    #[inline(always)]
    fn stream(&mut self, now: u64, publisher: &mut Publisher) -> io::Result<()> {
        let Phase::Open(transport) = &mut self.phase else { return Ok(()) };
        if self.is_ready {
            let count = transport.read(self.buffer.spare(READ_SIZE))?;
            self.lag.note_read(now, &transport.receipt);
            match count {
                None => self.is_ready = false,
                Some(0) => return Err(io::Error::other("the venue closed the connection")),
                Some(count) => {
                    self.pipeline.feed().now = Now { monotonic: now, wall: self.pipeline.clock.now() };
                    self.buffer.filled(count);
                    let (input, time) = (self.buffer.input(), self.pipeline.feed_ref().now.wall);
                    let mut trace = |message: &[u8]| self.taps.on_session_messages(time, message);
                    let arrival = self.lag.judge(transport.receipt.stamp, time);
                    let used = self.pipeline.process_arrival(input, arrival, publisher, &mut trace);
                    self.taps.on_read(arrival.ts_recv, input.bytes(), used, self.pipeline.feed_ref().fault().is_some());
                    // What could not be read stays, to be quoted.
                    if self.pipeline.feed_ref().fault().is_none_or(|fault| fault.reason != Reason::BadMessage) {
                        self.buffer.consume(used);
                    }
                }
            }
        }
        self.lag.review(&mut self.pipeline, publisher);
        let client = &mut self.pipeline.client;
        if now >= client.deadline() && client.feed.fault().is_none() && !client.feed.is_leaving() {
            client.tick(Now { monotonic: now, wall: clock::wall() });
            self.pipeline.publish(publisher);
        }
        let client = &mut self.pipeline.client;
        if client.feed.fault().is_none() {
            self.taps.sending(client.feed.now.wall, &mut client.feed.out, |out| transport.flush(out))?;
        }
        if client.feed.out.len() > MAX_UNSENT {
            return Err(io::Error::other("the venue has stopped reading"));
        }
        Ok(())
    }

    #[inline(never)]
    fn advance(&mut self, now: u64, registry: Option<(&Registry, Token)>) {
        let (is_due, is_ready) = (now >= self.until, self.is_ready);
        match &mut self.phase {
            Phase::Open(_) if self.pipeline.feed_ref().is_leaving() => {
                let feed = self.pipeline.feed();
                if is_due || feed.is_finished() || feed.fault().is_some() {
                    feed.end_by_choice();
                    // The venue may have accepted a logon that was under way.
                    if feed.is_up() {
                        feed.set_connection(self.status_when_away);
                    }
                    self.show_pause();
                    self.close(now);
                }
            }
            Phase::Open(_) => self.pipeline.client.take_fault().into_iter().for_each(|fault| self.fail(fault, now)),
            Phase::Pausing if is_due => self.begin_attempt(now, registry),
            Phase::Resolving if is_due => {
                self.fail_to_connect(io::Error::new(io::ErrorKind::TimedOut, "the name was not resolved in time"), now)
            }
            Phase::Connecting(transport) if is_ready || is_due => match transport.establish() {
                Ok(true) => self.book_logon(now),
                Ok(false) if is_due => {
                    let error = transport.timeout();
                    self.fail_to_connect(error, now)
                }
                Ok(false) => self.is_ready = false,
                Err(error) => self.fail_to_connect(error, now),
            },
            Phase::Booking(_) if is_due => self.open(now),
            Phase::Closing(transport) => {
                self.buffer.clear();
                match transport.read(self.buffer.spare(READ_SIZE)) {
                    Ok(count @ (None | Some(1..))) if !is_due => self.is_ready = count.is_some(),
                    _ => self.rest(),
                }
            }
            _ => self.is_ready = false,
        }
    }

    fn begin_attempt(&mut self, now: u64, registry: Option<(&Registry, Token)>) {
        let feed = self.pipeline.feed();
        if let wait @ 1.. = feed.logons.wait(clock::wall()) {
            self.until = now + wait;
            if feed.status().connection != Connection::Down {
                feed.set_connection(Connection::Down);
                feed.warn(format!("earlier logons hold the next one back for {} s", wait.div_ceil(SECOND)));
            }
            return;
        }
        feed.set_connection(Connection::Connecting);
        (self.phase, self.until) = (Phase::Resolving, now + self.dialer.route.connect_timeout);
        let address = self.dialer.first_hop().to_owned();
        match address.parse() {
            Ok(address) => self.resolved(Ok(vec![address]), now, registry),
            // A lookup blocks.
            Err(_) => self.pipeline.feed().notices.push(Notice::Lookup(address)),
        }
    }

    pub fn awaits(&self, address: &str) -> bool {
        self.dialer.first_hop() == address
    }

    /// Takes the answer to a lookup.
    pub fn resolved(&mut self, found: io::Result<Vec<SocketAddr>>, now: u64, registry: Option<(&Registry, Token)>) {
        if !matches!(self.phase, Phase::Resolving) {
            return;
        }
        let connect = |found: Vec<SocketAddr>| {
            let mut transport = self.dialer.dial(found)?;
            if let Some((registry, token)) = registry {
                registry.register(&mut transport.socket, token, Interest::READABLE | Interest::WRITABLE)?;
            }
            Ok(transport)
        };
        match found.and_then(connect) {
            Ok(transport) => self.phase = Phase::Connecting(transport),
            Err(error) => self.fail_to_connect(error, now),
        }
    }

    fn book_logon(&mut self, now: u64) {
        if let Phase::Connecting(transport) = std::mem::replace(&mut self.phase, Phase::Idle) {
            (self.phase, self.until) = (Phase::Booking(transport), now + BOOKING_TIMEOUT);
            if !self.pipeline.feed().book_logon(clock::wall()) {
                self.open(now);
            }
        }
    }

    pub fn on_ledger_stored(&mut self, now: u64) {
        if matches!(self.phase, Phase::Booking(_)) {
            self.open(now);
        }
    }

    fn open(&mut self, now: u64) {
        if let Phase::Booking(transport) = std::mem::replace(&mut self.phase, Phase::Idle) {
            (self.phase, self.is_ready) = (Phase::Open(transport), true);
            self.buffer.clear();
            self.lag = Lag::new(self.dialer.route.max_lag, now);
            self.pipeline.feed().books.set_lagging(false);
            self.taps.begin_connection();
            self.pipeline.client.connect(Now { monotonic: now, wall: clock::wall() });
            let address = self.dialer.describe();
            let news = format!("connected to {address}");
            self.taps.note(&news);
            self.pipeline.feed().info(news);
        }
    }

    fn fail_to_connect(&mut self, cause: io::Error, now: u64) {
        let detail = format!("cannot connect to {}: {cause}", self.dialer.describe());
        // A proxy's user can be locked out too.
        let retry = if cause.kind() == io::ErrorKind::PermissionDenied { Retry::Later } else { Retry::Soon };
        self.fail_at(Reach::of(&cause), Fault { reason: Reason::Disconnected, detail, retry }, now);
    }

    fn fail(&mut self, mut fault: Fault, now: u64) {
        let (feed, unread) = (self.pipeline.feed_ref(), self.buffer.input().bytes());
        if !feed.is_up() && !unread.is_empty() && fault.retry == Retry::Soon {
            fault.detail += &format!(": it sent \"{}\"", feed.quote(unread));
        }
        self.fail_at(Reach::Session, fault, now);
    }

    fn fail_at(&mut self, reach: Reach, mut fault: Fault, now: u64) {
        let feed = self.pipeline.feed();
        if feed.is_up() {
            self.dialer.note_up();
        } else {
            fault.detail = self.dialer.note_failure(reach, &fault.detail);
        }
        feed.now = Now { monotonic: now, wall: clock::wall() };
        self.reconnect_at = feed.end_connection(&fault).map(|pause| now + pause);
        self.is_refused = self.reconnect_at.is_none();
        self.not_before = self.reconnect_at.unwrap_or(0);
        self.close(now);
        self.taps.note(&self.pipeline.feed_ref().status().detail);
    }

    fn close(&mut self, now: u64) {
        match std::mem::replace(&mut self.phase, Phase::Idle) {
            Phase::Open(mut transport) => {
                self.taps.on_unread(self.buffer.input().bytes());
                let _ = self.taps.sending(clock::wall(), &mut self.pipeline.feed().out, |out| transport.flush(out));
                transport.finish_sending();
                (self.phase, self.until, self.is_ready) = (Phase::Closing(transport), now + LINGER, true);
            }
            _ => self.rest(),
        }
    }

    fn rest(&mut self) {
        self.phase = if self.reconnect_at.is_some() { Phase::Pausing } else { Phase::Idle };
        (self.until, self.is_ready) = (self.reconnect_at.unwrap_or(0), false);
    }

    /// Drops an open connection, because what it has buffered is too old to be called live.
    pub fn abandon(&mut self, detail: &str, now: u64) {
        if matches!(self.phase, Phase::Open(_)) && !self.pipeline.feed_ref().is_leaving() {
            self.pipeline.feed().fail(Reason::WriterDown, detail);
            self.advance(now, None);
        }
    }

    /// Logs off in good order and stays away, showing `status`. The caller says what becomes of the books.
    pub fn leave(&mut self, status: Connection, now: u64) {
        (self.reconnect_at, self.status_when_away) = (None, status);
        match self.phase {
            Phase::Open(_) if !self.pipeline.feed_ref().is_leaving() => {
                self.pipeline.client.leave(Now { monotonic: now, wall: clock::wall() });
                self.until = now + LOGOFF_TIMEOUT;
            }
            Phase::Open(_) | Phase::Closing(_) => {}
            Phase::Booking(_) => {
                self.pipeline.feed().end_by_choice();
                self.rest();
            }
            _ => self.rest(),
        }
        self.pipeline.feed().set_connection(status);
    }

    pub fn remove(&mut self, now: u64) {
        self.is_removed = true;
        self.pipeline.feed().books.close_all(Reason::Unsubscribed);
        self.leave(Connection::Removed, now);
    }

    /// Follows the feed's trading hours. A refused feed stays as it is.
    pub fn set_open(&mut self, is_open: bool, now: u64) {
        if self.is_refused || self.is_removed || std::mem::replace(&mut self.is_outside_hours, !is_open) != is_open {
            return;
        }
        if is_open {
            self.pipeline.feed().books.reopen();
            self.pipeline.feed().logons.start_afresh();
            self.not_before = 0;
            if self.is_paused {
                self.pipeline.feed().set_connection(Connection::Down);
            } else {
                self.pipeline.feed().set_connection(Connection::Connecting);
                self.come_back(now);
            }
        } else {
            self.pipeline.feed().books.close_all(Reason::MarketClosed);
            self.leave(Connection::Closed, now);
            let status = self.pipeline.feed().status_mut();
            (status.outage, status.detail) = Default::default();
        }
        self.show_pause();
    }

    /// For a feed that has not connected yet, and is not to.
    pub fn hold_as_refused(&mut self, detail: String) {
        self.is_refused = true;
        self.leave(Connection::Refused, 0);
        self.taps.note(&detail);
        self.pipeline.feed().warn(detail);
    }

    pub fn select(&mut self, selection: &Selection) {
        self.pipeline.feed().now = Now { monotonic: clock::monotonic(), wall: clock::wall() };
        self.pipeline.client.select(selection);
        if self.is_outside_hours {
            self.pipeline.feed().books.close_all(Reason::MarketClosed);
        }
    }
}
