//! The earlier runs that a new run may take outputs from.

use std::collections::{BTreeMap, BTreeSet};

use zap_core::{
    BlobKey, Error, ErrorCode, Result, RunId, Source,
    plan::{Candidate, Plan, RequestKey, StepIndex, Work},
    run::{Attempt, AttemptState, Head, Owner, RunStatus, StepRecord},
};

use super::{Service, at_once};
use crate::{
    reuse::{self, Buyer, Shared},
    runs::{self, Records, unless_damaged},
    table,
};

/// How many of a creator's runs are searched for a shared step that no run has claimed as such.
const RECENT_RUNS: usize = 200;
/// How many of those, newest first, are read in full for one step.
const MOST_READ: usize = 20;

/// The run that a new one starts from.
pub(super) struct SourceRun {
    pub head: Head,
    /// With the digests of its input files, which a plan of format 1 does not store.
    pub plan: Plan,
    pub records: Records,
}

/// The earlier runs that may have outputs for a plan, nearest first.
#[derive(Default)]
pub(super) struct Sources {
    pub runs: Vec<SourceRun>,
    /// Those that could not be read.
    pub damaged: Vec<RunId>,
}

/// An owner's recent runs, each with the outlines of its requests, and the offers of those that have been read.
#[derive(Default)]
pub(super) struct RecentRuns {
    outlines: Option<Vec<(Head, BTreeSet<RequestKey>)>>,
    offers: BTreeMap<RunId, Vec<Candidate>>,
}

impl SourceRun {
    pub fn offers(&self) -> Vec<Candidate> {
        let mut offers = self.records.offers(&self.head, &self.plan);
        // An import of format 1 still has the file's private metadata, so it is made again, which is free.
        if self.plan.origin.is_none() {
            let imports = (0..self.plan.steps.len())
                .filter(|index| matches!(self.plan.work(*index), Work::Import { source: Source::Stored(_), .. }));
            let keys: Vec<_> = imports.filter_map(|index| self.plan.request_key(index, |_| None)).collect();
            offers.retain(|offer| !keys.contains(&offer.key));
        }
        offers
    }

    /// Whether it may still get an output, which a run that started from it now would buy a second time.
    fn has_job_in_flight(&self) -> bool {
        let has_ended = matches!(self.head.status, RunStatus::Done | RunStatus::Failed | RunStatus::Canceled);
        let is_open =
            |attempt: &Attempt| attempt.is_in_flight() || (attempt.state == AttemptState::Unresolved && !has_ended);
        let has_open_job = |step: &StepRecord| step.attempts.iter().any(is_open);
        // On a server, a busy run is about to buy its next step. At the command line, its process may have ended.
        (self.head.is_busy() && !has_ended && self.head.owner != Owner::Local)
            || self.records.steps.values().any(has_open_job)
    }
}

impl Service {
    /// A run of `owner`'s to start from, which must have no job in flight.
    pub(super) async fn source_run(&self, run: &RunId, owner: &Owner) -> Result<SourceRun> {
        let head = self.head_for(run, owner).await?;
        if head.owner != *owner && head.owner != Owner::Anonymous {
            return Err(runs::not_found(run));
        }
        let source = self.read_source(head).await?;
        if source.has_job_in_flight() {
            let message = format!("{run} has a job in flight, which a run from it would buy again.");
            let remedy = format!(
                "Let it finish first, with `zap resume {run}` if it has stopped, or end it with `zap cancel {run}`."
            );
            return Err(Error::new(ErrorCode::Conflict, message, remedy).retryable());
        }
        Ok(source)
    }

    pub(super) async fn read_source(&self, head: Head) -> Result<SourceRun> {
        let (head, records) = self.runs.records_with_head(head).await?;
        let mut plan = Plan::clone(&*self.runs.plan(&head).await?);
        for index in 0..plan.steps.len() {
            if let (None, Work::Import { source: Source::Stored(key), .. }) = (&plan.origin, plan.work(index)) {
                plan.steps[index].digest = self.digest_stored(key).await?;
            }
        }
        Ok(SourceRun { head, plan, records })
    }

