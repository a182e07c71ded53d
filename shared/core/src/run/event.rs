//! What a worker reports after a task.

use std::time::Duration;

use super::Verdict;
use crate::{AssetId, Error, MediaFile, Source, Token, Usd, plan::StitchEngine};

/// Ties a result to the phase it was worked out for. A result with any other ticket is ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Ticket {
    pub(super) reruns: u32,
    pub(super) epoch: u32,
}

/// Something that happened to a step.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's doc covers its fields")]
pub enum Event {
    /// A worker came and found nothing to do.
    Looked,
    /// Local work made the step's outputs from `parents`. `note` says what was done instead of what was asked.
    Made {
        ticket: Ticket,
        files: Vec<MediaFile>,
        parents: Vec<AssetId>,
        engine: Option<StitchEngine>,
        note: Option<Error>,
    },
    /// One piece of a stitch is finished.
    Advanced { ticket: Ticket, checkpoint: String, progress: u8 },
    /// The files for the offer's slots are ready, in slot order.
    Prepared { ticket: Ticket, files: Vec<Prepared> },
    /// Work that buys nothing went wrong.
    Faulted { ticket: Ticket, error: Error },
    /// A worker asks to submit a request that sends `inputs`, under a `token` that only it knows.
    Staged { ticket: Ticket, token: Token, price: Usd, fingerprint: String, inputs: Vec<AssetId> },
    /// The provider has the attempt's job.
    Accepted { token: Token, request_id: String, evidence: Evidence },
    /// The provider certainly does not have it.
    Refused { token: Token, error: Error, retry_after: Option<Duration> },
    /// The submit's answer was lost.
    Unanswered { token: Token, error: Error },
    /// A poll or a search found no end. An `error` that is not retryable means that none ever will.
    Pending { token: Token, progress: Option<u8>, error: Option<Error>, retry_after: Option<Duration> },
    /// The job ended, with an output or without. `actual` is the bill, if the provider gave one.
    Ended { token: Token, output: Result<Source, Error>, actual: Option<Usd> },
    /// The provider was asked to stop the job.
    CancelAsked { token: Token, never_ran: bool },
    /// Copying the output ended.
    Collected { token: Token, file: Result<MediaFile, Error> },
    /// A worker asks to call the paid judge, under a `token` that only it knows.
    Sampled { ticket: Ticket, token: Token },
    /// The judge answered, or cannot. `actual` is its bill, if known.
    Judged { ticket: Ticket, verdict: Result<Verdict, Error>, actual: Option<Usd> },
}

/// How Zap knows that a job is an attempt's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Evidence {
    /// The submit's own answer.
    Answer {
        /// The job has already ended.
        finished: bool,
    },
    /// A signed webhook that carried the attempt's token.
    Webhook,
    /// A match in the provider's list of requests.
    Listing,
}

/// One file for a slot.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prepared {
    /// What the step was fed.
    pub from: AssetId,
    /// The frame or resized image to send instead, if any.
    pub still: Option<MediaFile>,
}

impl Event {
    /// The attempt it is about, if it is about one that is already recorded.
    pub(super) fn attempt(&self) -> Option<&Token> {
        match self {
            Self::Accepted { token, .. }
            | Self::Refused { token, .. }
            | Self::Unanswered { token, .. }
            | Self::Pending { token, .. }
            | Self::Ended { token, .. }
            | Self::CancelAsked { token, .. }
            | Self::Collected { token, .. } => Some(token),
            _ => None,
        }
    }
}
