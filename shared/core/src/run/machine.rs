//! Scheduling across a run's steps: what starts, what stops, and what the run's status is.

use std::time::Duration;

use super::{Asset, Feedback, Head, Lane, Mark, RunStatus, Step, Stop, Timing, Visit, Wake, agenda};
use crate::{
    Timestamp, Usd,
    plan::{Plan, StepIndex},
};

/// Bounds the head's size, and the contention on it, for runs that are very wide.
const MOST_ACTIVE_STEPS: usize = 16;
/// How often the sweep wakes a step that makes no progress before it asks a person.
const MOST_SWEEPS: u32 = 5;

/// The state machine of one run at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Machine<'a> {
    /// The run's plan.
    pub plan: &'a Plan,
    /// The engine's timers.
    pub timing: Timing,
    /// The present.
    pub now: Timestamp,
}

/// What to commit, and what to do once it is committed.
#[derive(Clone, Debug, PartialEq)]
pub struct Change {
    /// The head, one revision on.
    pub head: Head,
    /// The step that was visited.
    pub step: Option<(StepIndex, Step)>,
    /// New assets.
    pub assets: Vec<Asset>,
    /// New feedback.
    pub feedback: Vec<Feedback>,
    /// What an operator should hear of.
    pub notices: Vec<Notice>,
}

/// A message to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Look {
    /// The step.
    pub step: StepIndex,
    /// The queue.
    pub lane: Lane,
    /// The turn of the wake it serves.
    pub turn: u64,
    /// When it should arrive.
    pub at: Timestamp,
}

/// Something an operator should hear of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notice {
    /// A submit's answer was lost.
    InDoubt,
    /// A bill was this far above its hold.
    Overrun(Usd),
    /// A look that should have reported back did not.
    Overdue,
    /// The sweep gave up on a step.
    Stalled,
    /// The run failed.
    Failed,
}

impl Head {
    /// A look for every wake.
    pub fn looks(&self) -> impl Iterator<Item = Look> {
        self.wakes.iter().map(|(step, wake)| Look { step: *step, lane: wake.lane, turn: wake.turn, at: wake.at })
    }
}

impl Change {
    pub(super) fn new(mut head: Head) -> Self {
        head.revision += 1;
        Self { head, step: None, assets: Vec::new(), feedback: Vec::new(), notices: Vec::new() }
    }

    /// The messages to send after the commit.
    pub fn looks(&self) -> impl Iterator<Item = Look> {
        self.head.looks().filter(|look| look.turn == self.head.revision)
    }

    /// Ids sort in the order the feedback was given.
    pub(super) fn next_feedback_id(&self) -> String {
        format!("feedback_{:05}_{}", self.head.revision, self.feedback.len())
    }

    /// Promises a look at `index`, in place of any earlier promise.
    pub(super) fn wake(&mut self, index: StepIndex, lane: Lane, at: Timestamp) -> &mut Wake {
        let turn = self.head.revision;
        let (resumed, recheck) =
            self.head.wakes.get(&index).map_or((false, false), |wake| (wake.resumed, wake.recheck));
        let wake = Wake { turn, lane, at, since: at, polling: false, resumed, recheck, sweeps: 0 };
        self.head.wakes.entry(index).insert_entry(wake).into_mut()
    }

    /// Has every parked job asked about once more, since one may have finished after Zap stopped following it.
    pub(super) fn recheck(&mut self, now: Timestamp) {
        for index in self.head.parked.clone() {
            self.wake(index, Lane::Jobs, now).recheck = true;
        }
    }
}

impl<'a> Machine<'a> {
    /// Wakes the steps that need nothing.
    pub fn start(&self, head: Head) -> Change {
        let mut change = Change::new(head);
        self.release(&mut change);
        change
    }

