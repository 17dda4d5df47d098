//! Gives each message to the session that it belongs to.

use std::net::{IpAddr, SocketAddr};
use std::ops::Range;

use anyhow::{Result, ensure};

use super::disguise::Lookout;
use super::pace::{Pacer, sleep_until};
use super::report::{Position, Report};
use super::showing::{copy_of, show_trades_and_status};
use super::{Observer, Options, fix_log, reject};
use crate::bus::{self, Catalogue, Publisher};
use crate::clock;
use crate::model::{Book, Connection, Counter, Reason};
use crate::reader::Pipeline;
use crate::session::{Client, Notice};
use crate::settings::text::printable;
use crate::venue::{Framing, Protocol};
use crate::wire::fix::{self, SOH};
use crate::wire::scan::Scanner;
use crate::wire::{Input, Pattern, number};

/// Where bytes come from: a whole file, or one direction of a TCP connection.
#[derive(Default)]
pub struct Origin {
    /// For a connection, its two ends, which tell sessions apart where the protocol has no ids of its own.
    ends: Option<[String; 2]>,
    /// For a recording, the feed whose bytes these are.
    feed: Option<String>,
    /// The stream that its last message belonged to.
    pub stream: Option<usize>,
}

impl Origin {
    pub fn flow(source: SocketAddr, destination: IpAddr) -> Self {
        Self { ends: Some([source.to_string(), destination.to_string()]), ..Self::default() }
    }

    pub fn feed(name: &str) -> Self {
        Self { ends: Some([name.to_owned(), String::new()]), feed: Some(name.to_owned()), stream: None }
    }

    /// A connection that has carried no message is someone else's traffic.
    pub fn matters(&self) -> bool {
        self.ends.is_none() || self.stream.is_some()
    }
}

/// One direction of one session.
struct Stream {
    sender: Vec<u8>,
    target: Vec<u8>,
    /// `49=sender|56=target|`, as it follows a one-letter MsgType in most messages. A recorded feed needs none.
    signature: Option<Pattern>,
    /// It sends requests, so it has no books and its gaps do not matter.
    is_client: bool,
    lookout: Lookout,
    pipeline: Pipeline,
}

pub struct Player<'a> {
    pub report: Report,
    /// When the bytes being played were received, if the input says.
    pub ts_recv: Option<u64>,
    options: &'a Options,
    protocol: &'static Protocol,
    pacer: Pacer,
    observer: &'a mut dyn Observer,
    publisher: Option<Publisher>,
    catalogue: Catalogue,
    is_catalogue_changed: bool,
    streams: Vec<Stream>,
    bad_entries: u64,
    now: u64,
}

impl<'a> Player<'a> {
    pub fn new(options: &'a Options, protocol: &'static Protocol, observer: &'a mut dyn Observer) -> Result<Self> {
        Ok(Self {
            report: Report::default(),
            ts_recv: None,
            options,
            observer,
            protocol,
            pacer: Pacer::new(options.speed),
            publisher: options.open_bus()?,
            catalogue: Catalogue::default(),
            is_catalogue_changed: false,
            streams: Vec::new(),
            bad_entries: 0,
            now: 0,
        })
    }

    pub fn begin_batch(&mut self) {
        self.now = self.ts_recv.unwrap_or_else(clock::wall);
        self.publisher.iter().for_each(|publisher| publisher.heartbeat(clock::monotonic()));
    }

    pub fn end_batch(&mut self) -> Result<()> {
        if let Some(publisher) = &mut self.publisher {
            if std::mem::take(&mut self.is_catalogue_changed) {
                publisher.bus().store_catalogue(&self.catalogue)?;
            }
            publisher.announce();
        }
        Ok(self.observer.flush()?)
    }

