//! The keys that say where a feed connects from, and through what.

use std::net::IpAddr;

use anyhow::Result;

use crate::reader::Proxy;
use crate::settings::{Setting, Table};

pub const KEYS: &[&str] = &["source_address", "proxy"];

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
