//! The tasks that the studio does. All are free, and safe to do twice.

use zap_core::{
    Error, MediaClass, Result, Source,
    plan::{Offer, Slot, StitchPlan, Work},
    run::{Asset, Event, Prepared, Ticket},
};

use super::session::Session;
use crate::{
    ports::{Destination, StitchInput, StitchJob, Stitched},
    runs,
};

impl<'a> Session<'a> {
    pub async fn local(&self, ticket: Ticket, checkpoint: Option<&str>) -> Result<Event> {
        let (studio, to, feeds) = (&self.worker.tools.studio, self.destination("")?, self.feeds().await?);
        let (files, engine, note) = match (self.plan.work(self.index), feeds.first()) {
            (Work::Import { source, class }, _) => (vec![studio.import(&to, source, *class).await?], None, None),
            (Work::Keyframes { count }, Some(clip)) => (studio.keyframes(&to, &clip.file, *count).await?, None, None),
            (Work::Stitch(plan), _) => match studio.stitch(&to, &self.stitch_job(plan, &feeds), checkpoint).await? {
                Stitched::Partly { checkpoint, progress } => {
                    return Ok(Event::Advanced { ticket, checkpoint, progress });
                }
                Stitched::Whole { file, engine, note } => (vec![file], Some(engine), note),
            },
            (Work::Keyframes { .. } | Work::Generate(_), _) => {
                return Err(Error::internal("A step has no local work to do."));
            }
        };
        for file in &files {
            let fps = if self.plan.limits_frame_rate(self.index) { studio.frame_rate(file).await? } else { None };
            self.plan.check_clip(self.index, file, fps)?;
        }
        Ok(Event::Made { ticket, files, parents: feeds.into_iter().map(|asset| asset.id).collect(), engine, note })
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

    pub async fn prepare(&self, ticket: Ticket, offer: &'a Offer) -> Result<Event> {
        let to = self.destination(".first_frame")?;
        let mut files = Vec::new();
        for (slot, asset) in self.slot_feeds(offer).await? {
            let still = match slot.class {
                MediaClass::Image => Some(self.worker.tools.studio.still(&to, &asset.file, slot.fit).await?),
                MediaClass::Video | MediaClass::Audio => None,
            };
            files.push(Prepared { still: still.filter(|still| *still != asset.file), from: asset.id });
        }
        Ok(Event::Prepared { ticket, files })
    }

    pub async fn collect(&self, attempt: usize, source: &Source) -> Result<Event> {
        let (to, class) = (self.destination("")?, self.plan.work(self.index).output());
        let file = self.worker.tools.studio.import(&to, source, class).await;
        if let Err(error) = &file {
            tracing::warn!(%error, "a paid output was not stored");
        }
        Ok(Event::Collected { token: self.focus.step.attempts[attempt].token.clone(), file })
    }

    pub async fn feeds(&self) -> Result<Vec<Asset>> {
        self.worker.runs.feeds(&self.focus.head.id, self.plan, self.index).await
    }

    /// What each of the offer's slots is fed, in slot order.
    pub async fn slot_feeds(&self, offer: &'a Offer) -> Result<Vec<(&'a Slot, Asset)>> {
        let feeds = self.feeds().await?;
        let fed = offer.slots.iter().flat_map(|slot| slot.feeds.iter().map(move |feed| (slot, *feed)));
        let fed: Option<Vec<_>> = fed.map(|(slot, feed)| Some((slot, feeds.get(feed)?.clone()))).collect();
        fed.ok_or_else(|| Error::internal("A slot names a feed that its step does not have."))
    }

    fn destination(&self, suffix: &str) -> Result<Destination> {
        let stem = format!("{}{suffix}", self.plan.steps[self.index].id);
        Ok(Destination { folder: runs::folder(&self.focus.head)?, stem })
    }
}
