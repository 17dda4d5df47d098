//! Reference data: too irregular for fixed rows, so it has a file of its own, which is replaced whole.

use std::collections::BTreeMap;
use std::path::Path;

use rkyv::rancor;
use rkyv::util::AlignedVec;

use crate::model::Reference;

pub const FILE_NAME: &str = "catalogue";
const MAGIC: &[u8; 8] = b"tickcat1";

/// (feed, symbol, attributes). Attributes are named text, so that new ones need no new format.
type Stored = Vec<(String, String, Vec<(String, String)>)>;

/// Reference data by feed and symbol. The empty symbol holds what concerns a whole feed.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Catalogue {
    feeds: BTreeMap<String, BTreeMap<String, Reference>>,
    venues_digest: u64,
}

impl Catalogue {
    pub fn get(&self, feed: &str, symbol: &str) -> Option<&Reference> {
        self.feeds.get(feed)?.get(symbol)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str, &Reference)> {
        self.feeds.iter().flat_map(|(feed, symbols)| symbols.iter().map(|(symbol, entry)| (&**feed, &**symbol, entry)))
    }

    /// Sets the attributes given and keeps the others. An empty value removes one.
    pub fn merge(&mut self, feed: &str, symbol: String, attributes: impl IntoIterator<Item = (String, String)>) {
        let is_of_feed = symbol.is_empty();
        let entry = self.feeds.entry(feed.to_owned()).or_default().entry(symbol).or_default();
        entry.attributes.extend(attributes);
        entry.attributes.retain(|_, value| !value.is_empty());
        if is_of_feed {
            self.digest_venues();
        }
    }

    /// Sets all of one symbol's attributes. Returns whether that changed any.
    pub fn replace(&mut self, feed: &str, symbol: &str, attributes: Vec<(String, String)>) -> bool {
        let reference = Reference { attributes: attributes.into_iter().collect() };
        let before = self.feeds.entry(feed.to_owned()).or_default().insert(symbol.to_owned(), reference.clone());
        if symbol.is_empty() {
            self.digest_venues();
        }
        before != Some(reference)
    }

    /// Each feed that has a `same_venue`, with its value.
    pub fn same_venues(&self) -> impl Iterator<Item = (&str, &str)> {
        self.feeds.iter().filter_map(|(feed, symbols)| Some((&**feed, symbols.get("")?.get(Reference::SAME_VENUE)?)))
    }

    pub fn forget_venues(&mut self) {
        let of_feeds = self.feeds.values_mut().filter_map(|symbols| symbols.get_mut(""));
        of_feeds.for_each(|reference| _ = reference.attributes.remove(Reference::SAME_VENUE));
        self.venues_digest = 0;
    }

    /// Of `same_venues`, and 0 if there are none.
    pub fn venues_digest(&self) -> u64 {
        self.venues_digest
    }

    /// FNV-1a. It is on the bus, so every build must come to the same value.
    fn digest_venues(&mut self) {
        let bytes = self.same_venues().flat_map(|(feed, others)| [feed, "=", others, ";"]).flat_map(str::bytes);
        let basis = 0xcbf2_9ce4_8422_2325;
        self.venues_digest =
            basis ^ bytes.fold(basis, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3));
    }

    pub fn encode(&self, epoch: u64) -> Result<Vec<u8>, rancor::Error> {
        let entry = |(feed, symbol, reference): (&str, &str, &Reference)| {
            (feed.to_owned(), symbol.to_owned(), reference.attributes.clone().into_iter().collect())
        };
        let stored: Stored = self.iter().map(entry).collect();
        Ok([MAGIC, &epoch.to_le_bytes(), &rkyv::to_bytes(&stored)?[..]].concat())
    }

    /// `None` if the bytes are damaged or belong to another run of the daemon.
    pub fn decode(bytes: &[u8], epoch: u64) -> Option<Self> {
        let mut aligned = AlignedVec::<16>::new();
        aligned.extend_from_slice(bytes.strip_prefix(MAGIC)?.strip_prefix(&epoch.to_le_bytes())?);
        let mut catalogue = Self::default();
        for (feed, symbol, attributes) in rkyv::from_bytes::<Stored, rancor::Error>(&aligned).ok()? {
            catalogue.merge(&feed, symbol, attributes);
        }
        Some(catalogue)
    }

    pub fn load(directory: &Path, epoch: u64) -> Option<Self> {
        Self::decode(&std::fs::read(directory.join(FILE_NAME)).ok()?, epoch)
    }
}
