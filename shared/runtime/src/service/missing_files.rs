//! What `resume` does first about outputs whose files have gone missing.

use std::collections::BTreeSet;

use zap_core::{
    MediaFile, Result, RunId,
    plan::{Plan, StepIndex},
};

use super::{Service, at_once};
use crate::runs::{Records, unless_damaged};

impl Service {
    /// Copies again each reused output whose file is gone or cut short, if an earlier run still has it: this run has
    /// no job to fetch it from. Returns the steps that still lack a file.
    pub(super) async fn recover_outputs(&self, plan: &Plan, records: &Records) -> Result<BTreeSet<StepIndex>> {
        let outputs = |index: &StepIndex| {
            let index = *index;
            records.outputs(index).map(move |asset| (index, &asset.file))
        };
        let files: Vec<_> = records.steps.keys().flat_map(outputs).collect();
        let intact = at_once(files.iter().map(|(_, file)| self.runs.backend.is_intact(file))).await?;
        let mut missing: Vec<_> =
            files.into_iter().zip(intact).filter(|(_, is_intact)| !is_intact).map(|(file, _)| file).collect();

        let reused_from = |index: &StepIndex| records.steps[index].reused_from.as_ref();
        let makers: BTreeSet<&RunId> = missing.iter().filter_map(|(index, _)| reused_from(index)).collect();
        for run in makers.into_iter().chain(plan.sources()) {
            if missing.iter().all(|(index, _)| reused_from(index).is_none()) {
                break;
            }
            let Some(earlier) = unless_damaged(self.runs.records(run).await)? else { continue };
            let mut copied =
                at_once(missing.iter().map(|(_, file)| self.copy_again(file, &earlier))).await?.into_iter();
            missing.retain(|_| copied.next() == Some(false));
        }
        Ok(missing.into_iter().map(|(index, _)| index).collect())
    }

    /// Puts `file` back from an `earlier` run's copy of the same bytes. False if that run has none.
    async fn copy_again(&self, file: &MediaFile, earlier: &Records) -> Result<bool> {
        let equal = earlier.assets.iter().find(|asset| asset.file.sha256 == file.sha256);
        let Some(theirs) = equal.map(|asset| &asset.file) else { return Ok(false) };
        if !self.runs.backend.is_intact(theirs).await? {
            return Ok(false);
        }
        self.runs.backend.blobs.copy(&theirs.key, &file.key, MediaFile::content_type(&file.kind)).await.map(|()| true)
    }
}
