//! One transition of one step: catch up with the present, take an event, and decide what follows.

use std::time::Duration;

use super::{
    Asset, Attempt, AttemptState, Change, Event, Head, Look, Machine, Mark, Notice, Phase, Prepared, Step, Stop, Ticket,
};
use crate::{
    AssetId, Error, MediaFile, Timestamp, Usd,
    plan::{Generate, StepIndex},
};

/// How often free work is repeated after passing faults.
pub(super) const MOST_FAULTS: u32 = 6;

/// A step, opened by [`Machine::open`].
#[derive(Clone, Debug)]
pub struct Visit<'a> {
    pub(super) machine: Machine<'a>,
    pub(super) change: Change,
    pub(super) index: StepIndex,
    pub(super) step: Step,
    /// Overrides the wait before the next poll.
    pub(super) poll_after: Option<Duration>,
    stored: Step,
}

/// What came of an event.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    /// Something to commit.
    Changed(Box<Change>),
    /// Nothing to write. Whoever holds the step's current turn should send this look, if there is one.
    Unchanged(Option<Look>),
}

impl<'a> Visit<'a> {
    pub(super) fn new(machine: Machine<'a>, head: Head, index: StepIndex, stored: Step) -> Self {
        let (resumed, recheck) = head.wakes.get(&index).map_or((false, false), |wake| (wake.resumed, wake.recheck));
        let mark = head.marks[index];
        let mut visit =
            Self { machine, change: Change::new(head), index, step: stored.clone(), poll_after: None, stored };
        visit.expire_judging(mark.is_fresh());
        if matches!(mark, Mark::Ready | Mark::Stuck) {
            visit.step.outputs.clear();
            visit.begin_round();
        } else if resumed && visit.is_under_way() {
            visit.resume();
        }
        visit.expire_submits(resumed);
        if recheck {
            visit.recheck();
        }
        visit
    }

    /// Applies an event.
    pub fn apply(mut self, event: Event) -> Outcome {
        match event {
            Event::Made { ticket, files, parents, engine, note } if self.holds(ticket) => {
                let step = self.step_id();
                self.step.outputs =
                    files.into_iter().map(|file| self.record(step.clone(), file, parents.clone())).collect();
                (self.step.engine, self.step.error) = (engine, note);
                self.finish();
            }
            Event::Advanced { ticket, checkpoint, progress } if self.holds(ticket) => {
                (self.step.progress, self.step.faults) = (progress.min(100), 0);
                self.step.enter(Phase::Local { checkpoint: Some(checkpoint) });
            }
            Event::Prepared { ticket, files } if self.holds(ticket) => self.prepared(files),
            Event::Faulted { ticket, error } if self.holds(ticket) => self.faulted(error),
            Event::Staged { ticket, token, price, fingerprint, inputs } if self.may_spend(ticket) => {
                self.begin_attempt(token, price, fingerprint, inputs);
            }
            Event::Sampled { ticket, token } if self.may_spend(ticket) => self.begin_judging(token),
            Event::Judged { ticket, verdict, actual } if self.holds(ticket) => self.judged(verdict, actual),
            event => self.apply_to_attempt(event),
        }
        self.conclude()
    }

    /// Works out the step's mark, its next look, and what that means for the run.
    pub(super) fn conclude(self) -> Outcome {
        let (index, mark, next) = (self.index, self.mark(), self.next_look(self.poll_after));
        let Self { machine, mut change, step, stored, poll_after, .. } = self;
        let wake = change.head.wakes.remove(&index);
        let same_wake = match (wake, next) {
            (Some(wake), Some(next)) => {
                // Unless a provider's request to wait is written down, the sweep would cut it short.
                let outwaits_sweep = poll_after.is_some() && next.at > wake.due(&machine.timing);
                wake.lane == next.lane && !(wake.resumed || wake.recheck || outwaits_sweep)
            }
            (wake, next) => wake.is_none() && next.is_none(),
        };
        if step == stored && mark == change.head.marks[index] && same_wake {
            let look =
                wake.zip(next).map(|(wake, next)| Look { step: index, lane: next.lane, turn: wake.turn, at: next.at });
            return Outcome::Unchanged(look);
        }
        change.head.marks[index] = mark;
        change.head.parked.remove(&index);
        if mark == Mark::Failed && change.head.stop.is_none() {
            machine.stop(&mut change, Stop::Failed(index));
        }
        if step.attempts.iter().any(Attempt::is_parked) {
            change.head.parked.insert(index);
        }
        if let Some(next) = next {
            change.wake(index, next.lane, next.at).polling = next.polling;
        }
        change.step = Some((index, step));
        machine.settle(&mut change);
        Outcome::Changed(Box::new(change))
    }

