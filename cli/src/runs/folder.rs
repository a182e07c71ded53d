//! `.zap/runs/<runId>/`: `result.json`, `assets/` and the finished file, alike for local and remote runs.

use std::{
    fs::{self, File},
    io::{Read, Write},
    path::{Path, PathBuf},
    time::Duration,
};

use futures_util::{TryStreamExt, stream};
use sha2::{Digest, Sha256};
use tokio::{io::AsyncReadExt, time::timeout};
use zap_core::{BlobKey, Error, ErrorCode, MediaFile, Result, RunId};
use zap_runtime::view::{AssetView, Snapshot};

use super::RunResult;
use crate::{
    files::{self, SHARED, fault},
    host::{Host, Retry, with_retries},
    terminal::{self, to_json},
};

const RUNS: &str = ".zap/runs";
const RESULT: &str = "result.json";
const ASSETS: &str = "assets";
const DOWNLOADS_AT_ONCE: usize = 4;
const CHUNK_BYTES: usize = 1 << 16;
const SILENCE_LIMIT: Duration = Duration::from_secs(60);

pub struct RunFolder {
    path: PathBuf,
    /// The server that the run is on, if any.
    server: Option<String>,
    /// Leaves `result.json` as it is, because it knows of jobs that the database has lost.
    keeps_result: bool,
}

impl RunFolder {
    pub(super) fn new(project: &Path, run: &RunId, server: Option<&str>, keeps_result: bool) -> Self {
        Self { path: project.join(RUNS).join(run.as_str()), server: server.map(str::to_owned), keeps_result }
    }

    /// The runs that have a folder in this project.
    pub fn list(project: &Path) -> Vec<RunId> {
        let entries = fs::read_dir(project.join(RUNS)).into_iter().flatten().flatten();
        entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn result_path(&self) -> PathBuf {
        self.path.join(RESULT)
    }

    /// Keeps a copy of `result.json`, if there is one, before it is written from incomplete records.
    pub(super) fn back_up_result(&self) -> Result<()> {
        let Ok(result) = File::open(self.result_path()) else { return Ok(()) };
        files::write(&self.path.join("result.before-loss.json"), result, SHARED)
    }

    /// The run's result, pointing at this folder for the files that are in it.
    pub fn result<'a>(&self, snapshot: &'a Snapshot) -> RunResult<'a> {
        let assets = snapshot.assets.iter().map(|asset| AssetView { url: self.location(asset), ..asset.clone() });
        let finished = finished_asset(snapshot).map(|asset| {
            let output = self.output_path(snapshot, asset);
            if is_copy_of(&output, asset) { output.display().to_string() } else { self.location(asset) }
        });
        let mut result = RunResult::new(snapshot, assets.collect(), finished, self.server.clone());
        for (name, asset) in named_files(snapshot) {
            let path = self.path.join(name);
            result
                .files
                .insert(name, if is_copy_of(&path, asset) { path.display().to_string() } else { self.location(asset) });
        }
        result
    }

    /// The path of an asset that is saved here, or else its URL.
    pub(super) fn location(&self, asset: &AssetView) -> String {
        self.saved(asset).map_or_else(|| asset.url.clone(), |path| path.display().to_string())
    }

    pub(super) fn record(&self, snapshot: &Snapshot) -> Result<()> {
        if self.keeps_result {
            return Ok(());
        }
        // A server's run may be the first thing in `.zap/`.
        if let Some(ignore) =
            self.path.ancestors().nth(2).map(|zap| zap.join(".gitignore")).filter(|file| !file.exists())
        {
            files::write(&ignore, &b"*\n"[..], SHARED)?;
        }
        files::write(&self.result_path(), to_json(&self.result(snapshot))?.as_bytes(), SHARED)
    }

    /// Saves whatever of the run is not here yet, and returns the finished file if there is one.
    pub async fn collect(&self, host: &dyn Host, snapshot: &Snapshot) -> Result<Option<PathBuf>> {
        let saved = self.save_files(host, snapshot).await;
        self.record(snapshot).and(saved)
    }

    async fn save_files(&self, host: &dyn Host, snapshot: &Snapshot) -> Result<Option<PathBuf>> {
        let finished = match finished_asset(snapshot) {
            Some(asset) => Some(self.save_as(host, snapshot, asset, self.output_path(snapshot, asset)).await?),
            None => None,
        };
        for (name, asset) in named_files(snapshot) {
            self.save_as(host, snapshot, asset, self.path.join(name)).await?;
        }
        // A local run's assets are here from the start, unless the person has removed them on purpose.
        if host.url().is_some() {
            let missing = snapshot.assets.iter().filter(|asset| self.saved(asset).is_none());
            let save = async |asset| match download(host, asset, &self.asset_path(asset)).await {
                Err(error) if error.code == ErrorCode::NotFound => {
                    terminal::warning(format_args!("The server no longer has a file of step {}.", asset.step_id));
                    Ok(())
                }
                saved => saved,
            };
            stream::iter(missing.map(Ok)).try_for_each_concurrent(DOWNLOADS_AT_ONCE, save).await?;
        }
        Ok(finished)
    }

    /// A copy and not a link, so that editing the film leaves the run's own asset as it was.
    async fn save_as(
        &self,
        host: &dyn Host,
        snapshot: &Snapshot,
        asset: &AssetView,
        output: PathBuf,
    ) -> Result<PathBuf> {
        let original = self.asset_path(asset);
        if is_copy_of(&output, asset) {
            return Ok(output);
        }
        if !is_copy_of(&original, asset) {
            download(host, asset, &original).await?;
        }
        // A film from before a rerun is still among the assets. Anything else there is the person's own work.
        if output.exists() && !snapshot.assets.iter().any(|earlier| is_copy_of(&output, earlier)) {
            return Ok(original);
        }
        files::write(&output, File::open(&original).map_err(fault("read", &original))?, SHARED)?;
        Ok(output)
    }

    fn saved(&self, asset: &AssetView) -> Option<PathBuf> {
        Some(self.asset_path(asset)).filter(|path| path.metadata().is_ok_and(|file| file.len() == asset.bytes))
    }

    fn asset_path(&self, asset: &AssetView) -> PathBuf {
        let name = asset.storage_key.rsplit('/').next().filter(|name| name.parse::<BlobKey>().is_ok());
        self.path.join(ASSETS).join(name.unwrap_or(asset.id.as_str()))
    }

    fn output_path(&self, snapshot: &Snapshot, asset: &AssetView) -> PathBuf {
        output_name(snapshot).map_or_else(|| self.asset_path(asset), |name| self.path.join(name))
    }
}

