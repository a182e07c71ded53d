//! A child process whose output a test reads.

use std::{
    fs::{self, File},
    io::Write,
    process::{Child, Command},
    thread,
};

use serde_json::Value;
use tempfile::NamedTempFile;

use crate::wait::wait_for;

/// A process whose output is kept. Dropping it is `kill -9`.
pub struct Running {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

impl Running {
    /// Starts `command`.
    pub fn start(mut command: Command) -> Self {
        let [stdout, stderr] = [(); 2].map(|()| NamedTempFile::new().expect("a temporary file"));
        let writer = |file: &NamedTempFile| File::create(file).expect("a writable temporary file");
        let child = command.stdout(writer(&stdout)).stderr(writer(&stderr)).spawn().expect("the program starts");
        Self { child, stdout, stderr }
    }

    /// Writes `input` to its piped standard input, and closes the pipe.
    pub(crate) fn feed(&mut self, input: &[u8]) {
        // A command that refuses at once may close the pipe first.
        let _ = self.child.stdin.take().expect("a pipe").write_all(input);
    }

    /// What it has written to standard output so far.
    pub fn stdout(&self) -> String {
        text_of(&self.stdout)
    }

    /// What it has written to standard error so far.
    pub fn stderr(&self) -> String {
        text_of(&self.stderr)
    }

    /// Waits until it prints a word that starts with `prefix`, such as `run_` or `http://`, and returns the word.
    #[track_caller]
    pub fn word(&mut self, prefix: &str) -> String {
        wait_for(prefix, || {
            let ended = self.child.try_wait().expect("the process's state").is_some();
            let output = self.stdout() + &self.stderr();
            let whole_lines = output.rsplit_once('\n').map_or("", |(lines, _)| lines);
            let word = whole_lines.split_whitespace().find(|word| word.starts_with(prefix));
            assert!(word.is_some() || !ended, "it ended without printing {prefix}:\n{output}");
            word.map(|word| word.trim_end_matches(['.', ',', ':']).to_owned())
        })
    }

    /// Sends it a signal by name: `INT` is Ctrl-C.
    pub fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().expect("a shell").success());
    }

    /// Waits for its end.
    #[track_caller]
    pub fn finish(mut self) -> Finished {
        let status = wait_for("the process to end", || self.child.try_wait().expect("the process's state"));
        Finished { code: status.code(), stdout: self.stdout(), stderr: self.stderr() }
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if thread::panicking() {
            eprintln!("--- the process's standard error:\n{}", self.stderr());
        }
    }
}

fn text_of(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&fs::read(file).expect("the captured output")).into_owned()
}

/// How a process ended.
#[derive(Clone, Debug)]
pub struct Finished {
    /// Its exit code, unless a signal ended it.
    pub code: Option<i32>,
    /// Its data.
    pub stdout: String,
    /// Its progress and errors.
    pub stderr: String,
}

impl Finished {
    /// Asserts the exit code.
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert_eq!(self.code, Some(code), "\n--- stdout:\n{}\n--- stderr:\n{}", self.stdout, self.stderr);
        self
    }

    /// Asserts that standard error holds `text`.
    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "{text:?} is not in:\n{}", self.stderr);
        self
    }

    /// Standard output, which must be one JSON value.
    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap_or_else(|error| panic!("{error}:\n{}\n{}", self.stdout, self.stderr))
    }
}
