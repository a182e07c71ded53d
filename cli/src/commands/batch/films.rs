//! A batch's folder: one film for each finished row, and `results.csv`.

use std::{
    collections::{BTreeMap, HashSet},
    fs,
    path::{Path, PathBuf},
};

use zap_core::{Error, ErrorCode, Result, text::is_active};
use zap_runtime::view::{AssetView, BatchRowView};

use crate::{
    files::{self, SHARED},
    runs::{Session, download, finished_asset, named_files, sha256_of},
    terminal::{self, to_json},
};

const RESULTS: &str = "results.csv";
/// Lists the films that Zap put in the folder, with their SHA-256. Any other file there is the person's own.
const SAVED_LIST: &str = ".zap-films.json";
const LONGEST_STEM_BYTES: usize = 180;

pub struct Films {
    folder: PathBuf,
    saved: BTreeMap<String, String>,
}

impl Films {
    /// Makes the folder, and checks that it can be written.
    pub fn open(folder: PathBuf, table: &Path) -> Result<Self> {
        if folder
            .join(RESULTS)
            .canonicalize()
            .is_ok_and(|results| table.canonicalize().is_ok_and(|table| table == results))
        {
            let message = format!("The batch's {RESULTS} would replace its table.");
            return Err(Error::new(ErrorCode::InvalidInput, message, "Rename the table, or choose another --out."));
        }
        files::temp_beside(&folder.join(RESULTS), SHARED)?;
        let saved = fs::read(folder.join(SAVED_LIST)).ok().and_then(|list| serde_json::from_slice(&list).ok());
        Ok(Self { folder, saved: saved.unwrap_or_default() })
    }

    /// Saves the finished rows' films, points those rows at them, and returns the path of `results.csv`.
    pub async fn save(&mut self, session: &Session, rows: &mut [BatchRowView]) -> Result<PathBuf> {
        let (mut stems, mut first_fault) = (HashSet::new(), None);
        for row in rows.iter_mut() {
            // Every row takes its name, so that a film's name does not depend on which other rows have finished.
            let mut stem = file_stem(row.name.as_deref(), row.row);
            while !stems.insert(stem.to_lowercase()) {
                stem = format!("{stem}-{}", row.row);
            }
            if row.zap_url.take().is_some() {
                match self.save_film(session, row, &stem).await {
                    Ok(path) => row.zap_url = path.map(|path| path.display().to_string()),
                    Err(error) => {
                        let message = format!("Row {} ({}): {error}", row.row, row.run_id);
                        row.error = Some(error.clone());
                        first_fault = first_fault.or(Some(Error { message, ..error }));
                    }
                }
            }
        }
        files::write(&self.folder.join(SAVED_LIST), to_json(&self.saved)?.as_bytes(), SHARED)?;
        let results = self.folder.join(RESULTS);
        files::write(&results, results_csv(rows)?.as_bytes(), SHARED)?;
        first_fault.map_or(Ok(results), Err)
    }

    async fn save_film(&mut self, session: &Session, row: &BatchRowView, stem: &str) -> Result<Option<PathBuf>> {
        let snapshot = session.host.snapshot(&row.run_id).await?;
        let Some(asset) = finished_asset(&snapshot) else { return Ok(None) };
        let extension: String = asset.kind.chars().filter(char::is_ascii_alphanumeric).take(8).collect();
        // The recipe's other films and its subtitles go beside it: `Square.mp4` as `mug.Square.mp4`, `Zap.srt` as `mug.srt`.
        let output_stem = Path::new(&snapshot.run.output).file_stem().unwrap_or_default().to_string_lossy();
        for (name, other) in named_files(&snapshot).filter(|(_, other)| other.id != asset.id) {
            let ending = name.strip_prefix(&format!("{output_stem}.")).filter(|ending| *ending != extension);
            self.save_file(session, row, other, stem, ending.unwrap_or(name)).await?;
        }
        self.save_file(session, row, asset, stem, &extension).await.map(Some)
    }

    async fn save_file(
        &mut self,
        session: &Session,
        row: &BatchRowView,
        asset: &AssetView,
        stem: &str,
        ending: &str,
    ) -> Result<PathBuf> {
        let mut name = format!("{stem}.{ending}");
        if self.is_persons_own(&name, asset) {
            let other = format!("{stem}-{}.{ending}", row.run_id);
            terminal::warning(format_args!(
                "{name} is not as Zap left it, so it is kept. Row {}'s film is {other}.",
                row.row
            ));
            name = other;
        }
        let path = self.folder.join(&name);
        if sha256_of(&path).as_ref() != Some(&asset.sha256) {
            download(&*session.host, asset, &path).await?;
        }
        self.saved.insert(name, asset.sha256.clone());
        Ok(path)
    }

    fn is_persons_own(&self, name: &str, asset: &AssetView) -> bool {
        sha256_of(&self.folder.join(name))
            .is_some_and(|found| found != asset.sha256 && self.saved.get(name) != Some(&found))
    }
}

/// A row's name as part of a file's, in any script, and safe on every system.
fn file_stem(name: Option<&str>, row: u32) -> String {
    let name = name.unwrap_or_default();
    let name = name
        .rsplit_once('.')
        .filter(|(_, end)| ["mp4", "webm", "png", "jpg"].contains(end))
        .map_or(name, |(stem, _)| stem);
    let safe: String = name.chars().map(|c| if is_active(c) || r#"/\:*?"<>|"#.contains(c) { '_' } else { c }).collect();
    let stem = safe[..safe.floor_char_boundary(LONGEST_STEM_BYTES)].trim_matches(['.', ' ']);
    let device = stem.to_ascii_uppercase();
    let is_device =
        matches!(device.trim_end_matches(|c: char| c.is_ascii_digit()), "CON" | "PRN" | "AUX" | "NUL" | "COM" | "LPT");
    match stem {
        "" => format!("row-{row}"),
        _ if is_device && cfg!(windows) => format!("{stem}_"),
        _ => stem.to_owned(),
    }
}

fn results_csv(rows: &[BatchRowView]) -> Result<String> {
    let headings = ["row", "name", "runId", "status", "costUsd", "costUnknown", "zapUrl", "error"].map(String::from);
    let cells = |row: &BatchRowView| {
        [
            row.row.to_string(),
            row.name.clone().unwrap_or_default(),
            row.run_id.to_string(),
            row.status.clone(),
            row.cost_usd.as_dollars().to_string(),
            row.cost_unknown.to_string(),
            row.zap_url.clone().unwrap_or_default(),
            row.error.as_ref().map(|error| error.message.clone()).unwrap_or_default(),
        ]
    };
    let text = zap_tables::to_csv([headings].into_iter().chain(rows.iter().map(cells)))?;
    // Excel takes a file for UTF-8 only if it starts with a byte-order mark.
    Ok(if text.is_ascii() { text } else { format!("\u{feff}{text}") })
}
