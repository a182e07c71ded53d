//! Live runs against the fakes, with keys from Secrets Manager.

use serde_json::{Value, json};
use zap_tests::{
    fakes::{Fault, Webhooks},
    wait::eventually,
};

use crate::support::{Live, entrance, film};

fn step<'a>(snapshot: &'a Value, id: &str) -> &'a Value {
    snapshot["steps"].as_array().unwrap().iter().find(|step| step["stepId"] == id).unwrap()
}

#[tokio::test]
async fn a_fal_webhook_finishes_its_step_long_before_the_first_poll() {
    // The test gives up well before these 15 minutes.
    let live = Live::deploy("entrance", &[("ZAP_POLL_INITIAL_MS", "900000".into())]).await;
    live.fakes.fal.hold();
    let run = live.client.start(entrance(0, true)).await;
    live.client.until(&run, |snapshot| step(snapshot, "outline")["providerRequestId"].is_string()).await;

    live.fakes.fal.release();

    live.client.until(&run, |snapshot| step(snapshot, "costume")["status"] == "done").await;
    let answers =
        eventually("two answers", async || Some(live.fakes.fal.webhook_answers()).filter(|all| all.len() > 1));
    assert_eq!(answers.await, [200, 200]);
}

#[tokio::test]
async fn polls_finish_a_run_whose_webhooks_are_all_dropped_and_each_extension_continues_the_clip_before() {
    let live = Live::deploy("entrance", &[]).await;
    live.fakes.fal.set_webhooks(Webhooks::Dropped);

    let run = live.client.start(entrance(2, true)).await;

    film(&live.client, &live.paid_for(&run).await).await.assert_lasts(45.0);
    assert!(live.fakes.fal.webhook_answers().is_empty());
    let clips = live.fakes.gmi.jobs();
    assert!(clips.len() == 3 && clips.windows(2).all(|pair| pair[1].starts_from_end_of(&pair[0])));
}

#[tokio::test]
async fn a_job_whose_submit_lost_its_answer_is_adopted_and_bought_once() {
    let live = Live::deploy("entrance", &[]).await;
    live.fakes.fal.inject([Fault::CutAfterAccepting]);
    live.fakes.gmi.inject([Fault::CutAfterAccepting]);

    let run = live.client.start(entrance(0, true)).await;

    film(&live.client, &live.paid_for(&run).await).await.assert_lasts(15.0);
    assert_eq!((live.fakes.fal.submits(), live.fakes.gmi.submits()), (2, 1));
    live.stack.logged("the doubt's metric", |line| line["AttemptsInDoubt"] == 1 && line["run"] == run).await;
}

#[tokio::test]
async fn every_kind_of_step_runs_live() {
    let live = Live::deploy("all-kinds", &[]).await;

    let run = live.client.start(json!({ "slug": "all-kinds", "live": true })).await;

    let film = film(&live.client, &live.paid_for(&run).await).await;
    film.assert_lasts(8.0);
    assert!(film.sound_seconds.is_some());
}

#[tokio::test]
async fn a_planted_key_is_in_no_response_log_row_or_message() {
    let live = Live::deploy("judged", &[]).await;
    let (stack, client) = (&live.stack, &live.client);
    stack.set_delivery(false).await;

    let mut seen = Vec::new();
    // The first two quote the key back.
    for fault in [Fault::EchoSecrets, Fault::FailJob, Fault::None] {
        live.fakes.gmi.inject([fault]);
        let receipt = client.post("/api/zaps/run", json!({ "slug": "judged", "live": true })).await.is(200);
        let run = receipt.json()["runId"].as_str().unwrap().to_owned();
        let ended = eventually("the run to end", async || {
            for (function, body) in stack.take_all().await {
                stack.deliver(function, &[&body], 1).await;
                seen.push(body);
            }
            let snapshot = client.get(&format!("/api/runs/{run}")).await.is(200);
            seen.push(snapshot.text());
            Some(snapshot.json()).filter(|snapshot| snapshot["run"]["busy"] == false)
        });
        assert_eq!(step(&ended.await, "clip")["attempts"][0]["error"].is_object(), fault != Fault::None);
        seen.push(receipt.text());
    }
    assert!(!live.fakes.judge.calls().is_empty());
    for path in ["/api/secrets", "/api/runs"] {
        seen.push(client.get(path).await.is(200).text());
    }
    stack.logged("a finished run", |line| line["run_status"] == "done").await;
    seen.extend(stack.log().await);
    seen.extend(stack.rows().await.iter().map(Value::to_string));

    for (_, key) in live.fakes.keys() {
        let secret = key.rsplit(':').next().unwrap();
        assert_eq!(seen.iter().find(|text| text.contains(secret)), None);
    }
}
