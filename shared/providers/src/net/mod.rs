//! HTTP: the client that everything starts from, and the guard on other people's URLs.

mod guard;
mod tls;
mod web;

use std::{error::Error as StdError, iter, sync::OnceLock, time::Duration};

use reqwest::{Client, ClientBuilder, redirect, retry};
use url::{Host, Url};
use zap_core::{Error, Result};

pub(crate) use web::Web;

/// An HTTP client that is cheap to build, and that neither repeats a request nor follows a redirect.
pub fn http_client_builder() -> ClientBuilder {
    Client::builder()
        .tls_backend_preconfigured(tls::config())
        .user_agent(concat!("zap/", env!("CARGO_PKG_VERSION")))
        .connect_timeout(Duration::from_secs(10))
        .pool_idle_timeout(Duration::from_secs(30))
        .retry(retry::never())
        .redirect(redirect::Policy::none())
        .referer(false)
}

/// Whether `url` leads to this machine: to `localhost` or a loopback address.
pub fn is_loopback(url: &Url) -> bool {
    url.host().is_some_and(|host| match host {
        Host::Domain(name) => name == "localhost",
        Host::Ipv4(address) => address.is_loopback(),
        Host::Ipv6(address) => address.is_loopback(),
    })
}

/// A client that is built when it is first used.
#[derive(Default)]
pub(crate) struct LazyClient(OnceLock<Client>);

impl LazyClient {
    pub fn get(&self, configure: impl FnOnce(ClientBuilder) -> ClientBuilder) -> Result<&Client> {
        if let Some(client) = self.0.get() {
            return Ok(client);
        }
        let client = configure(http_client_builder())
            .build()
            .map_err(|error| Error::unavailable(format!("No HTTP client could be made: {}.", cause(error))))?;
        Ok(self.0.get_or_init(|| client))
    }
}

fn causes(error: &reqwest::Error) -> impl Iterator<Item = &(dyn StdError + 'static)> {
    iter::successors(Some(error as &(dyn StdError + 'static)), |error| (*error).source())
}

/// Why a request failed, without its URL, which may be signed.
pub(crate) fn cause(error: reqwest::Error) -> String {
    if error.is_timeout() {
        return "it timed out".to_owned();
    }
    causes(&error.without_url()).last().map(ToString::to_string).unwrap_or_default()
}
