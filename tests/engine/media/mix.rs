//! Voice, music and effects in a stitch.

use zap_core::{
    MediaClass,
    StepKind::{AudioMusic, AudioSfx, AudioTts},
    plan::{AudioMix, StitchFormat, StitchPlan},
};
use zap_tests::media::{level, make};

use super::{
    clips::{BLUE, CLIP, Clip, FULL, RED},
    rig::{PLAN, Rig},
};

/// The level of a pitch just after each moment, in tenths of its own.
fn tenths<const N: usize>(sound: &[f32], hertz: u32, moments: [f64; N]) -> [u8; N] {
    moments.map(|at| (10.0 * level(sound, hertz.into(), at, at + 0.1) / FULL).round() as u8)
}

#[tokio::test]
async fn audio_mix_decides_what_becomes_of_the_clips_sound() {
    let rig = Rig::new();
    let mut inputs = rig.clips(&[CLIP.of(RED, 400), CLIP.of(BLUE, 400)]).await;
    inputs.push(rig.tone(AudioTts, 1000, 0.8, "mp3").await);

    for (mix, own) in [(AudioMix::Keep, [10, 10]), (AudioMix::Duck, [3, 10]), (AudioMix::Replace, [0, 0])] {
        let film = rig.stitch(&StitchPlan { mix, ..PLAN }, &inputs).await.film;
        let sound = film.sound();
        film.assert_lasts(2.0);
        assert_eq!(tenths(&sound, 400, [0.3, 1.5]), own, "{mix}");
        assert!(matches!(tenths(&sound, 1000, [0.3, 1.5]), [9 | 10, 0]), "{mix}");
    }
    assert_eq!(rig.stitch(&StitchPlan { mix: AudioMix::Mute, ..PLAN }, &inputs).await.film.sound_seconds, None);
}

#[tokio::test]
async fn voices_take_turns_effects_meet_their_clip_and_music_repeats_underneath() {
    let rig = Rig::new();
    let clip = rig.input(&CLIP.of(RED, 400), MediaClass::Video).await;
    let inputs = [
        clip.clone(),
        rig.tone(AudioSfx, 2000, 0.3, "ogg").await,
        clip.clone(),
        clip,
        rig.tone(AudioTts, 1000, 0.5, "wav").await,
        rig.tone(AudioTts, 1400, 9.0, "flac").await,
        rig.tone(AudioMusic, 700, 0.5, "wav").await,
    ];

    let film = rig.stitch(&PLAN, &inputs).await.film;

    let (sound, moments) = (film.sound(), [0.2, 0.8, 1.1, 2.1, 2.89]);
    film.assert_lasts(3.0);
    assert_eq!(tenths(&sound, 400, moments), [10; 5]);
    assert_eq!(tenths(&sound, 1000, moments), [10, 0, 0, 0, 0]);
    assert_eq!(tenths(&sound, 1400, moments), [0, 10, 10, 10, 10]);
    assert_eq!(tenths(&sound, 2000, moments), [0, 0, 10, 0, 0]);
    assert_eq!(tenths(&sound, 700, moments), [3, 3, 3, 3, 0]);
}

#[tokio::test]
async fn music_alone_plays_at_its_own_level_until_the_next_music() {
    let rig = Rig::new();
    let silent = rig.input(&Clip { sound: None, ..CLIP }.of(RED, 0), MediaClass::Video).await;
    let (first, second) = (rig.tone(AudioMusic, 700, 5.0, "m4a").await, rig.tone(AudioMusic, 1200, 0.25, "wav").await);

    let plan = StitchPlan { format: StitchFormat::Webm, ..PLAN };
    let film = rig.stitch(&plan, &[first, silent.clone(), second, silent]).await.film;

    let sound = film.sound();
    film.assert_lasts(2.0);
    assert_eq!([tenths(&sound, 700, [0.4, 1.4]), tenths(&sound, 1200, [0.4, 1.4])], [[10, 0], [0, 10]]);
}

#[tokio::test]
async fn loud_sounds_together_are_limited_rather_than_clipped() {
    let rig = Rig::new();
    let loud = make("-f lavfi -i sine=500:d=1,volume=7", "wav");
    let sound = rig.input(&loud, MediaClass::Audio).await;
    let inputs = [rig.input(&CLIP.of(RED, 400), MediaClass::Video).await, sound.clone(), sound];

    let sound = rig.stitch(&PLAN, &inputs).await.film.sound();

    // Clipping would show as the third harmonic.
    assert!(level(&sound, 500.0, 0.4, 0.6) > 0.8 && level(&sound, 1500.0, 0.4, 0.6) < 0.02);
    assert!(sound[3200..4800].iter().all(|sample| sample.abs() < 1.05));
}
