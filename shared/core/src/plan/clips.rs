//! The lengths of clip that a purchase can be given.

use serde::{Deserialize, Serialize};

use super::{Plan, StepIndex};
use crate::{
    Error, ErrorCode, MediaFile, ProviderId, Result,
    catalog::{range, seconds},
};

/// A file of "five seconds" often holds a frame or two more.
const SLACK_MS: u64 = 100;

/// What an offer needs of one clip.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Clip {
    /// Its position in the step's feeds.
    pub(super) feed: usize,
    pub(super) min_ms: Option<u64>,
    pub(super) max_ms: Option<u64>,
    /// The length that was priced, if the provider bills for the clip's own.
    pub(super) quoted_ms: Option<u64>,
}

impl Clip {
    /// What the model has against a clip of this length, and the remedy.
    pub(super) fn fault(&self, length_ms: u64, slack_ms: u64) -> Option<(String, String)> {
        let exceeds = |limit: &u64| length_ms > limit + slack_ms;
        let length = seconds(length_ms);
        if self.min_ms.is_some_and(|min| length_ms + slack_ms < min) || self.max_ms.filter(exceeds).is_some() {
            let lengths = range(self.min_ms.map(seconds), self.max_ms.map(seconds));
            let remedy = "Give it a clip of such a length, or change the model.";
            return Some((format!("takes a clip of {lengths}, not {length}"), remedy.to_owned()));
        }
        let quoted = seconds(self.quoted_ms.filter(exceeds)?);
        Some((
            format!("bills all {length} s of its clip, but only {quoted} s is quoted"),
            format!("Set duration_s to {}, or give it a shorter clip.", length.ceil()),
        ))
    }
}

impl Plan {
    /// Refuses a clip that step `index` has made if a later purchase cannot take it, or was quoted for less of it.
    ///
    /// The length of a creator's own video is unknown when a run is planned, so this is what holds it to the quote.
    pub fn check_clip(&self, index: StepIndex, file: &MediaFile) -> Result<()> {
        let Some(length_ms) = file.duration_ms else { return Ok(()) };
        for (later, step) in self.steps.iter().enumerate().skip(index) {
            let offers = self.work(later).generate().into_iter().flat_map(|generate| generate.offers());
            for offer in offers.filter(|offer| self.provider(offer) != ProviderId::Mock) {
                let mut clips = offer.clips.iter().filter(|clip| step.feeds[clip.feed].step == index);
                if let Some((complaint, remedy)) = clips.find_map(|clip| clip.fault(length_ms, SLACK_MS)) {
                    let message = format!("Step {}: {} {complaint}.", step.id, offer.model);
                    return Err(Error::new(ErrorCode::InvalidInput, message, remedy));
                }
            }
        }
        Ok(())
    }
}
