//! Gathers records into blocks. It never touches the disk, so it keeps up whatever the disk does.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender};

use super::Options;
use super::batcher::Batcher;
use super::handover::Shared;
use super::writer::Writer;
use crate::bus::{Catalogue, END_OF_SLICE, SNAPSHOT};
use crate::bus_codec::{Encoder, RESTATED};
use crate::clock::{self, SECOND};
use crate::reader::{Tap, TapReader};
use crate::trace::{Blotter, Entry};
use crate::wire::MAX_MESSAGE;
use crate::{Book, Event, FeedStatus, Reason, Subscriber};

const TAP_BYTES: usize = MAX_MESSAGE + (1 << 20);
const TRACED_WAITING: usize = 256;
/// Sleeping on the bus's futex would make the readers pay for each wake-up.
const PAUSE: Duration = Duration::from_millis(1);
const LAST_WRITE_TIMEOUT: u64 = 3 * SECOND;

struct Source {
    feed: String,
    protocol: &'static str,
    tap: TapReader,
}

struct Traced {
    feed: String,
    protocol: &'static str,
    entries: Vec<Entry>,
}

pub struct Recorder {
    shared: Arc<Shared>,
    sources: Sender<Source>,
    traced: Sender<Traced>,
    threads: [JoinHandle<()>; 2],
}

impl Recorder {
    pub fn start(options: &Options, bus: &Path) -> Result<Self> {
        let shared = Arc::new(Shared::default());
        let ((sources, arrivals), (batcher, waiting)) = (crossbeam_channel::unbounded(), Batcher::new(shared.clone()));
        let (traced, traces) = crossbeam_channel::bounded(TRACED_WAITING);
        let (writer, mut subscriber) = (Writer::new(options.clone(), shared.clone())?, Subscriber::open(bus)?);
        subscriber.keep_history();
        let bus = (bus.to_owned(), subscriber.catalogue_version().0);
        let collector = Collector { bus, arrivals, traces, batcher, shared: shared.clone(), state: State::default() };
        let spawn =
            |name: &str, work: Box<dyn FnOnce() + Send>| std::thread::Builder::new().name(name.into()).spawn(work);
        let threads = [
            spawn("collector", Box::new(move || collector.run(&mut subscriber)))?,
            spawn("recorder", Box::new(move || writer.run(&waiting)))?,
        ];
        Ok(Self { shared, sources, traced, threads })
    }

    /// Where a feed's reader is to copy what it receives. Only feeds that have one are recorded.
    pub fn tap(&self, feed: &str, protocol: &'static str, blotter: Blotter) -> Tap {
        let (tap, reader) = Tap::new(TAP_BYTES, blotter);
        let _ = self.sources.send(Source { feed: feed.to_owned(), protocol, tap: reader });
        tap
    }

    /// No book depends on these, so their loss is counted but not marked.
    pub fn session_messages(&self, feed: &str, protocol: &'static str, entries: Vec<Entry>) {
        if let Err(refused) = self.traced.try_send(Traced { feed: feed.to_owned(), protocol, entries }) {
            self.shared.dropped.fetch_add(refused.into_inner().entries.len() as u64, Relaxed);
        }
    }

    /// Counts the records dropped so far.
    pub fn drop_counter(&self) -> impl Fn() -> u64 + Send + Sync + use<> {
        let shared = self.shared.clone();
        move || shared.dropped.load(Relaxed)
    }

    /// Writes what is left, unless the disk hangs.
    pub fn stop(self) {
        self.shared.is_stopping.store(true, Relaxed);
        let deadline = clock::monotonic() + LAST_WRITE_TIMEOUT;
        while !self.threads.iter().all(JoinHandle::is_finished) && clock::monotonic() < deadline {
            std::thread::sleep(PAUSE);
        }
    }
}

/// All that has been recorded and still holds, to be restated.
#[derive(Default)]
struct State {
    sources: Vec<Source>,
    feeds: Vec<String>,
    books: Vec<Option<Book>>,
    statuses: Vec<FeedStatus>,
    catalogue: Catalogue,
}

struct Collector {
    /// The directory and the epoch.
    bus: (PathBuf, u64),
    arrivals: Receiver<Source>,
    traces: Receiver<Traced>,
    batcher: Batcher,
    shared: Arc<Shared>,
    state: State,
}

impl State {
    fn records(&self, feed: &str) -> bool {
        self.feeds.iter().any(|name| name == feed.split('/').next().unwrap_or(feed))
    }

    fn restate(&self, out: &mut Encoder<'_>) {
        self.statuses.iter().for_each(|status| out.status(status));
        self.catalogue
            .iter()
            .filter(|(feed, ..)| self.records(feed))
            .for_each(|(feed, symbol, it)| out.reference(feed, symbol, it));
        self.books.iter().flatten().for_each(|book| out.book(book, RESTATED));
    }

