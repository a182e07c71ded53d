//! The one record that every transition of a run rewrites. It stays under a kilobyte for ordinary runs.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{
    Attempt, Ledger, Owner, RunStatus, StepRecord, StepState, StepStatus, Timer, Timing, callback::CallbackTarget,
    funding::Funding,
};
use crate::{
    Mode, RunId, Timestamp, Usd,
    plan::{Plan, Reuse, StepIndex, is_default},
};

/// A run's status, money and schedule.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Head {
    /// The run.
    pub id: RunId,
    /// Its recipe's slug, so that listing runs reads no plans.
    pub zap: String,
    /// Whether it spends money.
    pub mode: Mode,
    /// What it was quoted.
    pub quote: Usd,
    /// Whose it is.
    pub owner: Owner,
    /// The signature under which the owner's keys may be revealed for it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub grant: Option<String>,
    /// How many commits it has had.
    pub revision: u64,
    /// Where it stands.
    pub status: RunStatus,
    /// Why nothing more may be bought.
    #[serde(default, skip_serializing_if = "is_default")]
    pub stop: Option<Stop>,
    /// Its money.
    pub ledger: Ledger,
    /// Its [step states](Head::states), under the name that they are stored by.
    #[serde(with = "super::state")]
    pub marks: Vec<StepState>,
    /// Its [timers](Head::timers), under the name that they are stored by.
    pub wakes: BTreeMap<StepIndex, Timer>,
    /// The steps with an unresolved attempt: one that may yet be billed, or that was billed and is not stored.
    #[serde(rename = "parked", default, skip_serializing_if = "is_default")]
    pub(super) unresolved: BTreeSet<StepIndex>,
    /// The steps that stay stopped while a rerun goes on around them. Only `resume` takes them up.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) deferred: BTreeSet<StepIndex>,
    /// What a step has yet to buy, for the few steps whose state does not tell.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) unbought: BTreeMap<StepIndex, Usd>,
    /// How often steps were reset, which outdates the work that was under way.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) reruns: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) votes: u32,
    /// The unfinished steps that look for an earlier output when they start.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) reusing: BTreeSet<StepIndex>,
    /// Its money by day and model. A run of format 1 has none.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) funding: Option<Funding>,
    /// Where it reports each time that it comes to rest.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) callback: Option<CallbackTarget>,
    /// When it was accepted.
    pub started_at: Timestamp,
    /// When it ended.
    #[serde(default, skip_serializing_if = "is_default")]
    pub finished_at: Option<Timestamp>,
    /// When its records may be deleted.
    #[serde(default, skip_serializing_if = "is_default")]
    pub expires_at: Option<Timestamp>,
}

/// Why a run buys nothing more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Stop {
    /// This step failed for good.
    Failed(StepIndex),
    /// A person said so.
    Canceled,
}

impl Head {
    /// A run that has not been started yet; see [`Machine::start`](super::Machine::start).
    pub fn new(id: RunId, plan: &Plan, owner: Owner, now: Timestamp) -> Self {
        Self {
            id,
            zap: plan.zap.clone(),
            mode: plan.mode,
            quote: plan.quote(),
            owner,
            grant: None,
            revision: 0,
            status: RunStatus::Queued,
            stop: None,
            ledger: Ledger::new(plan.cap),
            marks: plan
                .steps
                .iter()
                .map(|step| if step.skipped { StepState::Skipped } else { StepState::Queued })
                .collect(),
            wakes: BTreeMap::new(),
            unresolved: BTreeSet::new(),
            deferred: BTreeSet::new(),
            unbought: BTreeMap::new(),
            reruns: 0,
            votes: 0,
            reusing: (0..plan.steps.len()).filter(|index| plan.steps[*index].reuse != Reuse::Never).collect(),
            funding: Some(Funding::default()),
            callback: None,
            started_at: now,
            finished_at: None,
            expires_at: None,
        }
    }

    /// The oldest stored format that can hold this head.
    ///
    /// During an upgrade, the previous release still runs beside this one. It must be able to go on with its own runs,
    /// and it must refuse a record from which it would strip a field.
    pub fn format(&self) -> u32 {
        let restores = self.timers().any(|(_, timer)| timer.orders.restore);
        let has_new_lists = !(self.deferred.is_empty() && self.unbought.is_empty() && self.reusing.is_empty());
        if self.funding.is_some() || self.callback.is_some() || restores || has_new_lists { 2 } else { 1 }
    }

    /// Where each step stands, in plan order.
    pub fn states(&self) -> &[StepState] {
        &self.marks
    }

    /// Where one step stands.
    pub fn state(&self, index: StepIndex) -> StepState {
        self.marks[index]
    }

    pub(super) fn state_mut(&mut self, index: StepIndex) -> &mut StepState {
        &mut self.marks[index]
    }

    /// The steps whose state passes `test`, in plan order.
    pub fn steps_where(&self, test: impl Fn(StepState) -> bool) -> impl Iterator<Item = StepIndex> {
        (0..self.marks.len()).filter(move |index| test(self.marks[*index]))
    }

    /// Every step that has work to come, with its timer.
    pub fn timers(&self) -> impl Iterator<Item = (StepIndex, Timer)> {
        self.wakes.iter().map(|(index, timer)| (*index, *timer))
    }

    /// One step's timer.
    pub fn timer(&self, index: StepIndex) -> Option<Timer> {
        self.wakes.get(&index).copied()
    }

    pub(super) fn timers_mut(&mut self) -> &mut BTreeMap<StepIndex, Timer> {
        &mut self.wakes
    }

    /// Whether any step still has work under way.
    pub fn is_busy(&self) -> bool {
        !self.wakes.is_empty()
    }

    /// Whether it is a row of a batch that has not had its turn yet.
    pub fn is_pending(&self) -> bool {
        self.status == RunStatus::Queued && !self.is_busy()
    }

    /// Whether an attempt that Zap has stopped following may yet be billed, or has an output left to store.
    pub fn has_unresolved_attempts(&self) -> bool {
        !self.unresolved.is_empty()
    }

    /// Notes which of the `steps` have such an attempt, for a run whose head did not.
    pub fn adopt_unresolved(&mut self, steps: &BTreeMap<StepIndex, StepRecord>) {
        let open = steps.iter().filter(|(_, step)| step.attempts.iter().any(Attempt::is_unresolved));
        self.unresolved.extend(open.map(|(index, _)| *index));
    }

    /// The steps that a rerun left for `resume`.
    pub fn deferred_steps(&self) -> impl Iterator<Item = StepIndex> {
        self.deferred.iter().copied()
    }

    /// When the sweep should step in, unless the run is written again first.
    pub fn due(&self, timing: &Timing) -> Option<Timestamp> {
        self.timers().map(|(_, timer)| timer.overdue_at(timing)).min()
    }

    /// Where a step stands, in the words that people see.
    pub fn step_status(&self, index: StepIndex) -> StepStatus {
        match self.state(index) {
            StepState::Queued => StepStatus::Queued,
            StepState::Ready if self.status == RunStatus::Queued => StepStatus::Queued,
            StepState::Ready | StepState::Preparing | StepState::Running => StepStatus::Running,
            StepState::Review | StepState::Blocked | StepState::Stuck => StepStatus::Waiting,
            StepState::Done => StepStatus::Done,
            StepState::Failed => StepStatus::Failed,
            StepState::Halted if self.stop == Some(Stop::Canceled) => StepStatus::Canceled,
            StepState::Halted | StepState::Skipped => StepStatus::Skipped,
        }
    }
}
