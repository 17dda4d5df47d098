//! A feed and its venue, and a diary of what the venue saw.

use tickring::Connection;
use tickring::internals::clock::{MILLISECOND, SECOND};
use tickring::internals::{Excuse, Options, Rebuff, Rig};

pub const ALL: [&str; 5] = ["ebs-ai-fix", "ebs-ai-xml", "fx-aggregator", "ariel", "fix"];
pub const WITH_PASSWORD: [&str; 4] = ["ebs-ai-fix", "ebs-ai-xml", "ariel", "fix"];
pub const FIX: [&str; 3] = ["ebs-ai-fix", "fx-aggregator", "fix"];
pub const EBS: [&str; 2] = ["ebs-ai-fix", "ebs-ai-xml"];

pub const HOUR: u64 = 3600;
pub const WEEKEND: u64 = 48 * HOUR;

pub fn words(words: &'static str) -> Excuse {
    Excuse { status: None, words }
}

pub fn status(status: u32, words: &'static str) -> Excuse {
    Excuse { status: Some(status), words }
}

pub struct World {
    pub rig: Rig,
    /// Names the case in a failure.
    pub case: String,
    started: u64,
    /// With the seconds since the start.
    diary: Vec<(f64, &'static str)>,
}

impl World {
    /// It connects as soon as time passes. Without `symbols` in `keys`, it wants one pair.
    pub fn with(protocol: &str, options: &Options, keys: &str) -> Self {
        let login = if protocol == "fix" { "username = 'TR3'\npassword_file = 'password'\n" } else { "" };
        let symbols = if keys.contains("symbols") { "" } else { "symbols = ['EUR/USD']\n" };
        // An Ariel page brings all its markets, wanted or not.
        let instruments = if protocol == "ariel" && !symbols.is_empty() { 1 } else { options.instruments };
        let options = &Options { instruments, ..options.clone() };
        let mut rig = Rig::unconnected(protocol, options, &format!("{login}{symbols}{keys}"));
        let started = rig.advance(0).wall;
        rig.reconnect_at = Some(started);
        Self { rig, case: format!("{protocol} {keys}"), started, diary: Vec::new() }
    }

    pub fn new(protocol: &str, keys: &str) -> Self {
        Self::with(protocol, &Options::default(), keys)
    }

    pub fn rebuffing(protocol: &str, rebuff: Rebuff, keys: &str) -> Self {
        let mut world = Self::new(protocol, keys);
        world.rig.stage.out.temper.every_logon = Some(rebuff);
        world.case += &format!(" {rebuff:?}");
        world
    }

    fn now(&mut self) -> u64 {
        self.rig.advance(0).wall
    }

    fn write_diary(&mut self) {
        let time = (self.now() - self.started) as f64 / SECOND as f64;
        self.diary.extend(self.rig.stage.out.log.drain(..).map(|event| (time, event)));
    }

    pub fn pass_millis(&mut self, millis: u64) {
        let end = self.now() + millis * MILLISECOND;
        self.write_diary();
        while self.now() < end {
            self.rig.jump(end);
            self.write_diary();
        }
    }

    pub fn pass(&mut self, seconds: u64) {
        self.pass_millis(1000 * seconds);
    }

    /// For long sessions, whose every heartbeat would take too long.
    pub fn pass_by_minutes(&mut self, seconds: u64) {
        for _ in 0..seconds / 60 {
            self.rig.leap(60_000);
            self.write_diary();
        }
    }

    pub fn times(&self, events: &[&str]) -> Vec<f64> {
        self.diary.iter().filter(|(_, event)| events.contains(event)).map(|(time, _)| *time).collect()
    }

    pub fn logons(&self) -> Vec<f64> {
        self.times(&["login", "rebuffed login"])
    }

    pub fn is_refused(&self) -> bool {
        self.rig.pipeline.feed_ref().status().connection == Connection::Refused
    }

    #[track_caller]
    pub fn assert_stopped_after(&self, logons: usize) {
        assert_eq!((self.logons().len(), self.is_refused()), (logons, true), "{}", self.case);
    }

    /// Every book is live and true, and follows the market.
    #[track_caller]
    pub fn assert_live(&mut self) {
        self.rig.run(20);
        let books = self.rig.books();
        assert!(!books.is_empty(), "{}: {:?}", self.case, self.rig.faults.last());
        assert!(books.iter().all(|book| book.is_live()), "{}: {:?}", self.case, self.rig.faults.last());
        self.rig.assert_true(&mut self.rig.subscriber());
    }

    /// The first pause is at most `first` seconds, and they grow to `longest` and no further.
    #[track_caller]
    pub fn assert_pauses_grow(&self, times: &[f64], first: u64, longest: u64) {
        let pauses = Vec::from_iter(times.windows(2).map(|pair| (pair[1] - pair[0]).round() as u64));
        let grows = pauses.first().is_some_and(|pause| (1..=first).contains(pause)) && pauses.is_sorted();
        assert!(grows && pauses.last() == Some(&longest), "{}: {:?}", self.case, &pauses[..pauses.len().min(20)]);
    }
}

/// The most of `times` that fall in any period of this length.
pub fn most_within(times: &[f64], seconds: u64) -> usize {
    let from = |at: usize| times[at..].iter().take_while(|time| **time < times[at] + seconds as f64 - 1e-6).count();
    (0..times.len()).map(from).max().unwrap_or(0)
}
