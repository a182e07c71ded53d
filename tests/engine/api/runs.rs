//! Starting runs, and looking at them.

use std::{sync::atomic::Ordering::SeqCst, time::Duration};

use futures_util::future::join_all;
use http::Method;
use serde_json::{Value, json};
use zap_runtime::ports::Blobs;
use zap_tests::{Answer, Client};

use super::host::{Host, Refusal, each, hello, publish, recipe};

async fn keyed(client: &Client, key: &str, body: &Value) -> Answer {
    Answer::to(client.request(Method::POST, "/api/zaps/run").header("idempotency-key", key).json(body)).await
}

#[track_caller]
fn assert_has(object: &Value, fields: &str) {
    for field in fields.split(' ') {
        assert!(object.get(field).is_some(), "{field} is not in {object}");
    }
}

#[tokio::test]
async fn a_run_is_durable_when_it_is_answered_and_has_the_fields_that_clients_expect() {
    let host = Host::start().await;
    let receipt = host.anonymous().post("/api/zaps/run", hello()).await.is(200).json();
    let run = receipt["runId"].as_str().unwrap();

    assert_has(&receipt, "message quoteUsd runId status statusUrl steps");
    assert_has(&receipt["steps"][0], "kind model provider quoteUsd status stepId");
    assert_eq!((&receipt["status"], &receipt["statusUrl"]), (&json!("queued"), &json!(format!("/runs/{run}"))));
    assert_eq!((&receipt["quoteUsd"], &receipt["liveQuoteUsd"]), (&json!(0), &json!(0.38)));
    assert_eq!(host.memory.queue.take().len(), 1);

    let snapshot = host.beside("192.0.2.2").await.anonymous().get(&format!("/api/runs/{run}")).await.is(200).json();
    assert_has(&snapshot, "run steps assets feedback statusUrl remainingBudgetUsd");
    assert_has(&snapshot["run"], "runId zapSlug zapVersion status stage inputs costUsd startedAt");
    assert_has(&snapshot["steps"][0], "runId stepId kind status progress priceQuoteUsd provider model");
}

#[tokio::test]
async fn a_dry_run_shows_filled_prompts_and_stores_nothing() {
    let host = Host::start().await;
    let body = json!({"slug": "hello-world", "dryRun": true, "inputs": {"PROMPT": 1966}});

    let receipt = keyed(&host.anonymous(), "key", &body).await.is(200).json();

    assert_eq!((&receipt["status"], &receipt["dryRun"]), (&json!("planned"), &json!(true)));
    assert!(receipt["steps"][0]["prompt"].as_str().unwrap().contains("1966"));
    assert_eq!((host.memory.store.items(), host.memory.queue.take()), (vec![], vec![]));
}

#[tokio::test]
async fn the_server_holds_live_runs_to_the_cap_and_lets_mock_runs_past_it() {
    let host = Host::start().await;
    let ada = host.creator("ada");
    publish(&ada, "tight", json!({"zapMd": recipe("tight", 0.02)})).await.is(200);
    publish(&ada, "exact", json!({"zapMd": recipe("exact", 0.03)})).await.is(200);

    let refusal = ada.post("/api/zaps/run", json!({"slug": "tight", "live": true})).await;
    assert_eq!(refusal.refused(400, "BUDGET_EXCEEDED"), "Run quote $0.03 exceeds recipe cap $0.02.");
    assert_eq!((host.run_count(), host.memory.queue.take()), (0, vec![]));
    ada.start(json!({"slug": "exact", "live": true, "dryRun": true})).await;
    ada.start(json!({"slug": "tight"})).await;
}

#[tokio::test]
async fn a_model_with_no_price_runs_live_only_when_allowed() {
    let ada = Host::start().await.creator("ada");
    let zap_md = recipe("novel", 1.0).replace("flux/dev", "novel");
    let published = publish(&ada, "novel", json!({"zapMd": zap_md})).await.is(200).json();
    assert!(published["warnings"].to_string().contains("fal-ai/novel"));

    let mut body = json!({"slug": "novel", "live": true, "dryRun": true});
    ada.post("/api/zaps/run", body.clone()).await.refused(400, "UNKNOWN_MODEL");
    body["allowUnpriced"] = json!(true);
    assert_eq!(ada.post("/api/zaps/run", body).await.is(200).json()["steps"][0]["unpriced"], true);
}

#[tokio::test]
async fn extensions_follow_the_recipes_minimum_and_default() {
    let ada = Host::start().await.creator("ada");
    let more = "  - {id: clip, kind: video.gen, duration_s: 5, inputs: [still], prompt: Go.}
  - {id: more, kind: video.extend, duration_s: 5, prompt: On., repeat: {min: 1, default: 2, max: 3}}\n---\n";
    let zap_md = recipe("long", 9.0).replace("}\n---\n", &format!("}}\n{more}"));
    publish(&ada, "long", json!({"zapMd": zap_md})).await.is(200);

    assert_eq!(ada.get("/api/zaps/long").await.json()["extend"], json!({"min": 1, "default": 2, "max": 3}));
    for (asked, extensions) in [(json!(null), 2), (json!(0), 1), (json!(64), 3)] {
        let receipt = ada.post("/api/zaps/run", json!({"slug": "long", "extendCount": asked})).await.is(200).json();
        assert_eq!(each(&receipt["steps"], "stepId").len(), 2 + extensions);
    }
}

