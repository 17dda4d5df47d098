//! Takes each feed's session messages from its reader, and hands them to its history, its followers and the recorder.

use std::collections::HashMap;

use crossbeam_channel::{Sender, TrySendError};

use crate::clock;
use crate::control::{Reply, TraceOptions};
use crate::reader::{Tap, TapReader};
use crate::recording::Recorder;
use crate::trace::{Blotter, Direction, Entry, History, Line};
use crate::venue::{Framing, Protocol};

const TAP_BYTES: usize = 2 << 20;
/// From one feed in one turn, so that a venue cannot keep the main thread to itself.
const TURN_BYTES: usize = 256 << 10;
/// Far enough below the control socket's limit to leave room for orders.
const MAX_FOLLOWERS: usize = 32;

struct Source {
    feed: String,
    protocol: &'static Protocol,
    is_recorded: bool,
    tap: TapReader,
}

struct Follower {
    feed: String,
    wants_heartbeats: bool,
    replies: Sender<Reply>,
    /// Lines that it had no room for.
    missed: u64,
}

#[derive(Default)]
pub struct Traces {
    sources: Vec<Source>,
    /// A history outlasts a reload that starts its feed anew.
    histories: HashMap<String, History>,
    followers: Vec<Follower>,
}

fn loss(count: u64, cause: &str) -> Entry {
    let bytes = format!("{count} messages are missing here: {cause}").into_bytes();
    Entry { time: clock::wall(), direction: Direction::Note, bytes }
}

impl Traces {
    pub fn tap(&mut self, feed: &str, protocol: &'static Protocol, blotter: Blotter, is_recorded: bool) -> Tap {
        let (tap, reader) = Tap::new(TAP_BYTES, blotter);
        self.sources.push(Source { feed: feed.to_owned(), protocol, is_recorded, tap: reader });
        self.histories.entry(feed.to_owned()).or_default();
        tap
    }

    pub fn collect(&mut self, recorder: Option<&Recorder>) {
        for source in &mut self.sources {
            let entries = source.take_entries();
            if entries.is_empty() {
                continue;
            }
            let lines: Vec<Line> = entries.iter().map(|entry| Line::of(source.protocol.framing, entry)).collect();
            self.followers.retain_mut(|follower| follower.feed != source.feed || follower.offer(&lines));
            let history = self.histories.entry(source.feed.clone()).or_default();
            lines.into_iter().for_each(|line| history.push(line));
            if let Some(recorder) = recorder.filter(|_| source.is_recorded) {
                recorder.session_messages(&source.feed, source.protocol.name, entries);
            }
        }
        self.sources.retain(|source| !source.tap.is_finished());
    }

    pub fn has(&self, feed: &str) -> bool {
        self.histories.contains_key(feed)
    }

    pub fn serve(&mut self, feed: String, options: TraceOptions, replies: Sender<Reply>) {
        // Only a send tells that a follower has gone.
        let is_gone = |sent| matches!(sent, Err(TrySendError::Disconnected(_)));
        self.followers.retain(|follower| !is_gone(follower.replies.try_send(Reply::Lines(Vec::new()))));
        if options.follows && self.followers.len() >= MAX_FOLLOWERS {
            let _ = replies.try_send(Reply::Failed(format!("{MAX_FOLLOWERS} traces are running already")));
            return;
        }

        let history = self.histories.get(&feed).map(History::lines).unwrap_or_default();
        let mut follower = Follower { feed, wants_heartbeats: options.wants_heartbeats, replies, missed: 0 };
        follower.offer(&history);
        if options.follows {
            self.followers.push(follower);
        } else {
            let _ = follower.replies.try_send(Reply::Done(String::new()));
        }
    }
}

impl Source {
    fn take_entries(&mut self) -> Vec<Entry> {
        let (mut entries, mut taken, mut bytes) = (Vec::new(), 0, Vec::new());
        while taken < TURN_BYTES
            && let Some(read) = self.tap.next_read(&mut bytes)
        {
            entries.extend((read.dropped_before > 0).then(|| loss(read.dropped_before, "too many came at once")));
            taken += bytes.len();
            entries.push(Entry { time: read.time, direction: read.direction, bytes: std::mem::take(&mut bytes) });
        }
        entries
    }
}

impl Follower {
    /// Never waits. Returns whether the follower is still there.
    fn offer(&mut self, lines: &[Line]) -> bool {
        let wanted = lines.iter().filter(|line| self.wants_heartbeats || !line.is_heartbeat);
        let mut texts: Vec<_> = wanted.map(|line| line.text.clone()).collect();
        let count = texts.len() as u64;
        if self.missed > 0 {
            texts.insert(0, Line::of(Framing::Lines, &loss(self.missed, "the trace was not read in time")).text);
        }
        if texts.is_empty() {
            return true;
        }
        match self.replies.try_send(Reply::Lines(texts)) {
            Ok(()) => self.missed = 0,
            Err(TrySendError::Full(_)) => self.missed += count,
            Err(TrySendError::Disconnected(_)) => return false,
        }
        true
    }
}
