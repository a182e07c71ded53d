//! Deleting a run, or all that an owner has, for good.
//!
//! A run's head goes first, which ends the run, and its entry in the history goes last. A deletion that is cut short
//! between the two is finished by asking again.

use std::time::Duration;

use zap_core::{
    Error, ErrorCode, Mode, Result, RunId, Timestamp, Usd,
    plan::Plan,
    run::{Command, Head, Owner},
};

use super::{AT_ONCE, Service, at_once, attachments, batches, history, spending, storage};
use crate::{
    budgets::{self, Caps, Claims},
    callbacks,
    ports::{Expect, Key, Query, Write},
    reuse::{self, Buyer},
    runs::{self, Tries},
    table,
};

/// A job that has not turned up by then never will, and its hold must not keep a creator from deleting.
const HOLD_LAPSES_AFTER: Duration = Duration::from_secs(86_400);
/// How often, a quarter of a second apart, a cancelled mock run is checked for its last piece of work to end.
const WIND_DOWN_CHECKS: usize = 40;

impl Service {
    /// Removes a run's records and files. Its cost stays in the owner's spending and in the day's total.
    pub async fn delete_run(&self, run: &RunId, caller: &Owner) -> Result<()> {
        match self.head_for(run, caller).await {
            Ok(head) => {
                self.delete_head(run).await?;
                self.purge(run, &head.owner, head.started_at).await
            }
            Err(error) if error.code == ErrorCode::RunNotFound => {
                let leftover = self.history_entries(caller).await?.into_iter().find(|(id, _)| id == run);
                self.purge(run, caller, leftover.ok_or(error)?.1).await
            }
            Err(error) => Err(error),
        }
    }

    /// Removes every run, batch, upload and total of `owner`'s. If any run holds money, nothing is removed.
    ///
    /// Their recipes are the [`Library`](crate::Library)'s to delete, and their keys the [`KeyStore`](crate::KeyStore)'s.
    pub async fn delete_owner(&self, owner: &Owner) -> Result<()> {
        spending::signed_in(owner)?;
        let unsettled =
            self.recent_heads(owner, usize::MAX, |head| head.is_busy() || !head.ledger.held.is_zero()).await?;
        unsettled.iter().filter(|head| head.mode == Mode::Live).try_for_each(|head| self.check_settled(head))?;
        let batches = self.batch_ids(owner).await?;
        for batch in &batches {
            self.stop_batch(batch).await?;
        }
        for head in self.recent_heads(owner, usize::MAX, |head| head.mode == Mode::Mock && head.is_busy()).await? {
            self.wind_down(&head).await?;
        }
        for entries in self.history_entries(owner).await?.chunks(AT_ONCE) {
            let deletions = entries.iter().map(|(run, started_at)| async move {
                self.delete_head(run).await?;
                self.purge(run, owner, *started_at).await
            });
            at_once(deletions).await?;
        }

        let mut partitions: Vec<String> = batches.iter().map(crate::batches::partition).collect();
        partitions.extend([
            batches::list_partition(owner),
            storage::partition(owner),
            budgets::partition(owner),
            callbacks::secret_partition(owner),
            spending::deleted_partition(owner),
        ]);
        partitions.extend([reuse::shared_partition(owner), format!("throttle#{}", table::owner_name(owner))]);
        for partition in partitions {
            self.runs.delete_partition(partition).await?;
        }
        self.runs.backend.blobs.delete_folder(&attachments::upload_folder(owner)?).await.map(drop)
    }

    /// Cancels a mock run, and gives its last piece of work a moment to end.
    async fn wind_down(&self, head: &Head) -> Result<()> {
        match self.command(&head.id, &head.owner, Command::Cancel).await {
            Err(error) if error.code != ErrorCode::Conflict => return Err(error),
            _ => {}
        }
        for _ in 0..WIND_DOWN_CHECKS {
            if !self.runs.head(&head.id).await?.is_busy() {
                break;
            }
            tokio::time::sleep(Duration::from_millis(250)).await;
        }
        Ok(())
    }