#[tokio::test]
async fn a_repeated_key_gives_the_first_answer_and_a_changed_body_is_refused() {
    let host = Host::with(&[("ZAP_ANONYMOUS_RUNS_PER_MINUTE", "1")]).await;
    for client in [host.creator("ada"), host.anonymous()] {
        let first = keyed(&client, "key", &hello()).await.is(200);
        let again = keyed(&client, "key", &json!({"live": false, "inputs": {}, "slug": "hello-world"})).await.is(200);

        assert_eq!(again.json(), first.json());
        assert!(again.headers["idempotent-replayed"] == "true" && !first.headers.contains_key("idempotent-replayed"));
        let changed = json!({"slug": "hello-world", "inputs": {"PROMPT": "a fox"}});
        keyed(&client, "key", &changed).await.refused(409, "IDEMPOTENCY_CONFLICT");
        keyed(&client, &"k".repeat(256), &hello()).await.refused(400, "INVALID_INPUT");
    }
    assert_eq!(host.run_count(), 2);

    keyed(&host.creator("bob"), "key", &hello()).await.is(200);
    keyed(&host.beside("192.0.2.2").await.anonymous(), "key", &hello()).await.is(200);
    assert_eq!(host.run_count(), 4, "one caller's key must not find another's run");
}

#[tokio::test]
async fn requests_that_race_under_one_key_start_one_run() {
    let host = Host::start().await;
    let (ada, body) = (host.creator("ada"), hello());
    host.store.start_race(8);
    host.store.loses_an_answer.store(true, SeqCst);

    let answers = join_all((0..8).map(|_| keyed(&ada, "key", &body))).await;

    assert!(answers.iter().all(|answer| answer.status == 200 && answer.body == answers[0].body));
    assert_eq!(host.run_count(), 1);
}

#[tokio::test]
async fn a_reader_who_has_seen_a_revision_waits_for_the_next() {
    let client = Host::start().await.anonymous();
    let path = format!("/api/runs/{}", client.start(hello()).await);
    let seen = client.get(&path).await.headers["etag"].to_str().unwrap().to_owned();
    let read = async |query: &str, tag: &str| {
        Answer::to(client.request(Method::GET, &format!("{path}{query}")).header("if-none-match", tag)).await
    };

    for (query, tag) in [("", seen.clone()), ("?wait=0", format!("\"0\", W/{seen}")), ("?wait=1", seen.clone())] {
        let unchanged = read(query, &tag).await.is(304);
        assert!(unchanged.headers["etag"] == seen && unchanged.body.is_empty());
    }
    read("?wait=soon", &seen).await.refused(400, "INVALID_INPUT");

    let cancel = async {
        tokio::time::sleep(Duration::from_millis(200)).await;
        client.post(&format!("{path}/cancel"), json!({})).await.is(200)
    };
    let (changed, canceled) = tokio::join!(read("?wait=9999", &seen), cancel);
    assert_eq!(changed.headers["etag"], canceled.headers["etag"]);
    assert_eq!(changed.is(200).json()["run"]["status"], "canceled");
}

#[tokio::test]
async fn history_comes_in_pages_with_the_newest_run_first() {
    let host = Host::start().await;
    let (ada, mut runs) = (host.creator("ada"), Vec::new());
    for _ in 0..3 {
        runs.insert(0, ada.start(hello()).await);
        host.clock.skip(Duration::from_secs(1));
    }

    let first = ada.get("/api/runs?limit=2").await.is(200).json();
    assert_eq!(each(&first["runs"], "runId"), runs[..2]);
    assert_has(&first["runs"][0], "quoteUsd costUsd capUsd");
    let second = ada.get(&format!("/api/runs?limit=2&cursor={}", first["nextCursor"].as_str().unwrap())).await.json();
    assert_eq!((each(&second["runs"], "runId"), second.get("nextCursor")), (vec![&*runs[2]], None));
    for query in ["limit=0", "limit=101", "limit=1&limit=2", "cursor=x"] {
        ada.get(&format!("/api/runs?{query}")).await.refused(400, "INVALID_INPUT");
    }
}

#[tokio::test]
async fn a_file_input_is_a_url_or_the_callers_own_upload_and_never_a_path() {
    let host = Host::start().await;
    let ada = host.creator("ada");
    let zap_md = recipe("portrait", 1.0).replace("inputs:\n", "inputs:\n  image: {type: image, required: true}\n");
    publish(&ada, "portrait", json!({"zapMd": zap_md})).await.is(200);
    let with = |image: &Value| json!({"slug": "portrait", "inputs": {"image": image}});

    let upload = ada.post("/api/uploads", json!({"bytes": 3, "contentType": "image/png"})).await.is(200).json();
    ada.post("/api/zaps/run", with(&upload["input"])).await.refused(400, "INVALID_INPUT");
    let key = upload["uploadUrl"].as_str().unwrap().strip_prefix("memory:").unwrap().parse().unwrap();
    host.memory.blobs.put_bytes(&key, b"png".to_vec(), "image/png").await.unwrap();
    ada.start(with(&upload["input"])).await;
    ada.start(with(&json!("data:image/png;base64,cG5n"))).await;

    host.creator("bob").post("/api/zaps/run", with(&upload["input"])).await.refused(400, "INVALID_INPUT");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "png").unwrap();
    for value in [json!(file.path()), json!(format!("file://{}", file.path().display())), json!(null)] {
        ada.post("/api/zaps/run", with(&value)).await.refused(400, "INVALID_INPUT");
    }
    ada.post("/api/uploads", json!({"bytes": 1_u64 << 40, "contentType": "video/mp4"})).await.refused(413, "TOO_LARGE");
}
