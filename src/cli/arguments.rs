//! Arguments that several subcommands take.

use std::path::PathBuf;

use anyhow::Result;
use clap::Args;

use crate::{Filter, Subscriber, View};

pub const DEFAULT_BUS: &str = "/run/tickring";

/// Which books of which bus.
#[derive(Args)]
pub struct Source {
    /// The bus directory
    #[arg(long, value_name = "DIR", default_value = DEFAULT_BUS)]
    pub bus: PathBuf,
    /// Only this symbol (repeat for more)
    #[arg(long)]
    symbol: Vec<String>,
    /// Only this feed (repeat for more)
    #[arg(long)]
    feed: Vec<String>,
    /// Only this view: depth, spread, amount or bands (repeat for more)
    #[arg(long)]
    view: Vec<View>,
}

impl Source {
    pub fn open(&self) -> Result<Subscriber> {
        let filter = self.symbol.iter().fold(Filter::new(), Filter::symbol);
        let filter = self.feed.iter().fold(filter, Filter::feed);
        let mut subscriber = Subscriber::open_to_report(&self.bus)?;
        subscriber.select(self.view.iter().copied().fold(filter, Filter::view));
        Ok(subscriber)
    }
}

pub fn protocol_names() -> clap::builder::PossibleValuesParser {
    clap::builder::PossibleValuesParser::new(crate::venue::PROTOCOLS.iter().map(|protocol| protocol.name))
}

pub fn above_zero(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|number: &f64| number.is_finite() && *number > 0.0).ok_or("it must be a number above 0")
}