    #[inline]
    pub fn play(&mut self, message: Input<'_>, origin: &mut Origin, position: Position) -> Result<()> {
        let stream = match origin.stream.filter(|stream| self.is_of(*stream, message)) {
            Some(stream) => stream,
            None => match self.route(message, origin, position)? {
                Some(stream) => *origin.stream.insert(stream),
                None => return Ok(()),
            },
        };
        if self.streams[stream].lookout.is_watching() && self.is_misread(stream, message, position)? {
            return Ok(());
        }
        let client = &mut self.streams[stream].pipeline.client;
        client.feed.now.wall = self.now;
        client.receive(message);
        let sent = client.feed.books.ts_venue;
        if let Some(due) = self.pacer.due(self.ts_recv.unwrap_or(sent)) {
            self.end_batch()?;
            sleep_until(due, self.publisher.as_mut());
            self.begin_batch();
            self.streams[stream].pipeline.feed().now.wall = self.now;
        }
        self.report.messages += 1;
        self.settle(stream, position)
    }

    /// Whether the stream is of another protocol, and so must be left out.
    #[cold]
    fn is_misread(&mut self, stream: usize, message: Input<'_>, position: Position) -> Result<bool> {
        if let Some(sign) = self.streams[stream].lookout.inspect(message.bytes()) {
            self.report.advise(position, sign.advice());
            if sign.is_misread {
                self.lose_track(stream..stream + 1, Reason::BadMessage, position)?;
            }
        }
        Ok(self.streams[stream].lookout.is_misread())
    }

    #[inline(always)]
    fn is_of(&self, stream: usize, message: Input<'_>) -> bool {
        if self.protocol.framing != Framing::Fix {
            return true;
        }
        // After `8=FIX.4.4|9=` and `8=FIXT.1.1|9=` alike, this is among BodyLength's digits.
        const IN_LENGTH: usize = 13;
        let Some((_, digits)) = number::leading_digits(message.word(IN_LENGTH)) else { return false };
        let (start, signature) = (IN_LENGTH + digits, self.streams[stream].signature.as_ref());
        message.has(start, b"\x0135=")
            && !matches!(message.window(start + 4), b"V" | b"3" | b"j")
            && signature.is_none_or(|it| it.matches(message, start + 5).is_some())
    }

    /// The message's stream, unless it is the client's or too damaged to have one, and has been dealt with here.
    fn route(&mut self, message: Input<'_>, origin: &Origin, position: Position) -> Result<Option<usize>> {
        if let Some(feed) = &origin.feed {
            let stream = self.find_or_add(feed.as_bytes(), b"")?;
            (self.streams[stream].signature, self.streams[stream].pipeline.feed().status_mut().name) =
                (None, feed.clone());
            if self.protocol.framing == Framing::Fix && fix_log::addressing(message.bytes())[0] == b"V" {
                return self.overhear(stream, message, position);
            }
            return Ok(Some(stream));
        }
        if self.protocol.framing != Framing::Fix {
            let [sender, target] = origin.ends.clone().unwrap_or_default();
            return self.find_or_add(sender.as_bytes(), target.as_bytes()).map(Some);
        }
        let [kind, sender, target] = fix_log::addressing(message.bytes());
        if self.find(sender, target).is_none()
            && let Err(error) = fix::frame(message, &mut Scanner::default())
        {
            return self.damage(message.bytes(), &error.to_string(), origin, position).map(|()| None);
        }
        let stream = self.find_or_add(sender, target)?;
        if kind == b"V" {
            self.streams[stream].is_client = sender != target;
            let venue = self.find_or_add(target, sender)?;
            return self.overhear(venue, message, position);
        }
        if reject::is_reject(kind) && self.is_clients_reject(stream, message.bytes()) {
            self.report.messages += 1;
            self.report.note(position, &reject::describe_clients(message.bytes()));
            return Ok(None);
        }
        Ok(Some(stream))
    }

    fn is_clients_reject(&self, stream: usize, message: &[u8]) -> bool {
        let Stream { sender, target, is_client, .. } = &self.streams[stream];
        // Without ids, both directions are one stream, and only the message itself can tell.
        if sender == target {
            return reject::refers_to_venues_message(message);
        }
        let has_books = |stream: usize| self.streams[stream].pipeline.feed_ref().books.count() > 0;
        let is_to_venue = self.find(target, sender).is_some_and(has_books);
        !has_books(stream) && (*is_client || is_to_venue || reject::refers_to_venues_message(message))
    }

