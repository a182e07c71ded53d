//! Whole recipes.

use image::{ImageFormat, RgbImage};
use zap_core::{Mode, Usd, plan::Request, run::RunStatus};
use zap_tests::media::{self, Film};

use super::site::{Site, data_url, shared_recipe};

fn entrance(photo: &[u8], mode: Mode, extend: u32) -> Request {
    let inputs = [("photo", data_url(photo)), ("NAME", "Ana".to_owned())].map(|(name, value)| (name.to_owned(), value));
    Request { inputs: inputs.into(), extend: Some(extend), ..Request::new(mode) }
}

#[tokio::test]
async fn an_edit_gets_the_photo_and_each_extension_starts_from_the_last_frame_before_it() {
    let (site, photo) = (Site::new(), media::png(64, 48));
    let run = site.start_with(&shared_recipe("entrance"), &entrance(&photo, Mode::Live, 2)).await;

    let done = site.finish(&run).await;
    assert_eq!(site.fakes.fal.jobs()[0].files[0].bytes, photo);
    let clips = site.fakes.gmi.jobs();
    assert!(clips[1].starts_from_end_of(&clips[0]) && clips[2].starts_from_end_of(&clips[1]));
    assert!(!clips[2].starts_from_end_of(&clips[0]));
    assert_eq!(done.run.summary.cost_usd, Usd::cents(321));
    Film::from_bytes(&site.output(&done)).assert_lasts(45.0);
}

#[tokio::test]
async fn all_eleven_kinds_run_live() {
    let site = Site::new();
    let done = site.finish(&site.start(&shared_recipe("all-kinds")).await).await;

    let jobs = [site.fakes.fal.jobs(), site.fakes.gmi.jobs()].concat();
    assert!(jobs.len() == 9 && jobs.iter().all(|job| job.ignored.is_empty()), "{jobs:?}");
    Film::from_bytes(&site.output(&done)).assert_lasts(8.0);
}

#[tokio::test]
async fn a_webp_photo_reaches_gmi_in_a_format_that_it_takes() {
    let recipe = "---\nzap: photo\nversion: 2\ndescription: A test.\ninputs: {photo: {type: image}, NAME: {type: string}}\n\
        budget: {estimate_usd: 1, cap_usd: 1}\n\
        steps: [{id: clip, kind: video.gen, provider: gmi, duration_s: 4, inputs: [user.photo], prompt: '{NAME}'}]\n---\n";
    let (site, photo) = (Site::new(), media::encode(&RgbImage::new(64, 48), ImageFormat::WebP));
    let request = Request { extend: None, ..entrance(&photo, Mode::Live, 0) };
    let run = site.start_with(&zap_core::recipe::Bundle::new(recipe).parse().unwrap(), &request).await;

    site.finish(&run).await;
    assert_eq!(media::picture(&site.fakes.gmi.jobs()[0].files[0].bytes).dimensions(), (64, 48));
}

#[tokio::test]
async fn a_mock_run_reaches_no_provider_even_with_keys_at_hand() {
    let site = Site::new();
    let run = site.start_with(&shared_recipe("judged"), &Request::new(Mode::Mock)).await;

    assert_eq!(site.finish(&run).await.run.summary.cost_usd, Usd::ZERO);
    assert_eq!((site.fakes.gmi.submits(), site.fakes.judge.calls().len()), (0, 0));
}

#[tokio::test]
async fn a_video_with_more_frames_than_were_quoted_ends_the_run_before_anything_is_bought() {
    let recipe = "---\nzap: sharp\nversion: 2\ndescription: A test.\ninputs: {film: {type: video}}\n\
        budget: {estimate_usd: 1, cap_usd: 1}\n\
        steps: [{id: sharp, kind: video.upscale, duration_s: 1, inputs: [user.film]}]\n---\n";
    let (site, recipe) = (Site::new(), zap_core::recipe::Bundle::new(recipe).parse().unwrap());
    let start = async |fps: u32| {
        let film = media::make(&format!("-f lavfi -i color=red:64x36:r={fps}:d=1 -pix_fmt yuv420p"), "mp4");
        let request = Request { inputs: [("film".to_owned(), data_url(&film))].into(), ..Request::new(Mode::Live) };
        site.start_with(&recipe, &request).await
    };

    let failed = format!("{:?}", site.rest(&start(60).await, RunStatus::Failed).await);
    assert!(failed.contains("up to 30 frames a second, not 60."), "{failed}");
    assert_eq!(site.fakes.fal.submits(), 0);
    site.finish(&start(30).await).await;
}
