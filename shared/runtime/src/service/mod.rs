//! The side of the engine that answers people.

mod attachments;
mod batches;
mod callbacks;
mod commands;
mod creation;
mod deletion;
mod digests;
mod earlier;
mod history;
mod idempotency;
mod missing_files;
mod named_budgets;
mod offers;
mod options;
mod paging;
mod pick;
mod planning;
mod policy;
mod prices;
mod receipt;
mod requests;
mod snapshot;
mod sources;
mod spending;
mod start;
mod storage;
mod sweep;
mod uncollected;
mod webhooks;

use zap_core::{
    Result, RunId,
    catalog::Catalog,
    run::{Head, Owner},
};

pub(crate) use attachments::{decode_data, upload_folder};
pub use batches::{BatchRequest, BatchRow};
pub use idempotency::Idempotency;
pub use options::StartOptions;
pub use policy::Policy;
pub(crate) use snapshot::summary;
pub use webhooks::{WebhookCall, WebhookReceiver};

use crate::{
    Backend, Keyring, Settings,
    concurrency::{AT_ONCE, at_once},
    ports::ProviderRegistry,
    runs::{self, Runs},
};

/// Starts runs, shows them and takes commands.
#[derive(Clone)]
pub struct Service {
    runs: Runs,
    keyring: Keyring,
    policy: Policy,
    price_lists: ProviderRegistry,
    /// The bytes that each creator may store.
    storage_limit: Option<u64>,
}

impl Service {
    /// A service on this back end.
    pub fn new(backend: Backend, keyring: Keyring, policy: Policy) -> Self {
        Self {
            runs: Runs::new(backend, policy.timing),
            keyring,
            policy,
            price_lists: ProviderRegistry::default(),
            storage_limit: None,
        }
    }

    /// Applies the settings that are not in a [`Policy`]: `ZAP_DAILY_CAP_USD` and `ZAP_CREATOR_STORAGE_MB`.
    pub fn with_settings(mut self, settings: &Settings) -> Result<Self> {
        self.runs.operator_daily_cap = settings.daily_cap()?;
        self.storage_limit =
            settings.number("ZAP_CREATOR_STORAGE_MB", 1..=1_000_000_000)?.map(|limit| limit * storage::MEGABYTE);
        Ok(self)
    }

    /// Models and rates.
    pub fn catalog(&self) -> &Catalog {
        &self.policy.catalog
    }

    /// The head of a run that `caller` may see. Any other run does not exist for them.
    async fn head_for(&self, run: &RunId, caller: &Owner) -> Result<Head> {
        let head = self.runs.head(run).await?;
        let visible = *caller == Owner::Local || head.owner == Owner::Anonymous || head.owner == *caller;
        if visible { Ok(head) } else { Err(runs::not_found(run)) }
    }
}
