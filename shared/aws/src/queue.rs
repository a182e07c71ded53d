//! The queue, on one standard SQS queue for each lane.

use std::time::Duration;

use async_trait::async_trait;
use aws_config::SdkConfig;
use aws_sdk_sqs::{Client, types::SendMessageBatchRequestEntry};
use futures_util::future::join_all;
use zap_core::{Error, Result, run::Lane};
use zap_runtime::{Message, ports::Queue};

use crate::calls::{Backoff, failure};

const SEND: &str = "SQS could not send";
const MESSAGES_PER_BATCH: usize = 10;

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

    async fn send_batch(&self, url: &str, batch: &[&(Message, Duration)]) -> Result<()> {
        let entries = batch.iter().enumerate().map(|(position, (message, delay))| {
            SendMessageBatchRequestEntry::builder()
                .id(position.to_string())
                .message_body(message.encode()?)
                .delay_seconds(whole_seconds(*delay))
                .build()
                .map_err(|error| Error::internal(format!("{SEND}: {error}.")))
        });
        let mut entries = entries.collect::<Result<Vec<_>>>()?;
        let mut backoff = Backoff::default();
        loop {
            let request = self.client.send_message_batch().queue_url(url).set_entries(Some(entries.clone()));
            // Entries can fail inside an answer that says 200.
            let failed = request.send().await.map_err(|error| failure(SEND, &error))?.failed;
            let Some(first) = failed.first() else { return Ok(()) };
            if failed.iter().all(|entry| entry.sender_fault) || !backoff.pause().await {
                return Err(Error::unavailable(format!("{SEND}: {}.", first.code)));
            }
            entries.retain(|entry| failed.iter().any(|failed| failed.id == entry.id));
        }
    }
}

#[async_trait]
impl Queue for SqsQueue {
    async fn send(&self, messages: Vec<(Message, Duration)>) -> Result<()> {
        let (jobs, media): (Vec<_>, Vec<_>) = messages.iter().partition(|(message, _)| message.lane == Lane::Jobs);
        let mut batches = Vec::new();
        for (url, messages) in [(&self.jobs, &jobs), (&self.media, &media)] {
            batches.extend(messages.chunks(MESSAGES_PER_BATCH).map(|batch| self.send_batch(url, batch)));
        }
        // One batch's failure must not cut the others short.
        join_all(batches).await.into_iter().collect()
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
