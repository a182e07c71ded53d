//! Installing the pinned FFmpeg. pip fetches it from wherever the person has pointed pip, and checks its hash.

use std::{
    fs::{self, File},
    io::{self, Read},
    path::Path,
    process::{Command, Stdio},
};

use zap_core::{Error, ErrorCode, Result};
use zap_media::{ffmpeg_version, find_ffmpeg, user_ffmpeg_path};
use zap_runtime::Settings;
use zip::ZipArchive;

use crate::{
    files::{self, PROGRAM, SHARED, fault},
    terminal,
};

const REQUIREMENTS: &str = include_str!("../../../ffmpeg-requirements.txt");
const IN_WHEEL: &str = "imageio_ffmpeg/binaries/ffmpeg-";

pub async fn describe(settings: &Settings) -> Result<String> {
    Ok(format!("{} at {}", ffmpeg_version(settings).await?, find_ffmpeg(settings)?.display()))
}

pub async fn install(settings: &Settings) -> Result<()> {
    let target = user_ffmpeg_path(settings).ok_or_else(|| {
        Error::new(
            ErrorCode::InvalidSetting,
            "There is no home folder to install FFmpeg in.",
            "Set HOME or XDG_DATA_HOME.",
        )
    })?;
    terminal::note(format_args!("Installing FFmpeg as {}", target.display()));
    let scratch = tempfile::tempdir().map_err(fault("create", &std::env::temp_dir()))?;
    download_wheel(scratch.path())?;
    unpack(scratch.path(), &target)?;
    // A broken one that is named or on PATH still comes first.
    ffmpeg_version(settings).await.map(drop).map_err(|error| Error {
        remediation: format!("Set ZAP_FFMPEG to {}, which is now installed.", target.display()),
        ..error
    })
}

/// Runs in the scratch folder, because Python would import a `pip.py` from the project.
fn download_wheel(scratch: &Path) -> Result<()> {
    files::write(&scratch.join("requirements.txt"), REQUIREMENTS.as_bytes(), SHARED)?;
    let mut pip = Command::new("python3");
    pip.args(["-m", "pip", "download", "--quiet", "--disable-pip-version-check", "--no-input", "--no-deps"]).args([
        "--only-binary",
        ":all:",
        "--require-hashes",
        "--requirement",
        "requirements.txt",
        "--dest",
        ".",
    ]);
    let answer = pip.current_dir(scratch).stdin(Stdio::null()).output();
    let answer = answer.map_err(|error| failed(&format!("python3 did not start: {error}")))?;
    if answer.status.success() { Ok(()) } else { Err(failed(String::from_utf8_lossy(&answer.stderr).trim())) }
}

fn unpack(scratch: &Path, target: &Path) -> Result<()> {
    let open = || {
        let mut paths = fs::read_dir(scratch)?.flatten().map(|entry| entry.path());
        let wheel = paths.find(|path| path.extension().is_some_and(|extension| extension == "whl"));
        io::Result::Ok(ZipArchive::new(File::open(wheel.ok_or(io::ErrorKind::NotFound)?)?)?)
    };
    let mut wheel = open().map_err(|error| failed(&format!("pip left no readable wheel: {error}")))?;
    for index in 0..wheel.len() {
        let mut entry = wheel.by_index(index).map_err(|error| failed(&error.to_string()))?;
        if entry.name_raw().starts_with(IN_WHEEL.as_bytes()) {
            return files::write(target, entry.by_ref(), PROGRAM);
        }
    }
    Err(failed("the wheel holds none for this machine"))
}

fn failed(cause: &str) -> Error {
    let remedy = "Check that `python3 -m pip` works and is online, or install FFmpeg with your package manager.";
    Error::new(ErrorCode::FfmpegMissing, format!("FFmpeg could not be installed: {cause}"), remedy)
}
