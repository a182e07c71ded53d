//! Requests to stop: Ctrl-C, SIGTERM, and the terminal closing.

use std::io;

use futures_util::{StreamExt, stream::BoxStream};
use zap_core::{Error, Result};

/// From its creation on, these signals no longer end the process, so that it can record a job it has just bought.
pub struct StopSignals {
    interrupts: BoxStream<'static, ()>,
    hangups: BoxStream<'static, ()>,
    has_hung_up: bool,
}

/// A signal's deliveries as a stream.
macro_rules! deliveries {
    ($signal:expr) => {{
        let mut signal = $signal?;
        futures_util::stream::poll_fn(move |context| signal.poll_recv(context))
    }};
}

impl StopSignals {
    pub fn catch() -> Result<Self> {
        Self::listen().map_err(|error| Error::unavailable(format!("Could not listen for Ctrl-C: {error}.")))
    }

    /// Waits for any request to stop.
    pub async fn stop(&mut self) {
        tokio::select! {
            _ = self.interrupts.next() => {}
            _ = self.hangups.next() => self.has_hung_up = true,
        }
    }

    /// Waits for a further request, which means "at once". A session that is closing often sends two hangups and a
    /// SIGTERM, which are all one request.
    pub async fn stop_at_once(&mut self) {
        if self.has_hung_up {
            self.interrupts.next().await;
        }
        self.interrupts.next().await;
    }

    #[cfg(unix)]
    fn listen() -> io::Result<Self> {
        use futures_util::stream::{pending, select};
        use tokio::signal::unix::{SignalKind, signal};
        let (interrupt, terminate) = (signal(SignalKind::interrupt()), signal(SignalKind::terminate()));
        Ok(Self {
            interrupts: select(deliveries!(interrupt), deliveries!(terminate)).boxed(),
            hangups: match ignores_hangup() {
                true => pending().boxed(),
                false => deliveries!(signal(SignalKind::hangup())).boxed(),
            },
            has_hung_up: false,
        })
    }

    #[cfg(windows)]
    fn listen() -> io::Result<Self> {
        use tokio::signal::windows::{ctrl_c, ctrl_close};
        Ok(Self {
            interrupts: deliveries!(ctrl_c()).boxed(),
            hangups: deliveries!(ctrl_close()).boxed(),
            has_hung_up: false,
        })
    }
}

/// Whether the process was started with SIGHUP ignored, as `nohup` does. A handler would undo that.
#[cfg(unix)]
fn ignores_hangup() -> bool {
    const SIGHUP_BIT: u64 = 1;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    // Where there is no /proc, a child shows it: it inherits an ignored signal, and so survives sending it to itself.
    let child_survives = || {
        let child = std::process::Command::new("/bin/sh").args(["-c", "kill -s HUP $$"]).output();
        child.is_ok_and(|child| child.status.success())
    };
    ignored.map_or_else(child_survives, |ignored| ignored & SIGHUP_BIT != 0)
}
