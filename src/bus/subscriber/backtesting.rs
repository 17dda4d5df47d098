//! A subscriber's side of a backtest.

use std::io;
use std::path::PathBuf;

use super::attachment::Attachment;
use super::past::{History, Scene};
use super::stream::Item;
use super::{Error, Subscriber};

impl Subscriber {
    /// `prepare` brings the history to the point at which the subscriber joins.
    pub(crate) fn of_history<H: History + 'static>(
        mut history: H,
        prepare: impl FnOnce(&mut H, &mut Scene<'_>),
    ) -> io::Result<Self> {
        let mut subscriber = Self::on(Attachment::blank()?, PathBuf::new());
        (subscriber.stream.is_plain, subscriber.next_check) = (false, u64::MAX);
        let mut scene = Scene { stream: &mut subscriber.stream, catalogue: &mut subscriber.catalogue, is_silent: true };
        scene.advance_clock(0);
        prepare(&mut history, &mut scene);
        scene.join();
        subscriber.history = Some(Box::new(history));
        Ok(subscriber)
    }

    /// Whether a backtest has given its last event. If the last ones are of books that are not selected, this is
    /// known after one more [`poll`](Self::poll). A subscriber to a bus is never finished.
    pub fn is_finished(&self) -> bool {
        self.history.as_ref().is_some_and(|history| history.next_time().is_none()) && !self.stream.has_queued()
    }

    /// Why a backtest finished before the end of its files.
    pub fn backtest_error(&self) -> Option<&Error> {
        self.history.as_ref()?.error()
    }

    pub(super) fn next_recorded(&mut self, limit: u64) -> Option<Item> {
        let mut scene = Scene { stream: &mut self.stream, catalogue: &mut self.catalogue, is_silent: false };
        scene.next(self.history.as_deref_mut()?, limit)
    }
}
