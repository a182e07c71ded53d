//! fal's models: their inputs and their prices.
//!
//! The lower limits on a clip's width and height are left out, since the fakes' own clips are tiny.

use serde_json::Value;

use crate::fakes::{
    form::{Checked, Form, Order, Problem, required},
    media::{self, Output, Shape},
};

/// Reads an input into an output and the billable units it takes.
type Read = fn(&mut Form<'_>) -> Checked<(Output, f64)>;

/// An endpoint, the price of its unit, and its schema.
const MODELS: &[(&str, f64, Read)] = &[
    ("fal-ai/flux/dev", 0.025, flux),
    ("fal-ai/flux/dev/image-to-image", 0.03, flux_edit),
    ("fal-ai/kling-video/v2.1/pro/image-to-video", 0.098, kling),
    ("fal-ai/kling-video/v2.5-turbo/pro/image-to-video", 0.07, kling),
    ("fal-ai/kling-video/o1/video-to-video/edit", 0.168, kling_edit),
    ("fal-ai/veo3.1", 0.40, |form| veo(form, None)),
    ("fal-ai/veo3.1/image-to-video", 0.40, veo_from_image),
    ("fal-ai/seedvr/upscale/video", 0.001, upscale),
    ("fal-ai/minimax/speech-02-turbo", 0.06, speech),
    ("fal-ai/elevenlabs/music", 0.60, music),
    ("fal-ai/elevenlabs/sound-effects/v2", 0.002, effect),
];

pub(super) fn unit_price(endpoint: &str) -> Option<f64> {
    MODELS.iter().find(|(id, ..)| *id == endpoint).map(|(_, price, _)| *price)
}

/// What an endpoint makes of an input, if there is such an endpoint.
pub(super) fn order(endpoint: &str, form: &mut Form<'_>) -> Option<Checked<Order>> {
    let (_, unit_price, read) = MODELS.iter().find(|(id, ..)| *id == endpoint)?;
    Some(read(form).map(|(output, units)| Order { output, units, unit_price: *unit_price }))
}

fn flux(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    let size = form.field("image_size", "a named size, or a width and a height", |size| match size.as_str() {
        Some("square_hd") => Some((1024, 1024)),
        Some("square") => Some((512, 512)),
        Some("portrait_4_3") => Some((768, 1024)),
        Some("portrait_16_9") => Some((576, 1024)),
        Some("landscape_4_3") => Some((1024, 768)),
        Some("landscape_16_9") => Some((1024, 576)),
        _ => {
            let side = |side: &Value| side.as_u64().filter(|side| (1..=14_142).contains(side)).map(|side| side as u32);
            side(&size["width"]).zip(side(&size["height"]))
        }
    })?;
    flux_image(form, size.unwrap_or((1024, 768)))
}

fn flux_edit(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    form.number("strength", 0.0..=1.0)?;
    let size = required("image_url", form.image("image_url")?)?;
    flux_image(form, size)
}

/// Billed by the started megapixel.
fn flux_image(form: &mut Form<'_>, (width, height): Shape) -> Checked<(Output, f64)> {
    form.text("prompt")?;
    form.choice("output_format", &["jpeg", "png"])?;
    form.whole("seed", 0..=u64::MAX)?;
    form.allow(&["num_inference_steps", "guidance_scale", "enable_safety_checker"]);
    let images = form.whole("num_images", 1..=4)?.unwrap_or(1);
    Ok((Output::Image((width, height)), images as f64 * f64::from((width * height).div_ceil(1_000_000))))
}

fn kling(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    form.text("prompt")?;
    let shape = required("image_url", form.image("image_url")?)?;
    form.image("tail_image_url")?;
    form.number("cfg_scale", 0.0..=1.0)?;
    form.allow(&["negative_prompt"]);
    let seconds = form.choice("duration", &["5", "10"])?.parse().unwrap();
    Ok((Output::Clip { shape, seconds, has_sound: false }, seconds as f64))
}

fn kling_edit(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    form.text("prompt")?;
    let seconds = required("video_url", form.clip("video_url", 3.0..=10.0)?)?;
    form.list("image_urls", 4, media::image_size)?;
    form.allow(&["keep_audio"]);
    Ok((Output::Clip { shape: (16, 9), seconds: seconds as u64, has_sound: false }, seconds))
}

fn veo_from_image(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    let (width, height) = required("image_url", form.image("image_url")?)?;
    if width.min(height) < 720 {
        return Err(Problem::new("image_url", "image_too_small", "The image should be 720p or larger"));
    }
    veo(form, Some((width, height)))
}

fn veo(form: &mut Form<'_>, image: Option<Shape>) -> Checked<(Output, f64)> {
    form.text("prompt")?;
    form.whole("seed", 0..=u64::MAX)?;
    form.allow(&["negative_prompt", "auto_fix", "safety_tolerance"]);
    let ratios = &["auto", "16:9", "9:16"][usize::from(image.is_none())..];
    let shape = media::ratio(form.choice("aspect_ratio", ratios)?, image);
    let seconds = form.choice("duration", &["8s", "4s", "6s"])?.trim_end_matches('s').parse().unwrap();
    let (is_4k, has_sound) =
        (form.choice("resolution", &["720p", "1080p", "4k"])? == "4k", form.switch("generate_audio")?);
    let units_a_second = 0.5 * f64::from(1 + u8::from(is_4k) + u8::from(has_sound));
    Ok((Output::Clip { shape, seconds, has_sound }, seconds as f64 * units_a_second))
}

/// Billed by the megapixel of each frame, as if the clip were 16:9 at 24 frames a second.
fn upscale(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    let seconds = required("video_url", form.clip("video_url", 0.0..=f64::MAX)?)?;
    form.allow(&["output_format"]);
    let factor = form.number("upscale_factor", 1.0..=10.0)?.unwrap_or(2.0);
    let target = form.choice("target_resolution", &["1080p", "720p", "1440p", "2160p"])?;
    let height: f64 = match form.choice("upscale_mode", &["factor", "target"])? {
        "target" => target.trim_end_matches('p').parse().unwrap(),
        _ => 720.0 * factor,
    };
    let units = (height * height * 16.0 / 9.0 / 1e6 * 24.0 * seconds).ceil();
    Ok((Output::Clip { shape: (16, 9), seconds: seconds as u64, has_sound: false }, units))
}

fn speech(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    let characters = form.text("text")?.chars().count() as u64;
    if characters > 5000 {
        return Err(Problem::new("text", "value_error", "String should have at most 5000 characters"));
    }
    form.choice("output_format", &["hex", "url"])?;
    form.allow(&["voice_setting"]);
    Ok((Output::Sound { milliseconds: characters * 70 }, characters as f64 / 1000.0))
}

fn music(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    form.text("prompt")?;
    form.allow(&["force_instrumental", "output_format"]);
    let milliseconds = form.whole("music_length_ms", 3000..=600_000)?.unwrap_or(90_000);
    Ok((Output::Sound { milliseconds }, milliseconds.div_ceil(60_000) as f64))
}

fn effect(form: &mut Form<'_>) -> Checked<(Output, f64)> {
    form.text("text")?;
    form.allow(&["loop", "prompt_influence"]);
    let seconds = form.number("duration_seconds", 0.5..=22.0)?.unwrap_or(5.0);
    Ok((Output::Sound { milliseconds: (seconds * 1000.0) as u64 }, seconds))
}
