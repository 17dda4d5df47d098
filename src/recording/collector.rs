//! Gathers records into blocks. It never touches the disk, so it keeps up whatever the disk does.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::JoinHandle;
use std::time::Duration;

use anyhow::Result;
use crossbeam_channel::{Receiver, Sender};

use super::Options;
use super::handover::{Batch, Shared};
use super::writer::Writer;
use crate::bus::{Catalogue, END_OF_SLICE, SNAPSHOT};
use crate::bus_codec::{Encoder, RESTATED};
use crate::clock::{self, MILLISECOND, SECOND};
use crate::reader::{Tap, TapReader};
use crate::trace::{Blotter, Entry};
use crate::wire::MAX_MESSAGE;
use crate::{Book, Event, FeedStatus, Subscriber};

const TAP_BYTES: usize = MAX_MESSAGE + (1 << 20);
const TRACED_WAITING: usize = 256;
const BLOCK_BYTES: usize = 512 << 10;
/// A crash loses about this much.
const BLOCK_AGE: u64 = 250 * MILLISECOND;
const BLOCKS_WAITING: usize = 64;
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
        let ((sources, arrivals), (batches, waiting)) =
            (crossbeam_channel::unbounded(), crossbeam_channel::bounded(BLOCKS_WAITING));
        let (traced, traces) = crossbeam_channel::bounded(TRACED_WAITING);
        let (writer, mut subscriber) = (Writer::new(options.clone(), shared.clone())?, Subscriber::open(bus)?);
        let bus = (bus.to_owned(), subscriber.catalogue_version().0);
        let mut collector =
            Collector { bus, arrivals, traces, batches, shared: shared.clone(), state: State::default(), batch: None };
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
    batches: Sender<Batch>,
    shared: Arc<Shared>,
    state: State,
    /// With when it was begun.
    batch: Option<(Batch, u64)>,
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
}

impl Collector {
    fn run(&mut self, subscriber: &mut Subscriber) {
        self.shared.wants_whole.store(true, Relaxed);
        subscriber.keep_history();
        loop {
            let is_stopping = self.shared.is_stopping.load(Relaxed);
            let mut is_busy = self.collect_bytes() | self.collect_session_messages();
            for _ in 0..4096 {
                let Some(event) = subscriber.poll() else { break };
                is_busy = true;
                self.admit_sources();
                match event {
                    Event::Reference => self.collect_reference(subscriber.catalogue()),
                    event => self.collect(event),
                }
            }
            if is_stopping && !is_busy {
                self.collect_reference(subscriber.catalogue());
                return self.send();
            }
            if self.batch.as_ref().is_some_and(|(_, begun)| clock::coarse() > begun + BLOCK_AGE) {
                self.send();
            }
            if !is_busy {
                std::thread::sleep(PAUSE);
            }
        }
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
        let has_loss = self.shared.unmarked.load(Relaxed) > 0;
        if self
            .batch
            .as_ref()
            .is_some_and(|(batch, _)| batch.records.len() >= BLOCK_BYTES || has_loss && !batch.is_whole)
        {
            self.send();
        }
        let (batch, _) = self.batch.get_or_insert_with(|| {
            let reports = self.shared.unmarked.swap(0, Relaxed);
            let (is_whole, mut records) = (self.shared.wants_whole.swap(false, Relaxed) || reports > 0, Vec::new());
            if reports > 0 {
                Encoder(&mut records).dropped(reports);
            }
            if is_whole {
                self.state.restate(&mut Encoder(&mut records));
            }
            (Batch { records, count: 0, reports, is_whole }, clock::coarse())
        });
        batch.count += 1;
        Encoder(&mut batch.records)
    }

    fn send(&mut self) {
        if let Some(Err(refused)) = self.batch.take().map(|(batch, _)| self.batches.try_send(batch)) {
            self.shared.drop_batch(&refused.into_inner());
        }
    }

    /// Marks a loss at this very place. The subscriber follows it with a snapshot of each book that it affected.
    fn mark_loss(&mut self, records: u64) {
        self.send();
        self.shared.lose(records);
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
            Event::Lost(count) => self.mark_loss(count),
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
    fn collect_bytes(&mut self) -> bool {
        self.admit_sources();
        let (mut sources, mut bytes, mut is_busy) = (std::mem::take(&mut self.state.sources), Vec::new(), false);
        for Source { feed, protocol, tap } in &mut sources {
            for _ in 0..1024 {
                let Some(read) = tap.next_read(&mut bytes) else { break };
                if read.dropped_before > 0 {
                    self.mark_loss(read.dropped_before);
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
