//! What is remembered on disk of each feed's login: that it was refused, and the ledger of its logons. Venues suspend
//! a user after a few failures, and a service that restarts would otherwise supply them by itself.

use std::fs::{self, OpenOptions};
use std::io::Write;
use std::num::NonZeroU32;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use ring::pbkdf2;
use serde_json::{Value, json};

use crate::session::{Ledger, PasswordChange};
use crate::settings::Secret;

const ROUNDS: NonZeroU32 = NonZeroU32::new(50_000).unwrap();
const SALT_LEN: usize = 16;
const CHANGES: [(&str, PasswordChange); 5] = [
    ("untried", PasswordChange::Untried),
    ("unconfirmed", PasswordChange::Unconfirmed),
    ("undone", PasswordChange::Undone),
    ("repeated", PasswordChange::Repeated),
    ("done", PasswordChange::Done),
];

/// A salt and a slow hash, from which the password cannot be read back.
fn seal(login: &Secret) -> Vec<u8> {
    let (salt, mut hash) = (fastrand::u128(..).to_le_bytes(), [0; 32]);
    pbkdf2::derive(pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS, &salt, login.expose().as_bytes(), &mut hash);
    [&salt[..], &hash].concat()
}

fn is_seal_of(seal: &[u8], login: &Secret) -> bool {
    let verify =
        |(salt, hash)| pbkdf2::verify(pbkdf2::PBKDF2_HMAC_SHA256, ROUNDS, salt, login.expose().as_bytes(), hash);
    seal.split_at_checked(SALT_LEN).is_some_and(|parts| verify(parts).is_ok())
}

pub struct Logins {
    directory: PathBuf,
}

impl Logins {
    pub fn new(directory: PathBuf) -> Self {
        Self { directory }
    }

    fn path(&self, feed: &str, extension: &str) -> PathBuf {
        self.directory.join(format!("{feed}.{extension}"))
    }

    /// The file is whole or absent, wherever the daemon is killed.
    fn write(&self, path: &Path, bytes: &[u8], must_outlive_the_host: bool) -> Result<()> {
        let draft = path.with_extension("new");
        let write = || {
            fs::create_dir_all(&self.directory)?;
            let mut file = OpenOptions::new().write(true).create(true).truncate(true).mode(0o600).open(&draft)?;
            file.write_all(bytes)?;
            if must_outlive_the_host {
                file.sync_all()?;
            }
            fs::rename(&draft, path)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    pub fn remedy(&self, feed: &str) -> String {
        let file = self.path(feed, "refused");
        let is_set = |variable| std::env::var_os(variable).is_some();
        let action = if is_set("TICKRING_FRESH_CREDENTIALS") {
            "run `systemctl reload`"
        } else if is_set("CREDENTIALS_DIRECTORY") {
            "restart: this unit gets its credentials only at its start"
        } else {
            "reload"
        };
        format!("Correct the feed's login or, if it was right, delete {}. Then {action}", file.display())
    }

    pub fn remember_refusal(&self, feed: &str, login: &Secret) -> Result<()> {
        self.write(&self.path(feed, "refused"), &seal(login), true)
    }

    /// Whether this very login was refused. A refusal of any other is forgotten. `settings` are all the feed's
    /// settings, which is what the first release sealed.
    pub fn is_refused(&self, feed: &str, login: &Secret, settings: &Secret) -> bool {
        let path = self.path(feed, "refused");
        let Ok(stored) = fs::read(&path) else { return false };
        if is_seal_of(&stored, login) {
            return true;
        }
        let is_refused = is_seal_of(&stored, settings);
        let _ = if is_refused { self.remember_refusal(feed, login) } else { fs::remove_file(path).map_err(Into::into) };
        is_refused
    }

    pub fn store_ledger(&self, feed: &str, login: &Secret, ledger: &Ledger) -> Result<()> {
        let change = CHANGES.iter().find(|(_, change)| *change == ledger.password_change).map(|(name, _)| name);
        let stored = json!({
            "version": 1,
            // The seal is slow, and a ledger that says nothing against its login needs none.
            "login": ledger.is_about_login().then(|| seal(login)),
            "unanswered": ledger.unanswered,
            "unplaced": ledger.unplaced,
            "not_before": ledger.not_before,
            "password_change": change,
            "sent": Vec::from(ledger.sent.clone()),
        });
        self.write(&self.path(feed, "logons"), stored.to_string().as_bytes(), false)
    }

    /// An empty one if there is none, or it cannot be read.
    pub fn ledger(&self, feed: &str, login: &Secret) -> Ledger {
        let bytes = fs::read(self.path(feed, "logons")).unwrap_or_default();
        let stored: Value = serde_json::from_slice(&bytes).unwrap_or_default();
        let numbers = |key: &str| stored[key].as_array().into_iter().flatten().filter_map(Value::as_u64);
        let count = |key: &str| stored[key].as_u64().unwrap_or(0).min(1 << 20) as u32;
        let change = CHANGES.iter().find(|(name, _)| stored["password_change"] == *name);
        let ledger = Ledger {
            unanswered: count("unanswered"),
            unplaced: count("unplaced"),
            not_before: stored["not_before"].as_u64().unwrap_or(0),
            password_change: change.map(|(_, change)| *change).unwrap_or_default(),
            sent: numbers("sent").collect(),
        };
        let seal = Vec::from_iter(numbers("login").map(|byte| byte as u8));
        if !ledger.is_about_login() || is_seal_of(&seal, login) { ledger } else { ledger.for_another_login() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_stored_holds_for_its_own_login_alone() {
        let directory = tempfile::tempdir().unwrap();
        let (logins, [login, other]) = (Logins::new(directory.path().into()), ["hunter22", "other"].map(Secret::new));
        let password_change = PasswordChange::Unconfirmed;
        let ledger = Ledger { unanswered: 3, unplaced: 1, not_before: 9, password_change, sent: [7, 8].into() };
        logins.store_ledger("a", &login, &ledger).unwrap();
        assert!(!fs::read_to_string(logins.path("a", "logons")).unwrap().contains("hunter22"));
        assert_eq!(logins.ledger("a", &login), ledger);
        assert_eq!(logins.ledger("a", &other), Ledger { sent: [7, 8].into(), ..Ledger::default() });

        logins.remember_refusal("a", &login).unwrap();
        assert!(logins.is_refused("a", &login, &other) && !logins.is_refused("a", &other, &other));
        assert!(!logins.is_refused("a", &login, &other), "it has been forgotten");
    }

    #[test]
    fn version_1_of_the_ledger_is_read() {
        let fixtures = Logins::new(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));
        let expected = Ledger { unanswered: 1, not_before: 5, sent: [4].into(), ..Ledger::default() };
        assert_eq!(fixtures.ledger("ledger-v1", &Secret::new("any")), expected);
    }

    #[test]
    fn a_refusal_that_sealed_all_the_settings_holds_for_their_login() {
        let directory = tempfile::tempdir().unwrap();
        let [login, settings, later] = ["login", "settings", "later settings"].map(Secret::new);
        let logins = Logins::new(directory.path().into());
        logins.remember_refusal("a", &settings).unwrap();
        assert!(logins.is_refused("a", &login, &settings) && logins.is_refused("a", &login, &later));
    }
}
