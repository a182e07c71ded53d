//! The allowance of callers who have no token.

use std::{
    convert::Infallible,
    net::{IpAddr, Ipv6Addr},
    num::NonZeroU64,
};

use axum::extract::FromRequestParts;
use http::request::Parts;
use sha2::{Digest, Sha256};
use zap_core::{Error, ErrorCode, Result};
use zap_runtime::{Backend, Settings, Throttle};

use crate::{
    auth::{Caller, needs_token},
    failure::{Answer, Failure},
};

/// A request extension: the peer of the socket, or API Gateway's `sourceIp`. Never take it from a header.
///
/// Anonymous requests are limited per address. Those without one share a single allowance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ClientAddress(pub IpAddr);

/// Tells anonymous callers apart.
pub(crate) struct Client(Option<IpAddr>);

impl<S: Sync> FromRequestParts<S> for Client {
    type Rejection = Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Infallible> {
        Ok(Self(parts.extensions.get::<ClientAddress>().map(|address| match address.0.to_canonical() {
            // One IPv6 subscriber has a whole /64 to choose from.
            IpAddr::V6(address) => Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).into(),
            address => address,
        })))
    }
}

impl Client {
    /// A name for this client's `thing` that is no other client's, and does not spell out the address.
    pub fn scoped(&self, thing: &str) -> String {
        let address = self.0.map(|address| address.to_string()).unwrap_or_default();
        hex::encode(&Sha256::digest(format!("{address} {thing}"))[..16])
    }
}

/// Limits what anonymous callers start and command.
pub(crate) struct Allowance(Option<Throttle>);

impl Allowance {
    pub fn from_settings(backend: &Backend, settings: &Settings) -> Result<Self> {
        let per_minute = settings.number("ZAP_ANONYMOUS_RUNS_PER_MINUTE", 0..=1_000_000)?.unwrap_or(60);
        Ok(Self(NonZeroU64::new(per_minute).map(|limit| Throttle::new(backend.clone(), limit))))
    }

    /// Counts one of `what`. Runs and commands are counted apart, so whoever starts too many can still cancel them.
    pub async fn charge(&self, caller: &Caller, client: &Client, what: &str) -> Answer<()> {
        if caller.creator().is_some() {
            return Ok(());
        }
        let throttle = self.0.as_ref().ok_or_else(|| needs_token("On this server, even a mock run"))?;
        let Some(wait) = throttle.count(&client.scoped(what)).await? else { return Ok(()) };
        let error = Error::new(
            ErrorCode::RateLimited,
            format!("This address has used its {} anonymous {what} for this minute.", throttle.limit()),
            format!("Wait {} s, or send a token.", wait.as_secs()),
        );
        Err(Failure::from(error.retryable()).retry_after(wait))
    }
}
