//! Runs the real `zap` binary as a person would: in a folder of their own, with none of this machine's settings.

use std::{
    collections::BTreeMap,
    env,
    ffi::OsString,
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    process::{Child, Command, Stdio},
    thread,
};

use serde_json::Value;
use tempfile::{NamedTempFile, TempDir};

use crate::wait::wait_for;

/// The workspace's binary called `name`, from the same build as this test, or from the folder `ZAP_BINARIES`.
pub fn binary(name: &str) -> PathBuf {
    let file = format!("{name}{}", env::consts::EXE_SUFFIX);
    if let Some(folder) = env::var_os("ZAP_BINARIES") {
        return Path::new(&folder).join(file);
    }
    let this = env::current_exe().expect("the test's own path");
    let found = this.ancestors().skip(1).take(5).map(|folder| folder.join(&file)).find(|path| path.is_file());
    found.unwrap_or_else(|| panic!("`{name}` is not built. Run `cargo build --workspace` first, or `make test`."))
}

/// The folder of the test recipe called `name`.
pub fn recipe_folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("recipes").join(name)
}

/// An empty working directory, with a home folder beside it. Both are removed on drop.
pub struct Project {
    root: TempDir,
    settings: BTreeMap<String, OsString>,
}

impl Default for Project {
    fn default() -> Self {
        Self::new()
    }
}

impl Project {
    /// Only `PATH` and `ZAP_FFMPEG` come from outside. Polls are quick, and HyperFrames counts as absent.
    pub fn new() -> Self {
        let root = TempDir::new().expect("a temporary folder");
        let home = root.path().join("home");
        fs::create_dir(&home).and(fs::create_dir(root.path().join("project"))).expect("the project's folders");
        let inherited = ["PATH", "ZAP_FFMPEG"].into_iter().filter_map(|name| Some((name, env::var_os(name)?)));
        Self { root, settings: BTreeMap::new() }
            .with(inherited)
            .with([("ZAP_HYPERFRAMES", home.join("absent")), ("HOME", home)])
            .with([("ZAP_POLL_INITIAL_MS", "20")])
    }

    /// Sets environment variables for every later command. To Zap, an empty value is unset.
    #[must_use]
    pub fn with<N: Into<String>, V: Into<OsString>>(mut self, settings: impl IntoIterator<Item = (N, V)>) -> Self {
        self.settings.extend(settings.into_iter().map(|(name, value)| (name.into(), value.into())));
        self
    }

    /// Copies the test recipe called `name` into the project, where its slug finds it.
    #[must_use]
    pub fn with_recipe(self, name: &str) -> Self {
        let from = recipe_folder(name);
        for file in files_under(&from) {
            let relative = file.strip_prefix(&from).expect("a file of the recipe").display();
            self.write(&format!("agent/skills/zap-{name}/{relative}"), fs::read(&file).expect("a readable file"));
        }
        self
    }

    /// The absolute path of something in the project. `""` is the project itself.
    pub fn path(&self, relative: &str) -> PathBuf {
        self.root.path().join("project").join(relative)
    }

    /// Writes a file, and the folders above it.
    pub fn write(&self, relative: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.path(relative);
        fs::create_dir_all(path.parent().expect("a parent folder")).expect("the file's folder");
        fs::write(&path, content).expect("a writable project");
        path
    }

    /// A file's text.
    #[track_caller]
    pub fn read(&self, relative: &str) -> String {
        fs::read_to_string(self.path(relative)).unwrap_or_else(|error| panic!("cannot read {relative}: {error}"))
    }

    /// The command `zap <args>`, not yet started, with nothing on its standard input.
    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(binary("zap"));
        command.args(args).current_dir(self.path("")).env_clear().envs(&self.settings).stdin(Stdio::null());
        command
    }

    /// Starts `zap <args>` and leaves it running.
    pub fn spawn(&self, args: &[&str]) -> Running {
        Running::start(self.command(args))
    }

    /// Runs `zap <args>` to its end.
    pub fn zap(&self, args: &[&str]) -> Finished {
        self.spawn(args).finish()
    }

    /// Runs `zap <args>` to its end, with `input` piped in.
    pub fn zap_with_stdin(&self, args: &[&str], input: impl AsRef<[u8]>) -> Finished {
        let mut command = self.command(args);
        command.stdin(Stdio::piped());
        let mut running = Running::start(command);
        // A command that refuses at once may close the pipe first.
        let _ = running.child.stdin.take().expect("a pipe").write_all(input.as_ref());
        running.finish()
    }
}

/// Every file in `folder` and below.
pub fn files_under(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap_or_else(|error| panic!("cannot list {}: {error}", folder.display()));
    let paths = entries.map(|entry| entry.expect("a folder entry").path());
    paths.flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] }).collect()
}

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
