//! Storing a new run: its files first, then its rows, and last the head that makes it exist.

use std::collections::BTreeMap;

use zap_core::{
    BatchId, BudgetName, Error, ErrorCode, MediaFile, Result, RunId, Source, Timestamp,
    plan::{Candidate, Match, Plan, Request, Reuse, StepIndex, Work},
    run::{Action, Change, Head, Lane, Owner, StepEvent, StepRecord, StepState, WorkEvent},
};

use super::{Service, at_once, history, planning::Planned};
use crate::{
    ports::{Expect, Write},
    runs::{self, Runs},
};

/// Leaves room in the last commit for the rows of budgets, an idempotency key, a callback and a batch.
const MOST_ROWS_WITH_HEAD: usize = Write::MAX_PER_COMMIT - 10;

/// A run that has been admitted, and is not stored yet.
pub(super) struct NewRun {
    pub id: RunId,
    pub plan: Plan,
    pub budget: Option<BudgetName>,
    pub callback_url: Option<String>,
    owner: Owner,
    started_at: Timestamp,
    request: Request,
    matches: Vec<Match>,
    borrowed: Vec<StepIndex>,
}

impl Service {
    pub(super) fn new_run(&self, planned: Planned, owner: &Owner) -> Result<NewRun> {
        let Planned { draft, request, matches, borrowed, .. } = planned;
        let (id, plan, started_at) = (self.new_id()?, draft.admit()?, self.runs.now());
        let owner = owner.clone();
        Ok(NewRun { id, plan, budget: None, callback_url: None, owner, started_at, request, matches, borrowed })
    }

    /// Stores all that may come before the run's head. Returns the head, and the writes that remain: it is among them.
    ///
    /// A row of a `batch` is left unstarted.
    pub(super) async fn store_ahead(&self, run: &mut NewRun, batch: Option<&BatchId>) -> Result<(Head, Vec<Write>)> {
        let mut head = self.new_head(run);
        batch.into_iter().for_each(|batch| head.join_batch(batch.clone()));
        let mut rows: Vec<Write> = history::entry(&head)?.into_iter().collect();
        // Deleting a creator finds their files through their history, even those of a start that never finished.
        if run.has_files() {
            self.runs.commit_all(std::mem::take(&mut rows)).await?;
        }
        self.attach(&head, &mut run.plan, &run.request).await?;
        self.copy_borrowed(&head, run).await?;
        let mut outputs = self.copy_outputs(&head, run).await?;

        let machine = self.runs.machine(&run.plan);
        let mut head = if batch.is_some() { machine.defer(head) } else { machine.start(head) }.head;
        let mut steps = BTreeMap::new();
        while let Some(change) = self.reuse_next(&head, &run.plan, &steps, &mut outputs)? {
            rows.extend(Runs::record_writes(&change, Expect::Any)?);
            steps.extend(change.step);
            head = change.head;
        }
        for (index, candidates) in &outputs {
            rows.extend(
                candidates
                    .iter()
                    .map(|candidate| Runs::set_aside(&head, *index, candidate))
                    .collect::<Result<Vec<_>>>()?,
            );
        }
        let mut last = rows.split_off(rows.len().saturating_sub(MOST_ROWS_WITH_HEAD));
        self.runs.commit_all(rows).await?;
        last.extend([Runs::plan_write(&head, &run.plan)?, self.runs.head_write(&head, Expect::Absent)?]);
        // A run that reuses every step is at rest from its start.
        last.extend(self.runs.run_callback_write(&head)?);
        Ok((head, last))
    }

    /// Removes what a start that did not happen has stored. Whatever this misses is an orphan, and does no harm.
    pub(super) async fn abandon(&self, run: &NewRun) {
        let is_absent = self.runs.head(&run.id).await.is_err_and(|error| error.code == ErrorCode::RunNotFound);
        if is_absent
            && run.has_files()
            && let Err(error) = self.purge(&run.id, &run.owner, run.started_at).await
        {
            tracing::warn!(%error, "The files of a run that did not start could not be removed");
        }
    }

    fn new_head(&self, run: &NewRun) -> Head {
        let mut head = Head::new(run.id.clone(), &run.plan, run.owner.clone(), run.started_at);
        head.expires_at = (run.owner == Owner::Anonymous).then(|| run.started_at + self.policy.anonymous_retention);
        run.budget.iter().for_each(|budget| head.join_budget(budget.clone()));
        run.callback_url.iter().for_each(|url| head.call_back_to(url.clone()));
        self.keyring.grant(&mut head);
        head
    }

    /// Gives the run its own copy of each input file that an earlier run handed on.
    async fn copy_borrowed(&self, head: &Head, run: &mut NewRun) -> Result<()> {
        for position in run.borrowed.iter().map(|index| run.plan.steps[*index].work) {
            let Work::Import { source: Source::Stored(key), .. } = &mut run.plan.works[position] else { continue };
            let own = runs::input_key(head, position)?;
            self.runs.backend.blobs.copy(key, &own, MediaFile::content_type("")).await?;
            *key = own;
        }
        Ok(())
    }

    /// Gives it its own copy of each output that it will or may reuse.
    async fn copy_outputs(&self, head: &Head, run: &NewRun) -> Result<BTreeMap<StepIndex, Vec<Candidate>>> {
        let reusing = run.matches.iter().enumerate().filter(|(_, found)| !found.candidates.is_empty());
        let copies = reusing.map(|(index, found)| async move {
            let mut own = Vec::new();
            for candidate in found.candidates.clone() {
                own.push(self.runs.copy_candidate(head, &run.plan, index, candidate).await?);
            }
            Ok((index, own))
        });
        Ok(at_once(copies).await?.into_iter().collect())
    }

    /// The transition of a step that is ready and is certain to reuse, if there is one.
    ///
    /// A worker would do the same. Doing it here means that a run in which nothing changed needs no worker at all.
    fn reuse_next(
        &self,
        head: &Head,
        plan: &Plan,
        steps: &BTreeMap<StepIndex, StepRecord>,
        outputs: &mut BTreeMap<StepIndex, Vec<Candidate>>,
    ) -> Result<Option<Change>> {
        let mut ready = head
            .steps_where(|state| state == StepState::Ready)
            .filter(|index| plan.steps[*index].reuse == Reuse::Certain);
        let Some((index, Candidate { output, .. })) =
            ready.find_map(|index| Some((index, outputs.remove(&index)?.pop()?)))
        else {
            return Ok(None);
        };
        let parents = plan
            .reads(index)
            .iter()
            .filter_map(|feed| steps.get(&feed.step)?.outputs.get(feed.output).cloned())
            .collect();
        let step = self.runs.machine(plan).open(head.clone(), index, StepRecord::default());
        let [Action::FindOutput { fence, .. }] = step.actions(Lane::Jobs)[..] else {
            return Err(Error::internal("A step that reuses an output did not look for it."));
        };
        Ok(step.handle(StepEvent::Work(fence, WorkEvent::Reused { output, parents }))?.change)
    }
}

impl NewRun {
    /// Whether starting it stores any file.
    fn has_files(&self) -> bool {
        let is_given =
            |work: &Work| matches!(work, Work::Import { source: Source::Attached { .. } | Source::Stored(_), .. });
        self.plan.works.iter().any(is_given) || self.matches.iter().any(|found| !found.candidates.is_empty())
    }
}
