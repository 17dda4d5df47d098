//! The keys that say where a feed connects from, through what, and how what it receives is timed.

use std::net::IpAddr;

use anyhow::Result;

use crate::clock::MILLISECOND;
use crate::reader::{Proxy, Stamper};
use crate::settings::{Setting, Table};

pub const KEYS: &[&str] = &["source_address", "proxy", "timestamps", "max_lag_ms"];
/// Longer than a reader may stand still before it is given up anyway, so that a busy host does not reach it.
const MAX_LAG_MS: u64 = 1000;

pub fn stamper(table: &Table<'_>) -> Result<Stamper> {
    let choices = [("kernel", Stamper::Kernel), ("card", Stamper::Card)];
    Ok(table.optional("timestamps", |setting| setting.choice(&choices))?.unwrap_or(Stamper::Kernel))
}

pub fn max_lag(table: &Table<'_>) -> Result<u64> {
    let read = |setting: &Setting<'_>| match setting.integer(0..=3_600_000)? {
        0 => Ok(u64::MAX),
        // A spinning reader's clock may move only every 10 ms.
        1..20 => Err(setting.error("must be at least 20, or 0 for no limit")),
        millis => Ok(millis * MILLISECOND),
    };
    Ok(table.optional("max_lag_ms", read)?.unwrap_or(MAX_LAG_MS * MILLISECOND))
}

pub fn source(table: &Table<'_>) -> Result<Option<IpAddr>> {
    table.optional("source_address", |setting| {
        setting.string()?.parse().map_err(|_| setting.error("must be an IP address of this host, without a port"))
    })
}

pub fn proxy(table: &Table<'_>, read_address: fn(&Setting<'_>) -> Result<String>) -> Result<Option<Proxy>> {
    table.optional("proxy", |setting| {
        if !setting.is_table() {
            return Ok(Proxy { address: read_address(setting)?, login: None });
        }
        let proxy = setting.table()?;
        proxy.allow(&[&["address", "username", "password_file"]])?;
        let has_login = proxy.get("username").or(proxy.get("password_file")).is_some();
        let login = || Ok((proxy.require("username")?.string()?, proxy.require("password_file")?.secret()?));
        let login: Result<_> = has_login.then(login).transpose();
        Ok(Proxy { address: read_address(&proxy.require("address")?)?, login: login? })
    })
}
