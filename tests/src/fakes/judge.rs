//! A fake of an OpenAI-compatible vision endpoint, whose verdicts a test writes.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Json, Router,
    extract::State,
    response::Response,
    routing::{get, post},
};
use base64::{Engine, engine::general_purpose::STANDARD};
use http::HeaderMap;
use serde_json::{Value, json};
use zap_core::Usd;

use super::{
    Loopback, Variables, media,
    server::{cut, header, reply},
};

/// What the judge does with one call.
#[derive(Clone, Debug, PartialEq)]
pub enum Ruling {
    /// Gives every criterion this score.
    Score(f64),
    /// The same, after two seconds.
    SlowScore(f64),
    /// Answers with this text, whatever the schema.
    Say(String),
    /// Fails with this status, free of charge.
    Status(u16),
    /// Bills the call and closes the connection.
    Cut,
}

/// A fake judge. Until it is told otherwise, it scores everything 0.9.
pub struct FakeJudge {
    state: Arc<Mutex<Script>>,
    server: Loopback,
}

struct Script {
    next: VecDeque<Ruling>,
    usual: Ruling,
    calls: Vec<Value>,
    bill: Usd,
}

impl FakeJudge {
    /// The only key it accepts.
    pub const KEY: &str = "fake-judge-key-secret-55d0";
    /// What a call costs.
    pub const PRICE: Usd = Usd::micros(1500);

    pub fn start() -> Self {
        let state = Script { next: VecDeque::new(), usual: Ruling::Score(0.9), calls: Vec::new(), bill: Usd::ZERO };
        let state = Arc::new(Mutex::new(state));
        let server = Loopback::start(|_| {
            Router::new()
                .route("/v1/chat/completions", post(complete))
                .route("/v1/credits", get(account))
                .route("/v1/key", get(account))
                .with_state(state.clone())
        });
        Self { state, server }
    }

    /// The setting that replaces the judge's base URL.
    pub fn settings(&self) -> Variables {
        vec![("ZAP_JUDGE_URL", format!("{}/v1", self.server.url()))]
    }

    /// What the next calls get, in order.
    pub fn script(&self, rulings: impl IntoIterator<Item = Ruling>) {
        self.state.lock().unwrap().next.extend(rulings);
    }

    /// What calls get once the script has run out.
    pub fn always(&self, ruling: Ruling) {
        self.state.lock().unwrap().usual = ruling;
    }

    /// The body of every valid call.
    pub fn calls(&self) -> Vec<Value> {
        self.state.lock().unwrap().calls.clone()
    }

    pub fn bill(&self) -> Usd {
        self.state.lock().unwrap().bill
    }
}

fn error(status: u16, message: &str) -> Response {
    reply(status, json!({"error": {"message": message, "code": status}}))
}

fn check(body: &Value) -> Result<(), &'static str> {
    let messages =
        body["messages"].as_array().filter(|_| body["model"].is_string()).ok_or("model and messages are required")?;
    let parts = messages.iter().filter_map(|message| message["content"].as_array()).flatten();
    for picture in parts.filter(|part| part["type"] != "text") {
        let encoded = picture["image_url"]["url"].as_str().and_then(|url| url.strip_prefix("data:image/jpeg;base64,"));
        let bytes = encoded.and_then(|encoded| STANDARD.decode(encoded).ok());
        bytes.and_then(|bytes| media::image_size(&bytes)).ok_or("An image could not be read")?;
    }
    if body.get("temperature").is_some() {
        return Err("temperature is not supported by this model");
    }
    let schema = &body["response_format"]["json_schema"]["schema"];
    let (properties, required) =
        schema["properties"].as_object().zip(schema["required"].as_array()).ok_or("A JSON schema is required")?;
    let is_strict =
        schema["additionalProperties"] == false && properties.keys().all(|name| required.contains(&json!(name)));
    if is_strict { Ok(()) } else { Err("A strict schema requires every property and allows no other") }
}

async fn account(headers: HeaderMap) -> Response {
    let is_ours = header(&headers, "authorization").strip_prefix("Bearer ") == Some(FakeJudge::KEY);
    if is_ours { reply(200, json!({"balance": "10"})) } else { error(401, "Incorrect API key provided") }
}

async fn complete(State(state): State<Arc<Mutex<Script>>>, headers: HeaderMap, Json(body): Json<Value>) -> Response {
    let offered = header(&headers, "authorization");
    if offered.strip_prefix("Bearer ") != Some(FakeJudge::KEY) {
        return error(401, &format!("Incorrect API key provided: {offered}"));
    }
    if let Err(message) = check(&body) {
        return error(400, message);
    }
    let ruling = {
        let mut state = state.lock().unwrap();
        let ruling = state.next.pop_front().unwrap_or_else(|| state.usual.clone());
        state.bill = state.bill + if matches!(ruling, Ruling::Status(_)) { Usd::ZERO } else { FakeJudge::PRICE };
        state.calls.push(body.clone());
        ruling
    };
    if matches!(ruling, Ruling::SlowScore(_)) {
        tokio::time::sleep(Duration::from_secs(2)).await;
    }
    let content = match ruling {
        Ruling::Score(score) | Ruling::SlowScore(score) => {
            let fields = body["response_format"]["json_schema"]["schema"]["properties"].as_object().unwrap();
            let answer =
                |field: &Value| if field["type"] == "number" { json!(score) } else { json!("A scripted verdict.") };
            fields.iter().map(|(name, field)| (name.clone(), answer(field))).collect::<Value>().to_string()
        }
        Ruling::Say(text) => text,
        Ruling::Status(status) => return error(status, "A scripted failure"),
        Ruling::Cut => cut(),
    };
    let usage = json!({"prompt_tokens": 1800, "completion_tokens": 60, "cost": FakeJudge::PRICE});
    reply(200, json!({"choices": [{"message": {"role": "assistant", "content": content}}], "usage": usage}))
}
