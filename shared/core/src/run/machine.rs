//! Scheduling across a run's steps: what starts, what stops, and what the run's status is.

use std::{sync::Arc, time::Duration};

use super::{Asset, Feedback, Head, Lane, RunStatus, StepRecord, StepState, Stop, Timer, Timing, Transition, actions};
use crate::{
    Timestamp, Usd,
    plan::{Plan, StepIndex},
};

/// Bounds the head's size, and the contention on it, for runs that are very wide.
const MOST_ACTIVE_STEPS: usize = 16;
/// How often the sweep requeues a step that makes no progress before it asks a person.
const MOST_SWEEPS: u32 = 5;

/// The state machine of one run at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Machine<'a> {
    /// The run's plan.
    pub plan: &'a Plan,
    /// How long the engine waits for things.
    pub timing: Timing,
    /// The present.
    pub now: Timestamp,
}

/// What to commit, and what to do once it is committed.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// The head, one revision on.
    pub head: Head,
    /// The step whose record changed.
    pub step: Option<(StepIndex, StepRecord)>,
    /// New assets.
    pub assets: Vec<Asset>,
    /// New feedback.
    pub feedback: Vec<Feedback>,
    /// What an operator should hear of.
    pub notices: Vec<Notice>,
}

/// Something an operator should hear of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A submit's answer was lost.
    InDoubt,
    /// A bill was this far above its hold.
    Overrun(Usd),
    /// A timer's message was lost, or its worker never reported back.
    Overdue,
    /// The sweep gave up on a step.
    Stalled,
    /// The run failed.
    Failed,
}

impl Change {
    pub(super) fn new(mut head: Head) -> Self {
        head.revision += 1;
        head.note_rest();
        Self { head, step: None, assets: Vec::new(), feedback: Vec::new(), notices: Vec::new() }
    }

    /// The timers that this change sets. Each needs a queue message, sent after the commit.
    pub fn new_timers(&self) -> impl Iterator<Item = (StepIndex, Timer)> {
        self.head.timers().filter(|(_, timer)| timer.generation() == self.head.revision)
    }

    /// Ids sort in the order the feedback was given.
    pub(super) fn next_feedback_id(&self) -> String {
        format!("feedback_{:05}_{}", self.head.revision, self.feedback.len())
    }

    /// Replaces the step's timer. Orders that the step has not yet carried out stay.
    pub(super) fn set_timer(&mut self, index: StepIndex, lane: Lane, at: Timestamp) -> &mut Timer {
        let orders = self.head.timer(index).map(|timer| timer.orders).unwrap_or_default();
        let timer = Timer { orders, ..Timer::new(self.head.revision, lane, at) };
        self.head.timers_mut().entry(index).insert_entry(timer).into_mut()
    }

    /// Has every unresolved attempt asked about once more. Its job may have ended, or its link may work by now.
    pub(super) fn recheck(&mut self, now: Timestamp) {
        for index in self.head.unresolved.clone() {
            self.set_timer(index, Lane::Jobs, now).orders.recheck = true;
        }
    }
}

impl<'a> Machine<'a> {
    /// Starts the steps that depend on nothing.
    pub fn start(&self, head: Head) -> Change {
        let mut change = Change::new(head);
        self.start_ready_steps(&mut change);
        self.reserve(&mut change.head);
        change
    }

    /// Stores a run without starting it, as a batch does with the rows that wait their turn. [`Machine::resume`] starts it.
    pub fn defer(&self, head: Head) -> Change {
        Change::new(head)
    }

