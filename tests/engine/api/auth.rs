//! Who counts as a creator, and what is theirs.

use std::{
    sync::{
        Arc, Mutex,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use aws_lc_rs::{
    rand::SystemRandom,
    rsa::{self, KeySize},
    signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair, RSA_PKCS1_SHA256},
};
use axum::{Json, Router, routing::get};
use base64::{Engine, engine::general_purpose::URL_SAFE_NO_PAD as BASE64};
use futures_util::future::join_all;
use http::{Method, StatusCode};
use jsonwebtoken::{EncodingKey, Header, get_current_timestamp};
use serde_json::{Value, json};
use zap_tests::Answer;

use super::host::{Host, ISSUER, JWT_SECRET, Refusal, hello, serve};

/// A signed-in user's claims, with `changes`. Null removes a claim.
fn claims(changes: Value) -> Value {
    let exp = get_current_timestamp() + 3600;
    let mut claims = json!({"iss": ISSUER, "aud": "authenticated", "role": "authenticated", "sub": "ada", "exp": exp});
    let fields = claims.as_object_mut().unwrap();
    fields.extend(changes.as_object().unwrap().clone());
    fields.retain(|_, value| !value.is_null());
    claims
}

fn hs256(secret: &str, claims: &Value) -> String {
    jsonwebtoken::encode(&Header::default(), claims, &EncodingKey::from_secret(secret.as_bytes()).unwrap()).unwrap()
}

fn token(header: Value, sign: impl Fn(&[u8]) -> Vec<u8>) -> String {
    let signed = format!("{}.{}", BASE64.encode(header.to_string()), BASE64.encode(claims(json!({})).to_string()));
    format!("{signed}.{}", BASE64.encode(sign(signed.as_bytes())))
}

/// A new public key, and a token that it verifies.
fn es256(id: &str) -> (Value, String) {
    let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap();
    let (x, y) = pair.public_key().as_ref()[1..].split_at(32);
    let key =
        json!({"kty": "EC", "crv": "P-256", "alg": "ES256", "kid": id, "x": BASE64.encode(x), "y": BASE64.encode(y)});
    let sign = |bytes: &[u8]| pair.sign(&SystemRandom::new(), bytes).unwrap().as_ref().to_vec();
    (key, token(json!({"alg": "ES256", "kid": id}), sign))
}

fn rs256(id: &str) -> (Value, String) {
    let pair = rsa::KeyPair::generate(KeySize::Rsa2048).unwrap();
    let rsa::PublicKeyComponents::<Vec<u8>> { n, e } = pair.public_key().into();
    let sign = |bytes: &[u8]| {
        let mut signature = vec![0; pair.public_modulus_len()];
        pair.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), bytes, &mut signature).unwrap();
        signature
    };
    let key = json!({"kty": "RSA", "kid": id, "n": BASE64.encode(n), "e": BASE64.encode(e)});
    (key, token(json!({"alg": "RS256", "kid": id}), sign))
}

/// Serves its keys, or fails while it has none.
#[derive(Default)]
struct Issuer {
    keys: Mutex<Option<Vec<Value>>>,
    fetches: AtomicUsize,
}

impl Issuer {
    async fn start(keys: Option<Vec<Value>>) -> (Arc<Self>, Host) {
        let issuer = Arc::new(Self { keys: Mutex::new(keys), ..Self::default() });
        let served = issuer.clone();
        let answer = move || async move {
            served.fetches.fetch_add(1, SeqCst);
            let keys = served.keys.lock().unwrap().clone();
            keys.map(|keys| Json(json!({"keys": keys}))).ok_or(StatusCode::BAD_GATEWAY)
        };
        let url = serve(Router::new().route("/", get(answer))).await;
        (issuer, Host::with(&[("ZAP_JWT_SECRET", ""), ("ZAP_JWKS_URL", &url)]).await)
    }
}

async fn history(host: &Host, token: &str) -> Answer {
    host.bearer(token).get("/api/runs").await
}

#[tokio::test]
async fn only_a_signed_in_users_token_is_accepted() {
    let host = Host::start().await;
    let signed = |changes| hs256(JWT_SECRET, &claims(changes));
    history(&host, &signed(json!({}))).await.is(200);
    history(&host, &signed(json!({"aud": ["other", "authenticated"], "is_anonymous": false}))).await.is(200);

    let api_key = |role| signed(json!({"iss": "supabase", "role": role, "aud": null, "sub": null}));
    let now = get_current_timestamp();
    let refused = [
        (signed(json!({"exp": now - 5})), "has expired"),
        (signed(json!({"exp": null})), "signed-in user"),
        (signed(json!({"nbf": now + 3000})), "not valid yet"),
        (signed(json!({"is_anonymous": true})), "signed-in user"),
        (signed(json!({"role": "anon"})), "signed-in user"),
        (signed(json!({"aud": "other"})), "signed-in user"),
        (signed(json!({"sub": ""})), "signed-in user"),
        (signed(json!({"iss": "https://other.example/auth/v1"})), "another issuer"),
        (api_key("anon"), "signed-in user"),
        (api_key("service_role"), "signed-in user"),
        (hs256("some-other-projects-secret-for-tokens", &claims(json!({}))), "not signed by a key"),
        (token(json!({"alg": "none"}), |_| Vec::new()), "not a signed JWT"),
        (token(json!({"alg": "HS256"}), |_| Vec::new()), "not signed by a key"),
        (es256("one").1, "algorithm"),
        ("anything".to_owned(), "not a signed JWT"),
    ];
    for (token, cause) in refused {
        let answer = history(&host, &token).await;
        assert_eq!(answer.headers["www-authenticate"], "Bearer");
        let message = answer.refused(401, "UNAUTHORIZED");
        assert!(message.contains(cause), "{message} should say {cause}");
        // A mock run needs no token, but a bad one is not taken for none.
        host.bearer(&token).post("/api/zaps/run", hello()).await.refused(401, "UNAUTHORIZED");
    }
    assert_eq!(host.run_count(), 0);
}

