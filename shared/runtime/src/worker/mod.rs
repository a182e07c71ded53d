//! The side of the engine that answers the queue.

use std::sync::Arc;

use zap_core::Result;

use crate::{
    Backend, Delivery, Keyring, Message, Settings,
    ports::{Judge, Router, Studio},
};

/// What a worker works with.
#[derive(Clone)]
pub struct Tools {
    /// The providers, the mock among them.
    pub providers: Router,
    /// Media work. Used on the media lane only.
    pub studio: Arc<dyn Studio>,
    /// Judges live runs.
    pub judge: Arc<dyn Judge>,
    /// Judges mock runs.
    pub mock_judge: Arc<dyn Judge>,
}

/// Performs what the state machine decides.
pub struct Worker;

impl Worker {
    /// Reads the timers and `ZAP_PUBLIC_BASE_URL`, without which no webhooks are asked for.
    pub fn new(_backend: Backend, _keyring: Keyring, _tools: Tools, _settings: &Settings) -> Result<Self> {
        todo!()
    }
    /// Looks at a step and does what is due. After an error the message should be delivered again.
    pub async fn handle(&self, _message: &Message, _delivery: Delivery) -> Result<()> {
        todo!()
    }
}
