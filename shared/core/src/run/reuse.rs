//! A step that takes an earlier output in place of its own work, and what a step has to offer in turn.

use super::{Head, Phase, StepRecord, StepState, Transition, takes::Takes, timing::Streak};
use crate::{
    AssetId, Error, ErrorCode, MediaFile, RunId,
    plan::{Approval, KeptOutput, Plan, StepIndex},
};

impl Transition<'_> {
    /// Whether a round of this step begins by looking for an earlier output. A shared step that must be bought again
    /// looks too, so as to tell other runs that it is buying.
    pub(super) fn looks_first(&self) -> bool {
        self.change.head.reusing.contains(&self.index) || self.machine.plan.steps[self.index].shared
    }

    pub(super) fn reused(&mut self, output: KeptOutput, parents: Vec<AssetId>) {
        let KeptOutput { run, files, other_takes, mut assets, approval, judged, engine } = output;
        let (plan, id) = (self.machine.plan, self.step_id());
        // Outputs that this very step bought keep their ids, by which their jobs are found if a file goes missing.
        let was_bought_here = |asset| self.step.attempts.iter().any(|attempt| attempt.output.as_ref() == Some(asset));
        let is_own = run == self.change.head.id && !assets.is_empty() && assets.iter().all(was_bought_here);
        let mut record = |files: Vec<MediaFile>| -> Vec<AssetId> {
            files.into_iter().map(|file| self.record(id.clone(), file, parents.clone())).collect()
        };
        // A bought step has one output.
        let (outputs, others) =
            if is_own { (vec![assets.remove(0)], assets) } else { (record(files), record(other_takes)) };
        if self.step.takes.is_some() || !others.is_empty() {
            self.step.takes.get_or_insert_with(|| Takes::new(0)).stored = [outputs.clone(), others].concat();
        }
        if let (Some(offer), true) = (plan.work(self.index).offer(), run != self.change.head.id) {
            let (day, price) = (self.machine.now.day(), plan.step_price(self.index));
            if let Some(funding) = self.change.head.funding.as_mut().filter(|_| !price.is_zero()) {
                let charge = funding.charge(day, &offer.model);
                charge.saved = charge.saved + price;
            }
        }
        let step = &mut self.step;
        (step.outputs, step.judged, step.engine, step.reused_from) = (outputs, judged, engine, Some(run));
        (step.must_look, step.delays, step.error, step.approved) =
            (false, Default::default(), None, approval == Approval::Given);
        let asks = plan.steps[self.index].review;
        let waits = match approval {
            Approval::Given => false,
            Approval::NotAsked => asks,
            Approval::Awaited => asks || self.take_count() > 1 || self.judge().is_some(),
        };
        self.step.enter(if waits { Phase::Review } else { Phase::Done });
    }

    pub(super) fn nothing_to_reuse(&mut self) {
        (self.step.must_look, self.step.faults, self.step.delays, self.step.error) =
            (false, 0, Default::default(), None);
        self.step.enter(self.step.phase.clone());
    }

    /// Another run is buying this shared step, so this one looks again after a while.
    pub(super) fn await_other_run(&mut self, other: &RunId) {
        let (now, timing, id) = (self.machine.now, self.machine.timing, self.step_id());
        let streak = Streak::extend(&mut self.step.delays.shared, now);
        let message = format!("Step {id} is shared with {other}, which is buying it.");
        if streak.has_lasted(timing.job_deadline * 2 + timing.doubt_window, now) {
            return self.give_up(Error::new(
                ErrorCode::Conflict,
                message,
                "Finish or cancel that run, then resume this one.",
            ));
        }
        self.step.error = Some(
            Error::new(ErrorCode::Conflict, message, "Zap waits for its output, which costs nothing.").retryable(),
        );
        self.step.enter(Phase::Buy);
        self.step.not_before = self.after(self.poll_delay(streak.since));
    }
}

impl StepRecord {
    /// The output that this record of step `index` has for other runs, given the run's `head` and `plan`, and a way to
    /// find the `file` of each of its assets.
    pub fn kept_output(
        &self,
        head: &Head,
        plan: &Plan,
        index: StepIndex,
        file: impl Fn(&AssetId) -> Option<MediaFile>,
    ) -> Option<KeptOutput> {
        let (state, is_bought) = (head.state(index), plan.work(index).generate().is_some());
        let (outputs, approval) = match &self.phase {
            _ if state.is_fresh() || self.is_restoring() => return None,
            // A free step with a note made something other than what was asked, and may do better next time.
            _ if !is_bought && self.error.is_some() => return None,
            Phase::Done if self.approved || plan.steps[index].review => (&self.outputs[..], Approval::Given),
            Phase::Done => (&self.outputs[..], Approval::NotAsked),
            // The run stopped between storing a paid candidate and judging it.
            Phase::Judge { asset } if self.outputs.is_empty() => (std::slice::from_ref(asset), Approval::Awaited),
            _ if self.outputs.is_empty() || state == StepState::Failed => return None,
            _ => (&self.outputs[..], Approval::Awaited),
        };
        let other_takes = self.takes().iter().filter(|take| !outputs.contains(take));
        Some(KeptOutput {
            run: head.id.clone(),
            files: outputs.iter().map(&file).collect::<Option<_>>()?,
            other_takes: other_takes.clone().filter_map(&file).collect(),
            assets: outputs.iter().chain(other_takes).cloned().collect(),
            approval,
            judged: self.judged,
            engine: self.engine,
        })
    }
}
