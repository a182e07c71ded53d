//! The operator's choices.

use std::{fs::File, io::Read, sync::Arc, time::Duration};

use zap_core::{Error, ErrorCode, Result, catalog::Catalog, run::Timing};

use crate::Settings;

/// Enough to let the catalog's own size limit speak, without reading an endless file.
const MOST_CATALOG_BYTES: u64 = 8 << 20;

/// The operator's choices.
#[derive(Clone)]
pub struct Policy {
    /// Models and rates.
    pub catalog: Arc<Catalog>,
    /// The engine's timers.
    pub timing: Timing,
    /// How long anonymous runs are kept.
    pub anonymous_retention: Duration,
    /// Why FFmpeg cannot run here, if it cannot. Runs that need it are refused with this error.
    pub ffmpeg_problem: Option<Error>,
}

impl Policy {
    /// Reads the timers, `ZAP_CATALOG` and `ZAP_ANONYMOUS_RETENTION_DAYS`.
    pub fn from_settings(settings: &Settings) -> Result<Self> {
        let days = settings.number("ZAP_ANONYMOUS_RETENTION_DAYS", 1..=3650)?.unwrap_or(7);
        Ok(Self {
            catalog: Arc::new(catalog(settings)?),
            timing: settings.timing()?,
            anonymous_retention: Duration::from_secs(days * 86_400),
            ffmpeg_problem: None,
        })
    }
}

fn catalog(settings: &Settings) -> Result<Catalog> {
    let Some(path) = settings.get("ZAP_CATALOG") else { return Ok(Catalog::builtin()) };
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(MOST_CATALOG_BYTES).read_to_end(&mut bytes)).map_err(|error| {
        let message = format!("The catalog {path} cannot be read: {error}.");
        Error::new(ErrorCode::InvalidSetting, message, "Set ZAP_CATALOG to a catalog file, or unset it.")
    })?;
    Catalog::with_overrides(path, &bytes)
}