    fn check_settled(&self, head: &Head) -> Result<()> {
        let has_lapsed =
            !head.is_busy() && head.finished_at.is_some_and(|at| at + HOLD_LAPSES_AFTER <= self.runs.now());
        let (run, held) = (&head.id, head.ledger.held);
        let (message, remedy) = match head.is_busy() {
            _ if !held.is_zero() && !has_lapsed => (
                format!("{run} holds {held} for a job that may still be billed."),
                "Let it finish, or cancel it. The hold of a job that is never found lapses a day after the run has ended.",
            ),
            true => (format!("{run} still has work under way."), "Let it finish, or cancel it."),
            false => return Ok(()),
        };
        Err(Error::new(ErrorCode::Conflict, message, remedy).retryable())
    }

    /// Ends the run's existence, and in the same commit keeps its cost and gives back its reserve.
    async fn delete_head(&self, run: &RunId) -> Result<()> {
        let mut tries = Tries::new(&self.runs.backend);
        loop {
            let head = match self.runs.head(run).await {
                Err(error) if error.code == ErrorCode::RunNotFound => return Ok(()),
                head => head?,
            };
            self.check_settled(&head)?;
            let mut cost = self.run_cost(&head).await?;
            let mut kept = Claims::new();
            for charge in &mut cost.charges {
                // A lapsed hold may have been billed.
                (charge.spent, charge.unknown) = (charge.spent + charge.held, charge.unknown || !charge.held.is_zero());
                charge.held = Usd::ZERO;
                kept.insert(charge.day, kept.get(&charge.day).copied().unwrap_or_default() + charge.spent);
            }
            let mut writes = self.runs.budget_writes(&head, &head.claims(), &kept, Caps::Ignored).await?;
            writes.push(Write::Delete(runs::head_key(run), Expect::Revision(head.revision)));
            if !cost.charges.is_empty() {
                writes.push(table::put(spending::deleted_key(&head.owner, run), Expect::Any, &cost, None)?);
            }
            match self.runs.backend.store.commit(writes).await {
                Ok(()) => return Ok(()),
                Err(error) => tries.again(error).await?,
            }
        }
    }

    /// Removes the files and the rows of a run that has no head.
    pub(super) async fn purge(&self, run: &RunId, owner: &Owner, started_at: Timestamp) -> Result<()> {
        for folder in [runs::folder_of(run, owner)?, format!("scratch/{run}").parse()?] {
            self.runs.backend.blobs.delete_folder(&folder).await?;
        }
        if let Some((plan, _)) = runs::read_plan(&*self.runs.backend.store, run).await? {
            let elsewhere = self.rows_elsewhere(run, owner, &plan).await?;
            self.runs.commit_all(elsewhere.into_iter().map(|key| Write::Delete(key, Expect::Any)).collect()).await?;
        }
        self.runs.delete_partition(runs::head_key(run).partition).await?;
        self.runs
            .commit_all(
                history::key(owner, run, started_at).map(|key| Write::Delete(key, Expect::Any)).into_iter().collect(),
            )
            .await
    }

    /// The rows outside the run's own partition that are about it.
    async fn rows_elsewhere(&self, run: &RunId, owner: &Owner, plan: &Plan) -> Result<Vec<Key>> {
        let mut keys = Vec::from_iter((*owner != Owner::Anonymous).then(|| storage::key(owner, run)));
        for (index, step) in self.runs.records(run).await?.steps.iter().filter(|_| plan.mode == Mode::Live) {
            let jobs = plan.work(*index).generate().into_iter().flat_map(|generate| {
                step.attempts
                    .iter()
                    .filter_map(move |attempt| Some((attempt.offer(generate).provider, attempt.request_id.as_ref()?)))
            });
            keys.extend(jobs.map(|(provider, job)| runs::job_claim_key(provider, job)));
        }
        if let Some(row) = plan.origin.as_ref().and_then(|origin| origin.idempotency_row.as_ref()) {
            keys.extend(self.idempotency_row_of(row, run).await?);
        }
        if plan.steps.iter().any(|step| step.shared) {
            let buyers = self
                .runs
                .backend
                .store
                .query(&Query { partition: reuse::shared_partition(owner), ..Query::default() })
                .await?;
            keys.extend(
                buyers
                    .into_iter()
                    .filter(|item| table::decode(item).is_ok_and(|buyer: Buyer| buyer.run == *run))
                    .map(|item| item.key),
            );
        }
        keys.sort();
        keys.dedup();
        Ok(keys)
    }
}
