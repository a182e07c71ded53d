//! Errors as HTTP answers.

use std::time::Duration;

use axum::{
    Json,
    response::{IntoResponse, Response},
};
use http::{HeaderValue, StatusCode, header};
use zap_core::{Error, ErrorCode};

use crate::wire::ErrorBody;

/// What a handler gives back.
pub(crate) type Answer<T> = Result<T, Failure>;

/// An error on its way to the caller.
#[derive(Debug)]
pub(crate) struct Failure {
    status: StatusCode,
    error: Error,
    retry_after: Option<Duration>,
}

impl Failure {
    pub fn with_status(status: StatusCode, error: Error) -> Self {
        Self { status, error, retry_after: None }
    }

    pub fn invalid(message: impl Into<String>, remediation: impl Into<String>) -> Self {
        Error::new(ErrorCode::InvalidInput, message, remediation).into()
    }

    /// For routes where a limit is about what is already stored, and not about the request.
    pub fn of_storing(error: Error) -> Self {
        match error.code {
            ErrorCode::LimitExceeded => Self::with_status(StatusCode::CONFLICT, error),
            _ => error.into(),
        }
    }

    pub fn retry_after(self, wait: Duration) -> Self {
        Self { retry_after: Some(wait), ..self }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        use ErrorCode::*;
        let status = match error.code {
            SchemaInvalid | InvalidInput | InvalidMedia | UnknownModel | BudgetExceeded | LimitExceeded
            | MissingKey | KeyRejected | InsufficientBalance | ProviderUnsupported | ProviderRefused => {
                StatusCode::BAD_REQUEST
            }
            Unauthorized => StatusCode::UNAUTHORIZED,
            Forbidden => StatusCode::FORBIDDEN,
            UnknownZap | RunNotFound | NotFound => StatusCode::NOT_FOUND,
            Conflict | IdempotencyConflict | RunCanceled | InDoubt => StatusCode::CONFLICT,
            TooLarge => StatusCode::PAYLOAD_TOO_LARGE,
            RateLimited => StatusCode::TOO_MANY_REQUESTS,
            Unavailable | ProviderUnavailable | FfmpegMissing | InvalidSetting => StatusCode::SERVICE_UNAVAILABLE,
            _ => StatusCode::INTERNAL_SERVER_ERROR,
        };
        Self::with_status(status, error)
    }
}

impl IntoResponse for Failure {
    fn into_response(self) -> Response {
        // Only the server's own faults are logged: other messages may quote what the caller sent.
        if self.status.is_server_error() {
            tracing::error!(code = ?self.error.code, cause = self.error.message, "request failed");
        }
        let mut response = (self.status, Json(ErrorBody { error: self.error })).into_response();
        let headers = response.headers_mut();
        if self.status == StatusCode::UNAUTHORIZED {
            headers.insert(header::WWW_AUTHENTICATE, HeaderValue::from_static("Bearer"));
        }
        if let Some(wait) = self.retry_after {
            headers.insert(header::RETRY_AFTER, wait.as_secs().into());
        }
        response
    }
}
