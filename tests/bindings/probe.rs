//! A subscriber in C or C++ that a test drives call by call, under the sanitizers.
//!
//! Its arguments are `BUS`, `START END RECORDING...` or `log PROTOCOL SETTING LOG`. A command is two words: the call,
//! and its argument or `-`. Each item of an answer ends with a comma, and a book that is not live shows its reason.

use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Write};
use std::process::{ChildStdout, Stdio};

use crate::{Running, built};

pub const PROBES: [&str; 2] = ["probe-c-asan", "probe-cpp-asan"];

pub struct Probe {
    child: Running,
    answers: BufReader<ChildStdout>,
}

impl Probe {
    pub fn try_open(name: &str, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Result<Self, String> {
        println!("with {name}");
        let mut child = built(name).args(args).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let mut probe = Self { answers: BufReader::new(child.stdout.take().unwrap()), child: Running(child) };
        let answer = probe.answer();
        if answer == "open" { Ok(probe) } else { Err(answer) }
    }

    pub fn on(name: &str, bus: impl AsRef<std::path::Path>) -> Self {
        Self::try_open(name, [bus.as_ref()]).unwrap()
    }

    pub fn ask(&mut self, command: &str) -> String {
        let filler = if command.contains(' ') { "" } else { " -" };
        writeln!(self.child.0.stdin.as_ref().unwrap(), "{command}{filler}").unwrap();
        self.answer()
    }

    fn answer(&mut self) -> String {
        let mut line = String::new();
        self.answers.read_line(&mut line).unwrap();
        line.strip_suffix('\n').expect("the probe has died").to_owned()
    }
}
