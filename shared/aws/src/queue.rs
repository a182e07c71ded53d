//! The queue, on one standard SQS queue for each lane.

use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_sqs::Client;
use futures_util::{StreamExt, stream};
use zap_core::{Result, run::Lane};
use zap_runtime::{Message, ports::Queue};

use crate::calls::failure;

const SENDS_AT_ONCE: usize = 16;

/// The stack's two queues.
pub struct SqsQueue {
    client: Client,
    jobs: String,
    media: String,
}

impl SqsQueue {
    pub(crate) fn new(config: &SdkConfig, jobs: &str, media: &str) -> Self {
        Self { client: Client::new(config), jobs: jobs.to_owned(), media: media.to_owned() }
    }

    /// Has a message that was received come back after `delay`, rather than after the queue's visibility timeout.
    pub async fn redeliver(&self, queue_arn: &str, receipt_handle: &str, delay: Duration) -> Result<()> {
        let is_media = queue_arn.rsplit(':').next() == self.media.rsplit('/').next();
        let request = self
            .client
            .change_message_visibility()
            .queue_url(if is_media { &self.media } else { &self.jobs })
            .receipt_handle(receipt_handle)
            .visibility_timeout(whole_seconds(delay));
        request.send().await.map(drop).map_err(|error| failure("SQS could not release a message", &error))
    }

    async fn send_one(&self, (message, delay): (Message, Duration)) -> Result<()> {
        let url = match message.lane {
            Lane::Jobs => &self.jobs,
            Lane::Media => &self.media,
        };
        let request = self.client.send_message().queue_url(url).message_body(message.encode()?);
        let sent = request.delay_seconds(whole_seconds(delay)).send().await;
        sent.map(drop).map_err(|error| failure("SQS could not send", &error))
    }
}

#[async_trait]
impl Queue for SqsQueue {
    /// Nearly every call has one message, so batching them would save little.
    async fn send(&self, messages: Vec<(Message, Duration)>) -> Result<()> {
        let sends = stream::iter(messages).map(|message| self.send_one(message)).buffer_unordered(SENDS_AT_ONCE);
        // One message's failure must not cut the others short.
        sends.collect::<Vec<_>>().await.into_iter().collect()
    }
}

/// Rounds up, so that no message comes early, and stops at SQS's longest delay.
fn whole_seconds(delay: Duration) -> i32 {
    delay.as_nanos().div_ceil(1_000_000_000).min(900) as i32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_delay_is_rounded_up_and_never_longer_than_sqs_takes() {
        let delays = [0, 1, 1000, 1001, 900_000, 900_001, u64::MAX].map(Duration::from_millis);
        assert_eq!(delays.map(whole_seconds), [0, 1, 1, 2, 900, 900, 900]);
    }
}
