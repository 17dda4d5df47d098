//! Talking to systemd. Outside a `Type=notify` unit, nothing here does anything.

use std::path::Path;

use sd_notify::NotifyState;

use crate::clock::{self, SECOND};

pub struct Service {
    is_supervised: bool,
    /// Nanoseconds between watchdog pings.
    ping_interval: Option<u64>,
    next_ping: u64,
    next_status: u64,
    status: String,
}

fn notify(states: &[NotifyState<'_>]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::debug!("cannot notify systemd: {error}");
    }
}

/// Leaves a link to the bus where the unit asks for one. `ExecReload=` finds the daemon by it, and could not by the
/// config, which may be broken or name another bus by then.
pub fn link_to_bus(bus: &Path) {
    let Some(link) = std::env::var_os("TICKRING_BUS_LINK") else { return };
    if Path::new(&link).is_symlink() {
        let _ = std::fs::remove_file(&link);
    }
    if let Err(error) = std::path::absolute(bus).and_then(|bus| std::os::unix::fs::symlink(bus, &link)) {
        tracing::warn!("`systemctl reload` will not find this daemon: cannot make {}: {error}", link.display());
    }
}

impl Service {
    pub fn new() -> Self {
        let ping_interval = sd_notify::watchdog_enabled().map(|timeout| timeout.as_nanos() as u64 / 4);
        let is_supervised = std::env::var_os("NOTIFY_SOCKET").is_some();
        Self { is_supervised, ping_interval, next_ping: 0, next_status: 0, status: String::new() }
    }

    /// Ready means that the bus is there. A venue that is down must not hold up the boot.
    pub fn ready(&self) {
        notify(&[NotifyState::Ready]);
    }

    pub fn reloading(&self) {
        notify(&[NotifyState::Reloading].into_iter().chain(NotifyState::monotonic_usec_now()).collect::<Vec<_>>());
    }

    pub fn stopping(&self) {
        notify(&[NotifyState::Stopping]);
    }

    /// Call often. The watchdog is fed only while `is_making_progress`.
    pub fn watch(&mut self, is_making_progress: bool, status: impl FnOnce() -> String) {
        let now = clock::coarse();
        if let Some(interval) = self.ping_interval.filter(|_| is_making_progress && now >= self.next_ping) {
            self.next_ping = now + interval;
            notify(&[NotifyState::Watchdog]);
        }
        if self.is_supervised && now >= self.next_status {
            self.next_status = now + SECOND / 4;
            let status = status();
            if status != self.status {
                notify(&[NotifyState::Status(&status)]);
                self.status = status;
            }
        }
    }
}
