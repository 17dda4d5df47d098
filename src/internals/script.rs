use tempfile::TempDir;

use crate::bus::{Bus, Publisher};
use crate::clock::{self, MILLISECOND, SECOND};
use crate::daemon::Config;
use crate::model::{Connection, Counter};
use crate::reader::Pipeline;
use crate::session::{Notice, Now};
use crate::wire::Buffer;
use crate::wire::fix::seal;
use crate::wire::time::FixTime;
use crate::{Reason, Subscriber};

/// 2026-03-02T08:00:00Z
const START: u64 = 1_772_438_400 * SECOND;
const FEED: &str = "name = 'script'\nprotocol = 'fix'\naddress = '127.0.0.1:1'\n\
                    sender_comp_id = 'CLIENT'\ntarget_comp_id = 'VENUE'";

/// A message from the client, with `|` between its fields.
#[derive(Clone, Debug)]
pub struct Request(pub String);

impl Request {
    pub fn all(&self, tag: u32) -> impl Iterator<Item = &str> {
        let fields = self.0.split('|').filter_map(|field| field.split_once('='));
        fields.filter(move |(other, _)| other.parse() == Ok(tag)).map(|(_, value)| value)
    }

    /// Empty if the tag is absent.
    pub fn get(&self, tag: u32) -> &str {
        self.all(tag).next().unwrap_or_default()
    }
}

/// A live `fix` feed and a real bus in simulated time, for a caller that plays the venue itself.
pub struct Script {
    pub pipeline: Pipeline,
    pub publisher: Publisher,
    directory: TempDir,
    now: Now,
    sent: u64,
}

impl Script {
    /// `keys` complete the `[[feed]]` table, and must include `symbols`, of which there are `books`.
    pub fn new(books: usize, keys: &str) -> Self {
        let directory = tempfile::tempdir_in("/dev/shm").expect("a directory for the bus");
        let text = format!("bus = '.'\nring_mib = 1\nmax_books = {books}\n[[feed]]\n{FEED}\n{keys}");
        let mut config = Config::parse(&directory.path().join("script.toml"), &text).expect("a valid config");
        Self {
            publisher: Publisher::new(Bus::create(directory.path(), config.capacity).expect("a bus"), 0),
            pipeline: config.feeds.remove(0).into_pipeline(),
            directory,
            now: Now { monotonic: START, wall: START },
            sent: 0,
        }
    }

    /// Opens a new connection, and accepts the logon.
    pub fn connect(&mut self) {
        self.sent = 0;
        self.pipeline.client.connect(self.now);
        self.send("A", "98=0|108=30|141=Y|");
    }

    pub fn hang_up(&mut self) {
        self.pipeline.feed().fail(Reason::Disconnected, "the venue closed the connection");
    }

    /// Why the connection has just ended, if it has.
    pub fn take_fault(&mut self) -> Option<String> {
        let fault = self.pipeline.client.take_fault()?;
        self.pipeline.feed().out.clear();
        self.pipeline.feed().set_connection(Connection::Down);
        self.pipeline.publish(&mut self.publisher);
        Some(fault.detail)
    }

    /// The venue's next message. Each field of `body` ends with `|`.
    pub fn seal(&mut self, kind: &str, body: &str) -> Vec<u8> {
        self.sent += 1;
        let (sequence, time) = (self.sent, FixTime(self.now.wall));
        seal("FIX.4.4", &format!("35={kind}|49=VENUE|56=CLIENT|34={sequence}|52={time}|{body}"))
    }

    /// Returns the bytes used, which are all of them unless there is a fault.
    pub fn deliver(&mut self, messages: &Buffer) -> usize {
        self.pipeline.feed().now = self.now;
        self.pipeline.process(messages.input(), &mut self.publisher)
    }

    pub fn send(&mut self, kind: &str, body: &str) {
        let message = Buffer::holding(&self.seal(kind, body));
        self.deliver(&message);
    }

    /// Moves the clock on, and runs the timers that are then due.
    pub fn pass(&mut self, millis: u64) {
        self.now.monotonic += millis * MILLISECOND;
        self.now.wall += millis * MILLISECOND;
        if self.pipeline.feed().is_up() && self.now.monotonic >= self.pipeline.client.deadline() {
            self.pipeline.client.tick(self.now);
            self.pipeline.publish(&mut self.publisher);
        }
    }

    /// What the client has sent since the last call.
    pub fn take_requests(&mut self) -> Vec<Request> {
        let text = String::from_utf8_lossy(&self.pipeline.feed().out).replace('\x01', "|");
        self.pipeline.feed().out.clear();
        text.split("8=FIX.4.4|").skip(1).map(|message| Request(message.to_owned())).collect()
    }

    /// What the daemon would have logged as warnings since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        let warning = |notice| if let Notice::Warning(text) = notice { Some(text) } else { None };
        self.pipeline.feed().notices.drain(..).filter_map(warning).collect()
    }

    pub fn count(&self, counter: Counter) -> u64 {
        self.pipeline.client.feed.status().count(counter)
    }

    /// Subscribers go by the real clock, so call this before each read.
    pub fn show_life(&self) {
        self.publisher.heartbeat(clock::monotonic());
    }

    pub fn subscriber(&self) -> Subscriber {
        self.show_life();
        Subscriber::open(self.directory.path()).expect("the script's own bus")
    }
}
