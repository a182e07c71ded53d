//! What travels on the queues.

use serde::{Deserialize, Serialize};
use zap_core::{Error, ErrorCode, Result, RunId, Timestamp, Token, plan::StepIndex, run::Lane};

const FORMAT: u32 = 1;

/// "Look at this step." The store holds the truth, so a doubled, late or reordered message is harmless.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Message {
    /// The run.
    pub run: RunId,
    /// The step.
    pub step: StepIndex,
    /// The queue it travels on.
    pub lane: Lane,
    /// The wake-up it was sent for. Only the holder of a step's current turn keeps polling, so old chains die out.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turn: Option<u64>,
    /// When it was meant to arrive. Tells one poll of a turn from the next.
    pub at: Timestamp,
    /// A job that a verified webhook named.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sighting: Option<Sighting>,
}

/// A provider's word that an attempt became this job.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Sighting {
    /// The attempt.
    pub token: Token,
    /// The provider's id for the job.
    pub request_id: String,
}

/// Whether the queue has handed a message out before.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// As far as it knows, no.
    First,
    /// Yes: a worker failed or died on it, perhaps between a commit and the messages that should follow.
    Repeat,
}

#[derive(Serialize, Deserialize)]
struct Envelope<T> {
    v: u32,
    #[serde(flatten)]
    message: T,
}

impl Message {
    /// The message as it is stored in a queue.
    pub fn encode(&self) -> Result<String> {
        serde_json::to_string(&Envelope { v: FORMAT, message: self })
            .map_err(|error| Error::internal(format!("A queue message could not be encoded: {error}.")))
    }

    /// Reads what [`Message::encode`] wrote.
    pub fn decode(text: &str) -> Result<Self> {
        let cause = match serde_json::from_str(text) {
            Ok(Envelope { v: FORMAT, message }) => return Ok(message),
            Ok(Envelope { v, .. }) => format!("it has format {v}, and this release reads {FORMAT}"),
            Err(error) => error.to_string(),
        };
        Err(Error::new(
            ErrorCode::UnreadableRecord,
            format!("A queue message cannot be read: {cause}."),
            "Upgrade Zap if a newer release wrote it. Otherwise discard it; the sweep wakes its run again.",
        ))
    }
}
