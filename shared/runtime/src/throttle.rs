//! A rate limit that is counted in the store, so that it holds across any number of processes.

use std::{num::NonZeroU64, time::Duration};

use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;
use zap_core::{Result, Timestamp};

use crate::{Backend, ports::Key, runs::Tries, table};

const WINDOW: Duration = Duration::from_secs(60);

/// Lets each client do something so many times in the minute that follows their first.
pub struct Throttle {
    backend: Backend,
    limit: NonZeroU64,
    /// A burst within one process queues here, instead of losing race after race in the store.
    turn: Mutex<()>,
}

#[derive(Serialize, Deserialize)]
struct Window {
    ends: Timestamp,
    count: u64,
}

impl Throttle {
    /// A throttle that admits `limit` a minute.
    pub fn new(backend: Backend, limit: NonZeroU64) -> Self {
        Self { backend, limit, turn: Mutex::new(()) }
    }

    /// How many it admits in a minute.
    pub fn limit(&self) -> NonZeroU64 {
        self.limit
    }

    /// Counts one for `client`. Past the limit it writes nothing, and gives the whole seconds left to wait.
    pub async fn count(&self, client: &str) -> Result<Option<Duration>> {
        let _turn = self.turn.lock().await;
        let (store, key) = (&*self.backend.store, Key::new(format!("throttle#{client}"), "window"));
        let mut tries = Tries::new(&self.backend);
        loop {
            let now = self.backend.clock.now();
            let (window, found) = table::read::<Window>(store, &key, now).await?;
            let open = window.filter(|window| window.ends > now);
            let Window { ends, count } = open.unwrap_or(Window { ends: now + WINDOW, count: 0 });
            if count >= self.limit.get() {
                return Ok(Some(Duration::from_secs((ends.0 - now.0).div_ceil(1000))));
            }
            let counted = Window { ends, count: count + 1 };
            let write = table::replace(key.clone(), found, &counted, Some(ends + WINDOW))?;
            match store.commit(vec![write]).await {
                Ok(()) => return Ok(None),
                Err(error) => tries.again(error).await?,
            }
        }
    }
}
