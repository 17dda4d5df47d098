//! Helpers for the unit tests.

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run, unless `PROPTEST_RNG_SEED` says otherwise.
pub fn seeded(cases: u32) -> Config {
    let config = Config { cases, failure_persistence: None, ..Config::default() };
    if config.rng_seed == RngSeed::Random { Config { rng_seed: RngSeed::Fixed(1), ..config } } else { config }
}

/// A session fed by hand, for what the simulators never send.
#[cfg(feature = "internals")]
impl crate::internals::Rig {
    /// Delivers `35=…|` and further fields as the venue's next message. The simulator is out of step from then on.
    pub fn say(&mut self, begin_string: &str, kind: &str, fields: &str) {
        self.stage.out.messages += 1;
        let header = format!("35={kind}|49=V|56=C|34={}|52=20260302-08:00:01.000|", self.stage.out.messages);
        self.deliver(&crate::wire::fix::seal(begin_string, &format!("{header}{fields}")));
    }

    /// What the session has queued to send, with `|` for the separator.
    pub fn take_sent(&mut self) -> String {
        String::from_utf8_lossy(&std::mem::take(&mut self.pipeline.feed().out)).replace('\x01', "|")
    }

    /// Each book as `EUR/USD depth live`, with the reason in place of `stale`.
    pub fn states(&self) -> Vec<String> {
        let state = |book: &crate::Book| book.reason().map_or(book.state().as_str(), crate::Reason::as_str);
        self.books().iter().map(|book| format!("{} {} {}", book.symbol(), book.view(), state(book))).collect()
    }

    /// The catalogue that the daemon would make of the notices so far.
    pub fn reference(&mut self, symbol: &str) -> crate::Reference {
        let mut catalogue = crate::bus::Catalogue::default();
        for notice in self.pipeline.feed().notices.clone() {
            if let crate::session::Notice::Reference { symbol, attributes } = notice {
                catalogue.merge("", symbol, attributes);
            }
        }
        catalogue.get("", symbol).cloned().unwrap_or_default()
    }
}
