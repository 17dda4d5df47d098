//! Measures this host, from a venue's `write` to an algo that holds the update, beside a bare socket.

mod bare;
mod load;
mod report;
mod through;

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};

use self::load::{Load, Outcome};
use self::report::{Measurement, Report};
use crate::reader;

/// A round's traffic is made beforehand, and this bounds its memory.
const MOST_PER_ROUND: u64 = 100_000;
const ROUND_SECONDS: f64 = 0.25;
const HIGHEST_RATE: u64 = 100_000_000;

#[derive(clap::Args)]
pub struct Bench {
    /// Messages a second
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "10000,100000", value_parser = clap::value_parser!(u64).range(100..=HIGHEST_RATE))]
    rates: Vec<u64>,
    /// How many subscribers to try, at the first rate
    #[arg(long, value_name = "N,..", value_delimiter = ',', default_value = "1,4,16", value_parser = clap::value_parser!(u16).range(1..=256))]
    subscribers: Vec<u16>,
    /// How long each measurement lasts
    #[arg(long, value_name = "N", default_value_t = 2.0, value_parser = super::above_zero)]
    seconds: f64,
    /// The daemon's core, this process's core, and any for further subscribers. By default, all, from the last down
    #[arg(long, value_name = "N,..", value_delimiter = ',')]
    cores: Vec<usize>,
    /// Leave out the search for the highest rate
    #[arg(long)]
    no_search: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Write results.json, latency.svg and an HdrHistogram .hgrm file for each curve into this directory
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

impl Bench {
    pub fn run(mut self) -> Result<()> {
        if self.cores.is_empty() {
            self.cores = core_affinity::get_core_ids().unwrap_or_default().iter().rev().map(|core| core.id).collect();
        }
        ensure!(self.cores.len() >= 2 && self.cores[0] != self.cores[1], "the benchmark needs two cores");
        for &core in self.cores[2..].iter().chain(&self.cores[..2]) {
            ensure!(reader::pin(core), "this process may not use core {core}");
        }
        if let Some(out) = &self.out {
            std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))?;
        }

        let crowds = self.subscribers.iter().filter(|count| **count > 1).map(|count| (self.rates[0], *count));
        let cases = self.rates.iter().map(|rate| (*rate, 1)).chain(crowds);
        let measurements = cases.map(|(rate, subscribers)| self.measure(rate, subscribers)).collect::<Result<_>>()?;
        let highest_rate = (!self.no_search).then(|| self.search()).transpose()?;
        let report = Report { measurements, highest_rate, cores: self.cores };
        if let Some(out) = &self.out {
            report.write_files(out).with_context(|| format!("cannot write into {}", out.display()))?;
        }
        report.print(self.json)
    }

    /// The daemon and the bare socket take turns on the same bytes, so that both meet the same noise.
    fn measure(&self, rate: u64, subscribers: u16) -> Result<Measurement> {
        eprintln!("measuring {rate} messages a second, with {subscribers} subscribing");
        let mut measurement = Measurement::new(rate, subscribers)?;
        let count = ((rate as f64 * ROUND_SECONDS.min(self.seconds)) as u64).clamp(1, MOST_PER_ROUND);
        for seed in 1..=(self.seconds * rate as f64 / count as f64).ceil() as u64 {
            let load = Load { rate, count: count as usize, seed };
            let (outcome, traffic) = through::run(load, subscribers.into(), &self.cores)?;
            measurement.add(&outcome, &bare::run(&traffic, self.cores[0])?, traffic.average_len());
        }
        Ok(measurement)
    }

    /// Doubles the rate until it is not held, and then closes in. A rate gets two tries, since the host may hiccup.
    fn search(&self) -> Result<u64> {
        eprintln!("looking for the highest rate");
        let holds = |rate: u64| -> Result<bool> {
            let attempt = |seed| {
                through::run(Load { rate, count: (rate / 4).min(3 * MOST_PER_ROUND) as usize, seed }, 1, &self.cores)
            };
            Ok(attempt(1)?.0.is_held() || attempt(2)?.0.is_held())
        };
        let (mut held, mut failed) = (0, 125_000);
        while failed < HIGHEST_RATE && holds(failed)? {
            (held, failed) = (failed, 2 * failed);
        }
        for _ in 0..2 {
            let middle = (held + failed) / 2;
            *if holds(middle)? { &mut held } else { &mut failed } = middle;
        }
        Ok(held)
    }
}

impl Outcome {
    /// Nothing was lost, and no backlog had built up by the end.
    fn is_held(&self) -> bool {
        let mut last = self.latencies[self.latencies.len() * 9 / 10..].to_vec();
        last.sort_unstable();
        self.lost == 0 && last.get(last.len() / 2).is_some_and(|median| *median < crate::clock::MILLISECOND)
    }
}
