use std::io::Write;
use std::path::Path;

use anyhow::Result;

use crate::daemon::Config;

pub fn run(path: &Path) -> Result<()> {
    let (config, mut out) = (Config::load(path)?, std::io::stdout().lock());
    for feed in &config.feeds {
        let selection = &feed.configured.selection;
        let symbols: Vec<&str> = selection.symbols().chain(selection.all.then_some("*")).collect();
        let (protocol, addresses) = (feed.protocol.name, feed.route.addresses.join(" or "));
        writeln!(out, "{}: {protocol} at {addresses}: {}", feed.name, symbols.join(" "))?;
    }
    writeln!(
        out,
        "ok: the bus in {} will take {} MiB",
        config.bus.display(),
        config.capacity.file_bytes().div_ceil(1 << 20)
    )?;
    Ok(())
}
