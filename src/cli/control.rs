//! Orders for a running daemon.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;

use crate::control::{Client, Request};

#[derive(clap::Args)]
pub struct Daemon {
    /// The bus directory
    #[arg(long, value_name = "DIR", default_value = super::DEFAULT_BUS)]
    bus: PathBuf,
}

impl Daemon {
    pub fn order(&self, request: &Request) -> Result<()> {
        let outcome = Client::send(&self.bus, request)?.outcome()?;
        Ok(writeln!(io::stdout(), "{outcome}")?)
    }
}
