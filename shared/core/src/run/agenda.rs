//! What a step has to do, and when.

use std::time::Duration;

use super::{Attempt, AttemptState, Lane, Phase, Stop, Ticket, Visit};
use crate::{
    AssetId, MediaClass, Source, Timestamp,
    plan::{Fit, Offer, Plan, StepIndex},
};

/// A piece of work for a worker. An `attempt` is a position in the step's attempts, which only ever grow.
#[derive(Clone, Debug, PartialEq)]
#[expect(missing_docs, reason = "each variant's doc covers its fields")]
pub enum Task<'a> {
    /// Import, take frames, or stitch on from `checkpoint`.
    Local { ticket: Ticket, checkpoint: Option<String> },
    /// Extract last frames and resize images for the offer's slots.
    Prepare { ticket: Ticket, offer: &'a Offer },
    /// Stage a request with the `prepared` files, or else the feeds as they are, and ask to submit it.
    Buy { ticket: Ticket, offer: &'a Offer, prepared: Option<Vec<AssetId>> },
    /// Have a candidate scored.
    Judge { ticket: Ticket, asset: AssetId },
    /// Look for the job of an attempt in doubt.
    Search { attempt: usize },
    /// Ask how a job is doing.
    Poll { attempt: usize, request_id: String },
    /// Ask the provider to stop a job that nobody wants any more.
    Cancel { attempt: usize, request_id: String },
    /// Copy a paid output to our storage.
    Collect { attempt: usize, source: Source },
}

impl Task<'_> {
    fn lane(&self) -> Lane {
        match self {
            Self::Buy { .. } | Self::Search { .. } | Self::Poll { .. } | Self::Cancel { .. } => Lane::Jobs,
            Self::Local { .. } | Self::Prepare { .. } | Self::Judge { .. } | Self::Collect { .. } => Lane::Media,
        }
    }
}

/// One line of a step's agenda.
enum Entry<'a> {
    /// Do this, but not before then.
    At(Timestamp, Task<'a>),
    /// Do this at every look, and come back less and less often, but by the deadline.
    Polling { since: Timestamp, deadline: Timestamp, task: Task<'a> },
    /// A lease ends then.
    Timer(Timestamp),
}

/// The look that a step needs next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Next {
    pub at: Timestamp,
    pub lane: Lane,
    pub polling: bool,
}

impl<'a> Visit<'a> {
    /// What is due now on `lane`.
    pub fn tasks(&self, lane: Lane) -> Vec<Task<'a>> {
        let due = self.agenda().filter_map(|entry| match entry {
            Entry::At(at, task) => (at <= self.machine.now).then_some(task),
            Entry::Polling { task, .. } => Some(task),
            Entry::Timer(_) => None,
        });
        due.filter(|task| task.lane() == lane).collect()
    }

    /// When to come back. `poll_after` replaces the usual wait for a poll if zero, and is a minimum otherwise.
    pub(super) fn next_look(&self, poll_after: Option<Duration>) -> Option<Next> {
        let now = self.machine.now;
        let looks = self.agenda().map(|entry| match entry {
            Entry::At(at, task) => Next { at: at.max(now), lane: task.lane(), polling: false },
            Entry::Timer(at) => Next { at, lane: Lane::Jobs, polling: false },
            Entry::Polling { since, deadline, .. } => {
                let usual = self.machine.timing.poll_delay(now.since(since), now.0 + self.index as u64);
                let wait = poll_after.map_or(usual, |asked| if asked.is_zero() { asked } else { asked.max(usual) });
                Next { at: (now + wait).min(deadline.max(now)), lane: Lane::Jobs, polling: true }
            }
        });
        looks.min()
    }

    fn agenda(&self) -> impl Iterator<Item = Entry<'a>> {
        let attempts = self.step.attempts.iter().enumerate();
        let attempts =
            attempts.flat_map(|(position, attempt)| [self.cancel(position, attempt), self.follow(position, attempt)]);
        attempts.chain([self.phase_entry()]).flatten()
    }

    fn cancel(&self, position: usize, attempt: &Attempt) -> Option<Entry<'a>> {
        let unwanted = self.change.head.stop == Some(Stop::Canceled) || !self.is_current(position);
        let request_id =
            attempt.request_id.as_ref().filter(|_| unwanted && attempt.cost.is_none() && !attempt.cancel_asked)?;
        Some(Entry::At(self.machine.now, Task::Cancel { attempt: position, request_id: request_id.clone() }))
    }

    fn follow(&self, position: usize, attempt: &Attempt) -> Option<Entry<'a>> {
        let timing = self.machine.timing;
        Some(match &attempt.state {
            AttemptState::Submitting => Entry::Timer(attempt.started_at + timing.submit_lease),
            AttemptState::InDoubt { since } => Entry::Polling {
                since: *since,
                deadline: *since + timing.doubt_window,
                task: Task::Search { attempt: position },
            },
            AttemptState::Running { since } => {
                let task = Task::Poll { attempt: position, request_id: attempt.request_id.clone()? };
                Entry::Polling { since: *since, deadline: *since + timing.job_deadline, task }
            }
            AttemptState::Storing { source, not_before, .. } => {
                Entry::At(*not_before, Task::Collect { attempt: position, source: source.clone() })
            }
            AttemptState::Unresolved if attempt.recheck => {
                let poll = |request_id| Task::Poll { attempt: position, request_id };
                Entry::At(self.machine.now, attempt.request_id.clone().map_or(Task::Search { attempt: position }, poll))
            }
            AttemptState::Stored | AttemptState::Failed | AttemptState::Unresolved => return None,
        })
    }

    fn phase_entry(&self) -> Option<Entry<'a>> {
        let (plan, ticket) = (self.machine.plan, self.ticket());
        let task = match &self.step.phase {
            Phase::Judging { until, .. } => return Some(Entry::Timer(*until)),
            _ if !self.is_under_way() || self.change.head.stop.is_some() => return None,
            Phase::Local { checkpoint } => Task::Local { ticket, checkpoint: checkpoint.clone() },
            Phase::Judge { asset } => Task::Judge { ticket, asset: asset.clone() },
            Phase::Buy => {
                let offer = self.generate()?.offer_after(self.step.used);
                match &self.step.prepared {
                    None if needs_preparing(plan, self.index, offer) => Task::Prepare { ticket, offer },
                    prepared => Task::Buy { ticket, offer, prepared: prepared.clone() },
                }
            }
            Phase::New | Phase::Await | Phase::Review | Phase::Done | Phase::Failed => return None,
        };
        Some(Entry::At(self.step.not_before, task))
    }
}

/// The lane of a step's first task.
pub(super) fn first_lane(plan: &Plan, index: StepIndex) -> Lane {
    match plan.work(index).offer() {
        Some(offer) if !needs_preparing(plan, index, offer) => Lane::Jobs,
        _ => Lane::Media,
    }
}

fn needs_preparing(plan: &Plan, index: StepIndex, offer: &Offer) -> bool {
    let is_video = |feed: &usize| plan.work(plan.steps[index].feeds[*feed].step).output() == MediaClass::Video;
    let mut image_slots = offer.slots.iter().filter(|slot| slot.class == MediaClass::Image);
    image_slots.any(|slot| slot.fit != Fit::default() || slot.feeds.iter().any(is_video))
}
