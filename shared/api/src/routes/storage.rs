//! What a creator has stored.

use axum::{Json, extract::State};
use zap_runtime::view::Storage;

use super::Shared;
use crate::{auth::SignedIn, failure::Answer, wire::ErrorBody};

/// Report how much the caller has stored, and may store.
#[utoipa::path(
    get, path = "/api/storage", tag = "account", security(("bearer" = [])),
    responses((status = 200, description = "The size of the caller's files.", body = Storage))
)]
pub(crate) async fn get_storage(State(shared): State<Shared>, SignedIn(owner): SignedIn) -> Answer<Json<Storage>> {
    Ok(Json(shared.api.service.storage(&owner).await?))
}

/// Delete the caller's uploads, except those that a stopped run has yet to import. Runs and recipes keep their own copies.
#[utoipa::path(
    delete, path = "/api/uploads", tag = "account", security(("bearer" = [])),
    responses(
        (status = 200, description = "What the caller has stored now.", body = Storage),
        (status = 409, description = "A run is at work, and may still need an upload.", body = ErrorBody),
    )
)]
pub(crate) async fn delete_uploads(State(shared): State<Shared>, SignedIn(owner): SignedIn) -> Answer<Json<Storage>> {
    shared.api.service.delete_uploads(&owner).await?;
    Ok(Json(shared.api.service.storage(&owner).await?))
}
