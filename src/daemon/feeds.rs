//! The feeds that are running, and bringing them in line with a config without touching those that already are.

use std::collections::{HashMap, HashSet};
use std::net::ToSocketAddrs;
use std::sync::Arc;

use crossbeam_channel::Sender;
use tracing::{info, warn};

use super::feed_config::FeedConfig;
use super::hours::Hours;
use super::logins::Logins;
use super::traces::Traces;
use crate::clock::{self, SECOND};
use crate::control::{Reply, TraceOptions};
use crate::reader::{Command, Order, Outcome, Reader, Taps};
use crate::recording::Recorder;
use crate::session::{Ledger, Selection};
use crate::settings::Secret;
use crate::trace::Blotter;

struct Running {
    reader: usize,
    identity: Secret,
    selection: Selection,
    hours: Option<Hours>,
    is_open: bool,
    is_refused: bool,
}

pub struct Feeds {
    pub readers: Vec<Arc<Reader>>,
    pub recorder: Option<Recorder>,
    logins: Logins,
    traces: Traces,
    /// By an operator. A pause outlasts a reload that starts its feed anew.
    paused: HashSet<String>,
    running: HashMap<String, Running>,
    /// The login that each feed was last started with. One that is logging off may still have news of it.
    last_logins: HashMap<String, Secret>,
    /// Feeds that are logging off, each with what is to take its place. A user cannot log in twice, and a book has
    /// one writer, so the successor has to wait.
    leaving: HashMap<String, Option<FeedConfig>>,
    /// The recorder's drop count as last logged, and when it may be logged again.
    drops_logged: (u64, u64),
}

fn is_open(hours: &Option<Hours>) -> bool {
    hours.as_ref().is_none_or(|hours| hours.is_open(clock::wall()))
}

impl Feeds {
    pub fn new(readers: Vec<Arc<Reader>>, recorder: Option<Recorder>, logins: Logins) -> Self {
        Self {
            readers,
            recorder,
            logins,
            traces: Traces::default(),
            paused: HashSet::new(),
            running: HashMap::new(),
            last_logins: HashMap::new(),
            leaving: HashMap::new(),
            drops_logged: (0, 0),
        }
    }

    pub fn change_to(&mut self, configs: Vec<FeedConfig>) {
        self.leaving.values_mut().for_each(|successor| *successor = None);
        self.paused.retain(|name| configs.iter().any(|config| config.name == *name));
        let is_kept = |name: &str, running: &Running| {
            // An operator lifts a refusal by deleting its file.
            let is_lifted =
                running.is_refused && !self.logins.is_refused(name, &self.last_logins[name], &running.identity);
            !is_lifted && configs.iter().any(|config| config.name == name && config.identity == running.identity)
        };
        for (name, running) in self.running.extract_if(|name, running| !is_kept(name, running)) {
            info!(feed = name, "stopping");
            self.readers[running.reader].send(Command::Remove { feed: name.clone() });
            self.leaving.insert(name, None);
        }
        for config in configs {
            if let Some(running) = self.running.get_mut(&config.name) {
                running.hours = config.hours;
                if running.selection != config.configured.selection {
                    running.selection = config.configured.selection;
                    self.readers[running.reader]
                        .send(Command::Select { feed: config.name, selection: running.selection.clone() });
                }
            } else if let Some(successor) = self.leaving.get_mut(&config.name) {
                *successor = Some(config);
            } else {
                self.start(config);
            }
        }
    }

    fn start(&mut self, mut config: FeedConfig) {
        let (name, hours) = (config.name.clone(), config.hours.take());
        let running = Running {
            reader: config.reader,
            is_refused: self.logins.is_refused(&name, &config.login, &config.identity),
            identity: config.identity.clone(),
            selection: config.configured.selection.clone(),
            is_open: is_open(&hours),
            hours,
        };
        let taps = self.taps(&config);
        let ledger = self.logins.ledger(&name, &config.login);
        self.last_logins.insert(name.clone(), config.login.clone());
        let mut driver = config.into_driver(taps);
        driver.pipeline.feed().logons.resume(ledger);
        if running.is_refused {
            driver.hold_as_refused(format!("the venue refused this login before. {}", self.logins.remedy(&name)));
        }
        driver.set_open(running.is_open, 0);
        if self.paused.contains(&name) {
            let _ = driver.obey(Order::Pause, 0);
        }
        self.readers[running.reader].send(Command::Add(Box::new(driver)));
        self.running.insert(name, running);
    }

    fn taps(&mut self, FeedConfig { name, protocol, rules, is_recorded, .. }: &FeedConfig) -> Taps {
        let blotter = Blotter::new(protocol.framing, &rules.secrets);
        let recorder = self.recorder.as_ref().filter(|_| *is_recorded);
        let recording = recorder.map(|recorder| recorder.tap(name, protocol.name, blotter.clone()));
        Taps::new(protocol.framing, self.traces.tap(name, protocol, blotter, *is_recorded), recording)
    }

