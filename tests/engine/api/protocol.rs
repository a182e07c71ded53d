//! What all routes have in common, and those for operators.

use std::{sync::atomic::Ordering::SeqCst, time::Duration};

use http::Method;
use serde_json::json;
use zap_api::MAX_BODY_BYTES;
use zap_core::ErrorCode;
use zap_tests::{Answer, Client, repository};

use super::host::{Host, Refusal, each, hello};

async fn send(client: &Client, body: impl Into<Vec<u8>>) -> Answer {
    Answer::to(client.request(Method::POST, "/api/zaps/run").body(body.into())).await
}

#[tokio::test]
async fn unknown_paths_and_methods_get_the_error_shape() {
    let client = Host::start().await.anonymous();
    for path in ["/nothing", "/api", "/api/runs/run_x/explode", "/static/1/nothing.js", "/static/1/%ff"] {
        client.get(path).await.refused(404, "NOT_FOUND");
    }
    for id in ["run_unknown", "nonsense", "%ff", "..%2F..%2Fx"] {
        client.get(&format!("/api/runs/{id}")).await.refused(404, "RUN_NOT_FOUND");
        client.get(&format!("/api/zaps/{id}")).await.refused(404, "UNKNOWN_ZAP");
    }
    for (path, allowed) in [("/api/zaps/run", "POST"), ("/api/providers/fal/webhook", "POST"), ("/", "GET,HEAD")] {
        let answer = Answer::to(client.request(Method::PATCH, path)).await;
        assert_eq!(answer.headers["allow"], allowed);
        answer.refused(405, "INVALID_INPUT");
    }
}

#[tokio::test]
async fn a_body_means_the_same_however_it_was_saved() {
    let client = Host::start().await.anonymous();
    let text = "{\r\n\t\"slug\": \"hello-world\", \"dryRun\": true,\r\n\"inputs\": {\"PROMPT\": \"un café ☕\"}}\r\n";
    for text in [text.to_owned(), format!("\u{feff}{text}")] {
        let utf_16 = |bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        for body in [utf_16(u16::to_le_bytes), utf_16(u16::to_be_bytes), text.as_bytes().to_vec()] {
            let receipt = send(&client, body).await.is(200).json();
            assert!(receipt["steps"][0]["prompt"].as_str().unwrap().contains("un café ☕"));
        }
    }
    assert!(send(&client, b"{\"slug\": \"caf\xe9\"}").await.refused(400, "INVALID_INPUT").contains("Windows-1252"));
}

