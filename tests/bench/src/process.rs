//! Starts the programs under measure, and reads what they took.

use std::{
    env,
    ffi::OsStr,
    fs,
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::Duration,
};

use anyhow::{Context, Result, ensure};

/// The unit of `/proc/<pid>/stat`.
const TICK: Duration = Duration::from_millis(10);

/// The folder of this build's binaries.
pub fn build_folder() -> Result<PathBuf> {
    Ok(env::current_exe()?.parent().context("this program is in no folder")?.to_owned())
}

/// A binary of this build.
pub fn built(name: &str) -> Result<PathBuf> {
    existing(build_folder()?.join(name))
}

/// A binary of this build, copied into `folder` as an install would copy it.
///
/// The kernel caches the linker's own output in smaller pieces than a copy, so that file starts a fifth slower.
pub fn installed(name: &str, folder: &Path) -> Result<PathBuf> {
    let copy = folder.join(name);
    fs::copy(built(name)?, &copy).with_context(|| format!("{name} could not be copied"))?;
    Ok(copy)
}

/// A file that `make bench` provides.
pub fn existing(path: PathBuf) -> Result<PathBuf> {
    ensure!(path.is_file(), "{} is missing; run `make bench`", path.display());
    Ok(path)
}

/// Node itself, since a version manager's launcher would add its own time to the baseline.
pub fn node() -> Result<PathBuf> {
    Ok(output(Command::new("node").args(["-p", "process.execPath"]))?.trim().into())
}

/// A command that runs in `folder`, with none of this machine's settings but the place of its programs.
pub fn command(program: impl AsRef<OsStr>, folder: &Path) -> Command {
    let mut command = Command::new(program);
    let inherited = ["PATH", "ZAP_FFMPEG"].into_iter().filter_map(|name| Some((name, env::var_os(name)?)));
    command.current_dir(folder).env_clear().envs(inherited).env("HOME", folder).stdin(Stdio::null());
    command
}

/// Runs FFmpeg. No argument may hold a space.
pub fn ffmpeg(folder: &Path, arguments: &str) -> Result<()> {
    let program = zap_media::find_ffmpeg(&zap_runtime::Settings::from_env())?;
    output(command(program, folder).args(["-v", "error", "-y"]).args(arguments.split_whitespace())).map(drop)
}

/// Runs a command that must succeed, and gives its standard output.
pub fn output(command: &mut Command) -> Result<String> {
    let program = command.get_program().display().to_string();
    let output = command.output().with_context(|| format!("{program} did not start"))?;
    ensure!(output.status.success(), "{program} failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

/// The most memory that a running process has had resident.
pub fn peak_memory(process: u32) -> Result<u64> {
    let kilobytes = field(&format!("/proc/{process}/status"), "VmHWM")?;
    Ok(kilobytes.trim_end_matches(" kB").parse::<u64>()? * 1024)
}

/// The CPU time of the processes that `work` starts and waits for, and of those that they do.
pub fn cpu_time(work: impl FnOnce() -> Result<()>) -> Result<Duration> {
    let so_far = || -> Result<Duration> {
        let stat = fs::read_to_string("/proc/self/stat")?;
        // `cutime` and `cstime`, counted from the end of the program's name.
        let ticks = stat.rsplit(')').next().unwrap_or("").split_whitespace().skip(13).take(2);
        Ok(TICK * ticks.map(str::parse::<u32>).sum::<Result<u32, _>>()?)
    };
    let before = so_far()?;
    work()?;
    Ok(so_far()? - before)
}

/// What the figures were measured on.
pub fn machine() -> Result<String> {
    let build = if cfg!(debug_assertions) { "DEBUG builds, whose figures mean little" } else { "Optimised builds" };
    let processor = field("/proc/cpuinfo", "model name").unwrap_or_else(|_| env::consts::ARCH.to_owned());
    let node = output(Command::new("node").arg("--version")).unwrap_or_else(|_| "absent".to_owned());
    Ok(format!("{build}; {} cores of {processor}; Node {}.", std::thread::available_parallelism()?, node.trim()))
}

fn field(file: &str, name: &str) -> Result<String> {
    let text = fs::read_to_string(file)?;
    let value = text.lines().find_map(|line| line.strip_prefix(name)?.trim_start().strip_prefix(':'));
    Ok(value.with_context(|| format!("{file} has no {name}"))?.trim().to_owned())
}
