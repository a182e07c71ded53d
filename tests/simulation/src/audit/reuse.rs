//! Was anything bought that an earlier run had already? Two jobs are the same request if the provider got the same
//! prompt and files with the same content.

use std::collections::BTreeSet;

use zap_core::run::{Command, StepStatus};

use super::Audit;
use crate::{
    Check, Job, Outcome,
    media::origins,
    run::{Instruction, Reusable, Run, SentCommand},
};

fn is_same_request(one: &Job, other: &Job) -> bool {
    let files = |job: &Job| origins(&job.submit.body.to_string()).map(str::to_owned).collect::<BTreeSet<_>>();
    one.submit.body["prompt"] == other.submit.body["prompt"] && files(one) == files(other)
}

impl Audit<'_> {
    /// The bought outputs that the steps have, or that wait for a person's approval.
    pub(super) fn kept_outputs(&self) -> impl Iterator<Item = (&str, Reusable)> {
        let kept = self.steps().filter(|step| matches!(step.status, StepStatus::Done | StepStatus::Waiting));
        kept.filter_map(|step| {
            let (id, job) = (step.step_id.as_str(), self.records.job(self.outputs(step).first()?)?);
            Some((id, Reusable { job: job.id.clone(), repeat: self.run.step(id)?.repeat, set_aside_at: None }))
        })
    }

    /// After a pick, the outputs of the steps that depend on it must be found again if the pick is undone.
    pub(super) fn note_outputs_set_aside(&self, position: usize) {
        let SentCommand { instruction, answered_at, .. } = &self.run.commands.borrow()[position];
        if self.snapshot.run.summary.busy || !self.run.was_alone(position) {
            return;
        }
        let set_aside = self.kept_outputs().filter(|(step, _)| self.run.changes_input(instruction, step));
        self.run.reusable.borrow_mut().extend(set_aside.map(|(_, it)| Reusable { set_aside_at: *answered_at, ..it }));
    }

    pub(super) fn nothing_reusable_was_bought(&self) {
        let run = self.run;
        for job in self.records.jobs_of(&run.id) {
            let (step, now) = (job.submit.step.as_str(), job.submit.sent_at);
            if run.count_commands(now, |sent| run.asks_again(&sent.instruction, step)) > 0 {
                continue;
            }
            for reusable in run.reusable.borrow().iter() {
                let applies = reusable.set_aside_at.map_or(!run.redoes(step), |at| at < job.submit.prepared_at);
                let is_same = run.step(step).is_some_and(|step| step.repeat == reusable.repeat)
                    && self.records.job(&reusable.job).is_some_and(|earlier| is_same_request(earlier, job));
                // Of two equal steps that were renamed, either may take the one output that there is.
                let is_taken = self
                    .steps()
                    .any(|other| other.step_id.as_str() != step && self.outputs(other).contains(&reusable.job));
                self.require(!(applies && is_same) || is_taken, Check::UnchangedStepIsReused, || {
                    format!("{} was bought for {step}, which could have reused {reusable:?}", job.id)
                });
            }
        }
    }

    /// A run buys a shared step only if no other run of its creator's has, or is about to have, that output.
    pub(super) fn shared_steps_were_bought_once(&self, runs: &[&Run]) {
        let is_quiet = |run: &Run, job: &Job| {
            let disturbs = |sent: &SentCommand| {
                !matches!(sent.instruction, Instruction::Command(Command::Approve(_) | Command::Vote { .. }))
            };
            run.count_commands(job.submit.sent_at, disturbs) == 0 && run.seen_stopped.borrow().is_empty()
        };
        for job in self.records.jobs_of(&self.run.id) {
            let step = job.submit.step.as_str();
            let is_asked = self.run.redoes(step)
                || self.run.count_commands(job.submit.sent_at, |sent| self.run.asks_again(&sent.instruction, step)) > 0;
            if is_asked || !self.run.purchase(step).is_some_and(|purchase| purchase.shared) {
                continue;
            }
            let others = runs.iter().filter(|run| run.id != self.run.id && run.brief.creator == self.run.brief.creator);
            for other in others.filter(|other| is_quiet(other, job) && other.brief.redo.is_empty()) {
                let is_earlier = |earlier: &&Job| {
                    earlier.outcome == Outcome::Succeeds
                        && earlier.submit.sent_at < job.submit.prepared_at
                        && is_same_request(earlier, job)
                };
                let earlier = self.records.jobs_of(&other.id).find(is_earlier);
                self.require(earlier.is_none(), Check::SharedStepIsBoughtOnce, || {
                    format!("{} was bought for {step}, though {} had bought {earlier:?}", job.id, other.id)
                });
            }
        }
    }

    /// Whether the step may have this job's output: it is the run's own, or one that the creator may reuse here.
    pub(super) fn may_hold(&self, step: &str, job: &Job) -> bool {
        let (run, purchase) = (self.run, self.run.purchase(step));
        let may_reuse = (run.has_source || purchase.is_some_and(|purchase| purchase.shared)) && !run.redoes(step);
        purchase.is_some_and(|purchase| job.submit.body["prompt"] == purchase.prompt)
            && (job.submit.run == run.id || (may_reuse && self.is_paid_by_creator(&job.submit)))
    }
}