    pub fn collect_traces(&mut self) {
        self.traces.collect(self.recorder.as_ref());
    }

    pub fn trace(&mut self, feed: String, options: TraceOptions, replies: Sender<Reply>) {
        if self.traces.has(&feed) {
            self.collect_traces();
            self.traces.serve(feed, options, replies);
        } else {
            let _ = replies.try_send(self.no_such_feed(&feed));
        }
    }

    /// The feed's reader answers.
    pub fn order(&mut self, feed: String, order: Order, replies: Sender<Reply>) {
        if !self.names().any(|name| *name == feed) {
            let _ = replies.try_send(self.no_such_feed(&feed));
            return;
        }
        info!(feed, ?order, "an operator's order");
        match order {
            Order::Pause => _ = self.paused.insert(feed.clone()),
            Order::Resume => _ = self.paused.remove(&feed),
            Order::Reconnect => {}
        }

        let name = feed.clone();
        let answer = move |outcome: Outcome| {
            let _ = replies.try_send(match outcome {
                Ok(words) => Reply::Done(format!("{name} {words}")),
                Err(words) => Reply::Failed(format!("{name} {words}")),
            });
        };
        match self.running.get(&feed) {
            Some(running) => {
                self.readers[running.reader].send(Command::Order { feed, order, answer: Box::new(answer) })
            }
            None if self.paused.contains(&feed) => answer(Ok("is paused".into())),
            None => answer(Ok("is starting anew after a reload".into())),
        }
    }

    /// Of the feeds in the config.
    fn names(&self) -> impl Iterator<Item = &String> {
        self.running.keys().chain(self.leaving.values().flatten().map(|successor| &successor.name))
    }

    fn no_such_feed(&self, feed: &str) -> Reply {
        let mut names: Vec<_> = self.names().collect();
        names.sort();
        Reply::Failed(format!("there is no feed {feed:?}: the daemon has {names:?}"))
    }

    pub fn is_any_leaving(&self) -> bool {
        !self.leaving.is_empty()
    }

    pub fn on_removed(&mut self, name: &str) {
        self.leaving.remove(name).flatten().into_iter().for_each(|successor| self.start(successor));
    }

    pub fn on_refused(&mut self, name: &str) {
        self.running.get_mut(name).into_iter().for_each(|running| running.is_refused = true);
        match self.logins.remember_refusal(name, &self.last_logins[name]) {
            Ok(()) => warn!(feed = name, "the feed stays down, also across restarts. {}", self.logins.remedy(name)),
            Err(error) => warn!(feed = name, "the feed stays down, but a restart will try again: {error:#}"),
        }
    }

    pub fn on_ledger(&mut self, feed: String, ledger: &Ledger, is_awaited: bool) {
        if let Err(error) = self.logins.store_ledger(&feed, &self.last_logins[&feed], ledger)
            && is_awaited
        {
            warn!(feed, "a restart will not know of this logon: {error:#}");
        }
        if let Some(running) = self.running.get(&feed).filter(|_| is_awaited) {
            self.readers[running.reader].send(Command::LedgerStored { feed });
        }
    }

    pub fn follow_hours(&mut self) {
        for (name, running) in self.running.iter_mut().filter(|(_, running)| running.is_open != is_open(&running.hours))
        {
            running.is_open = !running.is_open;
            info!(feed = name, "trading hours have {}", if running.is_open { "begun" } else { "ended" });
            self.readers[running.reader].send(Command::SetOpen { feed: name.clone(), is_open: running.is_open });
        }
    }

    /// In a thread of its own, since a name server can take many seconds.
    pub fn look_up(&self, feed: String, address: String) {
        let Some(reader) = self.running.get(&feed).map(|running| self.readers[running.reader].clone()) else { return };
        let look_up = move || {
            let found = address.to_socket_addrs().map(Vec::from_iter);
            reader.send(Command::Resolved { feed, address, found });
        };
        if let Err(error) = std::thread::Builder::new().name("lookup".into()).spawn(look_up) {
            warn!("cannot look up a host name: {error}");
        }
    }

    pub fn report_drops(&mut self) {
        let (dropped, now) = (self.recorder.as_ref().map_or(0, |recorder| recorder.drop_counter()()), clock::coarse());
        if dropped > self.drops_logged.0 && now >= self.drops_logged.1 {
            warn!(dropped, "the recorder has dropped records");
            self.drops_logged = (dropped, now + 10 * SECOND);
        }
    }

    /// Nothing is started from now on.
    pub fn stop(&mut self) {
        self.leaving.clear();
    }
}
