//! Waiting for something to happen.

use std::{
    thread,
    time::{Duration, Instant},
};

/// How long a test waits before it gives up. Generous, since the machine may be busy.
pub const PATIENCE: Duration = Duration::from_secs(240);

/// Asks `probe` until it answers, blocking the thread.
#[track_caller]
pub fn wait_for<T>(what: &str, mut probe: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + PATIENCE;
    loop {
        if let Some(found) = probe() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        thread::sleep(Duration::from_millis(10));
    }
}

/// Asks `probe` until it answers, while other tasks go on.
pub async fn eventually<T>(what: &str, probe: impl AsyncFnMut() -> Option<T>) -> T {
    within(PATIENCE, what, probe).await
}

/// [`eventually`], with a limit of its own.
pub async fn within<T>(limit: Duration, what: &str, mut probe: impl AsyncFnMut() -> Option<T>) -> T {
    let ask = async {
        loop {
            match probe().await {
                Some(found) => return found,
                None => tokio::time::sleep(Duration::from_millis(100)).await,
            }
        }
    };
    tokio::time::timeout(limit, ask).await.unwrap_or_else(|_| panic!("gave up waiting for {what}"))
}
