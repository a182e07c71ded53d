//! `zap serve`: the whole API, the dashboard and the worker in one process.

use std::path::Path;

use zap_core::Result;
use zap_runtime::Settings;

/// Serves `project` on 127.0.0.1 until Ctrl-C or SIGTERM, and prints the URL on stdout. Port 0 picks a free port.
pub async fn serve(_project: &Path, _port: u16, _settings: Settings) -> Result<()> {
    todo!()
}
