//! The ports on DynamoDB, SQS, S3 and Secrets Manager, under the suite that every back end passes.

use async_trait::async_trait;
use zap_core::run::Lane;
use zap_runtime::Message;
use zap_tests::{conformance, stack::Stack};

#[tokio::test]
async fn dynamodb_is_a_store() {
    let stack = Stack::deploy(&[], &[]).await;
    let store = stack.account().store().unwrap();
    conformance::store(&*store).await;
    conformance::store_against_model(&*store, fastrand::u64(..)).await;
}

struct Queues<'a>(&'a Stack);

#[async_trait]
impl conformance::Receiver for Queues<'_> {
    async fn receive(&self, lane: Lane) -> Vec<Message> {
        let bodies = self.0.take(if lane == Lane::Jobs { "JobsQueue" } else { "MediaQueue" }).await;
        bodies.iter().map(|body| Message::decode(body).unwrap()).collect()
    }
}

#[tokio::test]
async fn sqs_is_a_queue() {
    let stack = Stack::deploy(&[], &[]).await;
    stack.set_delivery(false).await;
    conformance::queue(&*stack.account().queue().unwrap(), &Queues(&stack)).await;
}

#[tokio::test]
async fn s3_stores_blobs() {
    let stack = Stack::deploy(&[], &[]).await;
    let blobs = stack.account().blobs().unwrap();
    conformance::blobs(&*blobs).await;
    conformance::blob_urls(&*blobs).await;
}

#[tokio::test]
async fn secrets_manager_is_a_vault() {
    let stack = Stack::deploy(&[], &[]).await;
    conformance::vault(&*stack.account().vault().unwrap()).await;
}
