//! Orders for a running daemon.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;

use crate::control::{Client, Request};
use crate::reader::Order;

#[derive(clap::Args)]
pub struct Daemon {
    /// The bus directory
    #[arg(long, value_name = "DIR", default_value = super::DEFAULT_BUS)]
    bus: PathBuf,
}

#[derive(clap::Args)]
pub struct NamedFeed {
    /// The feed's name in the config
    name: String,
    #[command(flatten)]
    daemon: Daemon,
}

#[derive(clap::Subcommand)]
pub enum Feed {
    /// Log off, and log on again as soon as the logon policy allows
    Reconnect(NamedFeed),
    /// Log off, and stay away until resumed or until the daemon restarts
    Pause(NamedFeed),
    /// End a pause
    Resume(NamedFeed),
}

impl Feed {
    pub fn run(self) -> Result<()> {
        let (order, NamedFeed { name, daemon }) = match self {
            Self::Reconnect(feed) => (Order::Reconnect, feed),
            Self::Pause(feed) => (Order::Pause, feed),
            Self::Resume(feed) => (Order::Resume, feed),
        };
        daemon.order(&Request::Feed { feed: name, order })
    }
}

impl Daemon {
    pub fn order(&self, request: &Request) -> Result<()> {
        let outcome = Client::send(&self.bus, request)?.outcome()?;
        Ok(writeln!(io::stdout(), "{outcome}")?)
    }
}
