//! The recipes a server can run: the bundled ones, those of a project folder, and those that creators publish.

mod view;

use std::path::PathBuf;

use zap_core::Result;

pub use view::{
    ExtendRange, Origin, ZapBudget, ZapDefaults, ZapDetail, ZapInput, ZapList, ZapStatus, ZapStep, ZapSummary,
    ZapVisibility,
};

use crate::{Backend, Settings};

/// Finds, lists and publishes recipes.
#[derive(Clone)]
pub struct Library;

impl Library {
    /// The bundled recipes and the index in `backend`'s store. With a `project`, also its `agent/skills/*/Zap.md`.
    pub fn new(_backend: Backend, _project: Option<PathBuf>, _settings: &Settings) -> Result<Self> {
        Ok(Self)
    }
}
