//! The one record that every transition of a run rewrites. It stays under a kilobyte for ordinary runs.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Lane, Ledger, Owner, RunStatus, StepStatus, Timing};
use crate::{
    Mode, RunId, Timestamp, Usd,
    plan::{Plan, StepIndex, is_default},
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
    /// Where each step stands, in plan order.
    #[serde(with = "letters")]
    pub marks: Vec<Mark>,
    /// The steps that a worker should look at, and when.
    pub wakes: BTreeMap<StepIndex, Wake>,
    /// The steps with a job that Zap has stopped following, and that may yet be billed.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) parked: BTreeSet<StepIndex>,
    /// How often steps were reset, which outdates work that was under way.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) reruns: u32,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) votes: u32,
    /// When it was accepted.
    pub started_at: Timestamp,
    /// When it ended.
    #[serde(default, skip_serializing_if = "is_default")]
    pub finished_at: Option<Timestamp>,
    /// When its records may be deleted.
    #[serde(default, skip_serializing_if = "is_default")]
    pub expires_at: Option<Timestamp>,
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
            marks: vec![Mark::Queued; plan.steps.len()],
            wakes: BTreeMap::new(),
            parked: BTreeSet::new(),
            reruns: 0,
            votes: 0,
            started_at: now,
            finished_at: None,
            expires_at: None,
        }
    }

    /// Whether any step still has work under way.
    pub fn is_busy(&self) -> bool {
        !self.wakes.is_empty()
    }

    /// Whether a job that Zap has stopped following may yet be billed.
    pub fn has_parked_jobs(&self) -> bool {
        !self.parked.is_empty()
    }

    /// When the sweep should step in, unless the run is written again first.
    pub fn due(&self, timing: &Timing) -> Option<Timestamp> {
        self.wakes.values().map(|wake| wake.due(timing)).min()
    }

    /// Where a step stands, in the words people see.
    pub fn step_status(&self, index: StepIndex) -> StepStatus {
        match self.marks[index] {
            Mark::Queued => StepStatus::Queued,
            Mark::Ready if self.status == RunStatus::Queued => StepStatus::Queued,
            Mark::Ready | Mark::Preparing | Mark::Running => StepStatus::Running,
            Mark::Review | Mark::Blocked | Mark::Stuck => StepStatus::Waiting,
            Mark::Done => StepStatus::Done,
            Mark::Failed => StepStatus::Failed,
            Mark::Halted if self.stop == Some(Stop::Canceled) => StepStatus::Canceled,
            Mark::Halted | Mark::Skipped => StepStatus::Skipped,
        }
    }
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

/// Where a step stands, as far as scheduling cares. Stored as its letter.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Mark {
    /// Waits for other steps.
    Queued = b'q',
    /// May start, and has recorded nothing yet.
    Ready = b'y',
    /// Started, and has not bought yet.
    Preparing = b'p',
    /// Under way.
    Running = b'r',
    /// Has an output for a person to approve.
    Review = b'v',
    /// Cannot go on without a person.
    Blocked = b'b',
    /// Was ready, and no worker ever reported back.
    Stuck = b'k',
    /// Has its output.
    Done = b'd',
    /// Failed for good.
    Failed = b'f',
    /// The run stopped before it started.
    Skipped = b's',
    /// The run stopped while it was part-way.
    Halted = b'h',
}

impl Mark {
    const ALL: [Self; 11] = {
        use Mark::*;
        [Queued, Ready, Preparing, Running, Review, Blocked, Stuck, Done, Failed, Skipped, Halted]
    };

    /// The step moves without a person's help.
    pub fn is_active(self) -> bool {
        matches!(self, Self::Ready | Self::Preparing | Self::Running)
    }

    /// The step needs a person.
    pub fn is_waiting(self) -> bool {
        matches!(self, Self::Review | Self::Blocked | Self::Stuck)
    }

    /// The step starts from the beginning next. Any phase or output in its record is from before a rerun.
    pub fn is_fresh(self) -> bool {
        matches!(self, Self::Queued | Self::Ready | Self::Stuck | Self::Skipped)
    }
}

/// A promise that a worker will look at a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wake {
    /// The revision that made the promise.
    pub turn: u64,
    /// The queue it is on.
    pub lane: Lane,
    /// When.
    pub at: Timestamp,
    /// When the step last made progress.
    pub(super) since: Timestamp,
    /// The look is a poll. Polls that learn nothing write nothing, so silence does not mean that it was lost.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) polling: bool,
    /// A person said to resume. Recording that here lets one small write resume any number of steps.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) resumed: bool,
    /// The step's parked jobs are to be asked about once more.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) recheck: bool,
    /// How often the sweep has sent it again.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(super) sweeps: u32,
}

impl Wake {
    pub(super) fn due(&self, timing: &Timing) -> Timestamp {
        self.at + timing.grace(self.lane)
    }
}

mod letters {
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    use super::Mark;

    pub fn serialize<S: Serializer>(marks: &[Mark], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&marks.iter().map(|mark| char::from(*mark as u8)).collect::<String>())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Mark>, D::Error> {
        let mark = |letter| Mark::ALL.into_iter().find(|mark| *mark as u8 == letter);
        let marks: Option<Vec<Mark>> = String::deserialize(deserializer)?.bytes().map(mark).collect();
        marks.ok_or_else(|| D::Error::custom("unknown step mark"))
    }
}
