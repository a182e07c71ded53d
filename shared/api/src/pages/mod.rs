//! The dashboard: static files, embedded in the binary, that talk to the API from the browser.

use axum::Router;
use zap_core::Result;
use zap_runtime::Settings;

/// The dashboard's routes.
pub(crate) fn router(settings: &Settings) -> Result<Router> {
    settings.url("ZAP_ASSET_ORIGIN")?;
    Ok(Router::new())
}
