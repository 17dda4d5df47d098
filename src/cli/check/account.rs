//! What file modes allow a user other than ourselves.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::process::Command;

pub const READ: u32 = 4;
pub const WRITE: u32 = 2;
const SEARCH: u32 = 1;

pub struct Account {
    pub name: String,
    /// None if the user has yet to be made, and so owns nothing.
    user: Option<u32>,
    groups: Vec<u32>,
}

/// The system's own tools know of users that are not in `/etc/passwd`.
fn ask(program: &str, arguments: [&str; 2]) -> String {
    let output = Command::new(program).args(arguments).output();
    output.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()).unwrap_or_default()
}

impl Account {
    pub fn look_up(name: &str, groups: &[&str]) -> Self {
        let numbers = |option| Vec::from_iter(ask("id", [option, name]).split_whitespace().flat_map(str::parse::<u32>));
        let group = |group: &&str| ask("getent", ["group", group]).split(':').nth(2)?.parse().ok();
        let groups = numbers("-G").into_iter().chain(groups.iter().filter_map(group)).collect();
        Self { name: name.into(), user: numbers("-u").pop().or(name.parse().ok()), groups }
    }

    pub fn owns(&self, path: &Path) -> bool {
        path.metadata().is_ok_and(|metadata| Some(metadata.uid()) == self.user)
    }

    /// The first thing on the way to `path` whose mode keeps this user from `access` to it.
    pub fn obstacle<'a>(&self, path: &'a Path, access: u32) -> Option<&'a Path> {
        let barred = path.ancestors().skip(1).filter(|directory| !self.may(directory, SEARCH)).last();
        barred.or((!self.may(path, access)).then_some(path))
    }

    /// Where the mode does not settle it, as with an access control list, the answer is yes.
    fn may(&self, path: &Path, access: u32) -> bool {
        let Ok(metadata) = path.metadata() else { return true };
        let has_list = rustix::fs::getxattr(path, "system.posix_acl_access", &mut [0u8; 0][..]).is_ok();
        let shift = match () {
            _ if Some(metadata.uid()) == self.user => 6,
            _ if self.groups.contains(&metadata.gid()) => 3,
            _ => 0,
        };
        has_list || (metadata.mode() >> shift) & access == access
    }
}
