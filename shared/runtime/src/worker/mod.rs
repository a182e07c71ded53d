//! The side of the engine that answers the queue.

mod claims;
mod credentials;
mod handler;
mod invocation;
mod jobs;
mod judging;
mod media;
mod prices;
mod purchase;
mod reuse;
mod unsent;

use std::{
    num::NonZeroUsize,
    sync::{Arc, Mutex, PoisonError},
};

use lru::LruCache;
use tokio::sync::RwLock;
use tracing::Instrument;
use zap_core::{ErrorCode, Result};

pub use self::invocation::Invocation;
use self::{credentials::Credentials, handler::Handler};
use crate::{
    Backend, Delivery, Keyring, Message, Settings,
    callbacks::{self, Deliverer},
    ports::{CallbackSender, Judge, MediaProcessor, ProviderRegistry},
    runs::Runs,
};

const REMEMBERED_MESSAGES: NonZeroUsize = NonZeroUsize::new(8192).expect("not zero");

/// What a worker works with.
#[derive(Clone)]
pub struct Tools {
    /// The providers, the mock among them.
    pub providers: ProviderRegistry,
    /// Media work. Used on the media lane only.
    pub studio: Arc<dyn MediaProcessor>,
    /// Judges live runs.
    pub judge: Arc<dyn Judge>,
    /// Judges mock runs.
    pub mock_judge: Arc<dyn Judge>,
}

/// Performs what the state machine decides. Any number of workers may race on a run.
pub struct Worker {
    runs: Runs,
    credentials: Credentials,
    callbacks: Deliverer,
    tools: Tools,
    public_base_url: Option<String>,
    handled: Mutex<LruCache<Message, ()>>,
    /// Held for reading from the hold of a judge's call until its answer is recorded.
    judging: RwLock<()>,
}

impl Worker {
    /// Reads the timers, `ZAP_DAILY_CAP_USD` and `ZAP_PUBLIC_BASE_URL`, without which no webhooks are asked for.
    pub fn new(backend: Backend, keyring: Keyring, tools: Tools, settings: &Settings) -> Result<Self> {
        let mut runs = Runs::new(backend, settings.timing()?);
        runs.operator_daily_cap = settings.daily_cap()?;
        Ok(Self {
            callbacks: Deliverer::new(&keyring),
            credentials: Credentials::new(keyring, runs.backend.store.clone()),
            runs,
            tools,
            public_base_url: settings.url("ZAP_PUBLIC_BASE_URL")?,
            handled: Mutex::new(LruCache::sparse(REMEMBERED_MESSAGES)),
            judging: RwLock::default(),
        })
    }

    /// Lets it deliver callbacks. Without a sender, every attempt at one fails.
    #[must_use]
    pub fn with_callback_sender(mut self, sender: Arc<dyn CallbackSender>) -> Self {
        self.callbacks.sender = Some(sender);
        self
    }

    /// Does what is due for the step. After an error the message should be delivered again.
    pub async fn handle(&self, message: &Message, delivery: Delivery) -> Result<()> {
        self.handle_in(&Invocation::default(), message, delivery).await
    }

    /// [`Worker::handle`], for one message of an `invocation`. Every wait ends in time to record how it ended, and no
    /// purchase is begun without the time to finish it.
    pub async fn handle_in(&self, invocation: &Invocation, message: &Message, delivery: Delivery) -> Result<()> {
        if let Some(key) = callbacks::prompted_by(message) {
            return Box::pin(self.callbacks.deliver(&self.runs, &key, message)).await;
        }
        if self.is_duplicate(message) && delivery == Delivery::First {
            return Ok(());
        }
        let rows = match self.runs.step_rows(&message.run, message.step).await {
            // The run has expired, or was deleted.
            Err(error) if error.code == ErrorCode::RunNotFound => return Ok(()),
            rows => rows?,
        };
        let plan = self.runs.plan(&rows.head).await?;
        let Some(step) = plan.steps.get(message.step) else { return Ok(()) };
        let span = tracing::info_span!("step", run = %message.run, step = %step.id);
        let mut handler = Handler::new(self, invocation, &plan, message, rows);
        handler.run(delivery).instrument(span).await
    }

    /// Returns once no call to a judge awaits its answer. Those are the only work on the media queue that is paid for,
    /// so a process that is stopping waits for them.
    pub async fn finish_judging(&self) {
        drop(self.judging.write().await);
    }

    /// Whether this worker has had the message before. A duplicate does no harm, but a poll that learns nothing leaves no
    /// trace in the store, so each duplicate would start a chain of polls of its own.
    fn is_duplicate(&self, message: &Message) -> bool {
        // A message that comes early is sent again as it is.
        let counts = message.generation().is_some() && message.at <= self.runs.now();
        counts && self.handled.lock().unwrap_or_else(PoisonError::into_inner).put(message.clone(), ()).is_some()
    }
}
