//! Where a run's rows and files are.

use zap_core::{
    BlobKey, ProviderId, Result, RunId,
    plan::{RequestKey, StepIndex},
    run::{Head, Owner},
};

use crate::ports::Key;

const RUN: &str = "run#";
pub(super) const HEAD: &str = "head";
pub(super) const PLAN: &str = "plan";
pub(super) const STEP: &str = "step#";
pub(super) const ASSET: &str = "asset#";
pub(super) const FEEDBACK: &str = "feedback#";
pub(super) const SET_ASIDE: &str = "reuse#";

pub(super) fn key(run: &RunId, sort: impl Into<String>) -> Key {
    Key::new([RUN, run.as_str()].concat(), sort)
}

pub(crate) fn head_key(run: &RunId) -> Key {
    key(run, HEAD)
}

/// The run whose head is at `key`.
pub(crate) fn run_at(key: &Key) -> Option<RunId> {
    key.partition.strip_prefix(RUN)?.parse().ok()
}

pub(super) fn step_key(run: &RunId, index: StepIndex) -> Key {
    key(run, format!("{STEP}{index:04}"))
}

/// The folder of a run's files. Anonymous runs have their own, so that a rule on the prefix can expire them.
pub(crate) fn folder(head: &Head) -> Result<BlobKey> {
    folder_of(&head.id, &head.owner)
}

pub(crate) fn folder_of(run: &RunId, owner: &Owner) -> Result<BlobKey> {
    format!("{}/{run}", if *owner == Owner::Anonymous { "anonymous" } else { "runs" }).parse()
}

/// Where a run keeps the file of the import at `position` among its plan's works, as the creator gave it.
pub(crate) fn input_key(head: &Head, position: usize) -> Result<BlobKey> {
    folder(head)?.join(&format!("inputs/{position}"))
}

/// Where a run keeps an output for step `index` to find, should it come to make the request `request`.
pub(crate) fn set_aside_key(run: &RunId, index: StepIndex, request: &RequestKey) -> Key {
    key(run, format!("{SET_ASIDE}{index:04}#{request}"))
}

/// Where the attempt that a provider's job belongs to is recorded.
pub(crate) fn job_claim_key(provider: ProviderId, request_id: &str) -> Key {
    Key::new(format!("job#{provider}#{request_id}"), "claim")
}
