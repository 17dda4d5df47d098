//! What an operator can ask of one feed. No order brings a logon sooner than the logon policy would.

use super::FeedDriver;
use crate::clock::{self, SECOND};
use crate::model::{Connection, Reason};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Reconnect,
    Pause,
    Resume,
}

/// Either way, words that follow the feed's name.
pub type Outcome = Result<String, String>;

const REFUSED: &str = "stays down, because the venue refused its login. The log says how to lift that";

impl FeedDriver {
    pub fn obey(&mut self, order: Order, now: u64) -> Outcome {
        match order {
            Order::Reconnect => self.reconnect(now),
            Order::Pause => Ok(self.pause(now)),
            Order::Resume => self.resume(now),
        }
    }

    fn reconnect(&mut self, now: u64) -> Outcome {
        if self.is_refused {
            return Err(REFUSED.into());
        }
        if self.is_paused {
            return Err("is paused: resume it instead".into());
        }
        if self.is_outside_hours {
            return Err("is outside its trading hours".into());
        }
        // A logon that is under way is left to get its answer.
        if !self.pipeline.feed_ref().is_up() {
            return Ok(format!("is not up, and {}", self.prospect(now)));
        }
        self.taps.note("an operator asked for a new connection");
        self.pipeline.feed().books.lose_track(Reason::Disconnected);
        self.leave(Connection::Down, now);
        self.come_back(now);
        let prospect = self.prospect(now);
        self.pipeline.feed().status_mut().detail = format!("logged off by an operator, and {prospect}");
        Ok(format!("logs off, and {prospect}"))
    }

    fn pause(&mut self, now: u64) -> String {
        if !std::mem::replace(&mut self.is_paused, true) && !self.is_refused {
            self.taps.note("paused by an operator");
            if !self.is_outside_hours {
                self.pipeline.feed().books.lose_track(Reason::Disconnected);
                self.leave(Connection::Down, now);
            }
            self.show_pause();
        }
        "is paused".into()
    }

    /// Subscribers know no code for a pause, so only the detail tells it from any other time that the feed is down.
    pub(super) fn show_pause(&mut self) {
        if self.is_paused && !self.is_refused {
            let status = self.pipeline.feed().status_mut();
            status.detail = format!("paused by an operator, until `tickring feed resume {}`", status.name);
        }
    }

    fn resume(&mut self, now: u64) -> Outcome {
        let was_paused = std::mem::take(&mut self.is_paused);
        if self.is_refused {
            return Err(REFUSED.into());
        }
        if !was_paused {
            return Ok("was not paused".into());
        }
        self.taps.note("resumed by an operator");
        self.pipeline.feed().status_mut().detail.clear();
        if self.is_outside_hours {
            return Ok("is resumed, and waits for its trading hours".into());
        }
        self.come_back(now);
        let prospect = self.prospect(now);
        self.pipeline.feed().status_mut().detail = format!("resumed, and {prospect}");
        Ok(format!("is resumed, and {prospect}"))
    }

    pub(super) fn come_back(&mut self, now: u64) {
        self.reconnect_at = Some(now.max(self.not_before));
        if self.is_idle() {
            self.rest();
        }
    }

    fn prospect(&mut self, now: u64) -> String {
        let feed = self.pipeline.feed();
        if feed.status().connection != Connection::Down {
            return "is connecting".into();
        }
        match feed.logons.wait(clock::wall()).max(self.not_before.saturating_sub(now)) {
            0 => "connects at once".into(),
            wait => format!("the logon policy holds its next try back for {} s", wait.div_ceil(SECOND)),
        }
    }
}
