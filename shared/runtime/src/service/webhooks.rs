//! Providers' webhooks. They hurry a step along; its result is always fetched from the provider.

use std::{sync::Arc, time::Duration};

use subtle::ConstantTimeEq;
use zap_core::{ProviderId, Result, RunId, Token, run::Attempt};

use crate::{
    Message, ReportedJob,
    ports::{Queue, Store},
    runs,
};

const LONGEST_REQUEST_ID: usize = 256;

/// A provider's webhook call, after any signature has been verified.
#[derive(Clone, Debug)]
pub struct WebhookCall {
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
pub struct WebhookReceiver {
    store: Arc<dyn Store>,
    queue: Arc<dyn Queue>,
}

impl WebhookReceiver {
    /// A receiver on this store and queue.
    pub fn new(store: Arc<dyn Store>, queue: Arc<dyn Queue>) -> Self {
        Self { store, queue }
    }

    /// Has a worker poll the step now. False if the token matches no attempt.
    pub async fn notify(&self, call: WebhookCall) -> Result<bool> {
        let WebhookCall { provider, run, step, token, request_id } = call;
        let Some((plan, _)) = runs::read_plan(&*self.store, &run).await? else { return Ok(false) };
        let Some((index, generate)) = plan.find(&step).and_then(|index| Some((index, plan.work(index).generate()?)))
        else {
            return Ok(false);
        };
        let (step, _) = runs::read_step(&*self.store, &run, index).await?;
        let is_named = |attempt: &&Attempt| {
            bool::from(attempt.token.as_str().as_bytes().ct_eq(token.as_str().as_bytes()))
                && plan.provider(attempt.offer(generate)) == provider
        };
        let Some(attempt) = step.attempts.iter().find(is_named) else { return Ok(false) };
        // Once the bill is in, the job's end is no news.
        if attempt.cost.is_none() {
            let request_id = request_id.filter(|id| (1..=LONGEST_REQUEST_ID).contains(&id.len()));
            let job = request_id.map(|request_id| ReportedJob { token, request_id });
            let message = Message::for_webhook(run, index, job);
            self.queue.send(vec![(message, Duration::ZERO)]).await?;
        }
        Ok(true)
    }
}