pub fn finished_asset(snapshot: &Snapshot) -> Option<&AssetView> {
    snapshot.assets.iter().find(|asset| Some(&asset.id) == snapshot.run.zap_asset_id.as_ref())
}

/// The films and subtitles that are saved under names of their own.
pub fn named_files(snapshot: &Snapshot) -> impl Iterator<Item = (&str, &AssetView)> {
    let named = snapshot.run.files.iter().filter(|(name, _)| is_file_name(name));
    named.filter_map(|(name, id)| Some((name.as_str(), snapshot.assets.iter().find(|asset| asset.id == *id)?)))
}

/// The finished file's name. It comes from a recipe or a server, and counts only if it is plainly a file's.
pub fn output_name(snapshot: &Snapshot) -> Option<&str> {
    Some(snapshot.run.output.as_str()).filter(|name| is_file_name(name))
}

/// A warning, if the finished file's name says another format than it has. A model or a mock chooses its own.
pub(super) fn wrong_extension_warning(snapshot: &Snapshot) -> Option<String> {
    let (name, kind) = (output_name(snapshot)?, &finished_asset(snapshot)?.kind);
    let named = MediaFile::content_type(&name.rsplit_once('.')?.1.to_ascii_lowercase());
    (named != MediaFile::content_type(kind))
        .then(|| format!("{name} is really a {kind} file. Rename or convert it if a player refuses it."))
}

fn is_file_name(name: &str) -> bool {
    (1..=255).contains(&name.len())
        && !name.starts_with('.')
        && !name.contains(|c: char| c.is_control() || matches!(c, '/' | '\\' | ':'))
        && ![RESULT, ASSETS].iter().any(|taken| name.eq_ignore_ascii_case(taken))
}

/// Whether the file at `path` is exactly this asset.
fn is_copy_of(path: &Path, asset: &AssetView) -> bool {
    path.metadata().is_ok_and(|file| file.len() == asset.bytes) && sha256_of(path).as_ref() == Some(&asset.sha256)
}

/// A file's SHA-256 in hex, if it can be read.
pub fn sha256_of(path: &Path) -> Option<String> {
    let (mut file, mut hash, mut chunk) = (File::open(path).ok()?, Sha256::new(), vec![0; CHUNK_BYTES]);
    loop {
        match file.read(&mut chunk).ok()? {
            0 => return Some(hex::encode(hash.finalize())),
            length => hash.update(&chunk[..length]),
        }
    }
}

/// Streams an asset to `path`, where it appears only if it is whole and unchanged.
pub async fn download(host: &dyn Host, asset: &AssetView, path: &Path) -> Result<()> {
    let remedy = match host.url() {
        Some(_) => "Check your connection. If this keeps happening, the server's copy is damaged.",
        None => {
            "If the file was cut short, `zap resume` fetches it again for free, and goes on with any steps that are left."
        }
    };
    let broken = |cause: &dyn std::fmt::Display| {
        let message = format!("The file of step {} did not arrive intact: {cause}.", asset.step_id);
        Error::new(ErrorCode::DownloadFailed, message, remedy).retryable()
    };
    with_retries(Retry::Briefly, async || {
        let source = timeout(SILENCE_LIMIT, host.open(asset)).await.map_err(|late| broken(&late))??;
        // One byte too many is enough to fail the check, and an endless answer cannot fill the disk.
        let mut source = source.take(asset.bytes.saturating_add(1));
        let (mut temp, mut hash, mut chunk) = (files::temp_beside(path, SHARED)?, Sha256::new(), vec![0; CHUNK_BYTES]);
        loop {
            let read = timeout(SILENCE_LIMIT, source.read(&mut chunk)).await.map_err(|late| broken(&late))?;
            let length = read.map_err(|error| broken(&error))?;
            if length == 0 {
                break;
            }
            hash.update(&chunk[..length]);
            temp.write_all(&chunk[..length]).map_err(fault("write", path))?;
        }
        if hex::encode(hash.finalize()) != asset.sha256 {
            return Err(broken(&"its SHA-256 differs from the run's record"));
        }
        files::persist(temp, path)
    })
    .await
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_server_cannot_name_a_file_outside_the_run_folder() {
        for bad in ["", "..", "../x", "/x", "a\\b", "C:x", ".env", "Result.json", "assets", "a\nb"] {
            assert!(!is_file_name(bad), "{bad:?}");
        }
        assert!(is_file_name("My film.mp4"));
    }
}