    fn mark(&self) -> Mark {
        if !self.is_under_way() {
            return self.change.head.marks[self.index];
        }
        let unresolved = self.step.attempts.last().is_some_and(|attempt| attempt.state == AttemptState::Unresolved);
        match self.step.phase {
            Phase::Done => Mark::Done,
            Phase::Failed => Mark::Failed,
            Phase::Await if !unresolved => Mark::Running,
            Phase::Judging { .. } => Mark::Running,
            _ if self.change.head.stop.is_some() => Mark::Halted,
            Phase::Await => Mark::Blocked,
            Phase::Review => Mark::Review,
            Phase::New | Phase::Buy if self.step.used == 0 => Mark::Preparing,
            Phase::New | Phase::Buy | Phase::Local { .. } | Phase::Judge { .. } => Mark::Running,
        }
    }

    /// Whether the step's phase counts. If not, only attempts left from earlier rounds can still move.
    pub(super) fn is_under_way(&self) -> bool {
        !matches!(self.change.head.marks[self.index], Mark::Queued | Mark::Skipped | Mark::Done | Mark::Failed)
    }

    pub(super) fn ticket(&self) -> Ticket {
        Ticket { reruns: self.change.head.reruns, epoch: self.step.epoch }
    }

    fn holds(&self, ticket: Ticket) -> bool {
        self.is_under_way() && ticket == self.ticket()
    }

    fn may_spend(&self, ticket: Ticket) -> bool {
        self.holds(ticket) && self.change.head.stop.is_none()
    }

    pub(super) fn generate(&self) -> Option<&'a Generate> {
        self.machine.plan.work(self.index).generate()
    }

    pub(super) fn step_id(&self) -> String {
        self.machine.plan.steps[self.index].id.to_string()
    }

    /// Starts the step's work from the top. Attempts, costs and outputs stay.
    pub(super) fn begin_round(&mut self) {
        let Step { attempts, outputs, epoch, judge_cost, .. } = std::mem::take(&mut self.step);
        self.step = Step { attempts, outputs, epoch, judge_cost, ..Step::default() };
        self.step.enter(if self.generate().is_some() { Phase::Buy } else { Phase::Local { checkpoint: None } });
    }

    fn resume(&mut self) {
        if self.step.phase == Phase::Failed { self.begin_round() } else { self.reopen_attempt() }
    }

    fn prepared(&mut self, files: Vec<Prepared>) {
        let step = format!("{}:first_frame", self.step_id());
        let asset = |Prepared { from, still }| match still {
            Some(file) => self.record(step.clone(), file, vec![from]),
            None => from,
        };
        self.step.prepared = Some(files.into_iter().map(asset).collect());
        self.step.enter(Phase::Buy);
    }

    fn faulted(&mut self, error: Error) {
        if error.retryable && self.step.faults < MOST_FAULTS {
            return self.repeat(self.step.phase.clone(), None);
        }
        match self.step.phase {
            Phase::Buy => {
                self.step.used += 1;
                self.attempt_failed(error);
            }
            Phase::Judge { .. } => self.judged(Err(error), None),
            _ => self.give_up(error),
        }
    }

    /// Tries `phase` again after a backoff.
    pub(super) fn repeat(&mut self, phase: Phase, at_least: Option<Duration>) {
        self.step.faults += 1;
        self.step.enter(phase);
        self.step.not_before =
            self.after(self.machine.timing.backoff(self.step.faults).max(at_least.unwrap_or_default()));
    }

    /// The end of a wait, which no provider can stretch past what one queue message can carry.
    pub(super) fn after(&self, wait: Duration) -> Timestamp {
        self.machine.now + wait.min(Duration::from_secs(900))
    }

    /// Ends the step's work, now that it has its output.
    pub(super) fn finish(&mut self) {
        self.step.enter(if self.machine.plan.steps[self.index].review { Phase::Review } else { Phase::Done });
    }

    /// Stops trying. If the step has a paid output, a person may still want it.
    pub(super) fn give_up(&mut self, error: Error) {
        self.step.error = Some(error);
        self.step.enter(if self.step.outputs.is_empty() { Phase::Failed } else { Phase::Review });
    }

    pub(super) fn record(&mut self, step: String, file: MediaFile, parents: Vec<AssetId>) -> AssetId {
        let id = AssetId::new(self.change.head.revision, self.change.assets.len());
        self.change.assets.push(Asset { id: id.clone(), step, file, parents });
        id
    }

    pub(super) fn post(&mut self, hold: Usd, bill: Usd) {
        let overrun = self.change.head.ledger.post(hold, bill);
        self.change.notices.extend((!overrun.is_zero()).then_some(Notice::Overrun(overrun)));
    }
}
