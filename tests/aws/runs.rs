//! Mock runs, from a POST through SQS and the drains to a video in S3.

use serde_json::json;
use zap_tests::stack::Stack;

use crate::support::{entrance, film, publish};

#[tokio::test]
async fn an_anonymous_post_leads_to_a_video_that_expires_with_its_run() {
    let stack = Stack::deploy(&[], &[]).await;
    let client = stack.anonymous();

    let run = client.start(json!({ "slug": "hello-world" })).await;
    let snapshot = client.done(&run).await;

    assert!(film(&client, &snapshot).await.frames > 0);
    let assets = snapshot["assets"].as_array().unwrap();
    assert!(assets.iter().all(|asset| asset["storageKey"].as_str().unwrap().starts_with("anonymous/")));
    let rows = stack.rows().await;
    let mut of_run = rows.iter().filter(|row| row.to_string().contains(&run)).peekable();
    assert!(of_run.peek().is_some() && of_run.all(|row| row["x"]["N"].is_string()), "{rows:#?}");

    let step = &snapshot["steps"][0]["stepId"];
    stack.logged("a line that names the run and the step", |line| line["run"] == run && line["step"] == *step).await;
    let metric = stack.logged("the count of started runs", |line| line["RunsStarted"] == 1).await;
    assert_eq!(metric["_aws"]["CloudWatchMetrics"][0]["Metrics"][0]["Name"], "RunsStarted");
}

#[tokio::test]
async fn sixty_four_extensions_make_one_video() {
    let stack = Stack::deploy(&[], &[]).await;
    let client = stack.creator("ada");
    publish(&client, "entrance").await;

    let run = client.start(entrance(64, false)).await;

    film(&client, &client.done(&run).await).await.assert_lasts(65.0 * 15.0);
}

#[tokio::test]
async fn every_kind_of_step_runs_as_a_mock() {
    let stack = Stack::deploy(&[], &[]).await;
    let client = stack.creator("ada");
    publish(&client, "all-kinds").await;

    let run = client.start(json!({ "slug": "all-kinds" })).await;

    let film = film(&client, &client.done(&run).await).await;
    film.assert_lasts(8.0);
    assert!(film.sound_seconds.is_some());
}
