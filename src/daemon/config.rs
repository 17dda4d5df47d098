//! The config file. `docs/configuration.md` describes each key.

use std::net::SocketAddr;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::feed_config::{FeedConfig, read_name};
use super::needs::Needs;
use super::venues::Venues;
use crate::bus::{self, Capacity};
use crate::reader::{Mode, ReaderOptions};
use crate::recording;
use crate::settings::{Document, Setting, Table, nearest, text};

const KEYS: &[&str] = &["bus", "ring_mib", "max_books", "state_directory", "metrics", "recording", "reader", "feed"];
const READER_KEYS: &[&str] = &["name", "core", "mode"];
const MAX_READERS: usize = 64;
/// Room for what a reload adds.
const SPARE_BOOKS: usize = 512;

pub struct Config {
    pub bus: PathBuf,
    pub capacity: Capacity,
    pub readers: Vec<ReaderOptions>,
    pub feeds: Vec<FeedConfig>,
    pub venues: Venues,
    pub state_directory: PathBuf,
    pub metrics: Option<SocketAddr>,
    pub recording: Option<recording::Options>,
    /// All the settings outside the feeds, which only a restart can change.
    pub fixed: String,
    pub needs: Needs,
}

impl Config {
    pub fn load(path: &Path) -> Result<Self> {
        Self::parse(path, &text::read_file(path)?)
    }

    /// Also refuses a config that needs what this process cannot have.
    pub fn load_to_run(path: &Path) -> Result<Self> {
        Self::load(path).and_then(|config| config.needs.check().map(|()| config))
    }

    /// `path` is for messages, and for the files that the config names.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let document = Document::parse(path, text)?;
        let root = document.root();
        root.allow(&[KEYS])?;
        refuse_strays(&root)?;
        let readers = read_readers(&root)?;
        let mut feeds: Vec<FeedConfig> = Vec::new();
        for table in root.each("feed", Setting::table)? {
            let feed = FeedConfig::read(&table, &document, |table| reader_of(table, &readers))?;
            if feeds.iter().any(|other| other.name == feed.name) {
                return Err(table.require("name")?.error(format!("is \"{}\" for two feeds", feed.name)));
            }
            feeds.push(feed);
        }
        if !(1..=bus::MAX_FEEDS).contains(&feeds.len()) {
            return Err(root.error(format!("there must be from 1 to {} [[feed]] tables", bus::MAX_FEEDS)));
        }
        let capacity = capacity(&root, readers.len(), &feeds)?;
        let bus = root.require("bus")?.path()?;
        let from_systemd = std::env::var_os("STATE_DIRECTORY").map(PathBuf::from);
        Ok(Self {
            state_directory: root
                .optional("state_directory", Setting::path)?
                .or(from_systemd)
                .unwrap_or_else(|| bus.clone()),
            metrics: root.optional("metrics", |it| {
                it.string()?.parse().map_err(|_| it.error("must be IP:port, such as \"127.0.0.1:9464\""))
            })?,
            recording: root.optional("recording", |table| recording::Options::read(&table.table()?))?,
            venues: Venues::read(&root.each("feed", Setting::table)?, &feeds)?,
            fixed: root.canonical(&["feed"]),
            needs: needs(&root, &document, &readers)?,
            bus,
            capacity,
            readers,
            feeds,
        })
    }
}

/// TOML gives a key to the table above it, so one that is added at the end of the file is not at the top level.
fn refuse_strays(root: &Table<'_>) -> Result<()> {
    let tables = root.settings().flat_map(|setting| setting.items()).filter(Setting::is_table);
    for table in tables {
        let is_stray = |it: &Setting<'_>| KEYS.contains(&it.key) && !["reader", "feed"].contains(&it.key);
        if let Some(stray) = table.table()?.settings().find(is_stray) {
            return Err(stray.error("is a top-level key: move it up, above the first line in [brackets]"));
        }
    }
    Ok(())
}