#[tokio::test]
async fn a_clock_a_little_ahead_of_ours_does_not_spoil_a_new_token() {
    let token = hs256(JWT_SECRET, &claims(json!({"nbf": get_current_timestamp() + 20})));
    history(&Host::start().await, &token).await.is(200);
}

#[tokio::test]
async fn a_server_with_no_issuer_or_no_key_accepts_no_token() {
    for unset in ["ZAP_JWT_ISSUER", "ZAP_JWT_SECRET"] {
        let host = Host::with(&[(unset, "")]).await;
        let message = history(&host, &hs256(JWT_SECRET, &claims(json!({})))).await.refused(401, "UNAUTHORIZED");
        assert!(message.contains("not set up"));
        assert_eq!(host.anonymous().get("/api/secrets").await.is(200).json()["configured"], false);
        host.anonymous().start(hello()).await;
    }
}

#[tokio::test]
async fn what_needs_a_token_is_refused_without_one_whatever_host_is_claimed() {
    let anonymous = Host::start().await.anonymous();
    let routes = [
        (Method::POST, "/api/zaps/run"),
        (Method::GET, "/api/runs"),
        (Method::GET, "/api/zaps?mine=true"),
        (Method::POST, "/api/zaps/publish"),
        (Method::POST, "/api/uploads"),
        (Method::PUT, "/api/secrets"),
        (Method::DELETE, "/api/secrets"),
        (Method::POST, "/api/providers/poll/drain"),
    ];
    for (method, path) in routes {
        let request = anonymous.request(method, path).header("host", "localhost");
        Answer::to(request.json(&json!({"slug": "hello-world", "live": true}))).await.refused(401, "UNAUTHORIZED");
    }
}

#[tokio::test]
async fn a_creators_run_does_not_exist_for_anyone_else() {
    let host = Host::start().await;
    let run = host.creator("ada").start(hello()).await;
    let stored = host.memory.store.items();

    for stranger in [host.creator("bob"), host.anonymous()] {
        let path = format!("/api/runs/{run}");
        stranger.get(&path).await.refused(404, "RUN_NOT_FOUND");
        Answer::to(stranger.request(Method::GET, &path).header("if-none-match", "*"))
            .await
            .refused(404, "RUN_NOT_FOUND");
        for command in ["approve", "retry", "rerun-from", "resume", "cancel", "feedback"] {
            let body = json!({"stepId": "frame", "vote": "up"});
            stranger.post(&format!("{path}/{command}"), body).await.refused(404, "RUN_NOT_FOUND");
        }
    }
    assert_eq!(host.creator("bob").get("/api/runs").await.json()["runs"], json!([]));
    assert!(stored.iter().all(|item| host.memory.store.items().contains(item)));
}

#[tokio::test]
async fn an_issuers_keys_are_fetched_once_for_many_requests() {
    let ((ec_key, ec_token), (rsa_key, rsa_token)) = (es256("ec"), rs256("rsa"));
    let (issuer, host) = Issuer::start(Some(vec![json!({"kty": "new"}), ec_key.clone(), rsa_key])).await;

    for answer in join_all([&ec_token, &rsa_token].repeat(8).into_iter().map(|token| history(&host, token))).await {
        answer.is(200);
    }
    history(&host, &es256("ec").1).await.refused(401, "UNAUTHORIZED");
    history(&host, &hs256(&ec_key.to_string(), &claims(json!({})))).await.refused(401, "UNAUTHORIZED");
    assert_eq!(issuer.fetches.load(SeqCst), 1);
}

#[tokio::test]
async fn a_new_key_is_picked_up_and_a_withdrawn_one_lapses() {
    let ((old_key, old_token), (new_key, new_token)) = (es256("old"), es256("new"));
    let (issuer, host) = Issuer::start(Some(vec![old_key.clone()])).await;
    history(&host, &old_token).await.is(200);

    *issuer.keys.lock().unwrap() = Some(vec![old_key, new_key.clone()]);
    host.clock.skip(Duration::from_secs(6));
    history(&host, &new_token).await.is(200);

    *issuer.keys.lock().unwrap() = Some(vec![new_key]);
    host.clock.skip(Duration::from_secs(601));
    history(&host, &old_token).await.refused(401, "UNAUTHORIZED");
}

#[tokio::test]
async fn unknown_key_ids_do_not_each_cause_a_fetch() {
    let (issuer, host) = Issuer::start(Some(Vec::new())).await;
    for id in 0..20 {
        history(&host, &es256(&id.to_string()).1).await.refused(401, "UNAUTHORIZED");
    }
    assert_eq!(issuer.fetches.load(SeqCst), 1);
}

#[tokio::test]
async fn an_issuer_that_is_down_is_not_blamed_on_the_token() {
    let (key, token) = es256("one");
    let (issuer, host) = Issuer::start(Some(vec![key])).await;
    history(&host, &token).await.is(200);

    *issuer.keys.lock().unwrap() = None;
    host.clock.skip(Duration::from_secs(1800));
    history(&host, &token).await.is(200);
    host.clock.skip(Duration::from_secs(1801));
    history(&host, &token).await.refused(503, "UNAVAILABLE");
}
