//! Outputs on their way from one run to another: what a run has to offer, and how a run gets its own copy.

use std::collections::BTreeSet;

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use zap_core::{
    AssetId, ErrorCode, MediaFile, Result, RunId,
    plan::{Candidate, Feed, KeptOutput, Plan, RequestKey, StepIndex},
    run::{Head, Owner},
};

use crate::{
    ports::{Expect, Key, Write},
    runs::{self, Records, Runs},
    table,
};

/// Names the step of one run that buys a shared request, or has bought it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Buyer {
    pub run: RunId,
    pub step: StepIndex,
}

/// What a shared step finds at its buyer.
pub(crate) enum Shared {
    /// The output.
    Bought(Candidate),
    /// The buyer is at work on it.
    BeingBought(RunId),
    /// The buyer may have paid, and needs a person.
    HeldUp(RunId),
    /// Nobody has it, so this run may become the buyer.
    Unclaimed,
}

pub(crate) fn shared_partition(owner: &Owner) -> String {
    format!("shared#{}", table::owner_name(owner))
}

/// Where the buyer of a shared step is recorded.
pub(crate) fn buyer_key(owner: &Owner, plan: &Plan, index: StepIndex, key: &RequestKey) -> Key {
    Key::new(shared_partition(owner), format!("{key}#{}", take_number(plan, index)))
}

/// How many equal shared steps come before this one. Each is a take of its own, and has its own buyer.
pub(crate) fn take_number(plan: &Plan, index: StepIndex) -> usize {
    let is_twin = |other: &StepIndex| {
        plan.steps[*other].shared
            && plan.reads(*other) == plan.reads(index)
            && plan.request_outline(*other) == plan.request_outline(index)
    };
    (0..index).filter(is_twin).count()
}

impl Records {
    /// The output that step `index` has now, under the request that its present inputs make.
    ///
    /// `head` must be of the same revision as the records. An older one could pair an old output with new inputs.
    pub fn current_offer(&self, head: &Head, plan: &Plan, index: StepIndex) -> Option<Candidate> {
        let output = self.steps.get(&index)?.kept_output(head, plan, index, |id| Some(self.asset(id)?.file.clone()))?;
        Some(plan.candidate(index, self.request_key(plan, index)?, output))
    }

    /// The request that step `index` makes with the inputs that it has now.
    pub fn request_key(&self, plan: &Plan, index: StepIndex) -> Option<RequestKey> {
        plan.request_key(index, |feed| Some(plan.content(feed.step, &self.outputs(feed.step).nth(feed.output)?.file)))
    }

    /// All that another run could reuse: each step's output, and then the outputs that a pick or a rerun set aside.
    pub fn offers(&self, head: &Head, plan: &Plan) -> Vec<Candidate> {
        let current = (0..plan.steps.len()).filter_map(|index| Some((index, self.current_offer(head, plan, index)?)));
        let mut seen = BTreeSet::new();
        let all = current.chain(self.set_aside.iter().cloned());
        let mut offers: Vec<Candidate> =
            all.filter(|(index, offer)| seen.insert((*index, offer.key.clone()))).map(|(_, offer)| offer).collect();
        offers.iter_mut().for_each(|offer| offer.output.run = head.id.clone());
        offers
    }
}

impl Runs {
    /// The write that sets `candidate` aside in a run, where step `index` finds it if it comes to make that request.
    pub fn set_aside(head: &Head, index: StepIndex, candidate: &Candidate) -> Result<Write> {
        table::put(runs::set_aside_key(&head.id, index, &candidate.key), Expect::Any, candidate, head.expires_at)
    }

    /// The request that step `index` makes with the inputs that it has now, and the assets that those are.
    pub async fn request_key(
        &self,
        run: &RunId,
        plan: &Plan,
        index: StepIndex,
    ) -> Result<(Option<RequestKey>, Vec<AssetId>)> {
        let assets = self.feeds(run, plan, index).await?;
        let asset = |feed: Feed| plan.steps[index].feeds.iter().position(|other| *other == feed).map(|at| &assets[at]);
        let key = plan.request_key(index, |feed| Some(plan.content(feed.step, &asset(feed)?.file)));
        Ok((key, plan.reads(index).into_iter().filter_map(asset).map(|asset| asset.id.clone()).collect()))
    }

    /// Whether the files that later steps get from `output` are all still there. A take that was not kept may be gone.
    pub async fn is_intact(&self, output: &KeptOutput) -> Result<bool> {
        Ok(try_join_all(output.files.iter().map(|file| self.backend.is_intact(file)))
            .await?
            .into_iter()
            .all(|is_intact| is_intact))
    }

    /// A copy of `candidate` for step `index` of the run of `head`. Its files are that run's own, so deleting the run
    /// that they came from does it no harm.
    pub async fn copy_candidate(
        &self,
        head: &Head,
        plan: &Plan,
        index: StepIndex,
        Candidate { key, mut output, .. }: Candidate,
    ) -> Result<Candidate> {
        let mut is_intact =
            try_join_all(output.other_takes.iter().map(|take| self.backend.is_intact(take))).await?.into_iter();
        output.other_takes.retain(|_| is_intact.next() == Some(true));
        let (folder, step) = (&runs::folder(head)?, &plan.steps[index].id);
        let copy = |file: &mut MediaFile| {
            let digest: String = file.sha256.chars().take(12).collect();
            let to = folder.join(&format!("assets/{step}-{digest}.{}", file.kind))?;
            let (from, content_type) =
                (std::mem::replace(&mut file.key, to.clone()), MediaFile::content_type(&file.kind));
            Ok(async move { self.backend.blobs.copy(&from, &to, content_type).await })
        };
        let copies = output.files.iter_mut().chain(&mut output.other_takes).map(copy).collect::<Result<Vec<_>>>()?;
        try_join_all(copies).await?;
        Ok(plan.candidate(index, key, output))
    }

    /// What `buyer` has for the request `key`. Its step may have been given other inputs since, or its run deleted.
    pub async fn ask_buyer(&self, buyer: &Buyer, key: &RequestKey) -> Result<Shared> {
        let rows = match self.step_rows(&buyer.run, buyer.step).await {
            Err(error) if error.code == ErrorCode::RunNotFound => return Ok(Shared::Unclaimed),
            rows => rows?,
        };
        let (head, plan, state) = (&rows.head, self.plan(&rows.head).await?, rows.head.state(buyer.step));
        if (state.is_fresh() && !state.is_active())
            || self.request_key(&head.id, &plan, buyer.step).await?.0.as_ref() != Some(key)
        {
            return Ok(Shared::Unclaimed);
        }
        if state.is_active() {
            // No sweep sees a run of the command line, so one whose process has ended would be waited for in vain.
            let is_abandoned = head.owner == Owner::Local
                && head.due(&self.timing).is_some_and(|due| due + self.timing.sweep_grace <= self.now());
            return Ok(if is_abandoned {
                Shared::HeldUp(head.id.clone())
            } else {
                Shared::BeingBought(head.id.clone())
            });
        }
        let (head, records) = self.records_with_head(Head::clone(head)).await?;
        match records.current_offer(&head, &plan, buyer.step) {
            Some(offer) if offer.key == *key && self.is_intact(&offer.output).await? => Ok(Shared::Bought(offer)),
            None if state.is_waiting() => Ok(Shared::HeldUp(head.id.clone())),
            _ => Ok(Shared::Unclaimed),
        }
    }
}