    /// Brings a step up to the present, ready to say what is due and to take an event.
    ///
    /// `head` and `step` must be of one moment. In particular, the ledger must hold what [`StepRecord::held`] says.
    pub fn open(&self, head: Head, index: StepIndex, step: StepRecord) -> Transition<'a> {
        self.open_arc(head, index, Arc::new(step))
    }

    /// [`Machine::open`], for a caller that keeps the step's record. Passing it in an `Arc` saves a copy.
    pub fn open_arc(&self, head: Head, index: StepIndex, step: Arc<StepRecord>) -> Transition<'a> {
        Transition::new(*self, head, index, step)
    }

    /// Sets overdue timers again. A step that stays silent all the same is handed to a person, so no run is stuck.
    pub fn requeue_overdue(&self, head: Head) -> Option<Change> {
        let overdue: Vec<_> = head.timers().filter(|(_, timer)| timer.overdue_at(&self.timing) <= self.now).collect();
        if overdue.is_empty() {
            return None;
        }
        let mut change = Change::new(head);
        if overdue.iter().any(|(_, timer)| !timer.polling) {
            change.notices.push(Notice::Overdue);
        }
        for (index, timer) in overdue {
            let Timing { job_deadline, doubt_window, .. } = self.timing;
            let may_be_silent = if timer.polling { job_deadline + doubt_window } else { Duration::ZERO };
            if timer.sweeps < MOST_SWEEPS || self.now.since(timer.since) < may_be_silent {
                let requeued = timer.requeued(change.head.revision, self.now);
                change.head.timers_mut().insert(index, requeued);
            } else {
                self.stall(&mut change, index);
            }
        }
        if change.notices.contains(&Notice::Stalled) {
            self.settle(&mut change);
        }
        Some(change)
    }

    fn stall(&self, change: &mut Change, index: StepIndex) {
        change.notices.push(Notice::Stalled);
        let head = &mut change.head;
        head.timers_mut().remove(&index);
        // The step may have a job in flight, which a person's next command must follow up.
        head.unresolved.insert(index);
        let is_stopped = head.stop.is_some() || head.deferred.contains(&index);
        let state = match head.state(index) {
            StepState::Ready => StepState::Stuck,
            StepState::Preparing | StepState::Running if is_stopped => StepState::Halted,
            StepState::Preparing | StepState::Running => StepState::Blocked,
            settled => settled,
        };
        self.move_to(head, index, state);
    }

    /// What a step must still buy to have an output.
    pub(super) fn unbought(&self, head: &Head, index: StepIndex) -> Usd {
        head.unbought.get(&index).copied().unwrap_or_else(|| self.usually_unbought(index, head.state(index)))
    }

    /// What the run must still buy to finish. A purchase that was not in the quote has to leave room for it.
    pub fn total_unbought(&self, head: &Head) -> Usd {
        (0..self.plan.steps.len()).map(|index| self.unbought(head, index)).sum()
    }

    /// What a step in `state` has to buy unless the head says otherwise. Storing only the exceptions keeps it small.
    fn usually_unbought(&self, index: StepIndex, state: StepState) -> Usd {
        let is_unbought = state.is_fresh() || state.is_left_undone() || state == StepState::Preparing;
        if is_unbought { self.plan.step_quote(index) } else { Usd::ZERO }
    }

    pub(super) fn set_state(&self, head: &mut Head, index: StepIndex, state: StepState, unbought: Usd) {
        *head.state_mut(index) = state;
        if unbought == self.usually_unbought(index, state) {
            head.unbought.remove(&index);
        } else {
            head.unbought.insert(index, unbought);
        }
        if state == StepState::Done {
            head.deferred.remove(&index);
            head.reusing.remove(&index);
        }
    }

    /// Changes a step's state, and not what it has to buy.
    pub(super) fn move_to(&self, head: &mut Head, index: StepIndex, state: StepState) {
        self.set_state(head, index, state, self.unbought(head, index));
    }

    /// Ends all buying. A step with a job in flight stays active until the job is collected.
    pub(super) fn stop(&self, change: &mut Change, stop: Stop) {
        change.head.stop = Some(stop);
        change.head.deferred.clear();
        for index in 0..self.plan.steps.len() {
            let state = change.head.state(index);
            if state.is_fresh() {
                self.move_to(&mut change.head, index, StepState::Skipped);
            } else if state.is_waiting() {
                self.move_to(&mut change.head, index, StepState::Halted);
            }
            // A message now cuts a backoff short, or cancels a job. Media work under way reports back by itself.
            let lane = change.head.timer(index).map(|timer| timer.lane);
            if lane == Some(Lane::Jobs) || state == StepState::Ready {
                change.set_timer(index, Lane::Jobs, self.now);
            }
            // A head of format 1 does not list a step as unresolved for an output that is billed and not stored.
            if state == StepState::Blocked {
                change.head.unresolved.insert(index);
            }
        }
        change.recheck(self.now);
    }

    /// Starts whatever can start, and works out the run's status.
    pub(super) fn settle(&self, change: &mut Change) {
        self.start_ready_steps(change);
        let any = |head: &Head, test: fn(StepState) -> bool| head.steps_where(test).next();
        let is_active = any(&change.head, StepState::is_active).is_some();
        let is_waiting = any(&change.head, StepState::is_waiting).is_some();
        // A rerun went on around a failed step. Now that it is over, the run has failed as it had before.
        let failed = any(&change.head, |state| state == StepState::Failed);
        if let Some(index) = failed.filter(|_| change.head.stop.is_none() && !is_active && !is_waiting) {
            self.stop(change, Stop::Failed(index));
        }
        let head = &mut change.head;
        self.release_reserve(head);
        let status = match head.stop {
            Some(Stop::Canceled) => RunStatus::Canceled,
            // A late webhook may set a step collecting again, but it does not reopen the run.
            Some(Stop::Failed(_)) if !is_active || head.status == RunStatus::Failed => RunStatus::Failed,
            _ if is_active => RunStatus::Running,
            _ if is_waiting || !head.deferred.is_empty() => RunStatus::Waiting,
            _ => RunStatus::Done,
        };
        if status != head.status {
            head.status = status;
            head.finished_at = (!matches!(status, RunStatus::Running | RunStatus::Waiting)).then_some(self.now);
            change.notices.extend((status == RunStatus::Failed).then_some(Notice::Failed));
        }
    }

    fn start_ready_steps(&self, change: &mut Change) {
        let mut room = MOST_ACTIVE_STEPS.saturating_sub(change.head.steps_where(StepState::is_active).count());
        for index in 0..self.plan.steps.len() {
            let head = &mut change.head;
            let is_done = |need| head.state(need) == StepState::Done;
            if room > 0 && head.state(index) == StepState::Queued && self.plan.needs(index).all(is_done) {
                self.move_to(head, index, StepState::Ready);
                change.set_timer(index, actions::first_lane(&change.head, self.plan, index), self.now);
                room -= 1;
            }
        }
    }
}
