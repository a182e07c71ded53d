//! Random recipes, as text, so that the real validator and planner take part.

use std::fmt::Write;

use fastrand::Rng;
use zap_core::Usd;

const SEEDANCE: &str = "model: seedance-2-0-260128, provider: gmi";
const KLING: &str = "fal-ai/kling-video/v2.1/pro/image-to-video";

/// A recipe's steps, as YAML.
pub fn steps(rng: &mut Rng) -> String {
    let (mut images, mut clips): (Vec<String>, Vec<String>) = (vec!["user.photo".to_owned()], Vec::new());
    let (mut film, mut steps): (Vec<String>, String) = Default::default();
    for number in 0..rng.usize(1..=5) {
        let id = format!("s{number}");
        let image = rng.choice(&images).unwrap().clone();
        let fallback =
            if rng.bool() { format!(", fallback_provider: fal, fallback_model: {KLING}") } else { String::new() };
        let (fields, fallback) = match (rng.u8(..7), rng.choice(&clips).cloned()) {
            (0, _) => {
                images.push(id.clone());
                ("kind: image.gen, model: fal-ai/flux/dev".to_owned(), String::new())
            }
            (1, _) => {
                images.push(id.clone());
                (format!("kind: image.edit, model: fal-ai/flux/dev, inputs: [{image}]"), String::new())
            }
            (2, Some(clip)) => {
                images.push(id.clone());
                writeln!(steps, "  - {{id: {id}, kind: keyframes, inputs: [{clip}], keyframes: {{count: 2}}}}")
                    .unwrap();
                continue;
            }
            (3, Some(_)) => {
                film.push(format!("{id}.*"));
                let (count, mode) = (rng.u8(1..=3), if rng.bool() { "chain" } else { "anchored" });
                let repeat = format!("repeat: {{min: {count}, max: 3, default: {count}}}, extend: {{mode: {mode}}}");
                (format!("kind: video.extend, {SEEDANCE}, duration_s: 5, {repeat}"), fallback)
            }
            (choice, _) => {
                clips.push(id.clone());
                film.push(id.clone());
                match choice {
                    4 => (format!("kind: video.gen, model: {KLING}, duration_s: 5, inputs: [{image}]"), String::new()),
                    _ => (format!("kind: video.gen, {SEEDANCE}, duration_s: 5, inputs: [{image}]"), fallback),
                }
            }
        };
        let mut options = String::new();
        if rng.bool() {
            write!(options, ", retry: {{max: {}, backoff_s: {}{fallback}}}", rng.u8(1..=3), rng.u8(..20)).unwrap();
        }
        if rng.u8(..3) == 0 {
            write!(options, ", judge: {{threshold: 0.7}}, candidates: {}", rng.u8(1..=3)).unwrap();
        }
        if rng.u8(..5) == 0 {
            options += ", rlhf: true";
        }
        writeln!(steps, "  - {{id: {id}, prompt: Go., {fields}{options}}}").unwrap();
    }
    if !film.is_empty() {
        let rlhf = rng.u8(..5) == 0;
        writeln!(steps, "  - {{id: film, kind: stitch, rlhf: {rlhf}, inputs: [{}]}}", film.join(", ")).unwrap();
    }
    steps
}

/// The front matter of a recipe with these steps.
pub fn front_matter(steps: &str, cap: Usd) -> String {
    let budget = format!("budget: {{estimate_usd: 0, cap_usd: {}}}", cap.as_dollars());
    let inputs = "inputs: {photo: {type: image}}";
    format!(
        "zap: simulated\nversion: 2\ndescription: Made up.\ndefaults: {{provider: fal}}\n{inputs}\n{budget}\nsteps:\n{steps}"
    )
}
