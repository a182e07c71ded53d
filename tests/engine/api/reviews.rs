//! People's commands, on a live run.

use futures_util::future::join_all;
use http::Method;
use serde_json::{Value, json};
use zap_core::ProviderId;
use zap_tests::Answer;

use super::{
    host::Refusal,
    live::{KEY, LiveRun},
};

async fn waiting(cap_usd: f64) -> LiveRun {
    let run = LiveRun::start(ProviderId::Fal, cap_usd, &[]).await;
    assert_eq!(run.settle().await["run"]["status"], "waiting");
    run
}

#[track_caller]
fn assert_run(snapshot: &Value, status: &str, cost_usd: f64) {
    let run = &snapshot["run"];
    assert_eq!([&run["status"], &run["costUsd"], &run["mode"]], [&json!(status), &json!(cost_usd), &json!("live")]);
}

#[tokio::test]
async fn approving_with_no_body_finishes_the_run_and_only_once() {
    let run = waiting(1.0).await;
    let approve = || Answer::to(run.ada.request(Method::POST, &format!("{}/approve", run.path)));

    let snapshot = approve().await.is(200).json();

    assert_run(&snapshot, "done", 0.03);
    assert_eq!(snapshot["run"]["zapUrl"], snapshot["assets"][0]["url"]);
    assert_eq!(snapshot["feedback"][0]["kind"], "rlhf_vote");
    approve().await.refused(409, "CONFLICT");
    run.command("cancel", json!({})).await.refused(409, "CONFLICT");
}

#[tokio::test]
async fn people_who_click_retry_at_once_buy_one_job() {
    let run = waiting(1.0).await;
    run.host.store.start_race(4);

    let mut answers = join_all((0..4).map(|_| run.command("retry", json!({})))).await;

    answers.retain(|answer| answer.status != 200);
    assert_eq!(answers.len(), 3);
    for answer in answers {
        answer.refused(409, "CONFLICT");
    }
    assert_run(&run.settle().await, "waiting", 0.06);
    assert_eq!(run.jobs_sold(), 2);
}

#[tokio::test]
async fn of_an_approval_and_a_retry_at_once_one_counts() {
    let run = waiting(1.0).await;
    run.host.store.start_race(2);

    let (approved, retried) = tokio::join!(run.command("approve", json!({})), run.command("retry", json!({})));

    let (loser, status, cost) =
        if approved.status == 200 { (retried, "done", 0.03) } else { (approved, "waiting", 0.06) };
    loser.refused(409, "CONFLICT");
    assert_run(&run.settle().await, status, cost);
}

#[tokio::test]
async fn a_click_on_an_output_that_has_been_replaced_is_refused() {
    let run = waiting(1.0).await;
    let seen = json!({"assetId": run.snapshot().await["steps"][0]["assetIds"][0]});
    run.command("retry", seen.clone()).await.is(200);
    run.settle().await;

    run.command("approve", seen).await.refused(409, "CONFLICT");
}

#[tokio::test]
async fn a_retry_that_does_not_fit_the_cap_leaves_the_run_open_to_approval() {
    let run = waiting(0.05).await;

    run.command("retry", json!({})).await.refused(400, "BUDGET_EXCEEDED");

    assert_run(&run.command("approve", json!({"comment": "It will do."})).await.is(200).json(), "done", 0.03);
    assert_eq!(run.jobs_sold(), 1);
}

#[tokio::test]
async fn cancelling_resuming_and_rerunning_keep_the_mode_and_the_earlier_assets() {
    let run = waiting(1.0).await;
    assert_run(&run.command("cancel", json!({})).await.is(200).json(), "canceled", 0.03);
    run.command("resume", json!({})).await.is(200);
    assert_run(&run.settle().await, "waiting", 0.03);

    run.command("rerun-from", json!({})).await.refused(400, "INVALID_INPUT");
    run.command("rerun-from", json!({"stepId": "absent"})).await.refused(400, "INVALID_INPUT");
    run.command("rerun-from", json!({"stepId": "still"})).await.is(200);

    let snapshot = run.settle().await;
    assert_run(&snapshot, "waiting", 0.06);
    assert_eq!(snapshot["assets"].as_array().unwrap().len(), 2);
}

#[tokio::test]
async fn a_vote_is_recorded_and_decides_nothing() {
    let run = waiting(1.0).await;

    let snapshot = run.command("feedback", json!({"vote": "down", "stepId": "still", "comment": "Dark."})).await.json();

    assert_run(&snapshot, "waiting", 0.03);
    let vote = &snapshot["feedback"][0];
    assert_eq!(
        [&vote["scores"]["vote"], &vote["stepId"], &vote["comment"]],
        [&json!(-1.0), &json!("still"), &json!("Dark.")]
    );
    for body in [json!({}), json!({"vote": "sideways"}), json!({"vote": "up", "assetId": "asset_99999_00"})] {
        run.command("feedback", body).await.refused(400, "INVALID_INPUT");
    }
}

#[tokio::test]
async fn neither_the_key_nor_the_attempts_token_is_in_any_answer_and_the_key_is_in_no_row() {
    let run = waiting(1.0).await;
    let token = run.vendor.jobs.lock().unwrap()[0].rsplit_once('=').unwrap().1.to_owned();

    for path in [&run.path, "/api/runs", "/api/secrets", "/api/zaps?mine=true"] {
        let answer = run.ada.get(path).await.is(200);
        let shown = format!("{:?} {}", answer.headers, answer.text());
        assert!(!shown.contains(KEY) && !shown.contains(&token), "{shown}");
    }
    assert!(!format!("{:?}", run.host.memory.store.items()).contains(KEY));
}
