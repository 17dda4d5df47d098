//! Market data as the FIX standard has it, in all the variety that venues give it: requests (V), snapshots (W),
//! incremental refreshes (X) and rejects (Y). FX Aggregator and the configurable `fix` protocol are both built on it.

mod apply;
mod directory;
mod security_list;
mod subscriptions;

use std::collections::BTreeSet;

pub use subscriptions::Subscribing;

use self::directory::Directory;
use super::entries::Refresh;
use super::keeper::Keying;
use super::{Kind, Link};
use crate::model::{Counter, Size, View};
use crate::session::{Feed, Selection};
use crate::wire::fix::Fields;

const SECURITY_LIST: Kind = Kind::of(b"y");

/// How a feed's books are kept.
#[derive(Clone, Debug)]
pub struct Rules {
    pub view: View,
    /// Detected from each book's first incremental refresh, if not given.
    pub keying: Option<Keying>,
    /// Levels a side that are published.
    pub levels: usize,
    /// Entries a side that are kept.
    pub entries: usize,
    /// How many levels the venue was asked for, if not all.
    pub venue_depth: Option<usize>,
    /// In a replay: how many positions the venue has, if it keys by position and the log does not say.
    pub positions: Option<usize>,
    pub size_multiplier: Option<Size>,
    /// The venue sends no snapshot: a subscription starts from an empty book.
    pub starts_empty: bool,
    /// The tag that names a price stream, at a venue that has several.
    pub stream_tag: Option<u32>,
}

impl Rules {
    pub fn new(view: View, levels: usize, entries: usize) -> Self {
        let (keying, positions, venue_depth, size_multiplier, starts_empty, stream_tag) = Default::default();
        Self { view, keying, levels, entries, venue_depth, positions, size_multiplier, starts_empty, stream_tag }
    }
}

/// All the books of one feed.
pub struct Market {
    pub subscribing: Subscribing,
    pub selection: Selection,
    rules: Rules,
    directory: Directory,
    refresh: Refresh,
    is_late: bool,
    /// The symbols in the security lists, each with its stream.
    listed: BTreeSet<(Option<String>, String)>,
}

impl Market {
    pub fn new(rules: Rules, subscribing: Subscribing) -> Self {
        Self {
            subscribing,
            selection: Selection::default(),
            rules,
            directory: Directory::default(),
            refresh: Refresh::default(),
            is_late: false,
            listed: BTreeSet::new(),
        }
    }

    pub fn reset(&mut self) {
        self.directory.requests.clear();
        self.listed.clear();
    }

    pub fn select(&mut self, selection: &Selection, link: &mut Link, feed: &mut Feed) {
        self.selection = selection.clone();
        self.follow_selection(link, feed);
    }

    #[inline]
    pub fn on_message(&mut self, kind: Kind, body: Fields<'_>, link: &mut Link, feed: &mut Feed) {
        match kind {
            Kind::SNAPSHOT | Kind::INCREMENT => self.on_refresh(kind == Kind::SNAPSHOT, body, feed),
            _ if feed.is_leaving() => {}
            SECURITY_LIST => self.on_security_list(body, link, feed),
            Kind::REQUEST_REJECT => self.on_request_reject(body, feed),
            _ => feed.count(Counter::Skipped),
        }
    }

    /// It is applied to the books that have no snapshot and nothing newer, which are stale either way.
    pub fn on_late_increment(&mut self, body: Fields<'_>, feed: &mut Feed) {
        self.is_late = true;
        self.on_refresh(false, body, feed);
        self.is_late = false;
    }

    pub fn on_reject(&mut self, sequence: Option<u64>, id: &[u8], words: &str, feed: &mut Feed) -> bool {
        self.directory.requests.reject(sequence, id, words, feed)
    }
}
