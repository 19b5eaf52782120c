//! Another simulator, in a Python process that waits for its turns.

use crate::in_repository;
use std::ffi::OsStr;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

pub struct Peer(Child);

impl Peer {
    /// `PYTHON` names the interpreter. None if there is none.
    pub fn start(script: &str, arguments: &[&dyn AsRef<OsStr>]) -> Option<Self> {
        let mut command = Command::new(std::env::var_os("PYTHON").unwrap_or("python3".into()));
        command.arg(in_repository("crates/hybc-bench").join(script)).args(arguments);
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().ok().map(Self)
    }

    /// Sends it one line, and reads one of numbers. None if it has given up.
    pub fn ask(&mut self, question: &str) -> Option<Vec<f64>> {
        writeln!(self.0.stdin.as_mut()?, "{question}").ok()?;
        let line = BufReader::new(self.0.stdout.as_mut()?).lines().next()?.ok()?;
        line.split_whitespace().map(|word| word.parse().ok()).collect()
    }
}

impl Drop for Peer {
    fn drop(&mut self) {
        // Waiting closes its input, which ends it.
        let _ = self.0.wait();
    }
}
