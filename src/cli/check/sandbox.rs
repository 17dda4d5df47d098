//! What the service could do with a path, which is much less than whoever checks its config.

use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::account::{Account, READ, WRITE};
use super::unit::Unit;
use crate::daemon::needs::split_at_existing;

const HOMES: [&str; 3] = ["/home", "/root", "/run/user"];
const TEMPORARY: [&str; 2] = ["/tmp", "/var/tmp"];

pub struct Sandbox<'a> {
    unit: &'a Unit,
    account: Account,
}

fn resolved(path: impl AsRef<Path>) -> PathBuf {
    let (existing, rest) = split_at_existing(path.as_ref());
    existing.components().chain(rest.components()).collect()
}

fn is_under(path: &Path, roots: impl IntoIterator<Item = impl AsRef<Path>>) -> bool {
    roots.into_iter().any(|root| path.starts_with(resolved(root)))
}

impl<'a> Sandbox<'a> {
    pub fn new(unit: &'a Unit) -> Self {
        let user = unit.values("User").last().unwrap_or("root");
        Self {
            unit,
            account: Account::look_up(user, &[unit.words("Group"), unit.words("SupplementaryGroups")].concat()),
        }
    }

    /// `typed` is the path as the config has it, which decides whether it names a credential.
    pub fn check_file(&self, typed: &str, path: &Path) -> Result<()> {
        let (path, typed) = (resolved(path), typed.replace('/', "_"));
        let credentials = || self.unit.values("LoadCredential").filter_map(|it| it.split_once(':'));
        let is_loaded = |(id, source): (&str, &str)| {
            let inside = typed.strip_prefix(id).and_then(|rest| rest.strip_prefix('_'));
            typed == id
                || inside.is_some_and(|name| is_under(&path, [source]) || Path::new(source).join(name).is_file())
        };
        if credentials().any(is_loaded) || self.is_mounted(&path) {
            return Ok(());
        }

        let Err(cause) = self.check_visible(&path).and_then(|()| self.check_mode(&path, READ)) else { return Ok(()) };
        let spelling = |(id, source): (&str, &str)| Some(Path::new(id).join(path.strip_prefix(resolved(source)).ok()?));
        match (credentials().find_map(spelling), credentials().next()) {
            (Some(spelling), _) => bail!("{cause}. Write it as \"{}\"", spelling.display()),
            (_, Some((id, source))) => bail!("{cause}. Put the file in {source}, and write \"{id}/NAME\""),
            _ => Err(cause),
        }
    }

    pub fn check_config(&self, path: &Path) -> Result<()> {
        let path = resolved(path);
        if self.is_mounted(&path) {
            return Ok(());
        }
        self.check_visible(&path)?;
        self.check_mode(&path, READ)
    }

    pub fn check_directory(&self, path: &Path) -> Result<()> {
        let ((existing, _), path) = (split_at_existing(path), resolved(path));
        if self.is_mounted(&path) {
            return Ok(());
        }
        self.check_visible(&path)?;

        let own = self.unit.own_directories().into_iter().map(resolved).find(|own| path.starts_with(own));
        // systemd hands over all that is in its directory, unless the top of it is the user's already.
        if own.as_ref().is_some_and(|own| !self.account.owns(own)) {
            return Ok(());
        }
        let opened = self.unit.words("ReadWritePaths").into_iter().map(|it| it.trim_start_matches(['-', '+']));
        let is_open = own.is_some() || is_under(&path, opened.chain(["/dev/shm"]));
        if self.unit.value("ProtectSystem") == "strict" && !is_open {
            let remedy =
                "Use a directory in /var/lib/tickring, or add it to ReadWritePaths with `systemctl edit tickring`";
            bail!("ProtectSystem makes {} read-only. {remedy}", path.display());
        }
        if !existing.is_dir() {
            bail!("{} is not a directory", existing.display());
        }
        self.check_mode(&existing, WRITE)
    }

    /// What a bind mount shows there cannot be seen from here.
    fn is_mounted(&self, path: &Path) -> bool {
        let mounts = [self.unit.words("BindPaths"), self.unit.words("BindReadOnlyPaths")].concat();
        is_under(path, mounts.iter().map(|it| it.split(':').nth(1).unwrap_or(it.trim_start_matches('-'))))
    }

    fn check_visible(&self, path: &Path) -> Result<()> {
        let hides_homes = self.unit.is_on("ProtectHome") || self.unit.value("ProtectHome") == "tmpfs";
        if hides_homes && is_under(path, HOMES) {
            bail!("ProtectHome hides {}", path.display());
        }
        if self.unit.is_on("PrivateTmp") && is_under(path, TEMPORARY) {
            bail!("PrivateTmp hides {}", path.display());
        }
        Ok(())
    }

    fn check_mode(&self, path: &Path, access: u32) -> Result<()> {
        let Some(obstacle) = self.account.obstacle(path, access) else { return Ok(()) };
        bail!("the owner and mode of {} shut out the user {}", obstacle.display(), self.account.name)
    }
}
