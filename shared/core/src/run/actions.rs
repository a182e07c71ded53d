//! What a step has to do, and when.

use std::time::Duration;

use super::{Attempt, AttemptState, FencingToken, Head, Lane, Phase, Stop, Timer, Transition};
use crate::{
    AssetId, MediaClass, Source, Timestamp, Token,
    plan::{Fit, Offer, Plan, StepIndex},
};

/// A piece of work for a worker. An `attempt` is named by its token.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's doc covers its fields")]
pub enum Action<'a> {
    /// Look for an earlier output of the same request. If it is `unwanted`, only claim the shared step for this run.
    FindOutput { fence: FencingToken, unwanted: bool },
    /// Import, take frames, or stitch on from `checkpoint`.
    Local { fence: FencingToken, checkpoint: Option<String> },
    /// Extract last frames and resize images for the offer's slots.
    Prepare { fence: FencingToken, offer: &'a Offer },
    /// Stage a request with the `prepared` files, or else the feeds as they are, and ask to submit it.
    Buy { fence: FencingToken, offer: &'a Offer, prepared: Option<Vec<AssetId>> },
    /// Have a candidate scored.
    Judge { fence: FencingToken, asset: AssetId },
    /// Search for the job of an attempt in doubt.
    Search { attempt: Token },
    /// Ask how a job is doing.
    Poll { attempt: Token, request_id: String },
    /// Ask the provider to stop a job that nobody wants any more.
    Cancel { attempt: Token, request_id: String },
    /// Copy a paid output to our storage. `restores` is the asset whose missing file this should bring back.
    Collect { attempt: Token, source: Source, restores: Option<AssetId> },
}

impl Action<'_> {
    fn lane(&self) -> Lane {
        match self {
            Self::FindOutput { .. }
            | Self::Buy { .. }
            | Self::Search { .. }
            | Self::Poll { .. }
            | Self::Cancel { .. } => Lane::Jobs,
            Self::Local { .. } | Self::Prepare { .. } | Self::Judge { .. } | Self::Collect { .. } => Lane::Media,
        }
    }
}