    fn overhear(&mut self, venue: usize, request: Input<'_>, position: Position) -> Result<Option<usize>> {
        if self.streams[venue].lookout.is_watching() && self.is_misread(venue, request, position)? {
            return Ok(None);
        }
        self.streams[venue].pipeline.client.overhear(request);
        self.report.messages += 1;
        self.settle(venue, position).map(|()| None)
    }

    fn find(&self, sender: &[u8], target: &[u8]) -> Option<usize> {
        self.streams.iter().position(|stream| stream.sender == sender && stream.target == target)
    }

    fn find_or_add(&mut self, sender: &[u8], target: &[u8]) -> Result<usize> {
        if let Some(found) = self.find(sender, target) {
            return Ok(found);
        }
        ensure!(self.streams.len() < bus::MAX_FEEDS, "the input has more than {} sessions", bus::MAX_FEEDS / 2);
        let session = (self.protocol.replay)(&self.options.session);
        let pipeline =
            Pipeline::new(Client::replaying(session, &self.name_for(sender, target), self.options.session.ignore_gaps));
        let signature = Some(Pattern::new(&[&[SOH][..], b"49=", sender, &[SOH], b"56=", target, &[SOH]].concat()));
        let is_fix = self.protocol.framing == Framing::Fix;
        let lookout = Lookout::new(self.protocol.name, is_fix, self.options.session.is_view_given);
        self.streams.push(Stream {
            sender: sender.into(),
            target: target.into(),
            signature,
            is_client: false,
            lookout,
            pipeline,
        });
        Ok(self.streams.len() - 1)
    }

    /// The sender's id or, where that does not tell sessions apart, both ids.
    fn name_for(&self, sender: &[u8], target: &[u8]) -> String {
        let short = |id: &[u8]| {
            let mut id = printable(id).replace('/', "_");
            while id.len() > (bus::MAX_NAME - 2) / 2 {
                id.pop();
            }
            id
        };
        let first = if sender.is_empty() || self.protocol.framing != Framing::Fix {
            self.protocol.name.to_owned()
        } else {
            short(sender)
        };
        let mut names = [first.clone(), format!("{first}->{}", short(target))].into_iter();
        let is_free =
            |name: &String| self.streams.iter().all(|stream| stream.pipeline.feed_ref().status().name != *name);
        names.find(is_free).unwrap_or_else(|| format!("{first}-{}", self.streams.len()))
    }

    /// Makes stale whatever the damaged bytes may have been meant for.
    pub fn damage(&mut self, header: &[u8], cause: &str, origin: &Origin, position: Position) -> Result<()> {
        if !origin.matters() {
            return Ok(());
        }
        self.report.damage(position, cause);
        let [_, sender, target] = fix_log::addressing(header);
        let own = if origin.ends.is_some() {
            origin.stream
        } else {
            self.find(sender, target).filter(|_| !sender.is_empty())
        };
        let victims = own.map_or(0..self.streams.len(), |stream| stream..stream + 1);
        self.lose_track(victims, Reason::BadMessage, position)
    }

    pub fn lose_all(&mut self, reason: Reason) -> Result<()> {
        self.lose_track(0..self.streams.len(), reason, Position::default())
    }

    pub fn lose_track(&mut self, streams: Range<usize>, reason: Reason, position: Position) -> Result<()> {
        streams.into_iter().try_for_each(|stream| {
            self.streams[stream].pipeline.feed().books.lose_track(reason);
            self.settle(stream, position)
        })
    }

    /// The stream's connection has been replaced by a new one.
    pub fn reconnect(&mut self, origin: &Origin, position: Position) -> Result<()> {
        let Some(stream) = origin.stream else { return Ok(()) };
        let client = &mut self.streams[stream].pipeline.client;
        client.feed.books.lose_track(Reason::Disconnected);
        client.connect(client.feed.now);
        self.settle(stream, position)
    }

