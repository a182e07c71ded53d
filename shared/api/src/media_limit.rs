//! A bound on the media that one anonymous run makes. Counting runs is not enough, since one may hold hours of video.

use zap_core::{
    Error, ErrorCode, MediaClass, Result, StepKind,
    plan::{Feed, Plan, Work},
    timeline::{Material, Timeline, speech_ms},
};
use zap_runtime::Settings;

const DEFAULT_SECONDS: u64 = 3600;
/// What a picture counts as.
const PICTURE_MS: u64 = 1000;
/// What a clip or a sound counts as if the plan does not say how long it is.
const UNKNOWN_LENGTH_MS: u64 = 60_000;
/// A second of a finished film counts once for each time that it has this many pixels: four seconds of a mock clip.
const MOCK_PIXEL_RATE: u64 = 4 * 320 * 180 * 12;

pub(crate) struct MediaLimit {
    seconds: u64,
}

impl MediaLimit {
    pub fn from_settings(settings: &Settings) -> Result<Self> {
        Ok(Self { seconds: settings.number("ZAP_ANONYMOUS_MEDIA_S", 1..=100_000_000)?.unwrap_or(DEFAULT_SECONDS) })
    }

    pub fn check(&self, plan: &Plan) -> Result<()> {
        let seconds = total_ms(plan).div_ceil(1000);
        if seconds <= self.seconds {
            return Ok(());
        }
        Err(Error::new(
            ErrorCode::LimitExceeded,
            format!("This run would make {seconds} s of media, and a run without a token may make {} s.", self.seconds),
            "Send a token, or run fewer or shorter steps.",
        ))
    }
}

/// The length of every step's output, added up. Each take counts, and a clip counts again in each step that joins or
/// edits it.
fn total_ms(plan: &Plan) -> u64 {
    let mut lengths: Vec<u64> = Vec::with_capacity(plan.steps.len());
    for (index, step) in plan.steps.iter().enumerate() {
        let work = plan.work(index);
        let fed = |picture_ms: u64| {
            let is_picture = |step| plan.work(step).output() == MediaClass::Image;
            let feeds =
                step.feeds.iter().map(|feed| if is_picture(feed.step) { picture_ms } else { lengths[feed.step] });
            feeds.fold(0, u64::saturating_add)
        };
        let length = match work {
            Work::Keyframes { count } => u64::from(*count) * PICTURE_MS,
            Work::Stitch(stitch) => fed(stitch.still_ms),
            Work::Finish { stitch, finishing } => {
                let material = |feed: &Feed| {
                    let maker = plan.work(feed.step);
                    Material::new("", maker.output(), maker.kind(), Some(lengths[feed.step] as f64 / 1000.0))
                };
                let materials: Vec<_> = step.feeds.iter().map(material).collect();
                let length = Timeline::new(stitch, finishing, &materials, 1000.0).frames();
                let [width, height] = finishing.size.unwrap_or([640, 360]).map(u64::from);
                length.saturating_mul((width * height * u64::from(stitch.fps.unwrap_or(24)) / MOCK_PIXEL_RATE).max(1))
            }
            Work::Check(_) => 0,
            _ if work.output() == MediaClass::Image => PICTURE_MS,
            Work::Generate(speech) if speech.kind == StepKind::AudioTts => {
                speech.duration_ms.unwrap_or_else(|| speech_ms(&speech.prompt))
            }
            _ => work.generate().and_then(|generate| generate.duration_ms).unwrap_or(fed(0).max(UNKNOWN_LENGTH_MS)),
        };
        lengths.push(length);
    }
    let with_takes =
        plan.steps.iter().zip(lengths).map(|(step, length)| length.saturating_mul(step.takes.max(1).into()));
    with_takes.fold(0, u64::saturating_add)
}
