//! One venue against one config, with every published book judged. Times are in milliseconds.

use std::collections::{BTreeSet, VecDeque};

use fastrand::Rng;
use tickring::internals::{Request, Script};
use tickring::{Book, Counter, Event, Subscriber};

use crate::draw::Habits;
use crate::habit::Habit::*;
use crate::judge::{Court, Judge, Verdict};
use crate::market::{BOOKS, SYMBOLS};
use crate::message::Unseen;
use crate::venue::Venue;

const STEP_MS: u64 = 5;
const TRADING_MS: u64 = 8000;
/// Once the market stands still, this outlasts the longest pause between two requests for a snapshot.
const RECOVERY_MS: u64 = 65_000;

#[derive(Default)]
pub struct Outcome {
    pub updates: u64,
    pub audits: u64,
    pub audit_mismatches: u64,
    pub was_stale: bool,
    pub was_wrong: BTreeSet<Unseen>,
}

pub struct Trial {
    habits: Habits,
    venue: Venue,
    script: Script,
    subscriber: Subscriber,
    court: Court,
    judges: [Judge; BOOKS],
    /// Each with the time at which it reaches the venue.
    requests: VecDeque<(u64, Request)>,
    latency: u64,
    hangs_up_at: Option<u64>,
    pub outcome: Outcome,
    pub transcript: Vec<String>,
}

impl Trial {
    pub fn new(habits: &Habits, keys: &str, court: Court, mut rng: Rng) -> Self {
        let script = Script::new(BOOKS, keys);
        Self {
            habits: habits.clone(),
            subscriber: script.subscriber(),
            script,
            court,
            judges: Default::default(),
            requests: VecDeque::new(),
            latency: STEP_MS * rng.u64(..5),
            hangs_up_at: habits.has(HangsUp).then(|| STEP_MS * rng.u64(1..TRADING_MS / STEP_MS)),
            venue: Venue::new(habits, rng),
            outcome: Outcome::default(),
            transcript: Vec::new(),
        }
    }

    pub fn run(&mut self) -> Result<(), String> {
        self.connect()?;
        while self.court.now < TRADING_MS {
            self.venue.step();
            self.exchange()?;
        }
        self.venue.lift_halts();
        self.await_recovery()?;

        self.outcome.audits = self.script.count(Counter::Audits);
        self.outcome.audit_mismatches = self.court.audit_mismatches;
        let is_auditable = self.court.audits_are_answered && !self.habits.has_any(&[SnapshotsOnly, IncrementsOnly]);
        if self.court.is_strict && is_auditable && self.outcome.audits < BOOKS as u64 {
            return Err(format!("too few audits: {}", self.outcome.audits));
        }
        Ok(())
    }

    /// Every state has a way out, wherever the venue gives snapshots.
    fn await_recovery(&mut self) -> Result<(), String> {
        let may_stay_wrong = !self.court.audits_are_answered && !self.outcome.was_wrong.is_empty();
        if may_stay_wrong || self.habits.has(IncrementsOnly) {
            return Ok(());
        }
        while let Some(book) = (0..BOOKS).find(|book| !self.judges[*book].is_right || !self.venue.is_subscribed(*book))
        {
            if self.court.now > TRADING_MS + RECOVERY_MS {
                return Err(format!("no recovery in a still market: {}", SYMBOLS[book]));
            }
            self.exchange()?;
        }
        Ok(())
    }

    /// Lets both ends talk, and then one step of time pass.
    fn exchange(&mut self) -> Result<(), String> {
        for request in self.script.take_requests() {
            self.note(format!("client {}", request.0));
            if self.court.is_strict && request.get(263) == "2" {
                return Err("a resubscribe without need".into());
            }
            self.requests.push_back((self.court.now + self.latency, request));
        }
        let arrived = self.requests.partition_point(|(arrives_at, _)| *arrives_at <= self.court.now);
        self.requests.drain(..arrived).try_for_each(|(_, request)| self.venue.receive(&request))?;

        while let Some(message) = self.venue.next_message() {
            self.note(format!("venue  35={}|{}", message.kind, message.body));
            for (book, meaning) in message.meanings {
                self.judges[book].hear(meaning, &mut self.court);
            }
            self.script.send(message.kind, &message.body);
            self.inspect()?;
        }

        self.court.now += STEP_MS;
        self.venue.set_time(self.court.now);
        self.script.pass(STEP_MS);
        self.inspect()?;
        if self.hangs_up_at == Some(self.court.now) {
            self.script.hang_up();
            self.inspect()?;
        }
        Ok(())
    }

    fn inspect(&mut self) -> Result<(), String> {
        for warning in self.script.take_warnings() {
            self.note(format!("log    {warning}"));
        }
        self.court.audit_mismatches = self.script.count(Counter::AuditMismatches);
        if self.court.is_strict && self.court.audit_mismatches > 0 {
            return Err("an audit mismatch in a right book".into());
        }
        let Some(fault) = self.script.take_fault() else { return self.judge_books() };

        self.note(format!("fault  {fault}"));
        if self.court.is_strict && self.hangs_up_at != Some(self.court.now) {
            return Err(format!("a reconnect without need: {fault}"));
        }
        self.connect()
    }

    fn connect(&mut self) -> Result<(), String> {
        self.judges = Default::default();
        self.requests.clear();
        self.venue.disconnect();
        self.script.connect();
        self.judge_books()
    }

    /// First each update, since one may be wrong only in passing. Then each book, since one may have missed a change.
    fn judge_books(&mut self) -> Result<(), String> {
        let Self { subscriber, judges, court, outcome, .. } = self;
        let mut judge = |book: &Book, is_update: bool| {
            let judge = &mut judges[SYMBOLS.iter().position(|symbol| *symbol == book.symbol()).unwrap()];
            let naming_book = |error| format!("{error}: {} at {} ms", book.symbol(), court.now);
            match judge.judge(book, court).map_err(naming_book)? {
                Verdict::Right | Verdict::RightlyNotLive => {}
                Verdict::Stale => outcome.was_stale = true,
                Verdict::WrongUnseen(unseen) => _ = outcome.was_wrong.insert(unseen),
            }
            outcome.updates += u64::from(is_update);
            if is_update { Ok(()) } else { judge.check_trade(book, court).map_err(naming_book) }
        };

        self.script.show_life();
        while let Some(event) = subscriber.poll() {
            if let Event::Update(update) = event {
                judge(update.book(), true)?;
            }
        }
        subscriber.books().try_for_each(|book| judge(book, false))
    }

    fn note(&mut self, line: String) {
        self.transcript.push(format!("{:>6} {line}", self.court.now));
    }
}
