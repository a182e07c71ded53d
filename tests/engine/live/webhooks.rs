//! Webhooks hurry a run; nothing depends on them.

use std::time::Duration;

use zap_tests::fakes::{Fault, Loopback, Webhooks};

use super::site::{POSTER, Site, recipe};

/// The first poll would come long after the test has given up.
const NO_POLLS: (&str, &str) = ("ZAP_POLL_INITIAL_MS", "900000");

fn two_in_a_row() -> zap_core::recipe::Recipe {
    recipe(1.0, &[POSTER, "kind: image.edit, provider: fal, inputs: [s0], prompt: At dusk."])
}

#[tokio::test]
async fn a_webhook_finishes_a_step_before_its_next_poll_even_if_it_is_early_or_doubled() {
    for webhooks in [Webhooks::Sent, Webhooks::Early, Webhooks::Doubled] {
        let site = Site::with(&[NO_POLLS]);
        site.fakes.fal.set_job_time(Duration::from_millis(50));
        site.fakes.fal.set_webhooks(webhooks);
        let run = site.start(&two_in_a_row()).await;

        let done = site.finish(&run).await;
        assert_eq!((site.fakes.fal.jobs().len(), done.assets.len()), (2, 2), "{webhooks:?}");
        let answers = site.fakes.fal.webhook_answers();
        assert!(!answers.is_empty() && answers.iter().all(|status| *status == 200), "{webhooks:?}: {answers:?}");
    }
}

#[tokio::test]
async fn a_run_finishes_with_every_webhook_dropped() {
    let site = Site::new();
    site.fakes.fal.set_job_time(Duration::from_millis(100));
    site.fakes.fal.set_webhooks(Webhooks::Dropped);
    let run = site.start(&two_in_a_row()).await;

    site.finish(&run).await;
    assert!(site.fakes.fal.webhook_answers().is_empty());
}

#[tokio::test]
async fn a_webhook_alone_recovers_a_lost_job() {
    let no_list = Loopback::start(|_| axum::Router::new());
    let site = Site::with(&[NO_POLLS, ("ZAP_FAL_API_URL", no_list.url())]);
    site.fakes.fal.inject([Fault::CutAfterAccepting]);
    let run = site.start(&recipe(1.0, &[POSTER])).await;

    site.finish(&run).await;
    assert_eq!(site.fakes.fal.submits(), 1);
}
