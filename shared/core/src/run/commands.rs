//! What people tell a run. No command changes its mode or its cap, or drops an asset.

use std::collections::BTreeMap;

use super::{
    Change, Command, Feedback, FeedbackKind, Head, Lane, Machine, Mark, Outcome, Phase, Rater, Remark, RunStatus, Step,
    Stop, Visit, agenda,
};
use crate::{AssetId, Error, ErrorCode, Result, plan::StepIndex};

const MOST_VOTES: u32 = 1000;
const LONGEST_COMMENT: usize = 2000;

impl Machine<'_> {
    /// The step that a command is about, whose record [`Machine::command`] needs.
    pub fn target(&self, head: &Head, command: &Command) -> Result<Option<StepIndex>> {
        let (Command::Approve(remark)
        | Command::Retry(remark)
        | Command::RerunFrom(remark)
        | Command::Vote { remark, .. }) = command
        else {
            return Ok(None);
        };
        if remark.comment.as_ref().is_some_and(|comment| comment.chars().count() > LONGEST_COMMENT) {
            let message = format!("The comment is longer than {LONGEST_COMMENT} characters.");
            return Err(Error::new(ErrorCode::InvalidInput, message, "Shorten it."));
        }
        match (command, &remark.step) {
            (_, Some(id)) => self.listed_step(id).map(Some),
            (Command::Vote { .. }, None) => Ok(None),
            (Command::RerunFrom(_), None) => {
                Err(Error::new(ErrorCode::InvalidInput, "No step to rerun from was named.", "Give a stepId."))
            }
            (_, None) => self.only_waiting_step(head).map(Some),
        }
    }

    /// The whole run must wait on one step, or a second click would land on a step that nobody has looked at.
    fn only_waiting_step(&self, head: &Head) -> Result<StepIndex> {
        let waiting: Vec<StepIndex> = (0..head.marks.len()).filter(|index| head.marks[*index].is_waiting()).collect();
        match waiting[..] {
            _ if head.status != RunStatus::Waiting => {
                Err(conflict(format!("The run is {}, not waiting.", head.status)))
            }
            [index] => Ok(index),
            _ => {
                let ids: Vec<&str> = waiting.iter().map(|index| self.plan.steps[*index].id.as_str()).collect();
                let remedy = format!("Name one of: {}.", ids.join(", "));
                Err(Error::new(ErrorCode::Conflict, format!("{} steps are waiting.", ids.len()), remedy))
            }
        }
    }

    /// Applies a command, given the record of its [`Machine::target`]. `None` means that there was nothing to do.
    pub fn command(&self, head: Head, command: &Command, target: Option<(StepIndex, Step)>) -> Result<Option<Change>> {
        match (command, target) {
            (Command::Cancel, _) => self.cancel(head),
            (Command::Resume, _) => Ok(self.resume(head)),
            (Command::Vote { up, remark }, target) => {
                let mut change = Change::new(head);
                let (index, step) = target.unzip();
                let asset = remark.asset.clone().or_else(|| step?.outputs.first().cloned());
                self.vote(&mut change, index, asset, *up, remark)?;
                Ok(Some(change))
            }
            (Command::Approve(remark), Some((index, step))) => self.review(head, index, step, true, remark),
            (Command::Retry(remark), Some((index, step))) => self.review(head, index, step, false, remark),
            (Command::RerunFrom(remark), Some((index, step))) => self.rerun(head, index, &step, remark).map(Some),
            (_, None) => Err(Error::internal("A command arrived without its step.")),
        }
    }

    fn listed_step(&self, id: &str) -> Result<StepIndex> {
        self.plan.find(id).filter(|index| self.plan.work(*index).kind().is_some()).ok_or_else(|| {
            let ids: Vec<&str> = self.plan.listed().map(|(index, _)| self.plan.steps[index].id.as_str()).collect();
            let shown: String = id.chars().take(80).collect();
            Error::new(
                ErrorCode::InvalidInput,
                format!("The run has no step {shown:?}."),
                format!("Name one of: {}.", ids.join(", ")),
            )
        })
    }

    fn cancel(&self, head: Head) -> Result<Option<Change>> {
        match head.status {
            // The one way to collect a late job with no risk of buying anything.
            RunStatus::Canceled | RunStatus::Done | RunStatus::Failed if head.has_parked_jobs() => {
                let mut change = Change::new(head);
                change.recheck(self.now);
                Ok(Some(change))
            }
            RunStatus::Canceled => Ok(None),
            RunStatus::Done | RunStatus::Failed => {
                Err(conflict(format!("The run has already ended as {}.", head.status)))
            }
            RunStatus::Queued | RunStatus::Running | RunStatus::Waiting => {
                let mut change = Change::new(head);
                self.stop(&mut change, Stop::Canceled);
                self.settle(&mut change);
                Ok(Some(change))
            }
        }
    }

    fn resume(&self, head: Head) -> Option<Change> {
        if !head.is_busy()
            && head.stop.is_none()
            && !head.has_parked_jobs()
            && !head.marks.iter().any(|mark| matches!(mark, Mark::Blocked | Mark::Stuck))
        {
            return None;
        }
        let mut change = Change::new(head);
        for index in 0..change.head.marks.len() {
            match change.head.marks[index] {
                Mark::Ready | Mark::Stuck => {
                    change.head.marks[index] = Mark::Ready;
                    change.wake(index, agenda::first_lane(self.plan, index), self.now).resumed = true;
                }
                Mark::Blocked => self.take_up(&mut change, index, Mark::Running),
                mark if change.head.wakes.contains_key(&index) => self.take_up(&mut change, index, mark),
                _ => {}
            }
        }
        self.lift_stop(&mut change);
        Some(change)
    }

    fn take_up(&self, change: &mut Change, index: StepIndex, mark: Mark) {
        change.head.marks[index] = mark;
        change.wake(index, Lane::Jobs, self.now).resumed = true;
    }

    fn lift_stop(&self, change: &mut Change) {
        change.head.stop = None;
        for index in 0..change.head.marks.len() {
            match change.head.marks[index] {
                Mark::Skipped => change.head.marks[index] = Mark::Queued,
                Mark::Halted | Mark::Failed => self.take_up(change, index, Mark::Preparing),
                _ => {}
            }
        }
        self.settle(change);
        change.recheck(self.now);
    }

    fn review(
        &self,
        head: Head,
        index: StepIndex,
        step: Step,
        approve: bool,
        remark: &Remark,
    ) -> Result<Option<Change>> {
        let id = &self.plan.steps[index].id;
        if !head.marks[index].is_waiting() {
            return Err(conflict(format!("Step {id} is {}, not waiting.", head.step_status(index))));
        }
        let mut visit = self.open(head, index, step);
        let output = visit.step.outputs.first().cloned();
        self.check_seen(index, &visit.step, remark)?;
        visit.expire_judging(true);
        if approve { visit.approve() } else { visit.retry() }?;
        visit.recheck();
        if output.is_some() {
            self.vote(&mut visit.change, Some(index), output, approve, remark)?;
        }
        Ok(match visit.conclude() {
            Outcome::Changed(change) => Some(*change),
            Outcome::Unchanged(_) => None,
        })
    }

    /// Refuses a decision about an output that the step no longer has.
    fn check_seen(&self, index: StepIndex, step: &Step, remark: &Remark) -> Result<()> {
        if remark.asset.as_ref().is_none_or(|seen| step.outputs.contains(seen)) {
            return Ok(());
        }
        Err(conflict(format!("Step {} has a different output by now.", self.plan.steps[index].id)))
    }

    fn rerun(&self, head: Head, from: StepIndex, step: &Step, remark: &Remark) -> Result<Change> {
        if head.is_busy() {
            let remedy = "Wait until it has ended or waits, or cancel it first.";
            return Err(Error::new(ErrorCode::Conflict, "The run still has work under way.", remedy).retryable());
        }
        self.check_seen(from, step, remark)?;
        let mut change = Change::new(head);
        let mut again = vec![false; change.head.marks.len()];
        for index in from..again.len() {
            again[index] = index == from || self.plan.needs(index).any(|need| again[need]);
            if again[index] {
                change.head.marks[index] = Mark::Queued;
            }
        }
        let (price, ledger) = (self.unbought(&change.head, None), change.head.ledger);
        if !ledger.fits(price) {
            let (id, left, cap) = (&self.plan.steps[from].id, ledger.remaining(), ledger.cap);
            let message = format!("Running again from {id} costs {price}, but {left} of the {cap} cap is left.");
            return Err(Error::new(ErrorCode::BudgetExceeded, message, "Rerun from a later step, or start a new run."));
        }
        change.head.reruns += 1;
        if remark.comment.is_some() {
            self.vote(&mut change, Some(from), step.outputs.first().cloned(), false, remark)?;
        }
        self.lift_stop(&mut change);
        Ok(change)
    }

    fn vote(
        &self,
        change: &mut Change,
        step: Option<StepIndex>,
        asset: Option<AssetId>,
        up: bool,
        remark: &Remark,
    ) -> Result<()> {
        if change.head.votes >= MOST_VOTES {
            let message = format!("The run has {MOST_VOTES} votes, the most allowed.");
            return Err(Error::new(ErrorCode::LimitExceeded, message, "Start a new run."));
        }
        change.head.votes += 1;
        change.feedback.push(Feedback {
            id: change.next_feedback_id(),
            step: step.map(|index| self.plan.steps[index].id.clone()),
            asset,
            kind: FeedbackKind::Vote,
            rater: Rater::Human,
            scores: BTreeMap::from([("vote".to_owned(), if up { 1.0 } else { -1.0 })]),
            comment: remark.comment.clone(),
            created_at: self.now,
        });
        Ok(())
    }
}

impl Visit<'_> {
    fn approve(&mut self) -> Result<()> {
        if self.step.outputs.is_empty() {
            let message = format!("Step {} has no output to approve.", self.step_id());
            return Err(Error::new(ErrorCode::Conflict, message, "Resume the run, retry the step, or cancel."));
        }
        // A note that the output was not judged, or was stitched another way, stays true.
        if self.step.judged != Some(false) && self.step.engine.is_none() {
            self.step.error = None;
        }
        self.step.enter(Phase::Done);
        Ok(())
    }

    fn retry(&mut self) -> Result<()> {
        let price = self.machine.plan.step_quote(self.index);
        let reserve = self.machine.unbought(&self.change.head, Some(self.index));
        if !self.change.head.ledger.fits(price + reserve) {
            return Err(self.over_cap(price, reserve));
        }
        self.begin_round();
        Ok(())
    }
}

fn conflict(message: String) -> Error {
    Error::new(ErrorCode::Conflict, message, "Read the run's status again; someone else may have decided already.")
}
