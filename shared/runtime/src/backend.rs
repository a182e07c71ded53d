//! The ports that every part of the engine needs.

use std::{
    sync::Arc,
    time::{SystemTime, UNIX_EPOCH},
};

use zap_core::{Error, MediaFile, Result, Timestamp};

use crate::ports::{Blobs, Clock, Entropy, Queue, Store};

/// Where runs live.
#[derive(Clone)]
pub struct Backend {
    /// Run state and every other record.
    pub store: Arc<dyn Store>,
    /// Messages for steps' timers.
    pub queue: Arc<dyn Queue>,
    /// Files.
    pub blobs: Arc<dyn Blobs>,
    /// The time.
    pub clock: Arc<dyn Clock>,
    /// Randomness.
    pub entropy: Arc<dyn Entropy>,
}

impl Backend {
    /// A back end on the system's clock and randomness.
    pub fn new(store: Arc<dyn Store>, queue: Arc<dyn Queue>, blobs: Arc<dyn Blobs>) -> Self {
        Self { store, queue, blobs, clock: Arc::new(SystemClock), entropy: Arc::new(SystemEntropy) }
    }

    /// Whether `file` is still in storage, at the size that it was stored with.
    pub(crate) async fn is_intact(&self, file: &MediaFile) -> Result<bool> {
        Ok(self.blobs.size(&file.key).await? == Some(file.bytes))
    }
}

/// The operating system's clock.
#[derive(Clone, Copy, Debug)]
pub struct SystemClock;

impl Clock for SystemClock {
    fn now(&self) -> Timestamp {
        Timestamp::default() + SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default()
    }
}

/// The operating system's random number generator.
#[derive(Clone, Copy, Debug)]
pub struct SystemEntropy;

impl Entropy for SystemEntropy {
    fn bits(&self) -> Result<u128> {
        let mut bytes = [0; 16];
        getrandom::fill(&mut bytes)
            .map_err(|error| Error::unavailable(format!("The system gave no random numbers: {error}.")))?;
        Ok(u128::from_le_bytes(bytes))
    }
}
