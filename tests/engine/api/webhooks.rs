//! Webhooks hurry a run along, and can do nothing else.

use std::sync::{LazyLock, atomic::Ordering::SeqCst};

use http::Method;
use jsonwebtoken::get_current_timestamp;
use reqwest::RequestBuilder;
use serde_json::json;
use zap_core::ProviderId;
use zap_tests::{Answer, fakes::FakeFal};

use super::{host::Refusal, live::LiveRun};

/// Only signs, and serves its public keys. Jobs go to the run's own vendor.
static FAL: LazyLock<FakeFal> = LazyLock::new(FakeFal::start);
/// Nothing but its `request_id` may be believed.
const BODY: &str = r#"{"request_id":"job-1","status":"OK","costUsd":99,"payload":{"images":[{"url":"data:,other"}]}}"#;

async fn start(provider: ProviderId) -> LiveRun {
    let hosts = FAL.settings();
    LiveRun::start(provider, 1.0, &hosts.iter().map(|(name, url)| (*name, url.as_str())).collect::<Vec<_>>()).await
}

fn webhook(run: &LiveRun) -> String {
    run.vendor.jobs.lock().unwrap()[0].clone()
}

fn signed(run: &LiveRun, path: &str, signer: &FakeFal, age_s: u64) -> RequestBuilder {
    let headers = signer.sign("job-1", BODY.as_bytes(), get_current_timestamp() - age_s);
    run.host.anonymous().request(Method::POST, path).headers(headers).body(BODY)
}

async fn call(run: &LiveRun) {
    assert_eq!(Answer::to(signed(run, &webhook(run), &FAL, 0)).await.is(200).json()["result"]["observed"], true);
}

async fn assert_one_job_is_up_for_review(run: &LiveRun) {
    let snapshot = run.snapshot().await;
    assert_eq!([&snapshot["run"]["status"], &snapshot["run"]["costUsd"]], [&json!("waiting"), &json!(0.03)]);
    assert_eq!((run.jobs_sold(), snapshot["assets"].as_array().unwrap().len()), (1, 1));
}

#[tokio::test]
async fn a_webhook_finishes_its_step_before_any_poll_even_if_it_comes_twice() {
    let run = start(ProviderId::Fal).await;
    run.work().await;
    assert_eq!(run.snapshot().await["run"]["status"], "running");

    call(&run).await;
    call(&run).await;
    run.work().await;

    assert_one_job_is_up_for_review(&run).await;
}

#[tokio::test]
async fn a_late_webhook_reopens_nothing() {
    let run = start(ProviderId::Fal).await;
    run.settle().await;
    let done = run.command("approve", json!({})).await.is(200).json();

    call(&run).await;

    assert_eq!(run.host.memory.queue.take(), []);
    assert_eq!(run.snapshot().await, done);
}

#[tokio::test]
async fn a_webhook_that_overtakes_the_submits_answer_does_no_harm() {
    let run = start(ProviderId::Fal).await;
    let silence = run.vendor.answering.write().await;

    tokio::join!(run.work(), async {
        run.vendor.sold.notified().await;
        call(&run).await;
        run.work().await;
        drop(silence);
    });

    assert_one_job_is_up_for_review(&run).await;
}

#[tokio::test]
async fn a_webhook_brings_back_a_job_whose_answer_was_lost() {
    let run = start(ProviderId::Fal).await;
    run.vendor.loses_answers.store(true, SeqCst);
    run.work().await;
    assert_eq!(run.snapshot().await["steps"][0]["activity"], "in_doubt");

    call(&run).await;
    run.work().await;

    assert_one_job_is_up_for_review(&run).await;
}

#[tokio::test]
async fn the_provider_has_the_last_word_on_whether_a_job_is_done() {
    let run = start(ProviderId::Fal).await;
    run.vendor.is_done.store(false, SeqCst);
    run.work().await;
    let before = run.snapshot().await;

    call(&run).await;
    run.work().await;

    assert_eq!(run.snapshot().await["steps"], before["steps"]);
}

#[tokio::test]
async fn a_webhook_needs_both_fals_signature_and_our_token() {
    let run = start(ProviderId::Fal).await;
    run.work().await;
    let (path, stored) = (webhook(&run), run.host.memory.store.items());

    let stranger = FakeFal::start();
    stranger.rotate_key();

    let unverifiable = [
        run.host.anonymous().request(Method::POST, &path).body(BODY),
        signed(&run, &path, &stranger, 0),
        signed(&run, &path, &FAL, 400),
        signed(&run, &path, &FAL, 0).body(BODY.replace("job-1", "job-2")),
    ];
    for request in unverifiable {
        Answer::to(request).await.refused(401, "UNAUTHORIZED");
    }
    let tokenless = path.split_once("&token").unwrap().0;
    let unmatched = [
        (format!("{tokenless}&token={}", "0".repeat(26)), "run_not_found"),
        (tokenless.to_owned(), "run_not_found"),
        (path.replace("run_", "run_0"), "run_not_found"),
        (path.replace("still", "other"), "run_not_found"),
        (path.replace("/fal/", "/gmi/"), "run_not_found"),
        ("/api/providers/fal/webhook".to_owned(), "missing_run_or_step"),
    ];
    for (path, reason) in unmatched {
        let result = &Answer::to(signed(&run, &path, &FAL, 0)).await.is(200).json()["result"];
        assert_eq!([&result["observed"], &result["reason"]], [&json!(false), &json!(reason)], "{path}");
    }
    assert_eq!((run.host.memory.queue.take(), run.host.memory.store.items()), (vec![], stored));
}

#[tokio::test]
async fn gmis_webhook_goes_by_its_token_and_cannot_name_a_job() {
    let run = start(ProviderId::Gmi).await;
    run.work().await;

    let answer = run.host.anonymous().post(&webhook(&run), json!({"request_id": "job-2"})).await.is(200).json();
    run.work().await;

    assert_eq!((&answer["result"]["observed"], answer["result"].get("requestId")), (&json!(true), None));
    let step = &run.snapshot().await["steps"][0];
    assert_eq!([&step["status"], &step["providerRequestId"]], [&json!("waiting"), &json!("job-1")]);
}