    /// The file that `source` was given for its import step `index`, with its digest.
    pub(super) async fn input_file(
        &self,
        source: &SourceRun,
        index: StepIndex,
    ) -> Result<Option<(BlobKey, Option<String>)>> {
        let imported = source.records.outputs(index).next().map(|asset| &asset.file);
        let digest = source.plan.steps[index].digest.clone().or(imported.map(|file| file.sha256.clone()));
        let given = if let Work::Import { source: Source::Stored(key), .. } = source.plan.work(index) {
            Some(key)
        } else {
            None
        };
        // An upload expires, and a URL was never stored as it came. The imported file then stands in.
        for key in given.into_iter().chain(imported.map(|file| &file.key)) {
            if self.runs.backend.blobs.size(key).await?.is_some() {
                return Ok(Some((key.clone(), digest)));
            }
        }
        Ok(None)
    }

    /// Reads those of the `sources` that may have outputs for the `wanted` steps of `plan`.
    pub(super) async fn read_sources(&self, sources: &[RunId], plan: &Plan, wanted: &[StepIndex]) -> Result<Sources> {
        if wanted.is_empty() {
            return Ok(Sources::default());
        }
        let wanted: &BTreeSet<RequestKey> = &wanted.iter().map(|index| plan.request_outline(*index)).collect();
        let mut heads = self.runs.heads(sources).await?;
        let heads = sources.iter().filter_map(|run| heads.remove(run)).filter(|head| head.mode == plan.mode);
        let reads = heads.collect::<Vec<_>>().into_iter().map(|head| async move {
            match self.outlines(&head).await?.is_disjoint(wanted) {
                true => Ok(None),
                false => Ok(Some((head.id.clone(), unless_damaged(self.read_source(head).await)?))),
            }
        });
        let mut found = Sources::default();
        for (run, source) in at_once(reads).await?.into_iter().flatten() {
            match source {
                Some(source) => found.runs.push(source),
                None => found.damaged.push(run),
            }
        }
        Ok(found)
    }

    /// An output for the shared step `index`: from the run that claimed it, or else from any recent run.
    pub(super) async fn shared_offer(
        &self,
        owner: &Owner,
        plan: &Plan,
        index: StepIndex,
        key: &RequestKey,
        recent: &mut RecentRuns,
    ) -> Result<Option<Candidate>> {
        let (row, take) = (reuse::buyer_key(owner, plan, index, key), reuse::take_number(plan, index));
        if let (Some(buyer), _) = table::read::<Buyer>(&*self.runs.backend.store, &row, self.runs.now()).await? {
            match self.runs.ask_buyer(&buyer, key).await? {
                Shared::Bought(offer) => return Ok(Some(only_for_shared(offer))),
                Shared::BeingBought(_) | Shared::HeldUp(_) => return Ok(None),
                Shared::Unclaimed => {}
            }
        }
        if recent.outlines.is_none() {
            let heads =
                self.recent_heads(owner, RECENT_RUNS, |head| head.mode == plan.mode && !head.is_pending()).await?;
            let outlines = at_once(heads.iter().map(|head| self.outlines(head))).await?;
            recent.outlines = Some(heads.into_iter().zip(outlines).collect());
        }
        let outline = plan.request_outline(index);
        for (head, _) in
            recent.outlines.iter().flatten().filter(|(_, outlines)| outlines.contains(&outline)).take(MOST_READ)
        {
            if !recent.offers.contains_key(&head.id) {
                let source = unless_damaged(self.read_source(head.clone()).await)?;
                recent.offers.insert(head.id.clone(), source.iter().flat_map(SourceRun::offers).collect());
            }
            if let Some(offer) = recent.offers[&head.id].iter().filter(|offer| offer.key == *key).nth(take) {
                return Ok(Some(only_for_shared(offer.clone())));
            }
        }
        Ok(None)
    }

    /// The outlines of a run's requests. A run that is damaged, or is being deleted, has nothing to offer.
    async fn outlines(&self, head: &Head) -> Result<BTreeSet<RequestKey>> {
        let Some(plan) = unless_damaged(self.runs.plan(head).await)? else { return Ok(BTreeSet::new()) };
        Ok((0..plan.steps.len()).map(|index| plan.request_outline(index)).collect())
    }
}

fn only_for_shared(mut offer: Candidate) -> Candidate {
    offer.shared_only = true;
    offer
}
