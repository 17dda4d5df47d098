//! Which feeds show the same liquidity, by the word of the daemon's config and of the algo.

use std::path::Path;

use super::super::CHECK_INTERVAL;
use super::super::attachment::Attachment;
use crate::bus::catalogue::Catalogue;
use crate::bus::layout;
use crate::clock;

/// Where the daemon's word is to be found.
#[derive(Clone, Copy)]
pub enum Source<'a> {
    Directory(&'a Path),
    Backtest(&'a Catalogue),
}

#[derive(Default)]
pub struct Venues {
    /// No feed is on two lists. Each has its preferred feed first.
    pub lists: Vec<Vec<String>>,
    declared: Vec<Vec<String>>,
    configured: Vec<Vec<String>>,
    /// Of the catalogue that `configured` came from.
    digest: u64,
    /// The (epoch, digest) that the file last failed to give, and when to try again.
    failure: ((u64, u64), u64),
}

impl Venues {
    pub fn declare(&mut self, feeds: Vec<String>) {
        self.declared.push(feeds);
        self.join();
    }

    /// Returns whether the lists may have changed. The file is read only if its word on venues has.
    #[inline]
    pub fn follow(&mut self, source: Source<'_>, bus: &Attachment) -> bool {
        let digest = match source {
            Source::Directory(_) => bus.count(layout::VENUES_DIGEST),
            Source::Backtest(catalogue) => catalogue.venues_digest(),
        };
        digest != self.digest && self.load(source, (bus.epoch, digest))
    }

    #[cold]
    fn load(&mut self, source: Source<'_>, wanted @ (epoch, _): (u64, u64)) -> bool {
        match source {
            Source::Backtest(catalogue) => self.take(catalogue),
            Source::Directory(_) if wanted.1 == 0 => self.take(&Catalogue::default()),
            Source::Directory(_) if self.failure.0 == wanted && clock::coarse() < self.failure.1 => return false,
            Source::Directory(directory) => {
                Catalogue::load(directory, epoch).inspect(|catalogue| self.take(catalogue));
                if self.digest != wanted.1 {
                    self.failure = (wanted, clock::coarse() + CHECK_INTERVAL);
                }
            }
        }
        true
    }

    fn take(&mut self, catalogue: &Catalogue) {
        let list = |(feed, others): (&str, &str)| others.split(',').chain([feed]).map(String::from).collect();
        (self.configured, self.digest) = (catalogue.same_venues().map(list).collect(), catalogue.venues_digest());
        self.join();
    }

    /// A later list sets the order, so the algo's goes before the config's, and standbys go by name.
    fn join(&mut self) {
        let covers = |feed: &str, other: &str| feed == other || other.split_once('/').is_some_and(|it| it.0 == feed);
        self.lists.clear();
        for feeds in self.configured.iter().rev().chain(&self.declared) {
            let is_named = |known: &String| feeds.iter().any(|feed| covers(feed, known) || covers(known, feed));
            let overlapping = self.lists.extract_if(.., |known| known.iter().any(is_named));
            let joined = feeds.iter().cloned().chain(overlapping.flatten()).collect();
            self.lists.push(joined);
        }
    }
}