/// One entry in a step's schedule.
enum Scheduled<'a> {
    /// Do this, but not before then.
    At(Timestamp, Action<'a>),
    /// Do this at every message. The waits grow with the time `since`, and one of them ends at the `deadline`.
    Polling { since: Timestamp, deadline: Option<Timestamp>, action: Action<'a> },
    /// There is nothing to do, but a lease ends then.
    LeaseEnd(Timestamp),
}

impl<'a> Transition<'a> {
    /// What is due now on `lane`.
    pub fn actions(&self, lane: Lane) -> Vec<Action<'a>> {
        let due = self.schedule().filter_map(|entry| match entry {
            Scheduled::At(at, action) => (at <= self.machine.now).then_some(action),
            Scheduled::Polling { action, .. } => Some(action),
            Scheduled::LeaseEnd(_) => None,
        });
        due.filter(|action| action.lane() == lane).collect()
    }

    /// The timer for the first thing in the step's schedule.
    pub(super) fn next_timer(&self, generation: u64) -> Option<Timer> {
        let now = self.machine.now;
        let timers = self.schedule().map(|entry| match entry {
            Scheduled::At(at, action) => Timer::new(generation, action.lane(), at.max(now)),
            Scheduled::LeaseEnd(at) => Timer::new(generation, Lane::Jobs, at),
            Scheduled::Polling { since, deadline, .. } => {
                let usual = self.poll_delay(since);
                let at =
                    now + self.poll_after.map_or(usual, |asked| if asked.is_zero() { asked } else { asked.max(usual) });
                let at = deadline.map_or(at, |deadline| at.min(deadline.max(now)));
                Timer { polling: true, ..Timer::new(generation, Lane::Jobs, at) }
            }
        });
        timers.min_by_key(|timer| (timer.at, timer.lane, timer.polling))
    }

    /// The wait before asking again about something that has been pending `since` then.
    pub(super) fn poll_delay(&self, since: Timestamp) -> Duration {
        let now = self.machine.now;
        self.machine.timing.poll_delay(now.since(since), now.0 + self.index as u64)
    }

    fn schedule(&self) -> impl Iterator<Item = Scheduled<'a>> {
        let attempts = self.step.attempts.iter().enumerate();
        let attempts = attempts.flat_map(|(position, attempt)| [self.cancel(position, attempt), self.follow(attempt)]);
        attempts.chain([self.phase_work()]).flatten()
    }

    fn cancel(&self, position: usize, attempt: &Attempt) -> Option<Scheduled<'a>> {
        let unwanted = self.change.head.stop == Some(Stop::Canceled) || !self.is_current(position);
        let request_id = attempt
            .request_id
            .as_ref()
            .filter(|_| unwanted && attempt.cost.is_none() && !attempt.cancel_asked)?
            .clone();
        Some(Scheduled::At(self.machine.now, Action::Cancel { attempt: attempt.token.clone(), request_id }))
    }

    fn follow(&self, attempt: &Attempt) -> Option<Scheduled<'a>> {
        let (timing, token) = (self.machine.timing, &attempt.token);
        let ask = || match attempt.request_id.clone() {
            Some(request_id) => Action::Poll { attempt: token.clone(), request_id },
            None => Action::Search { attempt: token.clone() },
        };
        let polling =
            |since: Timestamp, limit| Scheduled::Polling { since, deadline: Some(since + limit), action: ask() };
        Some(match (&attempt.state, attempt.outage) {
            (_, Some(outage)) => Scheduled::Polling { since: outage.since, deadline: None, action: ask() },
            (AttemptState::Submitting, _) => Scheduled::LeaseEnd(attempt.started_at + timing.submit_lease),
            (AttemptState::InDoubt { since }, _) => polling(*since, timing.doubt_window),
            (AttemptState::Running { since }, _) => polling(*since, timing.job_deadline),
            (AttemptState::Storing { source, not_before, .. }, _) => {
                let restores = self.step.outputs.first().filter(|_| attempt.restoring).cloned();
                Scheduled::At(*not_before, Action::Collect { attempt: token.clone(), source: source.clone(), restores })
            }
            (AttemptState::Unresolved, _) if attempt.recheck => Scheduled::At(self.machine.now, ask()),
            (AttemptState::Stored | AttemptState::Failed | AttemptState::Unresolved, _) => return None,
        })
    }

    fn phase_work(&self) -> Option<Scheduled<'a>> {
        let (plan, fence) = (self.machine.plan, self.fence());
        let action = match &self.step.phase {
            Phase::Judging { until, .. } => return Some(Scheduled::LeaseEnd(*until)),
            _ if !self.is_in_round() || self.is_stopped() => return None,
            Phase::Local { .. } | Phase::Buy if self.step.must_look => {
                Action::FindOutput { fence, unwanted: !self.change.head.reusing.contains(&self.index) }
            }
            // Takes are submitted one at a time, so that a busy provider turns away one and not all.
            Phase::Buy if self.awaited().any(|attempt| attempt.state == AttemptState::Submitting) => return None,
            Phase::Local { checkpoint } => Action::Local { fence, checkpoint: checkpoint.clone() },
            Phase::Judge { asset } => Action::Judge { fence, asset: asset.clone() },
            Phase::Buy => {
                let offer = self.next_offer()?;
                let suits_offer =
                    self.step.takes.as_ref().is_none_or(|takes| takes.prepared_for_fallback == self.buys_fallback());
                match self.step.prepared.clone().filter(|_| suits_offer) {
                    None if needs_preparing(plan, self.index, offer) => Action::Prepare { fence, offer },
                    prepared => Action::Buy { fence, offer, prepared },
                }
            }
            Phase::New | Phase::Await | Phase::Review | Phase::Done | Phase::Failed => return None,
        };
        Some(Scheduled::At(self.step.not_before, action))
    }
}

/// The lane of a step's first action.
pub(super) fn first_lane(head: &Head, plan: &Plan, index: StepIndex) -> Lane {
    match plan.work(index).offer() {
        _ if head.reusing.contains(&index) || plan.steps[index].shared => Lane::Jobs,
        Some(offer) if !needs_preparing(plan, index, offer) => Lane::Jobs,
        _ => Lane::Media,
    }
}

fn needs_preparing(plan: &Plan, index: StepIndex, offer: &Offer) -> bool {
    let is_video = |feed: &usize| plan.work(plan.steps[index].feeds[*feed].step).output() == MediaClass::Video;
    let mut image_slots = offer.slots.iter().filter(|slot| slot.class == MediaClass::Image);
    image_slots.any(|slot| slot.fit != Fit::default() || slot.feeds.iter().any(is_video))
}
