//! What a later purchase cannot take is refused before it is bought, and while planning if it is known then.

use serde_json::{Value, json};

use super::*;

/// A step that is given a stitch, with these settings, of a Seedance clip with these fields.
fn after_stitch(clip: &str, stitch: &str, step: &str) -> Recipe {
    recipe(&format!(
        "steps:
  - {{id: clip, kind: video.gen, duration_s: 5, {clip}}}
  - {{id: cut, kind: stitch, stitch: {{{stitch}}}}}
  - {{id: it, duration_s: 5, inputs: [cut], {step}}}"
    ))
}

/// A live plan whose one step is given a creator's video.
fn given_own(step: &str) -> Plan {
    let rest = format!("inputs: {{own: {{type: video}}}}\nsteps: [{{id: it, duration_s: 5, inputs: [own], {step}}}]");
    admit(&recipe(&rest), &given(Mode::Live, &[("own", "upload:a")])).unwrap()
}

/// Why the plan refuses a five-second MP4 with these differences from step `index`, or nothing.
fn refusal(plan: &Plan, index: StepIndex, differences: &Value) -> String {
    let mut file = json!({"key": "a", "kind": "mp4", "bytes": 1, "sha256": "", "duration_ms": 5000});
    file.as_object_mut().unwrap().extend(differences.as_object().unwrap().clone());
    let checked = plan.check_clip(index, &serde_json::from_value(file).unwrap(), None);
    checked.err().map(|error| error.message).unwrap_or_default()
}

#[test]
fn a_format_that_a_model_or_its_provider_does_not_take_is_refused() {
    let (edit, expected) = ("kind: video.edit, provider: gmi", "takes mp4 or mov files, not webm.");
    only_a_mock(&after_stitch("", "format: webm", edit), ErrorCode::InvalidInput, expected);
    assert!(live(&after_stitch("", "format: mp4", edit)).is_ok());
    assert!(live(&after_stitch("", "format: webm", "kind: video.upscale")).is_ok());

    let own = |step, kind| refusal(&given_own(step), 0, &json!({"kind": kind}));
    assert!(own(edit, "webm").ends_with(expected));
    assert!(own("kind: video.edit, provider: fal", "mkv").ends_with("takes mp4 or mov files, not mkv."));
    assert_eq!(own(edit, "mov"), "");
}

#[test]
fn a_stitch_may_not_have_more_frames_than_its_upscale_is_quoted_for() {
    let upscale = |stitch| after_stitch("", stitch, "kind: video.upscale");
    only_a_mock(&upscale("fps: 120"), ErrorCode::InvalidInput, "is quoted for up to 30 frames a second, not 120.");
    assert!(!live(&upscale("fps: 30")).unwrap().limits_frame_rate(1));
    assert!(live(&upscale("")).unwrap().limits_frame_rate(1));
}

#[test]
fn a_clip_outside_a_model_s_sizes_is_refused() {
    let (edit, small) = ("kind: video.edit, provider: fal", "sides of at least 720 pixels, not 480.");
    let after = |clip: &str| {
        recipe(&format!("steps: [{{id: a, kind: video.gen, duration_s: 4, {clip}}}, {{id: b, duration_s: 4, {edit}}}]"))
    };
    only_a_mock(&after(""), ErrorCode::InvalidInput, small);
    only_a_mock(&after_stitch("", "", edit), ErrorCode::InvalidInput, small);
    let large = "sides of at most 2160 pixels, not 3840.";
    only_a_mock(&after(&format!("model: {VEO}, resolution: 4k")), ErrorCode::InvalidInput, large);
    assert!(live(&after("resolution: 720p")).is_ok());

    let size = |width: u32, height: u32| json!({"width": width, "height": height});
    let own = given_own(edit);
    assert!(refusal(&own, 0, &size(854, 480)).ends_with(small));
    assert!(refusal(&own, 0, &size(2160, 3840)).ends_with(large));
    assert_eq!(refusal(&own, 0, &size(1080, 1920)), "");
    let bought = live(&after_stitch("resolution: 720p", "", edit)).unwrap();
    assert_eq!(refusal(&bought, 1, &size(64, 36)), "");
}
