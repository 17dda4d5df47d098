//! Latencies by feed, worked out by a subscriber from the times on each update. The readers do nothing for it.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;

use crate::clock::{self, SECOND};
use crate::{Event, Subscriber};

pub const QUANTILES: [f64; 4] = [0.5, 0.99, 0.999, 1.0];

/// Quantiles cover the current window and the one before, and the sum and count all time.
pub struct Series {
    windows: [Histogram<u64>; 2],
    pub sum: u128,
    pub count: u64,
}

impl Default for Series {
    fn default() -> Self {
        let window = || Histogram::new_with_max(3600 * SECOND, 2).expect("the bounds are constant and valid");
        Self { windows: [window(), window()], sum: 0, count: 0 }
    }
}

impl Series {
    fn record(&mut self, nanoseconds: u64) {
        self.windows[0].saturating_record(nanoseconds);
        (self.sum, self.count) = (self.sum + u128::from(nanoseconds), self.count + 1);
    }

    /// In nanoseconds, for each of `QUANTILES`.
    pub fn quantiles(&self) -> Option<[u64; QUANTILES.len()]> {
        let both = self.windows[0].clone() + &self.windows[1];
        (!both.is_empty()).then(|| QUANTILES.map(|quantile| both.value_at_quantile(quantile)))
    }
}

#[derive(Default)]
pub struct FeedLatency {
    /// From arrival at this host to our publish.
    pub processing: Series,
    /// From the venue's timestamp to arrival. It is only as good as the two clocks.
    pub transit: Series,
}

pub struct Latencies {
    pub feeds: BTreeMap<String, FeedLatency>,
    window: u64,
    window_ends: u64,
}

impl Latencies {
    pub fn new(window: u64) -> Self {
        Self { feeds: BTreeMap::new(), window, window_ends: clock::coarse() + window }
    }

    /// Takes in the updates that are waiting, or a bounded number of them.
    pub fn collect(&mut self, subscriber: &mut Subscriber) {
        if clock::coarse() >= self.window_ends {
            self.window_ends = clock::coarse() + self.window;
            for series in self.feeds.values_mut().flat_map(|feed| [&mut feed.processing, &mut feed.transit]) {
                series.windows.swap(0, 1);
                series.windows[0].reset();
            }
        }
        for _ in 0..100_000 {
            let book = match subscriber.poll() {
                None => return,
                Some(Event::Update(update)) if update.is_live() && update.is_streamed() => update.book(),
                Some(_) => continue,
            };
            let name = book.connection_name();
            let feed = match self.feeds.get_mut(name) {
                Some(feed) => feed,
                None => self.feeds.entry(name.to_owned()).or_default(),
            };
            feed.processing.record(book.ts_publish().saturating_sub(book.ts_recv()));
            book.ts_venue().into_iter().for_each(|sent| feed.transit.record(book.ts_recv().saturating_sub(sent)));
        }
    }
}
