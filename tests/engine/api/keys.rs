//! Creators' keys go in, and never come out.

use http::Method;
use serde_json::json;
use zap_tests::{Answer, Client};

use super::host::{Host, Refusal, each, publish};

const PLANTED: &str = "planted-0123456789-wxyz";

async fn put(client: &Client, secret_type: &str) -> Answer {
    client.put_key(secret_type, PLANTED).await
}

#[tokio::test]
async fn a_key_is_stored_masked_deleted_and_stored_again() {
    let host = Host::start().await;
    let ada = host.creator("ada");
    publish(&ada, "picture", json!({})).await.is(200);
    let live = json!({"slug": "picture", "live": true});
    assert!(ada.post("/api/zaps/run", live.clone()).await.refused(400, "MISSING_KEY").contains("fal_key"));

    let secret = &put(&ada, "fal_key").await.is(200).json()["secret"];
    assert_eq!((&secret["provider"], &secret["last4"]), (&json!("fal"), &json!("wxyz")));
    assert_eq!(ada.get("/api/secrets").await.json()["secrets"], json!([secret]));
    for other in [host.creator("bob"), host.anonymous()] {
        let list = other.get("/api/secrets").await.is(200).json();
        assert_eq!((&list["secrets"], &list["configured"]), (&json!([]), &json!(true)));
    }

    let delete = ada.request(Method::DELETE, "/api/secrets").json(&json!({"secretType": "fal_key"}));
    assert_eq!(Answer::to(delete).await.json(), json!({"ok": true}));
    ada.post("/api/zaps/run", live.clone()).await.refused(400, "MISSING_KEY");
    put(&ada, "fal_key").await.is(200);
    put(&ada, "gmi_api_key").await.is(200);
    Answer::to(ada.request(Method::DELETE, "/api/secrets?secretType=gmi_api_key")).await.is(200);
    assert_eq!(each(&ada.get("/api/secrets").await.json()["secrets"], "secretType"), ["fal_key"]);
    ada.start(live).await;
}

#[tokio::test]
async fn a_live_run_never_falls_back_on_the_operators_key() {
    let host = Host::with(&[("FAL_KEY", PLANTED)]).await;
    let ada = host.creator("ada");
    publish(&ada, "picture", json!({})).await.is(200);

    ada.post("/api/zaps/run", json!({"slug": "picture", "live": true})).await.refused(400, "MISSING_KEY");
    assert_eq!(host.run_count(), 0);
}

#[tokio::test]
async fn a_key_sent_in_the_wrong_place_is_not_repeated() {
    let host = Host::start().await;
    let ada = host.creator("ada");
    let bodies = [
        json!({"secretType": PLANTED, "value": "fal_key"}).to_string(),
        json!({"secretType": format!("expected {PLANTED}"), "value": "x"}).to_string(),
        json!({"secretType": "fal_key", "value": [PLANTED]}).to_string(),
        json!({"secretType": "fal_key", "value": format!("Key {PLANTED}")}).to_string(),
        json!({"secretType": {PLANTED: 1}}).to_string(),
        json!({PLANTED: "fal_key"}).to_string(),
        json!(PLANTED).to_string(),
        format!("{{\"value\": {PLANTED}}}"),
    ];
    for body in bodies {
        let answer = Answer::to(ada.request(Method::PUT, "/api/secrets").body(body)).await;
        assert!(!answer.text().contains("planted"), "{}", answer.text());
        answer.refused(400, "INVALID_INPUT");
    }
    assert!(!host.bearer(PLANTED).get("/api/secrets").await.is(401).text().contains("planted"));
    assert_eq!(host.memory.store.items(), []);
}

#[tokio::test]
async fn the_operator_bounds_the_number_of_keys() {
    let host = Host::with(&[("ZAP_MAX_SECRETS", "1")]).await;
    put(&host.creator("ada"), "fal_key").await.is(200);
    put(&host.creator("bob"), "fal_key").await.refused(409, "LIMIT_EXCEEDED");
    put(&host.creator("ada"), "fal_key").await.is(200);
}
