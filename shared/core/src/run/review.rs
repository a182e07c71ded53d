//! A person's verdict on a step's output: approve it, buy another, or vote on it.

use std::collections::BTreeMap;

use super::{
    Change, Feedback, FeedbackKind, Head, Machine, Phase, Rater, Remark, StepRecord, StepState, Transition,
    commands::conflict,
};
use crate::{AssetId, Error, ErrorCode, Result, plan::StepIndex};

const MOST_VOTES: u32 = 1000;

impl Machine<'_> {
    /// Approves or retries a step that waits.
    pub(super) fn review(
        &self,
        head: Head,
        index: StepIndex,
        step: StepRecord,
        approve: bool,
        remark: &Remark,
    ) -> Result<Option<Change>> {
        let id = &self.plan.steps[index].id;
        if !head.state(index).is_waiting() {
            return Err(conflict(format!("Step {id} is {}, not waiting.", head.step_status(index))));
        }
        let mut transition = self.open(head, index, step);
        let output = transition.step.outputs.first().cloned();
        self.check_seen(index, &transition.step, remark)?;
        transition.expire_judging(true);
        if approve { transition.approve() } else { transition.retry() }?;
        transition.recheck();
        transition.change.recheck(self.now);
        if output.is_some() {
            self.vote(&mut transition.change, Some(index), output, approve, remark)?;
        }
        Ok(transition.conclude().change)
    }

    /// Refuses a decision about an output that the step no longer has.
    pub(super) fn check_seen(&self, index: StepIndex, step: &StepRecord, remark: &Remark) -> Result<()> {
        if remark.asset.as_ref().is_none_or(|seen| step.outputs.contains(seen)) {
            return Ok(());
        }
        Err(conflict(format!("Step {} has a different output by now.", self.plan.steps[index].id)))
    }

    pub(super) fn vote(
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

impl Transition<'_> {
    fn approve(&mut self) -> Result<()> {
        self.give_up_restoring();
        if self.step.outputs.is_empty() || self.step.is_restoring() {
            let message = format!("Step {} has no output to approve.", self.step_id());
            return Err(Error::new(ErrorCode::Conflict, message, "Resume the run, retry the step, or cancel."));
        }
        // A note that the output was not judged, or was stitched another way, stays true.
        if self.step.judged != Some(false) && self.step.engine.is_none() {
            self.step.error = None;
        }
        self.step.approved = self.change.head.funding.is_some();
        self.step.enter(Phase::Done);
        Ok(())
    }

    fn retry(&mut self) -> Result<()> {
        let (machine, head) = (self.machine, &mut self.change.head);
        let dependents = machine
            .plan
            .dependents(self.index)
            .into_iter()
            .filter(|index| head.state(*index) == StepState::Queued)
            .collect();
        machine.requeue(head, &dependents);
        head.reusing.remove(&self.index);
        let (price, reserve) = (machine.plan.step_price(self.index), self.unbought_elsewhere());
        if !self.change.head.ledger.fits(price + reserve) {
            return Err(self.over_cap(price, reserve));
        }
        if self.step.is_restoring() {
            self.step.outputs.clear();
        }
        self.begin_round();
        machine.set_state(&mut self.change.head, self.index, StepState::Preparing, price);
        machine.reserve(&mut self.change.head);
        Ok(())
    }
}
