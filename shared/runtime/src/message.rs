//! What travels on the queues.

use serde::{Deserialize, Serialize};
use zap_core::{
    Error, ErrorCode, Result, RunId, Timestamp, Token,
    plan::StepIndex,
    run::{Lane, Timer},
};

const FORMAT: u32 = 1;

/// Says that a step may have work due. The store holds the truth, so a doubled, late or reordered message is harmless.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Message {
    /// The run.
    pub run: RunId,
    /// The step.
    pub step: StepIndex,
    /// The queue it travels on.
    pub lane: Lane,
    /// Its [generation](Message::generation), under the name that it travels by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub turn: Option<u64>,
    /// When it was meant to arrive. It tells one poll from the next under the same timer.
    pub at: Timestamp,
    /// Its [reported job](Message::reported_job), under the name that it travels by.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sighting: Option<ReportedJob>,
}

/// The job that a verified webhook names for an attempt.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ReportedJob {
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

/// A message as it is written: its fields, with the version of their format beside them.
#[derive(Serialize)]
struct Envelope<'a> {
    v: u32,
    #[serde(flatten)]
    message: &'a Message,
}

/// The version alone, which is read first, since another format may have other fields.
#[derive(Deserialize)]
struct Version {
    v: u32,
}

impl Message {
    /// The message that fires a step's timer.
    pub(crate) fn for_timer(run: &RunId, step: StepIndex, timer: Timer) -> Self {
        Self { run: run.clone(), step, lane: timer.lane, turn: Some(timer.generation()), at: timer.at, sighting: None }
    }

    /// The message that has a step poll its job at once.
    pub(crate) fn for_webhook(run: RunId, step: StepIndex, job: Option<ReportedJob>) -> Self {
        Self { run, step, lane: Lane::Jobs, turn: None, at: Timestamp::default(), sighting: job }
    }

    /// The [generation](Timer::generation) of the timer that it was sent for. A webhook's message has none.
    pub fn generation(&self) -> Option<u64> {
        self.turn
    }

    /// The job that a verified webhook named.
    pub fn reported_job(&self) -> Option<&ReportedJob> {
        self.sighting.as_ref()
    }

    /// The message as it is stored in a queue.
    pub fn encode(&self) -> Result<String> {
        serde_json::to_string(&Envelope { v: FORMAT, message: self })
            .map_err(|error| Error::internal(format!("A queue message could not be encoded: {error}.")))
    }

    /// Reads what [`Message::encode`] wrote.
    pub fn decode(text: &str) -> Result<Self> {
        let cause = match serde_json::from_str(text) {
            Ok(Version { v: FORMAT }) => match serde_json::from_str(text) {
                Ok(message) => return Ok(message),
                Err(error) => error.to_string(),
            },
            Ok(Version { v }) => format!("it has format {v}, and this release reads {FORMAT}"),
            Err(error) => error.to_string(),
        };
        Err(Error::new(
            ErrorCode::UnreadableRecord,
            format!("A queue message cannot be read: {cause}."),
            "Upgrade Zap if a newer release wrote it. Otherwise discard it; the sweep sends its run another.",
        ))
    }
}
