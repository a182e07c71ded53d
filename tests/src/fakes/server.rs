//! An HTTP server on a free loopback port.

use std::{net::TcpListener, panic, thread};

use axum::{
    Json, Router,
    extract::DefaultBodyLimit,
    response::{IntoResponse, Response},
    serve::ListenerExt,
};
use http::{HeaderMap, StatusCode};
use serde_json::Value;
use tokio::sync::oneshot;

/// Serves on a thread of its own until it is dropped.
pub struct Loopback {
    url: String,
    _stop: oneshot::Sender<()>,
}

impl Loopback {
    /// Serves what `routes` makes of the server's own URL.
    pub fn start(routes: impl FnOnce(&str) -> Router) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a free port");
        listener.set_nonblocking(true).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let routes = routes(&url).layer(DefaultBodyLimit::max(64 << 20));
        let (stop, stopped) = oneshot::channel();
        thread::spawn(move || {
            tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
                let listener = tokio::net::TcpListener::from_std(listener).unwrap();
                let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
                tokio::select! {
                    served = axum::serve(listener, routes).into_future() => served.unwrap(),
                    _ = stopped => {}
                }
            });
        });
        Self { url, _stop: stop }
    }

    /// `http://127.0.0.1:<port>`.
    pub fn url(&self) -> &str {
        &self.url
    }
}

pub(super) fn reply(status: u16, body: Value) -> Response {
    (StatusCode::from_u16(status).unwrap(), Json(body)).into_response()
}

pub(super) fn with_header(mut response: Response, name: &'static str, value: impl ToString) -> Response {
    response.headers_mut().insert(name, value.to_string().parse().unwrap());
    response
}

pub(super) fn header<'a>(headers: &'a HeaderMap, name: &str) -> &'a str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
}

/// Closes the connection without a word, by ending the task that serves it.
pub(super) fn cut() -> ! {
    panic::resume_unwind(Box::new("the connection is cut"))
}
