//! `rest.fal.ai` and `api.fal.ai`: uploads, prices and the list of requests.

use axum::{
    Json, Router,
    extract::{Query, State},
    response::Response,
    routing::{get, post},
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::{Fal, models};
use crate::fakes::server::reply;

/// Small, so that tests meet paging.
const PAGE_SIZE: usize = 10;

pub(super) fn routes() -> Router<Fal> {
    Router::new()
        .route("/rest/storage/upload/initiate", post(initiate))
        .route("/api/v1/models/pricing", get(pricing))
        .route("/api/v1/models/requests/by-endpoint", get(requests))
}

#[derive(Deserialize)]
struct Storage {
    storage_type: String,
}

#[derive(Deserialize)]
struct NewFile {
    content_type: String,
    file_name: String,
}

async fn initiate(State(fal): State<Fal>, Query(storage): Query<Storage>, Json(file): Json<NewFile>) -> Response {
    if storage.storage_type != "fal-cdn-v3" || file.file_name.is_empty() {
        return reply(400, json!({"detail": "Invalid storage type or file name"}));
    }
    let (upload_url, file_url) = fal.account.sign_upload(&file.content_type);
    reply(200, json!({"upload_url": upload_url, "file_url": file_url}))
}

#[derive(Deserialize)]
struct Filter {
    endpoint_id: String,
    start: Option<String>,
    expand: Option<String>,
    cursor: Option<usize>,
}

async fn pricing(Query(Filter { endpoint_id, .. }): Query<Filter>) -> Response {
    let Some(price) = models::unit_price(&endpoint_id) else { return reply(404, json!({"detail": "Not found"})) };
    let prices = json!([{"endpoint_id": endpoint_id, "unit_price": price, "unit": "units", "currency": "USD"}]);
    reply(200, json!({"prices": prices, "next_cursor": null, "has_more": false}))
}

async fn requests(State(fal): State<Fal>, Query(filter): Query<Filter>) -> Response {
    let Ok(start) = filter.start.map(|start| start.parse::<jiff::Timestamp>()).transpose() else {
        return reply(400, json!({"detail": "start should be an ISO 8601 time"}));
    };
    let jobs = fal.account.jobs().into_iter().rev();
    let jobs: Vec<_> = jobs.filter(|job| job.model == filter.endpoint_id && Some(job.created_at) >= start).collect();
    let (from, has_payloads) = (filter.cursor.unwrap_or(0), filter.expand.as_deref() == Some("payloads"));
    let items = jobs.iter().skip(from).take(PAGE_SIZE).map(|job| {
        json!({"request_id": job.id, "sent_at": job.created_at.to_string(), "json_input": has_payloads.then_some(&job.payload)})
    });
    let next = (from + PAGE_SIZE < jobs.len()).then(|| (from + PAGE_SIZE).to_string());
    reply(200, json!({"items": items.collect::<Value>(), "has_more": next.is_some(), "next_cursor": next}))
}
