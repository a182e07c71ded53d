//! GMI's models: their inputs and their prices.

use crate::fakes::{
    form::{Checked, Form, Order, Problem, required},
    media::{self, Output, Shape},
};

const SEEDS: std::ops::RangeInclusive<u64> = 0..=(1 << 31) - 1;

/// What a model makes of an input, if there is such a model.
pub(super) fn order(model: &str, form: &mut Form<'_>) -> Option<Checked<Order>> {
    Some(match model {
        "seedance-2-0-260128" => seedance(form),
        "seedance-2-0-260128-upscale" => upscale(form),
        "happyhorse-1.1-i2v" => happyhorse(form),
        "gemini-omni-flash-preview" => gemini(form),
        _ => return None,
    })
}

fn clip(shape: Shape, seconds: u64, has_sound: bool, unit_price: f64) -> Checked<Order> {
    Ok(Order { output: Output::Clip { shape, seconds, has_sound }, units: seconds as f64, unit_price })
}

fn seedance(form: &mut Form<'_>) -> Checked<Order> {
    form.text("prompt")?;
    form.whole("seed", SEEDS)?;
    form.allow(&["watermark", "web_search", "reference_asset_ids"]);
    let first_frame = form.image("first_frame")?;
    form.image("last_frame")?;
    if !form.list("reference_images", 9, media::image_size)?.is_empty() && first_frame.is_some() {
        return Err(Problem::new("first_frame", "value_error", "It cannot be mixed with reference images"));
    }
    if form.list("reference_videos", 3, media::clip_seconds)?.into_iter().sum::<f64>() > 15.0 {
        return Err(Problem::new("reference_videos", "value_error", "They should last at most 15 s in all"));
    }
    form.list("reference_audios", 3, media::sound)?;
    let ratio = form.choice("ratio", &["16:9", "4:3", "1:1", "3:4", "9:16", "21:9", "adaptive"])?;
    let rate = match form.choice("resolution", &["720p", "480p", "1080p"])? {
        "480p" => 0.07,
        "720p" => 0.152,
        _ => 0.374,
    };
    let seconds = form.whole("duration", 4..=15)?.unwrap_or(5);
    clip(media::ratio(ratio, first_frame), seconds, form.switch("generate_audio")?, rate)
}

/// No schema is published for this model, so here alone the fake repeats the catalog's guess.
fn upscale(form: &mut Form<'_>) -> Checked<Order> {
    let seconds = required("video", form.clip("video", 0.0..=f64::MAX)?)?;
    clip((16, 9), seconds as u64, true, 0.056)
}

fn happyhorse(form: &mut Form<'_>) -> Checked<Order> {
    let shape = required("first_frame", form.image("first_frame")?)?;
    form.whole("seed", SEEDS)?;
    form.choice("resolution", &["720P", "1080P"])?;
    form.allow(&["prompt", "negative_prompt", "watermark"]);
    clip(shape, form.whole("duration", 3..=15)?.unwrap_or(5), false, 0.28)
}

fn gemini(form: &mut Form<'_>) -> Checked<Order> {
    form.text("prompt")?;
    form.choice("resolution", &["720p"])?;
    form.clip("video", 0.0..=10.0)?;
    if form.payload["reference_image"].is_string() {
        form.image("reference_image")?;
    } else {
        form.list("reference_image", 5, media::image_size)?;
    }
    let shape = media::ratio(form.choice("aspectRatio", &["16:9", "9:16"])?, None);
    clip(shape, form.whole("durationSeconds", 3..=10)?.unwrap_or(5), true, 0.10)
}
