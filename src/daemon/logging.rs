//! The log: its format, and a limit on how much one feed can say.

use std::collections::HashMap;
use std::io::Write;

use tracing::{Level, info, warn};

use super::journal::{self, Journal};
use crate::clock::{self, SECOND};

/// A feed may log this many lines at once, and earns one more each second.
const BURST: u64 = 30;

#[derive(Clone, Copy, Debug, Default, clap::ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
}

pub fn init(format: Format) {
    let builder = tracing_subscriber::fmt()
        .with_writer(Journal::or_plain_stderr())
        .with_target(false)
        .with_ansi(false)
        .log_internal_errors(false);
    match format {
        Format::Json => builder.json().flatten_event(true).init(),
        // The journal keeps its own times.
        Format::Text if journal::is_stderr() => builder.without_time().init(),
        Format::Text => builder.init(),
    }
    info!(version = env!("CARGO_PKG_VERSION"), "tickring is starting");
}

/// Says why a command has failed, whether or not it keeps a log.
pub fn last_words(error: &anyhow::Error) {
    let _ = Journal::or_plain_stderr().at(Level::ERROR).write_all(format!("error: {error:#}\n").as_bytes());
}

#[derive(Default)]
struct Allowance {
    /// The time by which the lines logged so far will have been earned.
    spent_until: u64,
    suppressed: u64,
    last_suppressed: String,
}

impl Allowance {
    fn take(&mut self, now: u64) -> bool {
        let is_allowed = self.spent_until < now + BURST * SECOND;
        if is_allowed {
            self.spent_until = self.spent_until.max(now) + SECOND;
        }
        is_allowed
    }
}

#[derive(Default)]
pub struct FeedLog(HashMap<String, Allowance>);

impl FeedLog {
    fn admits(&mut self, feed: &str, message: &str, now: u64) -> bool {
        let allowance = self.0.entry(feed.to_owned()).or_default();
        let is_admitted = allowance.suppressed == 0 && allowance.take(now);
        if !is_admitted {
            allowance.suppressed += 1;
            message.clone_into(&mut allowance.last_suppressed);
        }
        is_admitted
    }

    pub fn info(&mut self, feed: &str, message: &str) {
        if self.admits(feed, message, clock::coarse()) {
            info!(feed, "{message}");
        }
    }

    pub fn warn(&mut self, feed: &str, message: &str) {
        if self.admits(feed, message, clock::coarse()) {
            warn!(feed, "{message}");
        }
    }

    /// Says how much was held back, as soon as there is room to.
    pub fn flush(&mut self) {
        for (feed, allowance) in self.0.iter_mut().filter(|(_, allowance)| allowance.suppressed > 0) {
            if allowance.take(clock::coarse()) {
                let suppressed = std::mem::take(&mut allowance.suppressed);
                warn!(feed, suppressed, "lines were held back, and the last was: {}", allowance.last_suppressed);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_from_one_feed_is_cut_and_counted_and_spares_the_others() {
        let mut log = FeedLog::default();
        assert_eq!((0..1000).filter(|_| log.admits("loud", "again", SECOND)).count() as u64, BURST);
        assert_eq!(log.0["loud"].suppressed, 1000 - BURST);
        assert!(log.admits("quiet", "once", SECOND) && log.0.get_mut("loud").unwrap().take(2 * SECOND));
    }
}
