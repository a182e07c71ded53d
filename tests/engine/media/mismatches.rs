//! Clips that differ in ways on which FFmpeg's own concatenation silently goes wrong.

use zap_tests::media::{Film, level, make};

use super::{
    clips::{BLUE, CLIP, Clip, FULL, RED, runs},
    rig::{PLAN, Rig},
};

/// Stitches the odd clip after an ordinary one, and before it. Each keeps its own picture, sound and length.
async fn joins(odd: Clip<'_>, seconds: f64) {
    let rig = Rig::new();
    let clips = rig.clips(&[CLIP.of(RED, 400), odd.of(BLUE, 1000)]).await;
    let shots = [(RED, 400.0, 1.0, true), (BLUE, 1000.0, seconds, odd.sound.is_some())];

    for order in [[0, 1], [1, 0]] {
        let made = rig.stitch(&PLAN, &order.map(|index| clips[index].clone())).await;
        let (film, sound) = (&made.film, made.film.sound());
        film.assert_lasts(1.0 + seconds);
        assert_eq!((made.calls, made.file.width, made.file.height), (1, Some(film.width), Some(film.height)));

        let (fps, mut start) = (film.frames as f64 / film.seconds, 0.0);
        assert!(film.times.windows(2).all(|pair| ((pair[1] - pair[0]) * fps - 1.0).abs() < 0.03), "{:?}", film.times);
        assert_eq!(runs(film), order.map(|index| (shots[index].0, (shots[index].2 * fps).round() as usize)));
        for (_, hertz, seconds, is_heard) in order.map(|index| shots[index]) {
            for from in [start + 0.05, start + seconds - 0.15] {
                let heard = level(&sound, hertz, from, from + 0.1) / FULL;
                assert!(
                    (heard - f64::from(is_heard)).abs() < 0.15,
                    "{hertz} Hz is at {heard} at {from} s in {order:?}"
                );
            }
            start += seconds;
        }
    }
}

macro_rules! mismatches {
    ($($name:ident: $($field:ident = $value:expr),* $(=> $seconds:literal)?;)*) => {$(
        #[tokio::test]
        async fn $name() {
            joins(Clip { $($field: $value,)* ..CLIP }, [$($seconds,)? 1.0][0]).await;
        }
    )*};
}

mismatches! {
    nothing: ;
    resolution: size = "128x72";
    shape: size = "54x96";
    rate_and_timebase: fps = "30";
    rate_alone: fps = "30", options = "-video_track_timescale 12288";
    timebase_alone: options = "-video_track_timescale 90000";
    no_sound: sound = None;
    sample_rate: options = "-ar 44100";
    mono: sound = Some(",volume=0.707"), options = "-ac 1";
    profile: options = "-profile:v baseline";
    parameter_sets: options = "-x264-params cabac=0:ref=1:8x8dct=1";
    rotation: size = "54x96", rewrite = Some("-display_rotation 90 -i in -c copy");
    odd_size: options = "-s 97x55 -pix_fmt yuv444p";
    stretched_pixels: size = "48x54", options = "-vf setsar=2";
    colour_tags: options = "-vf scale=out_color_matrix=bt709 -colorspace bt709";
    hevc: options = "-c:v libx265 -x265-params log-level=none";
    webm: format = "webm", options = "-deadline realtime";
    matroska: format = "mkv";
    sound_as_first_stream: options = "-map 1 -map 0";
    longer_sound: sound = Some(":d=1.5");
    edit_list: seconds = 2.0, rewrite = Some("-ss 0.5 -i in -c copy") => 1.5;
    late_start: options = "-output_ts_offset 3";
}

#[tokio::test]
async fn sixty_five_clips_drift_by_less_than_a_frame() {
    // Each clip opens with a flash and a beep. Their sounds are as long as the picture, a frame shorter, and longer.
    let clip = |sound_seconds: f64| {
        let flash = "color=s=32x18:r=24:d=0.5,geq=lum='if(N,16,235)':cb=128:cr=128";
        make(
            &format!("-f lavfi -i {flash} -f lavfi -i aevalsrc='0.5*sin(6283*t)*lt(t,0.04)':s=44100:d={sound_seconds}"),
            "mp4",
        )
    };
    let rig = Rig::new();
    let kinds = rig.clips(&[clip(0.5), clip(0.458), clip(0.55)]).await;
    let inputs: Vec<_> = kinds.iter().cycle().take(65).cloned().collect();

    let film: Film = rig.stitch(&PLAN, &inputs).await.film;

    film.assert_lasts(32.5);
    let flashes: Vec<_> =
        film.colours().iter().zip(&film.times).filter(|(colour, _)| colour[0] > 128).map(|(_, at)| *at).collect();
    let loud = film.sound().into_iter().zip(0..).filter(|(sample, _)| sample.abs() > 0.25);
    let mut beeps: Vec<_> = loud.map(|(_, index)| f64::from(index) / 8000.0).collect();
    beeps.dedup_by(|later, first| *later - *first < 0.1);
    assert_eq!((flashes.len(), beeps.len()), (65, 65));
    let drift = flashes.iter().zip(beeps).map(|(flash, beep)| (flash - beep).abs()).fold(0.0, f64::max);
    assert!(drift < 0.002, "a beep is {drift} s from its flash");
}
