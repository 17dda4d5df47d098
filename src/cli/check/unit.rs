//! The settings of `tickring.service`, with the operator's drop-ins.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

const NAME: &str = "tickring.service";
/// The first that has a file of some name wins.
const DIRECTORIES: &str = "/etc/systemd/system:/run/systemd/system:/usr/local/lib/systemd/system:\
    /usr/lib/systemd/system:/lib/systemd/system";
/// What matters here of the unit in the package, for a host that has yet to get it.
const PACKAGED: &str = "User=tickring\nGroup=tickring-readers\nRuntimeDirectory=tickring\nStateDirectory=tickring\n\
    LoadCredential=credentials:/etc/tickring/credentials\nPrivateTmp=yes\nProtectHome=yes\nProtectSystem=strict";

pub struct Unit {
    settings: Vec<(String, String)>,
    /// Whether a running systemd has it.
    is_in_force: bool,
}

impl Unit {
    pub fn find() -> Self {
        let chosen = std::env::var("SYSTEMD_UNIT_PATH").ok();
        let directories = chosen.as_deref().unwrap_or(DIRECTORIES).split(':').filter(|it| !it.is_empty());
        let directories: Vec<&Path> = directories.map(Path::new).collect();
        let Some(mut text) = directories.iter().find_map(|it| fs::read_to_string(it.join(NAME)).ok()) else {
            return Self::parse(PACKAGED, false);
        };

        let lists = directories.iter().rev().filter_map(|it| fs::read_dir(it.join(format!("{NAME}.d"))).ok());
        let drop_ins: BTreeMap<_, _> = lists.flatten().flatten().map(|it| (it.file_name(), it.path())).collect();
        for path in drop_ins.values().filter(|path| path.extension().is_some_and(|it| it == "conf")) {
            text = text + "\n" + &fs::read_to_string(path).unwrap_or_default();
        }
        Self::parse(&text, chosen.is_some() || Path::new("/run/systemd/system").is_dir())
    }

    fn parse(text: &str, is_in_force: bool) -> Self {
        let mut settings: Vec<(String, String)> = Vec::new();
        for (key, value) in text.replace("\\\n", " ").lines().filter_map(|line| line.split_once('=')) {
            match (key.trim(), value.trim()) {
                (key, "") => settings.retain(|(earlier, _)| earlier != key),
                (key, value) => settings.push((key.into(), value.into())),
            }
        }
        Self { settings, is_in_force }
    }

    pub fn values(&self, key: &str) -> impl Iterator<Item = &str> {
        self.settings.iter().filter(move |(name, _)| name == key).map(|(_, value)| value.as_str())
    }

    pub fn value(&self, key: &str) -> &str {
        self.values(key).last().unwrap_or_default()
    }

    pub fn is_on(&self, key: &str) -> bool {
        ["yes", "true", "on", "1"].contains(&self.value(key))
    }

    /// The words of a list. Quotes keep spaces in a word.
    pub fn words(&self, key: &str) -> Vec<&str> {
        let mut words = Vec::new();
        for (at, part) in self.values(key).flat_map(|value| value.split(['"', '\'']).enumerate()) {
            if at % 2 == 1 { words.push(part) } else { words.extend(part.split_whitespace()) }
        }
        words
    }

    /// The directories that systemd makes for the service, and gives to its user.
    pub fn own_directories(&self) -> Vec<PathBuf> {
        let kinds = [("Runtime", "/run"), ("State", "/var/lib"), ("Logs", "/var/log"), ("Cache", "/var/cache")];
        let of_kind = |(kind, root): (&str, &'static str)| {
            self.words(&format!("{kind}Directory")).into_iter().map(move |name| Path::new(root).join(name))
        };
        kinds.into_iter().flat_map(of_kind).collect()
    }

    pub fn runs(&self, config: &Path) -> bool {
        let is_config = |word: &&str| {
            let named = Path::new(word.trim_start_matches("--config="));
            named.is_absolute() && named.canonicalize().is_ok_and(|it| config.canonicalize().ok() == Some(it))
        };
        self.is_in_force && self.words("ExecStart").iter().any(is_config)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_packaged_unit_is_as_assumed() {
        let real = include_str!("../../../systemd/tickring.service");
        PACKAGED.lines().for_each(|line| assert!(real.lines().any(|it| it == line), "{line}"));
    }

    #[test]
    fn lists_add_up_until_they_are_emptied() {
        let unit = Unit::parse("A=x\nA=\nA = y \\\n \"z z\"\n#A=no\nA=w", true);
        assert_eq!(unit.words("A"), ["y", "z z", "w"]);
    }
}
