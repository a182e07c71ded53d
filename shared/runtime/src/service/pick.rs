//! Picking another output of a step, without losing what was made from the one before.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use zap_core::{
    AssetId, MediaFile, Result, RunId,
    plan::{Candidate, Feed, Plan, StepIndex},
    run::{Head, Owner, RunStatus},
};

use super::{Service, at_once, commands::Stakes, offers::Offers, sources::SourceRun};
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
        let (head, mut records) = self.runs.records_with_head(head).await?;
        let set_aside = self.set_aside_dependents(&head, &plan, &records, index).await?;
        records.set_aside.splice(0..0, set_aside);
        let unchanged = unchanged_after_pick(&head, &plan, &records, index, &picked.file);
        let earlier = self.outputs_of_sources(&head, &plan, &records, &unchanged).await?;
        records.set_aside.splice(0..0, earlier.iter().cloned());
        let reusable = reusable_steps(&plan, &records, unchanged);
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
        if !earlier.is_empty() {
            // The pick is tried first, so that no files are copied for one that is mistaken, or is over the run's cap.
            let rows = self.runs.step_rows(run, index).await?;
            if decide(Arc::unwrap_or_clone(rows.head), Some((index, Arc::unwrap_or_clone(rows.step))))?.is_none() {
                return Ok(());
            }
            let (head, plan) = (&head, &*plan);
            let copy =
                |(index, offer)| async move { Ok((index, self.runs.copy_candidate(head, plan, index, offer).await?)) };
            self.store_set_aside(head, at_once(earlier.into_iter().map(copy)).await?).await?;
        }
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

    /// What the runs that this one came from have for the steps that are not `unchanged`, and this run has not.
    async fn outputs_of_sources(
        &self,
        head: &Head,
        plan: &Plan,
        records: &Records,
        unchanged: &BTreeMap<StepIndex, Vec<MediaFile>>,
    ) -> Result<Vec<(StepIndex, Candidate)>> {
        let Some(origin) = plan.origin.as_ref().filter(|origin| !origin.sources.is_empty()) else {
            return Ok(Vec::new());
        };
        let barred = plan.with_dependents(&origin.redo);
        let is_wanted = |index: &StepIndex| !unchanged.contains_key(index) && !barred.contains(index);
        let wanted: Vec<_> = (0..plan.steps.len()).filter(is_wanted).collect();
        // The run's own outputs come first, since it may have rejected an earlier run's and made another.
        let mut offers = Offers::default();
        offers.candidates = records.offers(head, plan);
        let sources = self.read_sources(&origin.sources, plan, &wanted).await?;
        offers.candidates.extend(sources.runs.iter().flat_map(SourceRun::offers));
        let matches =
            offers.match_intact(&self.runs, |left| plan.match_remaining_steps(unchanged, left, &barred)).await?;
        let matched = wanted.iter().flat_map(|index| matches[*index].candidates.iter().map(|it| (*index, it.clone())));
        Ok(matched.filter(|(_, candidate)| candidate.output.run != head.id).collect())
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
fn unchanged_after_pick(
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

/// The steps that are sure to find an output set aside, given the `outputs` of those that are unchanged.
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
