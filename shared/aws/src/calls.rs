//! What every call to AWS needs: its failure in Zap's terms, and pauses between tries.

use std::time::Duration;

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use zap_core::Error;

/// The error for a call that failed, after `action` such as "DynamoDB could not read".
///
/// People see it, so it carries only AWS's error code. AWS's message names roles and accounts, and goes to the log.
pub(crate) fn failure<E: ProvideErrorMetadata + std::error::Error + 'static>(
    action: &str,
    error: &SdkError<E>,
) -> Error {
    let cause = match error {
        SdkError::ServiceError(_) => error.code().unwrap_or("the request was refused"),
        SdkError::TimeoutError(_) => "no answer came in time",
        SdkError::ConstructionFailure(_) => "the request could not be made",
        _ => "the connection failed",
    };
    let sources = std::iter::successors(std::error::Error::source(error), |source| source.source());
    let detail = error.message().map(str::to_owned).or_else(|| sources.last().map(ToString::to_string));
    tracing::warn!(cause, detail, "{action}");
    Error::unavailable(format!("{action}: {cause}."))
}

/// Pauses between the tries that the SDK does not make for us. They add up to about 2 s.
#[derive(Default)]
pub(crate) struct Backoff {
    pauses: u32,
}

impl Backoff {
    /// Waits a random time that doubles with each call. False, at once, when it is time to give up.
    pub(crate) async fn pause(&mut self) -> bool {
        if self.pauses == 7 {
            return false;
        }
        let longest = 20 << self.pauses;
        self.pauses += 1;
        tokio::time::sleep(Duration::from_millis(fastrand::u64(longest / 4..=longest))).await;
        true
    }
}