    /// Brings a step up to the present, ready to say what is due and to take an event.
    pub fn open(&self, head: Head, index: StepIndex, step: Step) -> Visit<'a> {
        Visit::new(*self, head, index, step)
    }

    /// Sends overdue looks again. A step that stays silent all the same is handed to a person, so no run is stuck.
    pub fn revive(&self, head: Head) -> Option<Change> {
        let is_overdue = |(_, wake): &(StepIndex, Wake)| wake.due(&self.timing) <= self.now;
        let overdue: Vec<_> = head.wakes.iter().map(|(index, wake)| (*index, *wake)).filter(is_overdue).collect();
        if overdue.is_empty() {
            return None;
        }
        let mut change = Change::new(head);
        if overdue.iter().any(|(_, wake)| !wake.polling) {
            change.notices.push(Notice::Overdue);
        }
        let mut stalled = false;
        for (index, wake) in overdue {
            let Timing { job_deadline, doubt_window, .. } = self.timing;
            let may_be_silent = if wake.polling { job_deadline + doubt_window } else { Duration::ZERO };
            if wake.sweeps < MOST_SWEEPS || self.now.since(wake.since) < may_be_silent {
                let again = Wake { turn: change.head.revision, at: self.now, sweeps: wake.sweeps + 1, ..wake };
                change.head.wakes.insert(index, again);
                continue;
            }
            stalled = true;
            change.notices.push(Notice::Stalled);
            change.head.wakes.remove(&index);
            let mark = &mut change.head.marks[index];
            *mark = match *mark {
                Mark::Ready => Mark::Stuck,
                Mark::Preparing | Mark::Running if change.head.stop.is_some() => Mark::Halted,
                Mark::Preparing | Mark::Running => Mark::Blocked,
                settled => settled,
            };
        }
        if stalled {
            self.settle(&mut change);
        }
        Some(change)
    }

    /// The quotes of the steps that have yet to buy their first attempt. An extra purchase must leave room for them.
    pub(super) fn unbought(&self, head: &Head, except: Option<StepIndex>) -> Usd {
        let is_unbought = |index: &StepIndex| {
            Some(*index) != except && (head.marks[*index].is_fresh() || head.marks[*index] == Mark::Preparing)
        };
        (0..head.marks.len()).filter(is_unbought).map(|index| self.plan.step_quote(index)).sum()
    }

    /// Ends all buying. Steps with a job in flight stay active until it is collected.
    pub(super) fn stop(&self, change: &mut Change, stop: Stop) {
        change.head.stop = Some(stop);
        for index in 0..change.head.marks.len() {
            let mark = change.head.marks[index];
            let lane = change.head.wakes.get(&index).map(|wake| wake.lane);
            change.head.marks[index] = match mark {
                _ if mark.is_fresh() => Mark::Skipped,
                _ if mark.is_waiting() => Mark::Halted,
                _ => mark,
            };
            // A look cuts a backoff short, or cancels a job. Media work under way reports back by itself.
            if lane == Some(Lane::Jobs) || mark == Mark::Ready || (mark == Mark::Blocked && stop == Stop::Canceled) {
                change.wake(index, Lane::Jobs, self.now);
            }
        }
        change.recheck(self.now);
    }

    /// Starts whatever can start, and works out the run's status.
    pub(super) fn settle(&self, change: &mut Change) {
        self.release(change);
        let head = &mut change.head;
        let active = head.marks.iter().any(|mark| mark.is_active());
        let status = match head.stop {
            Some(Stop::Canceled) => RunStatus::Canceled,
            // A late webhook may set a step collecting again, but it does not reopen the run.
            Some(Stop::Failed(_)) if !active || head.status == RunStatus::Failed => RunStatus::Failed,
            _ if active => RunStatus::Running,
            _ if head.marks.iter().any(|mark| mark.is_waiting()) => RunStatus::Waiting,
            _ => RunStatus::Done,
        };
        if status != head.status {
            head.status = status;
            head.finished_at = (!matches!(status, RunStatus::Running | RunStatus::Waiting)).then_some(self.now);
            change.notices.extend((status == RunStatus::Failed).then_some(Notice::Failed));
        }
    }

    fn release(&self, change: &mut Change) {
        let mut room =
            MOST_ACTIVE_STEPS.saturating_sub(change.head.marks.iter().filter(|mark| mark.is_active()).count());
        for index in 0..change.head.marks.len() {
            let marks = &mut change.head.marks;
            if room > 0 && marks[index] == Mark::Queued && self.plan.needs(index).all(|need| marks[need] == Mark::Done)
            {
                marks[index] = Mark::Ready;
                change.wake(index, agenda::first_lane(self.plan, index), self.now);
                room -= 1;
            }
        }
    }
}
