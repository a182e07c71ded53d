//! The operator's secret settings, and whatever a function builds from them.

use std::{
    collections::BTreeMap,
    time::{Duration, SystemTime},
};

use aws_sdk_secretsmanager::Client;
use futures_util::future::try_join_all;
use tokio::sync::Mutex;
use zap_core::{Error, ErrorCode, Result};
use zap_runtime::Settings;

use crate::{Account, calls::failure};

/// A request is waiting meanwhile, and the earlier settings will do.
const REFRESH_LIMIT: Duration = Duration::from_secs(2);

type Values = Vec<BTreeMap<String, String>>;
type Build<T> = Box<dyn Fn(&Settings) -> Result<T> + Send + Sync>;

/// A value built from the settings, and built again when the secret ones change, so that rotating a secret reaches
/// functions that are already running.
///
/// `ZAP_SETTINGS_SECRETS` names the secrets, with commas between them. Each holds a JSON object of settings, which
/// fill in those that the environment leaves unset. They are read again after `ZAP_SETTINGS_REFRESH_S`, a minute
/// unless set.
pub struct Refreshed<T> {
    source: Source<T>,
    lifetime: Duration,
    current: Mutex<Current<T>>,
}

struct Source<T> {
    client: Client,
    environment: Settings,
    build: Build<T>,
}

struct Current<T> {
    built: T,
    secrets: Values,
    /// On the wall clock, which goes on while Lambda has the process frozen.
    read_at: SystemTime,
}

impl<T: Clone> Refreshed<T> {
    /// Reads the secrets and builds the value for the first time.
    pub async fn load(
        account: &Account,
        build: impl Fn(&Settings) -> Result<T> + Send + Sync + 'static,
    ) -> Result<Self> {
        let environment = account.settings().clone();
        let lifetime = Duration::from_secs(environment.number("ZAP_SETTINGS_REFRESH_S", 0..=86_400)?.unwrap_or(60));
        let source = Source { client: Client::new(&account.config), environment, build: Box::new(build) };
        let secrets = source.read().await?;
        let current = Current { built: source.build(&secrets)?, secrets, read_at: SystemTime::now() };
        Ok(Self { source, lifetime, current: Mutex::new(current) })
    }

    /// The value for the present settings, or for the last good ones if those cannot be read or used.
    pub async fn get(&self) -> T {
        let mut current = self.current.lock().await;
        if current.read_at.elapsed().is_ok_and(|age| age < self.lifetime) {
            return current.built.clone();
        }
        if let Err(error) = self.refresh(&mut current).await {
            tracing::error!(%error, "the secret settings were not refreshed; the earlier ones stay in use");
        }
        current.read_at = SystemTime::now();
        current.built.clone()
    }

    async fn refresh(&self, current: &mut Current<T>) -> Result<()> {
        let answer = tokio::time::timeout(REFRESH_LIMIT, self.source.read()).await;
        let secrets = answer.map_err(|_| Error::unavailable("Secrets Manager did not answer in time."))??;
        if secrets != current.secrets {
            current.built = self.source.build(&secrets)?;
            current.secrets = secrets;
        }
        Ok(())
    }
}

impl<T> Source<T> {
    async fn read(&self) -> Result<Values> {
        let names = self.environment.get("ZAP_SETTINGS_SECRETS").into_iter().flat_map(|names| names.split(','));
        try_join_all(names.map(|name| async move {
            let answer = self.client.get_secret_value().secret_id(name.trim()).send().await;
            let secret = answer.map_err(|error| failure("Secrets Manager could not read the settings", &error))?;
            // The parser's own message may quote a value.
            serde_json::from_str(secret.secret_string().unwrap_or_default()).map_err(|_| {
                Error::new(
                    ErrorCode::InvalidSetting,
                    format!("The secret {name} is not a JSON object of strings."),
                    r#"Store a value such as {"ZAP_SECRET_REVEAL_TOKEN": "..."}."#,
                )
            })
        }))
        .await
    }

    fn build(&self, secrets: &Values) -> Result<T> {
        let mut settings = self.environment.clone();
        settings.fill(secrets.iter().flatten());
        (self.build)(&settings)
    }
}