    /// Keeps a restatement from vouching for a copy that the bus has left behind. Each such book has a record to come,
    /// from the ring or as a snapshot, which makes it live again.
    fn doubt_outdated(&mut self, subscriber: &mut Subscriber) {
        for kept in self.books.iter_mut().flatten().filter(|kept| kept.is_live()) {
            let current = subscriber.book(kept.id());
            if current.sequence != kept.sequence || current.reason == Some(Reason::WriterDown) {
                (kept.state, kept.reason) = (crate::State::Stale, Some(Reason::Gap));
            }
        }
    }
}

impl Collector {
    fn run(mut self, subscriber: &mut Subscriber) {
        loop {
            let is_stopping = self.shared.is_stopping.load(Relaxed);
            match self.turn(subscriber) {
                true => {}
                false if is_stopping => break,
                false => std::thread::sleep(PAUSE),
            }
        }
        self.collect_reference(subscriber.catalogue());
        self.batcher.finish(|out| self.state.restate(out));
    }

    /// Returns whether there was anything to collect.
    fn turn(&mut self, subscriber: &mut Subscriber) -> bool {
        let mut is_busy = self.collect_bytes(subscriber) | self.collect_session_messages();
        for _ in 0..4096 {
            let Some(event) = subscriber.poll() else { break };
            is_busy = true;
            self.admit_sources();
            match event {
                Event::Reference => self.collect_reference(subscriber.catalogue()),
                Event::Lost(count) => {
                    self.batcher.mark_loss(count);
                    self.state.doubt_outdated(subscriber);
                }
                event => self.collect(event),
            }
        }
        self.batcher.send_if_old();
        if !is_busy {
            self.batcher.resume_if_due(|out| self.state.restate(out));
        }
        is_busy
    }

    fn admit_sources(&mut self) {
        let known = self.state.sources.len();
        for source in self.arrivals.try_iter() {
            if !self.state.records(&source.feed) {
                self.state.feeds.push(source.feed.clone());
            }
            self.state.sources.push(source);
        }
        // A feed's `same_venue` must be recorded before its books, and the subscriber announces it later than that.
        if self.state.sources.len() > known
            && let Some(catalogue) = Catalogue::load(&self.bus.0, self.bus.1)
        {
            self.collect_reference(&catalogue);
        }
    }

    /// The encoder for one more record. Call it before `state` takes that record's change.
    fn next_record(&mut self) -> Encoder<'_> {
        self.batcher.next_record(|out| self.state.restate(out))
    }

    fn collect(&mut self, event: Event<'_>) {
        match event {
            Event::Update(update) if self.state.records(update.feed()) => {
                let flags =
                    (u8::from(update.is_snapshot()) * SNAPSHOT) | (u8::from(update.is_end_of_slice()) * END_OF_SLICE);
                let book = update.book();
                self.next_record().book(book, flags);
                let books = &mut self.state.books;
                books.resize(books.len().max(book.id().index() + 1), None);
                match &mut books[book.id().index()] {
                    Some(kept) => kept.copy_from(book),
                    empty => *empty = Some(book.clone()),
                }
            }
            Event::Trade(trade) if self.state.records(trade.feed()) => self.next_record().trade(&trade),
            Event::Status(status) if self.state.records(&status.name) => {
                self.next_record().status(status);
                self.state.statuses.retain(|other| other.name != status.name);
                self.state.statuses.push(status.clone());
            }
            _ => {}
        }
    }

    fn collect_reference(&mut self, catalogue: &Catalogue) {
        for (feed, symbol, reference) in catalogue.iter() {
            if self.state.records(feed) && self.state.catalogue.get(feed, symbol) != Some(reference) {
                self.next_record().reference(feed, symbol, reference);
                self.state.catalogue.replace(feed, symbol, reference.attributes.clone().into_iter().collect());
            }
        }
    }

    /// Returns whether there were any.
    fn collect_session_messages(&mut self) -> bool {
        let Ok(Traced { feed, protocol, entries }) = self.traces.try_recv() else { return false };
        for Entry { time, direction, bytes } in entries {
            self.next_record().session(&feed, protocol, time, direction as u8, &bytes);
        }
        true
    }

    /// Returns whether there were any.
    fn collect_bytes(&mut self, subscriber: &mut Subscriber) -> bool {
        self.admit_sources();
        let (mut sources, mut bytes, mut is_busy) = (std::mem::take(&mut self.state.sources), Vec::new(), false);
        let mut has_doubted = false;
        for Source { feed, protocol, tap } in &mut sources {
            for _ in 0..1024 {
                let Some(read) = tap.next_read(&mut bytes) else { break };
                if read.dropped_before > 0 {
                    self.batcher.mark_loss(read.dropped_before);
                    // What overfilled the tap may have lapped the ring too, which is yet to be noticed.
                    if !std::mem::replace(&mut has_doubted, true) {
                        self.state.doubt_outdated(subscriber);
                    }
                }
                self.next_record().bytes(feed, protocol, read.time, read.follows_break, &bytes);
                is_busy = true;
            }
        }
        sources.retain(|source| !source.tap.is_finished());
        self.state.sources = sources;
        is_busy
    }
}

#[cfg(test)]
mod tests;
