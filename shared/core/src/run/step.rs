//! A step's own record: its phase, its attempts and its outputs.

use serde::{Deserialize, Serialize};

use super::{Cost, CostSource};
use crate::{
    AssetId, Error, Source, Timestamp, Token, Usd,
    plan::{Generate, Offer, StitchEngine, is_default},
};

/// Everything known about one step. A step with no record yet is the default.
///
/// A *round* runs from a step's start to its output or failure. A person's retry or rerun begins another.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Step {
    /// What it is doing.
    pub phase: Phase,
    /// Every attempt of every round, oldest first.
    #[serde(skip_serializing_if = "is_default")]
    pub attempts: Vec<Attempt>,
    /// What later steps get. During judging, the best candidate so far.
    #[serde(skip_serializing_if = "is_default")]
    pub outputs: Vec<AssetId>,
    /// 0 to 100.
    #[serde(skip_serializing_if = "is_default")]
    pub progress: u8,
    /// For a step with a judge: whether its output was scored.
    #[serde(skip_serializing_if = "is_default")]
    pub judged: Option<bool>,
    /// What rendered a stitch.
    #[serde(skip_serializing_if = "is_default")]
    pub engine: Option<StitchEngine>,
    /// Why it failed or waits, or what it did instead of what was asked.
    #[serde(skip_serializing_if = "is_default")]
    pub error: Option<Error>,
    /// Counts changes of phase, so that a result for an earlier one is recognised.
    pub(super) epoch: u32,
    /// Attempts used in this round.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) used: u32,
    /// Passing faults in a row.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) faults: u32,
    /// The phase's work waits until then.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) not_before: Timestamp,
    /// The files for the next attempt's slots, once frames are extracted and images resized.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) prepared: Option<Vec<AssetId>>,
    /// The best score of this round.
    #[serde(skip_serializing_if = "is_default")]
    pub(super) best: Option<f64>,
    #[serde(skip_serializing_if = "is_default")]
    pub(super) judge_cost: Usd,
}

impl Step {
    /// What its attempts and its judge cost, once any bill is known.
    pub fn cost(&self) -> Option<Cost> {
        let bills = || self.attempts.iter().filter_map(|attempt| attempt.cost);
        bills().next()?;
        let reported = bills().all(|bill| bill.source == CostSource::Provider);
        Some(Cost {
            usd: bills().map(|bill| bill.usd).sum::<Usd>() + self.judge_cost,
            source: if reported { CostSource::Provider } else { CostSource::Quote },
        })
    }

    /// The position of the attempt with this token.
    pub fn find(&self, token: &Token) -> Option<usize> {
        self.attempts.iter().position(|attempt| attempt.token == *token)
    }

    /// Moves to another phase, or starts the same one afresh.
    pub(super) fn enter(&mut self, phase: Phase) {
        self.phase = phase;
        self.epoch += 1;
        self.not_before = Timestamp::default();
    }
}

/// What a step is doing.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Phase {
    /// Nothing yet.
    #[default]
    New,
    /// Importing, taking frames or stitching.
    Local {
        /// Where a stitch in pieces has got to.
        checkpoint: Option<String>,
    },
    /// About to buy an attempt.
    Buy,
    /// Following its last attempt.
    Await,
    /// About to have a candidate judged.
    Judge {
        /// The candidate.
        asset: AssetId,
    },
    /// The judge's price is held, and its call may have been made.
    Judging {
        /// The candidate.
        asset: AssetId,
        /// Names the one worker that may call.
        token: Token,
        /// When the answer is given up on.
        until: Timestamp,
    },
    /// Has an output for a person to approve.
    Review,
    /// Has its output.
    Done,
    /// Failed for good.
    Failed,
}

/// One purchase. It runs its course even after the step has moved on, so whatever it paid for is stored.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Attempt {
    /// Its idempotency key, and the secret in its webhook URL.
    pub token: Token,
    /// How far it is.
    pub state: AttemptState,
    /// It buys the step's fallback.
    #[serde(default, skip_serializing_if = "is_default")]
    pub fallback: bool,
    /// Its price, held until [`Attempt::cost`] is known.
    pub hold: Usd,
    /// Its bill. Set once.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: Option<Cost>,
    /// When it was recorded, just before the submit.
    pub started_at: Timestamp,
    /// The provider's id for the job.
    #[serde(default, skip_serializing_if = "is_default")]
    pub request_id: Option<String>,
    /// Recognises the job in the provider's list. Kept only while the id is unknown.
    #[serde(default, skip_serializing_if = "is_default")]
    pub fingerprint: String,
    /// The files it sent.
    #[serde(default, skip_serializing_if = "is_default")]
    pub inputs: Vec<AssetId>,
    /// What went wrong.
    #[serde(default, skip_serializing_if = "is_default")]
    pub error: Option<Error>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) cancel_asked: bool,
    /// While it is parked: the provider is to be asked about it once more.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) recheck: bool,
}

impl Attempt {
    /// Neither a job nor a refusal is known of it.
    pub(super) fn is_unidentified(&self) -> bool {
        self.request_id.is_none() && self.cost.is_none()
    }

    /// Zap has stopped following it, and its bill is still open.
    pub(super) fn is_parked(&self) -> bool {
        self.state == AttemptState::Unresolved && self.cost.is_none()
    }

    /// What it bought.
    pub fn offer<'a>(&self, generate: &'a Generate) -> &'a Offer {
        generate.offer_after(u32::from(self.fallback))
    }
}

/// How far an attempt is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AttemptState {
    /// Recorded and held. Only the worker that recorded it may send it.
    Submitting,
    /// The provider may have the job. It is looked for, and never sent again.
    InDoubt {
        /// When the search began.
        since: Timestamp,
    },
    /// The provider has the job.
    Running {
        /// When polling began.
        since: Timestamp,
    },
    /// Paid for; the output is being copied.
    Storing {
        /// Where the output is.
        source: Source,
        /// Failed downloads in a row.
        faults: u32,
        /// The next download waits until then.
        not_before: Timestamp,
    },
    /// The output is ours.
    Stored,
    /// Ended with no output.
    Failed,
    /// Zap has stopped following it. A hold stays, since the provider may still bill; a webhook or a person's
    /// command takes it up again.
    Unresolved,
}
