//! Picking another output of a step, without losing what was made from the one before.

use std::collections::{BTreeMap, BTreeSet};

use zap_core::{
    AssetId, MediaFile, Result, RunId,
    plan::{Candidate, Feed, Plan, StepIndex},
    run::{Head, Owner, RunStatus},
};

use super::{Service, at_once, commands::Stakes};
use crate::runs::{Records, Runs};

impl Service {
    /// Keeps `asset`, which may be any output that `step` has had. What depends on the step runs again within the cap,
    /// and reuses whatever this run, or one that it came from, has made from the same inputs before.
    pub async fn pick(&self, run: &RunId, caller: &Owner, step: &str, asset: &AssetId) -> Result<()> {
        let head = self.head_for(run, caller).await?;
        let plan = self.runs.plan(&head).await?;
        let index = self.runs.machine(&plan).listed_step(step)?;
        let picked = self.runs.named_assets(run, std::slice::from_ref(asset)).await?.remove(0);
        self.check_means(&plan, &head.owner).await?;
        // A pick for a run that waits only finishes what was admitted.
        if head.status == RunStatus::Done {
            self.check_storage(&head.owner, 0).await?;
        }
        let mut records = self.runs.records(run).await?;
        let set_aside = self.set_aside_dependents(&head, &plan, &records, index).await?;
        records.set_aside.splice(0..0, set_aside);
        let settled = settled_after_pick(&head, &plan, &records, index, &picked.file);
        let copied = self.set_aside_from_sources(&head, &plan, &records, &settled).await?;
        records.set_aside.splice(0..0, copied);
        let reusable = reusable_steps(&plan, &records, settled);
        let charges = plan.charges(&records.steps);
        let decide = |mut head: Head, step: Option<_>| {
            head.adopt_charges(&charges);
            self.runs.machine(&plan).pick(
                head,
                index,
                step.map(|(_, step)| step).unwrap_or_default(),
                &picked,
                &reusable,
            )
        };
        self.decide(run, Some(index), Stakes::Purchase, decide).await
    }

    /// Remembers the outputs of the steps that depend on `index`, which are about to be made again.
    pub(super) async fn set_aside_dependents(
        &self,
        head: &Head,
        plan: &Plan,
        records: &Records,
        index: StepIndex,
    ) -> Result<Vec<(StepIndex, Candidate)>> {
        let offers = plan
            .dependents(index)
            .into_iter()
            .filter_map(|index| Some((index, records.current_offer(head, plan, index)?)));
        self.store_set_aside(head, offers.collect()).await
    }

    /// Copies in what the runs that this one came from have for the steps that are not `settled`.
    async fn set_aside_from_sources(
        &self,
        head: &Head,
        plan: &Plan,
        records: &Records,
        settled: &BTreeMap<StepIndex, Vec<MediaFile>>,
    ) -> Result<Vec<(StepIndex, Candidate)>> {
        let Some(origin) = plan.origin.as_ref().filter(|origin| !origin.sources.is_empty()) else {
            return Ok(Vec::new());
        };
        let barred = plan.with_dependents(&origin.redo);
        let is_wanted = |index: &StepIndex| !settled.contains_key(index) && !barred.contains(index);
        let wanted: Vec<_> = (0..plan.steps.len()).filter(is_wanted).collect();
        // The run's own outputs come first, since it may have rejected an earlier run's and made another.
        let mut candidates = records.offers(head, plan);
        candidates.extend(self.offers_of_sources(&origin.sources, plan, &wanted).await?);
        let (matches, _) =
            self.match_whole(&mut candidates, |left| plan.match_remaining_steps(settled, left, &barred)).await?;
        let is_own = |index: StepIndex, candidate: &Candidate| {
            let mut own = matches[index].candidates.iter().filter(|other| other.output.run == head.id);
            own.any(|other| other.key == candidate.key)
        };
        let matched = wanted.iter().flat_map(|index| matches[*index].candidates.iter().map(|it| (*index, it)));
        let copies =
            matched.filter(|(index, candidate)| !is_own(*index, candidate)).map(|(index, candidate)| async move {
                Ok((index, self.runs.copy_candidate(head, plan, index, candidate.clone()).await?))
            });
        self.store_set_aside(head, at_once(copies).await?).await
    }

    async fn store_set_aside(
        &self,
        head: &Head,
        offers: Vec<(StepIndex, Candidate)>,
    ) -> Result<Vec<(StepIndex, Candidate)>> {
        let writes = offers.iter().map(|(index, offer)| Runs::set_aside(head, *index, offer));
        self.runs.commit_all(writes.collect::<Result<_>>()?).await?;
        Ok(offers)
    }
}

/// The steps that do not run again once step `picked` has `file`, each with its outputs if it has any yet.
fn settled_after_pick(
    head: &Head,
    plan: &Plan,
    records: &Records,
    picked: StepIndex,
    file: &MediaFile,
) -> BTreeMap<StepIndex, Vec<MediaFile>> {
    let dependents = plan.dependents(picked);
    let files = |index| match index {
        _ if index == picked => vec![file.clone()],
        _ if head.state(index).is_fresh() => Vec::new(),
        _ => records.outputs(index).map(|asset| asset.file.clone()).collect(),
    };
    (0..plan.steps.len()).filter(|index| !dependents.contains(index)).map(|index| (index, files(index))).collect()
}

/// The steps that are sure to find an output set aside, given the `outputs` of those that are settled.
fn reusable_steps(
    plan: &Plan,
    records: &Records,
    mut outputs: BTreeMap<StepIndex, Vec<MediaFile>>,
) -> BTreeSet<StepIndex> {
    let mut reusable = BTreeSet::new();
    for index in 0..plan.steps.len() {
        if outputs.contains_key(&index) {
            continue;
        }
        let content = |feed: Feed| Some(plan.content(feed.step, outputs.get(&feed.step)?.get(feed.output)?));
        let key = plan.request_key(index, content);
        let found = records.set_aside.iter().find(|(step, offer)| *step == index && Some(&offer.key) == key.as_ref());
        if let Some((_, offer)) = found {
            outputs.insert(index, offer.output.files.clone());
            reusable.insert(index);
        }
    }
    reusable
}
