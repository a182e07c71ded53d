//! Callers with no token.

use std::time::Duration;

use futures_util::future::join_all;
use serde_json::json;

use super::host::{Host, Refusal, hello};

const LIMIT: &str = "ZAP_ANONYMOUS_RUNS_PER_MINUTE";

#[tokio::test]
async fn the_allowance_holds_across_racing_processes_and_comes_back_after_a_minute() {
    let host = Host::with(&[(LIMIT, "5")]).await;
    let clients = [host.anonymous(), host.beside("192.0.2.1").await.anonymous()];
    host.store.start_race(2);

    let mut answers = join_all((0..16).map(|turn| clients[turn % 2].post("/api/zaps/run", hello()))).await;

    answers.retain(|answer| answer.status != 200);
    assert_eq!((host.run_count(), answers.len()), (5, 11));
    for answer in answers {
        assert_eq!(answer.headers["retry-after"], "60");
        answer.refused(429, "RATE_LIMITED");
    }
    host.clock.skip(Duration::from_secs(60));
    clients[0].start(hello()).await;
}

#[tokio::test]
async fn a_spent_allowance_stops_only_new_runs_from_that_address() {
    let host = Host::with(&[(LIMIT, "1")]).await.beside("2001:db8::1").await;
    let run = host.anonymous().start(hello()).await;
    let same_subscriber = host.beside("2001:db8::2").await.anonymous();
    same_subscriber.post("/api/zaps/run", hello()).await.refused(429, "RATE_LIMITED");

    host.beside("2001:db8:0:1::1").await.anonymous().start(hello()).await;
    host.creator("ada").start(hello()).await;
    host.anonymous().post("/api/zaps/run", json!({"slug": "hello-world", "dryRun": true})).await.is(200);
    host.anonymous().post(&format!("/api/runs/{run}/cancel"), json!({})).await.is(200);
    host.anonymous().post(&format!("/api/runs/{run}/resume"), json!({})).await.refused(429, "RATE_LIMITED");
    assert!(!format!("{:?}", host.memory.store.items()).contains("2001:db8"));
}

#[tokio::test]
async fn an_operator_can_close_the_server_to_anonymous_runs() {
    let host = Host::with(&[(LIMIT, "0")]).await;
    host.anonymous().post("/api/zaps/run", hello()).await.refused(401, "UNAUTHORIZED");
    host.creator("ada").start(hello()).await;
}

#[tokio::test]
async fn an_anonymous_run_is_reached_by_its_id_and_all_its_rows_expire() {
    let host = Host::start().await;
    let run = host.anonymous().start(hello()).await;

    host.beside("192.0.2.2").await.creator("ada").get(&format!("/api/runs/{run}")).await.is(200);
    assert!(host.memory.store.items().iter().all(|item| item.expires.is_some()));
}

#[tokio::test]
async fn each_creator_has_an_allowance_of_mock_runs_that_live_runs_do_not_draw_on() {
    let host = Host::with(&[("ZAP_CREATOR_MOCK_RUNS_PER_MINUTE", "1")]).await;
    let ada = host.creator("ada");
    ada.start(hello()).await;
    let elsewhere = host.beside("192.0.2.1").await;
    let answer = elsewhere.creator("ada").post("/api/zaps/run", hello()).await;
    assert_eq!(answer.headers["retry-after"], "60");
    answer.refused(429, "RATE_LIMITED");

    ada.post("/api/zaps/run", json!({"slug": "hello-world", "live": true})).await.refused(400, "MISSING_KEY");
    host.creator("bob").start(hello()).await;
    host.anonymous().start(hello()).await;
    host.clock.skip(Duration::from_secs(60));
    ada.start(hello()).await;
}