fn needs(root: &Table<'_>, document: &Document<'_>, readers: &[ReaderOptions]) -> Result<Needs> {
    let tables = root.each("reader", Setting::table)?;
    let core = |(table, reader): (&Table<'_>, &ReaderOptions)| Some((table.get("core")?.place(), reader.core?));
    let recording = root.optional("recording", |table| table.table()?.require("directory")?.named_path())?;
    Ok(Needs {
        cores: tables.iter().zip(readers).filter_map(core).collect(),
        directories: [root.require("bus")?.named_path()?].into_iter().chain(recording).collect(),
        state_directory: root.optional("state_directory", Setting::named_path)?,
        files: document.take_paths_read(),
    })
}

fn read_readers(root: &Table<'_>) -> Result<Vec<ReaderOptions>> {
    let mut readers: Vec<ReaderOptions> = Vec::new();
    for table in root.each("reader", Setting::table)? {
        table.allow(&[READER_KEYS])?;
        let name = table.optional("name", read_name)?.unwrap_or_else(|| readers.len().to_string());
        let core = table.optional("core", |core| Ok(core.integer(0..=1 << 16)? as usize))?;
        let mode = table.optional("mode", |mode| mode.choice(&[("block", Mode::Block), ("spin", Mode::Spin)]))?;
        let mode = mode.unwrap_or(Mode::Block);
        if readers.iter().any(|other| other.name == name) {
            return Err(table.error(format!("two readers are named \"{name}\"")));
        }
        if core.is_some() && readers.iter().any(|other| other.core == core && [other.mode, mode].contains(&Mode::Spin))
        {
            return Err(table
                .require("core")?
                .error("is shared with another reader, and a spinning reader needs all of it"));
        }
        if readers.len() == MAX_READERS {
            return Err(table.error(format!("there may be at most {MAX_READERS} readers")));
        }
        readers.push(ReaderOptions { name, core, mode });
    }
    if readers.is_empty() {
        readers.push(ReaderOptions { name: "0".into(), core: None, mode: Mode::Block });
    }
    Ok(readers)
}

fn reader_of(feed: &Table<'_>, readers: &[ReaderOptions]) -> Result<usize> {
    let Some(setting) = feed.get("reader") else { return Ok(0) };
    let (name, names) = (setting.scalar(["false", "true"])?, || readers.iter().map(|reader| reader.name.as_str()));
    names().position(|other| other == name).ok_or_else(|| {
        setting.error(format!("names no [[reader]]: did you mean \"{}\"?", nearest(&name, names()).unwrap_or_default()))
    })
}

fn capacity(root: &Table<'_>, rings: usize, feeds: &[FeedConfig]) -> Result<Capacity> {
    let ring_mib = root.integer_or("ring_mib", 1..=4096, 4)? as usize;
    let expected: usize = feeds.iter().map(FeedConfig::expected_books).sum();
    let books = root.integer_or("max_books", 1..=500_000, (expected + SPARE_BOOKS).min(500_000) as u64)? as usize;
    // A book that turns out deeper than expected moves to a second slot.
    let lines = |feed: &FeedConfig| bus::book_lines(feed.configured.depth);
    let expected_lines: usize = feeds.iter().map(|feed| feed.expected_books() * (lines(feed) + lines(feed) / 2)).sum();
    let spare_lines =
        books.saturating_sub(expected) * feeds.iter().map(lines).max().unwrap_or(0).max(bus::book_lines(50));
    Ok(Capacity {
        rings,
        ring_lines: (ring_mib << 14).next_power_of_two(),
        // A book takes another entry of the directory each time that it changes readers.
        books: if rings > 1 { bus::MAX_BOOKS } else { 2 * books },
        table_lines: expected_lines * books.min(expected) / expected.max(1) + spare_lines,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const FEED: &str = "bus = 'bus'\n[[feed]]\nname = 'ebs'\nprotocol = 'ebs-ai-fix'\naddress = 'localhost:1'\n\
        sender_comp_id = 'C'\nusername = 'TR3'\npassword_file = 'password'\nsymbols = ['eurusd']\n";

    fn error_of(text: &str) -> String {
        let directory = tempfile::tempdir().unwrap();
        std::fs::write(directory.path().join("password"), "hunter22\n").unwrap();
        let error = Config::parse(&directory.path().join("t.toml"), text).err().expect("the config should be refused");
        error.to_string().replace(&format!("{}/", directory.path().display()), "")
    }

    #[test]
    fn errors_give_file_line_and_remedy() {
        for (text, expected) in [
            (FEED.replace("symbols", "symbls"), "t.toml:9: unknown key `symbls`: did you mean `symbols`?"),
            (FEED.replace("protocol", "protocl"), "t.toml:4: unknown key `protocl`: did you mean `protocol`?"),
            (FEED.replace("username = 'TR3'\n", ""), "t.toml:2: the key `username` is missing"),
            (
                FEED.replace("ebs-ai-fix", "ebs-fix"),
                "t.toml:4: `protocol` cannot be \"ebs-fix\": did you mean \"ebs-ai-fix\"?",
            ),
            (FEED.replace(":1'", "'"), "t.toml:5: `address` must be host:port"),
            (FEED.replace(":1'", ":1, b:2'"), "t.toml:5: `address` must be one host:port"),
            (FEED.replace(":1'", ":1|b:2'"), "t.toml:5: `address` must be one host:port"),
            (FEED.replace("localhost", "a,b"), "t.toml:5: `address` must be one host:port"),
            (format!("{}bus = 'bus'", &FEED[12..]), "t.toml:9: `bus` is a top-level key: move it up"),
            (format!("{FEED}[[reader]]\nring_mib = 8"), "t.toml:11: `ring_mib` is a top-level key"),
            (FEED.replace("'password'", "'none'"), "t.toml:8: `password_file` is unusable: cannot read none"),
            (FEED.replace("['eurusd']", "['eurusd',\n'EUR-USD']"), "t.toml:10: `symbols` lists EUR/USD twice"),
            (format!("{FEED}depth = -1"), "t.toml:10: `depth` must be a whole number from 1 to 1000"),
            (format!("{FEED}reader = 'fast'"), "t.toml:10: `reader` names no [[reader]]"),
            (
                format!("{FEED}parameters.ClientTyp = 5"),
                "t.toml:10: unknown key `ClientTyp`: did you mean `ClientType`?",
            ),
            (format!("{FEED}parameters.AutoCancelDuplSession = true"), "t.toml:10: `AutoCancelDuplSession` throws"),
            (format!("{FEED}{}", &FEED[12..]), "t.toml:11: `name` is \"ebs\" for two feeds"),
        ] {
            let error = error_of(&text);
            assert!(error.starts_with(expected), "{error}");
        }
    }

    #[test]
    fn the_colons_of_ipv6_do_not_make_two_addresses() {
        for host in ["[::1]", "::1", "[fe80::1%2]"] {
            assert!(error_of(&format!("{}depth = 0", FEED.replace("localhost", host))).contains("`depth`"), "{host}");
        }
    }

    #[test]
    fn a_password_typed_into_the_config_is_not_repeated() {
        for line in ["password = 'hunter22'", "password = hunter22", "password = 'hunter22"] {
            let error = error_of(&format!("{FEED}{line}"));
            assert!(error.starts_with("t.toml:10:") && !error.contains("hunter22"), "{error}");
        }
    }
}
