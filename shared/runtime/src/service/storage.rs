//! How much each creator has stored, and the operator's limit on it.
//!
//! Workers count nothing and refuse nothing, so a paid output is always stored and a step costs no more. Instead a run's
//! folder is measured when somebody asks, and its size is remembered for as long as it cannot have changed.

use std::{cmp::Reverse, collections::BTreeMap};

use serde::{Deserialize, Serialize};
use zap_core::{
    BlobKey, Error, ErrorCode, Result, RunId, Source,
    plan::Work,
    run::{Head, Owner, RunStatus, StepState},
};

use super::{Service, at_once, attachments::upload_folder, spending};
use crate::{
    library,
    ports::{Expect, Key, Query, Write},
    runs, table,
    view::{RunStorage, Storage},
};

/// The unit of the limit, and of the sizes in messages.
pub(super) const MEGABYTE: u64 = 1_000_000;
const LARGEST_RUNS_SHOWN: usize = 10;

/// The size of a run's folder at one revision.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Measure {
    bytes: u64,
    revision: u64,
    /// The run was done. Only a person's command can add to it, and that clears the measure, so its head is not read.
    is_final: bool,
}

pub(super) fn partition(owner: &Owner) -> String {
    format!("storage#{}", table::owner_name(owner))
}

pub(super) fn key(owner: &Owner, run: &RunId) -> Key {
    Key::new(partition(owner), run.as_str())
}

impl Service {
    /// What the owner has stored, and may store.
    pub async fn storage(&self, owner: &Owner) -> Result<Storage> {
        spending::signed_in(owner)?;
        let mut runs = self.run_sizes(owner).await?;
        let run_bytes: u64 = runs.iter().map(|run| run.bytes).sum();
        runs.retain(|run| run.bytes > 0);
        runs.sort_by_key(|run| Reverse(run.bytes));
        runs.truncate(LARGEST_RUNS_SHOWN);

        let upload_bytes = self.folder_size(&upload_folder(owner)?).await?;
        let recipes = library::asset_folders(&*self.runs.backend.store, owner).await?;
        let recipe_bytes: u64 = at_once(recipes.iter().map(|folder| self.folder_size(folder))).await?.into_iter().sum();
        Ok(Storage {
            used_bytes: run_bytes + upload_bytes + recipe_bytes,
            limit_bytes: self.storage_limit_for(owner),
            run_bytes,
            upload_bytes,
            recipe_bytes,
            largest_runs: runs,
        })
    }

    /// Refuses new work for a creator whose storage is full, or has no room for `more_bytes`.
    pub async fn check_storage(&self, owner: &Owner, more_bytes: u64) -> Result<()> {
        let Some(limit) = self.storage_limit_for(owner) else { return Ok(()) };
        let Storage { used_bytes, upload_bytes, largest_runs, .. } = self.storage(owner).await?;
        if used_bytes + more_bytes.max(1) <= limit {
            return Ok(());
        }
        let (used, limit) = (megabytes(used_bytes), megabytes(limit));
        let message = match more_bytes {
            0 => format!("Your storage is full: your files take {used} of the {limit} that this server allows."),
            _ => format!("There is no room for {} more: your files take {used} of {limit}.", megabytes(more_bytes)),
        };
        let remedy = match largest_runs.first().filter(|run| run.bytes >= upload_bytes) {
            Some(RunStorage { run_id, bytes }) => {
                format!("Delete runs that you no longer need. `zap delete {run_id}` frees {}.", megabytes(*bytes))
            }
            None if upload_bytes > 0 => {
                format!("`zap storage --delete-uploads` frees up to {}.", megabytes(upload_bytes))
            }
            None => "Use smaller files, delete a recipe that has assets, or ask the operator for more room.".to_owned(),
        };
        Err(Error::new(ErrorCode::LimitExceeded, message, format!("{remedy} The Spending page shows what you use.")))
    }

