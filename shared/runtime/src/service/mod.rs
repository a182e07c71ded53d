//! The side of the engine that answers people.

use std::{sync::Arc, time::Duration};

use zap_core::{
    CreatorId, Error, ProviderId, Result, RunId, Token,
    catalog::Catalog,
    plan::{Plan, Request},
    recipe::Recipe,
    run::{Command, Owner, Timing},
};

use crate::{
    Backend, Keyring, Settings,
    ports::{Queue, Store},
    view::{History, Receipt, RunSummary, Snapshot, SweepLog, Upload},
};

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
    pub fn from_settings(_settings: &Settings) -> Result<Self> {
        todo!()
    }
}

/// An `Idempotency-Key` and the request it came with.
#[derive(Clone, Debug)]
pub struct Idempotency;

impl Idempotency {
    /// Two requests are the same if their `body` bytes are.
    pub fn new(_key: &str, _body: &[u8]) -> Result<Self> {
        todo!()
    }
}

/// Starts runs, shows them and takes commands.
#[derive(Clone)]
pub struct Service;

impl Service {
    /// A service on this back end.
    pub fn new(_backend: Backend, _keyring: Keyring, _policy: Policy) -> Self {
        todo!()
    }
    /// Models and rates.
    pub fn catalog(&self) -> &Catalog {
        todo!()
    }
    /// A dry run: plans and prices, and stores nothing. A live request is refused as `start` would, keys aside.
    pub fn quote(&self, _recipe: &Recipe, _request: &Request) -> Result<Receipt> {
        todo!()
    }
    /// Every check that `start` makes, in its order: the plan and its cap, then keys, then FFmpeg.
    pub async fn check(&self, _recipe: &Recipe, _request: &Request, _owner: &Owner) -> Result<Plan> {
        todo!()
    }
    /// The first answer given under this key, if there was one.
    pub async fn replay(&self, _owner: &Owner, _idempotency: &Idempotency) -> Result<Option<Receipt>> {
        todo!()
    }
    /// Makes a run durable and wakes its first steps.
    pub async fn start(
        &self,
        _recipe: &Recipe,
        _request: &Request,
        _owner: &Owner,
        _idempotency: Option<&Idempotency>,
    ) -> Result<Receipt> {
        todo!()
    }
    /// A run's status and money, for one small read.
    pub async fn summary(&self, _run: &RunId, _caller: &Owner) -> Result<RunSummary> {
        todo!()
    }
    /// Everything about a run.
    pub async fn snapshot(&self, _run: &RunId, _caller: &Owner) -> Result<Snapshot> {
        todo!()
    }
    /// The caller's runs, newest first.
    pub async fn history(&self, _caller: &Owner, _cursor: Option<&str>, _limit: usize) -> Result<History> {
        todo!()
    }
    /// Applies a person's command.
    pub async fn command(&self, _run: &RunId, _caller: &Owner, _command: Command) -> Result<()> {
        todo!()
    }
    /// A place for a creator to put an input file.
    pub async fn upload(&self, _creator: &CreatorId, _bytes: u64, _content_type: &str) -> Result<Upload> {
        todo!()
    }
    /// Wakes every hosted run that is overdue.
    pub async fn sweep(&self) -> Result<SweepLog> {
        todo!()
    }
    /// Wakes one run's overdue steps. The command line calls it for the run it drives, which no sweep sees.
    pub async fn revive(&self, _run: &RunId) -> Result<()> {
        todo!()
    }
}

/// A provider's webhook call, after any signature has been verified.
#[derive(Clone, Debug)]
pub struct Callback {
    /// Whose route it came to.
    pub provider: ProviderId,
    /// The URL's `runId`.
    pub run: RunId,
    /// The URL's `stepId`.
    pub step: String,
    /// The URL's `token`.
    pub token: Token,
    /// The job it is about, only if a signature vouches for it.
    pub request_id: Option<String>,
}

/// Takes webhooks. It reads the store and sends messages, and can do nothing else.
#[derive(Clone)]
pub struct Callbacks;

impl Callbacks {
    /// Callbacks on this store and queue.
    pub fn new(_store: Arc<dyn Store>, _queue: Arc<dyn Queue>) -> Self {
        todo!()
    }
    /// Has a worker look at the step now. False if the token matches no attempt.
    pub async fn notify(&self, _callback: Callback) -> Result<bool> {
        todo!()
    }
}