    /// Publishes and reports what the last message did.
    #[inline(always)]
    fn settle(&mut self, stream: usize, position: Position) -> Result<()> {
        let pipeline = &mut self.streams[stream].pipeline;
        // A stream joins the bus with its first book, which keeps the client's half of a log off it.
        let publisher = self.publisher.as_mut().filter(|_| pipeline.feed_ref().books.count() > 0);
        let mut shown = Ok(());
        if self.options.is_final {
            pipeline.publish_with(publisher, |_, _| {});
        } else {
            let feed = pipeline.feed().status().name.clone();
            if self.observer.wants_all_events() {
                show_trades_and_status(pipeline.feed(), self.ts_recv.unwrap_or(0), self.observer);
            }
            pipeline.publish_with(publisher, |name, book| {
                if shown.is_ok() {
                    let copy = Book { ts_recv: self.ts_recv.unwrap_or(0), ..copy_of(&feed, name, book) };
                    shown = self.observer.update(&copy, book.was_replaced());
                }
            });
        }
        let feed = pipeline.feed();
        feed.out.clear();
        if feed.fault().is_some() || !feed.notices.is_empty() {
            self.explain(stream, position);
        }
        Ok(shown?)
    }

    #[cold]
    fn explain(&mut self, stream: usize, position: Position) {
        let Stream { pipeline, is_client, .. } = &mut self.streams[stream];
        let fault = pipeline.client.take_fault();
        let feed = pipeline.feed();
        let bad_messages = std::mem::take(feed.counter(Counter::BadMessages));
        match fault {
            Some(fault) if fault.reason == Reason::Gap && (*is_client || feed.books.count() == 0) => {}
            Some(fault) if fault.reason == Reason::Gap => self.report.gap(position, &fault.detail),
            Some(fault) if bad_messages > 0 => {
                self.report.messages -= 1;
                self.report.damage(position, &fault.detail);
            }
            Some(fault) => self.report.note(position, &fault.detail),
            None => self.bad_entries += bad_messages,
        }
        for notice in std::mem::take(&mut feed.notices) {
            match notice {
                Notice::Info(_) | Notice::Lookup(_) | Notice::Ledger { .. } | Notice::Refused => {}
                Notice::Warning(detail) => self.report.note(position, &detail),
                Notice::Reference { symbol, attributes } => {
                    let name = &feed.status().name;
                    self.catalogue.merge(name, symbol.clone(), attributes);
                    self.catalogue.get(name, &symbol).inspect(|merged| self.observer.reference(name, &symbol, merged));
                    self.is_catalogue_changed = true;
                }
            }
        }
    }

    pub fn finish(mut self) -> Result<()> {
        for stream in 0..self.streams.len() {
            self.streams[stream].pipeline.client.end_input();
            self.settle(stream, self.report.end)?;
        }
        let (mut books, mut rounded) = (0, 0);
        for Stream { pipeline, .. } in &mut self.streams {
            let status = pipeline.feed_ref().status();
            rounded += status.count(Counter::Rounded);
            self.report.audits += status.count(Counter::Audits);
            self.report.mismatches += status.count(Counter::AuditMismatches);
            books += pipeline.feed_ref().books.count();
            let kept = &pipeline.feed_ref().books;
            for index in kept.indexes().filter(|_| self.options.is_final) {
                self.observer.book(&copy_of(&status.name, kept.name(index), &kept[index]))?;
            }
            // The bus outlives the replay, and nothing keeps its books current.
            if let Some(publisher) = self.publisher.as_mut().filter(|_| pipeline.feed_ref().books.count() > 0) {
                pipeline.feed().books.stop();
                pipeline.feed().set_connection(Connection::Stopped);
                pipeline.publish(publisher);
            }
        }
        self.end_batch()?;
        self.report.close(self.protocol.name, books, self.bad_entries, rounded)
    }
}