#[tokio::test]
async fn a_wrong_body_is_refused_in_words() {
    let host = Host::start().await;
    let nested = format!("{{\"slug\": {}", "[".repeat(100_000));
    let cases = [
        ("", "has no `slug`"),
        ("{'slug': 'hello-world'}", "not JSON: key must be a string at line 1 column 2"),
        ("[]", "not a JSON object"),
        (&nested, "not JSON"),
        (r#"{"slug": 7}"#, "`slug` in the request's body must be a string"),
        (r#"{"slug": "hello-world", "live": "false"}"#, "`live` in the request's body must be a boolean"),
        (r#"{"slug": "hello-world", "extendCount": -1}"#, "`extendCount` in the request's body must be a whole number"),
        (r#"{"slug": "hello-world", "extendCount": 1.5}"#, "must be a whole number"),
        (r#"{"slug": "hello-world", "extendCount": 65}"#, "`extendCount` is 65"),
        (r#"{"slug": "hello-world", "provider": "acme"}"#, "must be one of `"),
        (r#"{"slug": "hello-world", "inputs": {"PROMPT": []}}"#, "must be strings, numbers or booleans"),
        (r#"{"slug": "hello-world", "inputs": {"PROMT": "x"}}"#, "Unknown input PROMT"),
        (r#"{"slug": "hello-world", "dry_run": true}"#, "`dryRun` is misspelt"),
        (r#"{"slug": "hello-world", "extend": 2}"#, "`extendCount` is misspelt"),
    ];
    for (body, cause) in cases {
        let message = send(&host.anonymous(), body).await.refused(400, "INVALID_INPUT");
        assert!(message.contains(cause), "{message} should say {cause}");
    }
    assert_eq!(host.run_count(), 0);
    send(&host.anonymous(), r#"{"slug": "hello-world", "credentialMode": "byok", "extendCount": 2.0, "inputs": null}"#)
        .await
        .is(200);
}

#[tokio::test]
async fn a_body_over_the_limit_is_pointed_to_uploads() {
    let client = Host::start().await.anonymous();
    let mut body = hello().to_string().into_bytes();
    body.resize(MAX_BODY_BYTES, b' ');
    send(&client, body.clone()).await.is(200);

    body.push(b' ');
    let answer = send(&client, body).await;
    assert!(answer.text().contains("/api/uploads"));
    answer.refused(413, "TOO_LARGE");
}

#[tokio::test]
async fn only_the_listed_origins_may_call_from_a_browser() {
    let app = "https://app.example";
    for (setting, allowed) in
        [("", None), ("https://other.example", None), ("https://App.example/", Some(app)), ("*", Some("*"))]
    {
        let client = Host::with(&[("ZAP_CORS_ORIGINS", setting)]).await.anonymous();
        let preflight = client.request(Method::OPTIONS, "/api/secrets").header("access-control-request-method", "PUT");
        for request in [preflight, client.request(Method::GET, "/api/runs")] {
            let headers = Answer::to(request.header("origin", app)).await.headers;
            assert_eq!(headers.get("access-control-allow-origin").map(|value| value.to_str().unwrap()), allowed);
        }
    }
}

#[test]
fn a_bad_setting_is_named_before_anything_is_served() {
    for name in ["ZAP_CORS_ORIGINS", "ZAP_JWKS_URL", "ZAP_ANONYMOUS_RUNS_PER_MINUTE", "ZAP_MAX_RECIPES_PER_CREATOR"] {
        let error = Host::unstarted(&[(name, "many")]).router().unwrap_err();
        assert!(error.code == ErrorCode::InvalidSetting && error.message.contains(name), "{error}");
    }
}

#[tokio::test]
async fn a_failing_store_is_reported_and_leaves_the_health_check_and_pages_up() {
    let host = Host::start().await;
    host.store.is_down.store(true, SeqCst);

    assert_eq!(host.anonymous().get("/healthz").await.is(200).json()["ok"], true);
    for page in ["/", "/runs/run_x"] {
        assert!(host.anonymous().get(page).await.is(200).text().contains("<html"));
    }
    let answer = host.anonymous().post("/api/zaps/run", hello()).await;
    assert_eq!(answer.json()["error"]["retryable"], true);
    answer.refused(503, "UNAVAILABLE");
    assert_eq!(host.memory.queue.take(), []);
}

#[tokio::test]
async fn the_drain_route_wakes_overdue_runs_for_whoever_has_its_secret() {
    let drain = async |host: &Host, secret: &str| {
        let request = host.anonymous().request(Method::POST, "/api/providers/poll/drain");
        Answer::to(request.header("x-zap-cron-secret", secret)).await
    };
    drain(&Host::start().await, "").await.refused(401, "UNAUTHORIZED");

    let host = Host::with(&[("ZAP_POLL_DRAIN_SECRET", "right")]).await;
    let run = host.anonymous().start(hello()).await;
    host.memory.queue.take();
    host.clock.skip(Duration::from_secs(3600));
    drain(&host, "wrong").await.refused(401, "UNAUTHORIZED");
    assert_eq!(host.memory.queue.take(), []);

    let drained = drain(&host, "right").await.is(200).json();
    assert_eq!((&drained["drained"], each(&drained["results"], "runId")), (&json!(1), vec![&*run]));
    assert_eq!(host.memory.queue.take().len(), 1);
}

#[tokio::test]
async fn the_published_openapi_document_is_the_one_served() {
    let served = Host::start().await.anonymous().get("/openapi.json").await.is(200).json();
    repository::assert_current("docs/openapi.json", &served);
}

#[tokio::test]
async fn every_documented_route_exists_and_every_reference_resolves() {
    let client = Host::start().await.anonymous();
    let document = client.get("/openapi.json").await.json();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let answer = Answer::to(client.request(method.to_uppercase().parse().unwrap(), path)).await;
            assert!(
                operation["responses"].get(answer.status.to_string()).is_some(),
                "{method} {path}: {}",
                answer.status
            );
            assert_ne!(answer.json()["error"]["code"], "NOT_FOUND", "{method} {path}");
        }
    }
    for reference in document.to_string().split("\"$ref\":\"#").skip(1) {
        let pointer = reference.split('"').next().unwrap();
        assert!(document.pointer(pointer).is_some(), "{pointer}");
    }
}

#[tokio::test]
async fn the_documents_examples_work_and_its_enums_are_spelt_as_on_the_wire() {
    let ada = Host::start().await.creator("ada");
    let schemas = &ada.get("/openapi.json").await.json()["components"]["schemas"];

    assert_eq!(schemas["KeyType"]["enum"], ada.get("/api/secrets").await.json()["secretTypes"]);
    for (path, schema, field) in [("publish", "PublishRequest", "zapMd"), ("run", "RunRequest", "slug")] {
        let example = &schemas[schema]["properties"][field]["example"];
        ada.post(&format!("/api/zaps/{path}"), json!({field: example})).await.is(200);
    }
}
