use std::borrow::Cow;
use std::ops::Range;
use std::path::Path;

use anyhow::{Result, ensure};

/// What stands for a secret of any length.
pub const STARS: &[u8] = b"********";

/// A password. It cannot be printed by accident.
#[derive(Clone, PartialEq, Eq)]
pub struct Secret(String);

impl Secret {
    pub fn new(text: &str) -> Self {
        Self(text.to_owned())
    }

    /// A final line ending is not part of it.
    pub fn read(path: &Path) -> Result<Self> {
        let text = super::text::read_file(path)?;
        let text = text.trim_end_matches(['\r', '\n']);
        ensure!(!text.is_empty(), "{} is empty", path.display());
        ensure!(!text.contains(char::is_control), "{} must hold one line, without control characters", path.display());
        Ok(Self::new(text))
    }

    pub fn expose(&self) -> &str {
        &self.0
    }

    /// In either case: EBS passwords ignore it.
    fn places_in(&self, bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
        let secret = self.0.as_bytes();
        let starts =
            secret.first().map(|it| memchr::memchr2_iter(it.to_ascii_lowercase(), it.to_ascii_uppercase(), bytes));
        let places = starts.into_iter().flatten().map(|start| start..start + secret.len());
        places.filter(|place| bytes.get(place.clone()).is_some_and(|found| found.eq_ignore_ascii_case(secret)))
    }
}

/// Puts [`STARS`] for each secret in `bytes`, which are borrowed if they hold none.
pub fn blot_out<'a>(secrets: &[Secret], bytes: &'a [u8]) -> Cow<'a, [u8]> {
    // All are found before any is replaced, since a new password may contain the old one.
    let mut places: Vec<_> = secrets.iter().flat_map(|secret| secret.places_in(bytes)).collect();
    if places.is_empty() {
        return Cow::Borrowed(bytes);
    }
    places.sort_by_key(|place| place.start);

    let (mut blotted, mut done) = (Vec::new(), 0);
    for place in places {
        if place.start > done || done == 0 {
            blotted.extend_from_slice(&bytes[done..place.start]);
            blotted.extend_from_slice(STARS);
        }
        done = done.max(place.end);
    }
    blotted.extend_from_slice(&bytes[done..]);
    Cow::Owned(blotted)
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("(secret)")
    }
}
