//! FFmpeg's arguments that turn any shot into frames of the film.

use zap_core::plan::{Quality, StitchFormat, StitchPlan};

use super::film::{Clip, Cut, Film};

/// The filters for a cut of a clip, which begins `start` seconds into what FFmpeg reads.
/// FFmpeg itself rights a turned clip.
pub(super) fn of_clip(film: &Film, cut: Cut, clip: Clip, start: f64) -> String {
    let timing = format!("setpts=PTS-round({start:.6}/TB),fps={}:start_time=0", film.rate);
    format!("{timing},{},{}", length(cut), frame(film, cut, clip.guess_is_bt709.map_or("auto", matrix)))
}

/// The filters for a cut of a still, which `turn` rights. What is transparent shows black.
pub(super) fn of_still(film: &Film, cut: Cut, turn: &str) -> String {
    format!("{turn},format=gbrap,premultiply=inplace=1,{},{}", frame(film, cut, "auto"), length(cut))
}

/// Exactly the cut's frames: the last is held if there are too few.
fn length(cut: Cut) -> String {
    format!("tpad=stop=-1:stop_mode=clone,trim=end_frame={}", cut.frames)
}

/// Fits a shot inside the film's frame, between black bars if its shape differs, and in the film's colours.
fn frame(film: &Film, cut: Cut, from: &str) -> String {
    let (size, to) = (film.shots[cut.shot].size, matrix(film.is_bt709));
    let scale = format!("scale=size={size}:flags=lanczos:in_color_matrix={from}:out_color_matrix={to}:out_range=tv");
    let tags = format!("setparams=field_mode=prog:range=tv:colorspace={to}:color_primaries=bt709:color_trc=bt709");
    format!("{scale},format=yuv420p,pad={}:{}:-1:-1,setsar=1,{tags}", film.size.width, film.size.height)
}

fn matrix(is_bt709: bool) -> &'static str {
    if is_bt709 { "bt709" } else { "smpte170m" }
}

/// Settings under which every part gets the same parameter sets, and so can be joined without decoding.
pub(super) fn encoder(plan: &StitchPlan, film: &Film) -> String {
    let codec = match plan.format {
        StitchFormat::Mp4 => "libx264 -x264-params stitchable=1",
        StitchFormat::Webm => "libvpx-vp9 -b:v 0 -row-mt 1",
    };
    let effort = match (plan.format, plan.quality) {
        (StitchFormat::Mp4, Quality::Draft) => "-preset superfast -crf 28",
        (StitchFormat::Mp4, Quality::Standard) => "-preset veryfast -crf 18",
        (StitchFormat::Mp4, Quality::High) => "-preset medium -crf 15",
        (StitchFormat::Webm, Quality::Draft) => "-deadline realtime -cpu-used 8 -crf 42",
        (StitchFormat::Webm, Quality::Standard) => "-deadline good -cpu-used 5 -crf 30",
        (StitchFormat::Webm, Quality::High) => "-deadline good -cpu-used 2 -crf 20",
    };
    format!("-r {} -c:v {codec} {effort} -chroma_sample_location left", film.rate)
}
