//! A stack's queues, for tests that deliver the messages themselves. Queues go by their names in the template.

use http::Method;
use serde_json::{Value, json};

use super::{Stack, emulator::Emulator};

/// Each queue, with the function that it feeds and the mapping between them.
const LANES: [(&str, &str, &str); 2] =
    [("JobsQueue", "DrainFunction", "DrainFunctionJobs"), ("MediaQueue", "MediaFunction", "MediaMapping")];

impl Stack {
    /// Calls SQS about one queue.
    pub async fn sqs(&self, queue: &str, operation: &str, mut request: Value) -> Value {
        request["QueueUrl"] = self.resource(queue).into();
        Emulator::shared().call("sqs", &format!("AmazonSQS.{operation}"), &request).await
    }

    /// Sets whether Lambda takes messages from the queues.
    pub async fn set_delivery(&self, enabled: bool) {
        for (.., mapping) in LANES {
            let path = format!("event-source-mappings/{}", self.resource(mapping));
            Emulator::shared().lambda(Method::PUT, &path, &json!({ "Enabled": enabled })).await;
        }
    }

    /// Removes up to ten messages that are due, and returns their bodies.
    pub async fn take(&self, queue: &str) -> Vec<String> {
        let received = self.sqs(queue, "ReceiveMessage", json!({ "MaxNumberOfMessages": 10 })).await;
        let mut bodies = Vec::new();
        for message in received["Messages"].as_array().into_iter().flatten() {
            self.sqs(queue, "DeleteMessage", json!({ "ReceiptHandle": message["ReceiptHandle"] })).await;
            bodies.push(message["Body"].as_str().unwrap().to_owned());
        }
        bodies
    }

    /// Removes what is due from both queues. Returns each message with the function that it was meant for.
    pub async fn take_all(&self) -> Vec<(&'static str, String)> {
        let mut messages = Vec::new();
        for (queue, function, _) in LANES {
            messages.extend(self.take(queue).await.into_iter().map(|body| (function, body)));
        }
        messages
    }

    /// Invokes `function` with one batch, as on its `receipt`th delivery. Returns the positions that failed.
    pub async fn deliver(&self, function: &str, bodies: &[&str], receipt: u32) -> Vec<usize> {
        let attributes = json!({ "ApproximateReceiveCount": receipt.to_string() });
        let record =
            |(position, body)| json!({ "messageId": format!("{position}"), "body": body, "attributes": attributes });
        let records: Vec<Value> = bodies.iter().enumerate().map(record).collect();
        let answer = self.invoke(self.resource(function), &json!({ "Records": records })).await;
        let failures = answer["batchItemFailures"].as_array().unwrap_or_else(|| panic!("{function} failed: {answer}"));
        failures.iter().map(|failure| failure["itemIdentifier"].as_str().unwrap().parse().unwrap()).collect()
    }
}
