//! `resume`: going on from where a run stopped, and fetching again the paid files that have gone missing.

use std::collections::BTreeSet;

use super::{AttemptState, Change, Head, Lane, Machine, Phase, StepState, Transition, actions};
use crate::{Error, ErrorCode, RunId, Usd, plan::StepIndex};

impl Machine<'_> {
    /// Takes up every step that is unfinished. `None` means that there was nothing to do.
    ///
    /// `missing` are the steps with an output whose file is gone or damaged. A bought one is fetched from its provider again,
    /// and a free one is made again if anything still needs it.
    pub fn resume(&self, head: Head, missing: &BTreeSet<StepIndex>) -> Option<Change> {
        use StepState::{Blocked, Failed, Halted, Preparing, Queued, Ready, Running, Skipped, Stuck};
        let lost = self.worth_restoring(&head, missing);
        let is_held_up = head.steps_where(|state| matches!(state, Blocked | Stuck)).next().is_some();
        let has_stopped = head.stop.is_some() || head.is_pending() || !head.deferred.is_empty();
        if !(head.is_busy() || has_stopped || is_held_up || head.has_unresolved_attempts()) && lost.is_empty() {
            return None;
        }
        let mut change = Change::new(head);
        change.head.stop = None;
        change.head.deferred.clear();
        for index in 0..self.plan.steps.len() {
            let (state, is_bought) = (change.head.state(index), self.plan.work(index).generate().is_some());
            let has_sent_nothing = !is_bought || matches!(state, Ready | Stuck | Preparing);
            let lacks_input = state != StepState::Done && self.plan.needs(index).any(|need| lost.contains(&need));
            match state {
                _ if self.plan.steps[index].skipped => {}
                _ if lost.contains(&index) && is_bought => {
                    self.set_state(&mut change.head, index, Running, Usd::ZERO);
                    change.set_timer(index, Lane::Jobs, self.now).orders.restore = true;
                    continue;
                }
                _ if lost.contains(&index) || (lacks_input && has_sent_nothing) => {
                    self.move_to(&mut change.head, index, Queued)
                }
                Skipped | Failed => self.move_to(&mut change.head, index, Queued),
                Ready | Stuck => {
                    self.move_to(&mut change.head, index, Ready);
                    change
                        .set_timer(index, actions::first_lane(&change.head, self.plan, index), self.now)
                        .orders
                        .resumed = true;
                    continue;
                }
                Blocked | Halted => self.move_to(&mut change.head, index, Running),
                _ => {}
            }
            if matches!(state, Blocked | Halted) || change.head.timer(index).is_some() {
                change.set_timer(index, Lane::Jobs, self.now).orders.resumed = true;
            }
        }
        self.settle(&mut change);
        change.recheck(self.now);
        Some(change)
    }

    /// Those of the `missing` outputs that were paid for, are a film, or feed a step that has yet to be made.
    fn worth_restoring(&self, head: &Head, missing: &BTreeSet<StepIndex>) -> BTreeSet<StepIndex> {
        let (mut lost, mut needed) = (BTreeSet::new(), BTreeSet::from([self.plan.result]));
        for index in (0..self.plan.steps.len()).rev() {
            let (state, is_bought) = (head.state(index), self.plan.work(index).generate().is_some());
            let has_output = matches!(state, StepState::Done | StepState::Review);
            if has_output && missing.contains(&index) && (is_bought || needed.contains(&index)) {
                lost.insert(index);
            }
            if !(has_output || self.plan.steps[index].skipped) || (lost.contains(&index) && !is_bought) {
                needed.extend(self.plan.steps[index].feeds.iter().map(|feed| feed.step));
            }
        }
        lost
    }
}

impl Transition<'_> {
    /// Takes the step up again, with fresh deadlines.
    pub(super) fn resume(&mut self) {
        if self.step.phase == Phase::Failed {
            return self.begin_round();
        }
        self.step.delays = Default::default();
        // Another run may have taken a shared step over while this one was stopped.
        if self.step.phase == Phase::Buy
            && self.step.outputs.is_empty()
            && self.looks_first()
            && self.awaited().all(|attempt| attempt.state == AttemptState::Failed)
        {
            self.step.must_look = true;
            self.step.enter(Phase::Buy);
        }
        for position in 0..self.step.attempts.len() {
            if self.is_current(position) && self.step.attempts[position].is_unresolved() {
                self.step.attempts[position].reopen(self.machine.now);
                self.step.error = None;
            }
        }
    }

    /// Polls the job that made the step's output once more, for a link to its file.
    pub(super) fn begin_restoring(&mut self) {
        let (attempts, output) = (&self.step.attempts, self.step.outputs.first());
        let made_it = attempts.iter().position(|attempt| attempt.output.is_some() && attempt.output.as_ref() == output);
        // A run of format 1 does not say which attempt made which asset. Its output is nearly always the last one's.
        let last =
            attempts.iter().rposition(|attempt| attempt.state == AttemptState::Stored && attempt.output.is_none());
        match made_it.or(last) {
            Some(position) => {
                self.step.attempts[position].reopen(self.machine.now);
                self.step.attempts[position].restoring = true;
                self.poll_after = Some(std::time::Duration::ZERO);
            }
            None => {
                self.step.error = Some(self.no_job_to_ask());
                self.step.enter(Phase::Review);
            }
        }
    }

    /// Stops trying to fetch the missing file of a step that was done, unless a step that is not done reads it.
    pub(super) fn give_up_restoring(&mut self) {
        let (plan, head) = (self.machine.plan, &self.change.head);
        let is_needed = (0..plan.steps.len()).any(|later| {
            let is_to_come = head.state(later) != StepState::Done && !plan.steps[later].skipped;
            is_to_come && plan.steps[later].feeds.iter().any(|feed| feed.step == self.index)
        });
        let restoring = self.step.attempts.iter().position(|attempt| attempt.restoring && attempt.is_unresolved());
        if let Some(position) = restoring.filter(|_| self.step.phase == Phase::Done && !is_needed) {
            self.restored(position);
        }
    }

    pub(super) fn restored(&mut self, position: usize) {
        let attempt = &mut self.step.attempts[position];
        attempt.enter(AttemptState::Stored);
        attempt.error = None;
        if std::mem::take(&mut attempt.restoring) {
            self.step.error = None;
        }
    }

    /// The error for a missing file that another run bought. That run has lost it too, or it would have been copied.
    fn no_job_to_ask(&self) -> Error {
        let source = self.step.reused_from.as_ref().map_or("an earlier run", RunId::as_str);
        let remediation = format!(
            "Resume the run that bought it, which fetches the file for free and goes on with any steps that it has \
             left. Then start a new run from this one. Or retry to buy it again for {}.",
            self.machine.plan.step_price(self.index)
        );
        Error {
            remediation,
            ..self.not_restored(&format!("This run took it from {source}, so it has no job to ask about."))
        }
    }

    pub(super) fn not_restored(&self, cause: &str) -> Error {
        let (step, price) = (self.step_id(), self.machine.plan.step_price(self.index));
        Error::new(
            ErrorCode::NotFound,
            format!("The file of {step} is missing, and it could not be fetched again. {cause}"),
            format!("Resume to try again, which buys nothing, or retry to buy it again for {price}."),
        )
    }
}
