//! The man pages and shell completions, made from the command line's own definition when a package is built.

use std::path::Path;

use anyhow::Result;
use clap::Command;
use clap_complete::Shell;

pub fn write(mut command: Command, directory: &Path) -> Result<()> {
    std::fs::create_dir_all(directory)?;
    clap_mangen::generate_to(command.clone(), directory)?;
    for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
        clap_complete::generate_to(shell, &mut command, "tickring", directory)?;
    }
    Ok(())
}
