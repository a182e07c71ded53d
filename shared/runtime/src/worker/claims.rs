//! Which attempt each provider job belongs to, so that an attempt in doubt never adopts another's job.

use std::time::Duration;

use zap_core::{ProviderId, Result, Token};

use crate::{
    Backend,
    ports::{Expect, Key, Write},
    table,
};

const KEPT_FOR: Duration = Duration::from_secs(30 * 86_400);

/// An attempt's claim on a job.
pub(super) struct Claim {
    key: Key,
    token: Token,
    /// The job was only matched by its input, so it is ours only if it is nobody else's.
    exclusive: bool,
}

impl Claim {
    pub fn new(provider: ProviderId, request_id: &str, token: &Token, exclusive: bool) -> Self {
        Self { key: Key::new(format!("job#{provider}#{request_id}"), "claim"), token: token.clone(), exclusive }
    }

    /// The write that makes the claim, unless it is exclusive and comes too late.
    pub async fn write(&self, backend: &Backend) -> Result<Option<Write>> {
        let now = backend.clock.now();
        let (holder, found) = if self.exclusive {
            table::read::<Token>(&*backend.store, &self.key, now).await?
        } else {
            (None, Expect::Any)
        };
        if holder.is_some_and(|holder| holder != self.token) {
            return Ok(None);
        }
        table::replace(self.key.clone(), found, &self.token, Some(now + KEPT_FOR)).map(Some)
    }
}
