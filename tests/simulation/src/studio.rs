//! Media work with no media. A file's name says what it was made from, so the audit can follow it.

use std::sync::Arc;

use async_trait::async_trait;
use zap_core::{
    Error, ErrorCode, MediaClass, MediaFile, Result, Source,
    plan::{Fit, StitchEngine},
};
use zap_runtime::ports::{Destination, StitchJob, Stitched, Studio};

use super::{Market, chaos::Chaos};

/// How many inputs one piece of a stitch takes.
const PIECE: usize = 16;

pub struct PaperStudio(pub Arc<Chaos>, pub Arc<Market>);

impl PaperStudio {
    async fn make(&self, to: &Destination, name: &str) -> Result<MediaFile> {
        self.0.reach("disk").await?;
        if self.0.strikes(self.0.faults.provider / 20.0) {
            return Err(junk());
        }
        let key = to.folder.join(&format!("assets/{}-{name}", to.stem))?;
        let (width, height) = (Some(1280), Some(720));
        self.0.travel().await;
        Ok(MediaFile {
            key,
            kind: "mp4".to_owned(),
            bytes: 1 << 20,
            sha256: "0".repeat(64),
            width,
            height,
            duration_ms: Some(5000),
        })
    }
}

fn junk() -> Error {
    Error::new(ErrorCode::InvalidMedia, "The file is not media.", "Use another file.")
}

#[async_trait]
impl Studio for PaperStudio {
    async fn import(&self, to: &Destination, source: &Source, _: MediaClass) -> Result<MediaFile> {
        let name = match source {
            Source::Url(url) if url.starts_with("job-") => {
                let mut books = self.1.books.lock().unwrap();
                if let Some(left) = books.junk_downloads.checked_sub(1) {
                    books.junk_downloads = left;
                    return Err(junk());
                }
                url
            }
            Source::Mock(_) => "mock",
            _ => "input",
        };
        self.make(to, name).await
    }

    async fn still(&self, to: &Destination, _: &MediaFile, _: Fit) -> Result<MediaFile> {
        self.make(to, "still").await
    }

    async fn keyframes(&self, to: &Destination, _: &MediaFile, count: u32) -> Result<Vec<MediaFile>> {
        Ok(vec![self.make(to, "frame").await?; count as usize + 1])
    }

    async fn samples(&self, from: &MediaFile, _: u32) -> Result<Vec<Vec<u8>>> {
        self.0.reach("disk").await?;
        Ok(vec![from.key.to_string().into_bytes()])
    }

    async fn frame_rate(&self, _: &MediaFile) -> Result<Option<u32>> {
        self.0.reach("disk").await.map(|()| Some(24))
    }

    async fn stitch(&self, to: &Destination, job: &StitchJob<'_>, checkpoint: Option<&str>) -> Result<Stitched> {
        let file = self.make(to, "film").await?;
        let done = checkpoint.map_or(0, |done| done.parse().unwrap()) + PIECE;
        // Under faults even a short film takes pieces, so that they are exercised.
        if done < job.inputs.len() || (checkpoint.is_none() && self.0.faults.latency_ms > 0) {
            return Ok(Stitched::Partly { checkpoint: done.to_string(), progress: 50 });
        }
        Ok(Stitched::Whole { file, engine: StitchEngine::Local, note: None })
    }
}
