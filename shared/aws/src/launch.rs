//! How every function starts.

use std::process::ExitCode;

use zap_runtime::Settings;

use crate::{Account, logs};

type Failure = Box<dyn std::error::Error + Send + Sync>;

/// Sets up logging, and runs `function` on the account that the environment names. If it fails, logs why.
pub async fn launch(function: impl AsyncFnOnce(Account) -> Result<(), Failure>) -> ExitCode {
    let settings = Settings::from_env();
    logs::init(&settings);
    let Err(error) = async { function(Account::new(settings)?).await }.await else { return ExitCode::SUCCESS };
    let remedy = error.downcast_ref::<zap_core::Error>().map(|error| error.remediation.as_str());
    tracing::error!(%error, remedy, "the function stopped");
    ExitCode::FAILURE
}
