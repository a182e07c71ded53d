//! Jobs that an earlier run bought and has no file of. A run that starts from it would buy them again.

use zap_core::{
    Error, ErrorCode, Mode, Result, RunId, StepId,
    plan::{Match, Plan, Reuse, StepIndex},
    run::AttemptState,
};

use super::sources::SourceRun;

/// A step of a new run, for whose request an earlier run has a job that Zap stopped following.
pub(super) struct Uncollected {
    run: RunId,
    step: StepId,
    /// The job is known to be billed, and its request is known to be the same.
    is_certain: bool,
}

impl Uncollected {
    pub fn message(&self) -> String {
        let (Self { run, step, .. }, has_paid) = (self, if self.is_certain { "has paid" } else { "may have paid" });
        format!("{run} {has_paid} for {step} but has no file of it, so this run would buy it again.")
    }

    pub fn remedy(&self) -> String {
        format!("`zap cancel {}` asks the provider for it once more, and buys nothing.", self.run)
    }

    /// Refuses to buy what has certainly been paid for.
    pub fn check(&self) -> Result<()> {
        let remedy = format!("{} If the file is gone for good, add --redo {}.", self.remedy(), self.step);
        if self.is_certain { Err(Error::new(ErrorCode::Conflict, self.message(), remedy)) } else { Ok(()) }
    }
}

/// Those of the steps that `plan` is `buying` which any of the `sources` has not collected.
pub(super) fn find<'a>(
    plan: &Plan,
    matches: &[Match],
    buying: &[StepIndex],
    sources: impl Iterator<Item = &'a SourceRun>,
) -> Vec<Uncollected> {
    let mut found = Vec::new();
    for source in sources.filter(|source| source.plan.mode == Mode::Live && plan.mode == Mode::Live) {
        for (&earlier, record) in &source.records.steps {
            let unresolved = || record.attempts.iter().filter(|attempt| attempt.state == AttemptState::Unresolved);
            if unresolved().next().is_none()
                || source.records.current_offer(&source.head, &source.plan, earlier).is_some()
            {
                continue;
            }
            let (key, outline) =
                (source.records.request_key(&source.plan, earlier), source.plan.request_outline(earlier));
            let may_be_same = |index: &StepIndex| match &matches[*index].key {
                Some(ours) => Some(ours) == key.as_ref(),
                None => plan.request_outline(*index) == outline && !reads_a_new_purchase(plan, matches, buying, *index),
            };
            let is_billed = unresolved().any(|attempt| attempt.cost.is_some());
            found.extend(buying.iter().copied().find(may_be_same).map(|index| Uncollected {
                run: source.head.id.clone(),
                step: plan.steps[index].id.clone(),
                is_certain: is_billed && matches[index].key.is_some(),
            }));
        }
    }
    found
}

/// Whether step `index` depends on a job that is yet to be bought, which makes its own request a new one.
fn reads_a_new_purchase(plan: &Plan, matches: &[Match], buying: &[StepIndex], index: StepIndex) -> bool {
    let is_new = |step: &&StepIndex| plan.work(**step).generate().is_some() && matches[**step].reuse == Reuse::Never;
    buying.iter().filter(is_new).any(|step| plan.dependents(*step).contains(&index))
}