    /// Deletes the owner's uploads, except those that a stopped run has yet to import. Runs and recipes keep their own
    /// copies.
    pub async fn delete_uploads(&self, owner: &Owner) -> Result<()> {
        spending::signed_in(owner)?;
        let unfinished =
            self.recent_heads(owner, usize::MAX, |head| head.is_busy() || head.status != RunStatus::Done).await?;
        if let Some(head) = unfinished.iter().find(|head| head.is_busy()) {
            let message = format!("{} is at work, and may still need an upload.", head.id);
            return Err(Error::new(ErrorCode::Conflict, message, "Let it finish, or cancel it."));
        }
        let needed = at_once(unfinished.iter().map(|head| self.files_to_import(head))).await?.concat();
        let blobs = &self.runs.backend.blobs;
        let uploads = blobs.list(&upload_folder(owner)?).await?;
        at_once(uploads.iter().filter(|file| !needed.contains(&file.key)).map(|file| blobs.delete(&file.key))).await?;
        Ok(())
    }

    async fn files_to_import(&self, head: &Head) -> Result<Vec<BlobKey>> {
        let Some(plan) = runs::unless_damaged(self.runs.plan(head).await)? else { return Ok(Vec::new()) };
        let file = |index| match plan.work(index) {
            Work::Import { source: Source::Stored(key), .. } => Some(key.clone()),
            _ => None,
        };
        Ok(head.steps_where(|state| state != StepState::Done).filter_map(file).collect())
    }

    /// The write that clears a run's measure, if a command takes it from `status` to work again.
    pub(super) async fn clear_measure(&self, status: RunStatus, next: &Head) -> Result<Option<Write>> {
        if status != RunStatus::Done || !next.is_busy() || next.owner == Owner::Anonymous {
            return Ok(None);
        }
        // The row is replaced and not deleted, so that a measure which is being taken right now cannot be stored.
        let key = key(&next.owner, &next.id);
        let (_, found) = table::read::<Option<Measure>>(&*self.runs.backend.store, &key, self.runs.now()).await?;
        table::put(key, found, &None::<Measure>, None).map(Some)
    }

    /// Anonymous runs expire by themselves, and the laptop's owner has the whole disk.
    fn storage_limit_for(&self, owner: &Owner) -> Option<u64> {
        self.storage_limit.filter(|_| matches!(owner, Owner::Creator(_)))
    }

    async fn run_sizes(&self, owner: &Owner) -> Result<Vec<RunStorage>> {
        let rows = self.runs.backend.store.query(&Query { partition: partition(owner), ..Query::default() }).await?;
        let rows: BTreeMap<_, _> = rows.iter().map(|row| (row.key.sort.as_str(), row)).collect();
        let (mut sizes, mut open) = (Vec::new(), Vec::new());
        for (run_id, _) in self.history_entries(owner).await? {
            let row = rows.get(run_id.as_str());
            match row.and_then(|row| table::decode::<Option<Measure>>(row).ok()?) {
                Some(Measure { bytes, is_final: true, .. }) => sizes.push(RunStorage { run_id, bytes }),
                last => open.push((run_id, last, row.map_or(Expect::Absent, |row| Expect::Revision(row.revision)))),
            }
        }
        let heads = self.runs.heads(&open.iter().map(|(run, ..)| run.clone()).collect::<Vec<_>>()).await?;
        let heads = &heads;
        let measures = open.into_iter().map(|(run_id, last, found)| async move {
            let bytes = match (heads.get(&run_id), last) {
                // Measuring every run at work at every start would make starting many of them quadratic.
                (Some(head), Some(last)) if head.is_busy() || head.revision == last.revision => last.bytes,
                (Some(head), _) => self.measure(head, found).await?,
                // The run is half stored or half deleted.
                (None, _) => self.folder_size(&runs::folder_of(&run_id, owner)?).await?,
            };
            Ok(RunStorage { run_id, bytes })
        });
        sizes.extend(at_once(measures).await?);
        Ok(sizes)
    }

    async fn measure(&self, head: &Head, found: Expect) -> Result<u64> {
        let bytes = self.folder_size(&runs::folder(head)?).await?;
        let is_final = head.status == RunStatus::Done && !head.is_busy() && !head.has_unresolved_attempts();
        let measure = Measure { bytes, revision: head.revision, is_final };
        // A measure that is not stored is only taken again.
        self.runs.backend.store.commit(vec![table::put(key(&head.owner, &head.id), found, &measure, None)?]).await.ok();
        Ok(bytes)
    }

    async fn folder_size(&self, folder: &BlobKey) -> Result<u64> {
        Ok(self.runs.backend.blobs.list(folder).await?.iter().map(|file| file.bytes).sum())
    }
}

fn megabytes(bytes: u64) -> String {
    format!("{:.1} MB", bytes as f64 / MEGABYTE as f64)
}
