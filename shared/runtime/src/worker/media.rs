//! The actions on the media queue. All are free, and safe to do twice.

use futures_util::future::join_all;
use zap_core::{
    AssetId, Error, ErrorCode, MediaClass, Result, Source, Token,
    plan::{Offer, Slot, StitchPlan, Work},
    recipe::ASSETS,
    run::{Asset, AttemptEvent, Prepared, StepEvent, WorkEvent},
};

use super::{handler::Handler, invocation::TO_COMMIT};
use crate::{
    concurrency::AT_ONCE,
    ports::{Destination, Finished, StitchInput, StitchJob, Stitched},
    runs,
};

impl<'a> Handler<'a> {
    pub async fn local(&self, checkpoint: Option<&str>) -> Result<WorkEvent> {
        let (media, to, feeds) = (&self.worker.tools.studio, self.destination("")?, self.feeds().await?);
        if checkpoint.is_none() {
            self.check_files(&feeds).await?;
        }
        let parents = feeds.iter().map(|asset| asset.id.clone()).collect();
        let (mut engine, mut note) = (None, None);
        let files = match (self.plan.work(self.index), feeds.first()) {
            (Work::Import { source, class }, _) => {
                vec![media.import_input(&to, source, *class).await.map_err(|error| self.of_asset(error))?]
            }
            (Work::Check(check), _) => {
                let imports: Vec<_> = feeds.into_iter().map(|asset| asset.file).collect();
                media.check(check, &imports).await.map(|()| Vec::new())?
            }
            (Work::Keyframes { count }, Some(clip)) => media.keyframes(&to, &clip.file, *count).await?,
            (work, _) => {
                let finished = self.stitch(&to, work, &feeds, checkpoint).await?;
                match finished.film {
                    Stitched::Partly { checkpoint, progress } => {
                        return Ok(WorkEvent::Advanced { checkpoint, progress });
                    }
                    Stitched::Whole { file, engine: used, note: said } => {
                        (engine, note) = (Some(used), said);
                        [file].into_iter().chain(finished.subtitles).collect()
                    }
                }
            }
        };
        if let Some(file) = files.first() {
            let fps = if self.plan.limits_frame_rate(self.index) { media.frame_rate(file).await? } else { None };
            self.plan.check_clip(self.index, file, fps)?;
        }
        Ok(WorkEvent::Made { files, parents, engine, note })
    }

    async fn stitch(
        &self,
        to: &Destination,
        work: &'a Work,
        feeds: &[Asset],
        checkpoint: Option<&str>,
    ) -> Result<Finished> {
        let media = &self.worker.tools.studio;
        match work {
            Work::Stitch(plan) => media.stitch(to, &self.stitch_job(plan, feeds), checkpoint).await.map(Finished::from),
            Work::Finish { stitch, finishing } => {
                media.finish(to, &self.stitch_job(stitch, feeds), finishing, checkpoint).await
            }
            _ => Err(Error::internal("A step has no local work to do.")),
        }
    }

    /// Names the file in an error of this import, if it is one of the recipe's assets. A snapshot names an input.
    fn of_asset(&self, error: Error) -> Error {
        match self.plan.steps[self.index].id.as_str().strip_prefix("assets.") {
            Some(name) => Error { message: format!("{ASSETS}{name}: {}", error.message), ..error },
            None => error,
        }
    }

    fn stitch_job(&self, plan: &'a StitchPlan, assets: &[Asset]) -> StitchJob<'a> {
        let inputs = self.plan.steps[self.index].feeds.iter().zip(assets).map(|(feed, asset)| {
            let maker = self.plan.work(feed.step);
            StitchInput {
                file: asset.file.clone(),
                class: maker.output(),
                made_by: maker.kind(),
                chained: feed.chained,
            }
        });
        StitchJob { plan, aspect: self.plan.aspect, inputs: inputs.collect() }
    }

    pub async fn prepare(&self, offer: &'a Offer) -> Result<WorkEvent> {
        let to = self.destination(".first_frame")?;
        let mut files = Vec::new();
        for (slot, asset) in self.slot_feeds(offer).await? {
            let still = match slot.class {
                MediaClass::Image => Some(self.worker.tools.studio.still(&to, &asset.file, slot.fit).await?),
                _ => None,
            };
            files.push(Prepared { still: still.filter(|still| *still != asset.file), from: asset.id });
        }
        Ok(WorkEvent::Prepared(files))
    }

    /// Copies a paid output to storage. A file's name comes from its content, so one that went missing returns to the
    /// place of the asset that it `restores`.
    pub async fn collect(&mut self, attempt: Token, source: &Source, restores: Option<AssetId>) -> Result<()> {
        let (to, class) = (self.destination("")?, self.plan.work(self.index).output());
        let missing = self.worker.runs.assets(&self.rows.head.id, restores.as_slice()).await?;
        let import = self.worker.tools.studio.import(&to, source, class);
        let event = match self.limit(TO_COMMIT, "store the output", import).await {
            Ok(file) if missing.iter().any(|asset| asset.file.key == file.key) => AttemptEvent::Restored,
            Ok(file) => AttemptEvent::Collected(Ok(file)),
            Err(error) => {
                tracing::warn!(%error, "A paid file could not be downloaded");
                AttemptEvent::Collected(Err(error))
            }
        };
        self.apply(StepEvent::Attempt(attempt, event)).await
    }

    /// Refuses files that are gone or cut short. Half a clip may well be read without an error, and then paid for.
    pub async fn check_files(&self, assets: &[Asset]) -> Result<()> {
        for assets in assets.chunks(AT_ONCE) {
            let checks = join_all(assets.iter().map(|asset| self.worker.runs.backend.is_intact(&asset.file))).await;
            // If the store does not answer, reading the file will tell.
            if let Some((asset, _)) = assets.iter().zip(checks).find(|(_, is_intact)| *is_intact == Ok(false)) {
                let message = format!("The file of {} is missing, or is not as it was stored.", asset.step);
                return Err(Error::new(ErrorCode::NotFound, message, "Resume the run."));
            }
        }
        Ok(())
    }

    pub async fn feeds(&self) -> Result<Vec<Asset>> {
        self.worker.runs.feeds(&self.rows.head.id, self.plan, self.index).await
    }

    /// What each of the offer's slots is fed, in slot order.
    pub async fn slot_feeds(&self, offer: &'a Offer) -> Result<Vec<(&'a Slot, Asset)>> {
        let feeds = self.feeds().await?;
        self.check_files(&feeds).await?;
        let fed = offer.slots.iter().flat_map(|slot| slot.feeds.iter().map(move |feed| (slot, *feed)));
        let fed: Option<Vec<_>> = fed.map(|(slot, feed)| Some((slot, feeds.get(feed)?.clone()))).collect();
        fed.ok_or_else(|| Error::internal("A slot names a feed that its step does not have."))
    }

    fn destination(&self, suffix: &str) -> Result<Destination> {
        let stem = format!("{}{suffix}", self.plan.steps[self.index].id);
        Ok(Destination { folder: runs::folder(&self.rows.head)?, stem })
    }
}
