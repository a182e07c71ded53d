//! The one error shape that the command line, the API and stored runs share.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

/// A result whose error tells a person what to do next.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema, thiserror::Error)]
#[error("{message}")]
pub struct Error {
    /// A stable name for programs to branch on.
    pub code: ErrorCode,
    /// The cause, as a sentence.
    pub message: String,
    /// What to do about it, as a sentence.
    pub remediation: String,
    /// Whether the same request may succeed later.
    pub retryable: bool,
}

impl Error {
    /// An error that repeating the request will not cure.
    pub fn new(code: ErrorCode, message: impl Into<String>, remediation: impl Into<String>) -> Self {
        Self { code, message: message.into(), remediation: remediation.into(), retryable: false }
    }

    /// Marks the error as one that may pass.
    #[must_use]
    pub fn retryable(self) -> Self {
        Self { retryable: true, ..self }
    }

    /// A passing fault in something Zap depends on: a store, a queue, a disk.
    pub fn unavailable(message: impl Into<String>) -> Self {
        Self::new(ErrorCode::Unavailable, message, "Try again in a moment.").retryable()
    }

    /// A fault in Zap itself.
    pub fn internal(message: impl Into<String>) -> Self {
        Self::new(ErrorCode::Internal, message, "This is a bug in Zap; please report it.")
    }
}

/// The kinds of [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
#[non_exhaustive]
pub enum ErrorCode {
    /// A recipe or catalog breaks the format.
    SchemaInvalid,
    /// A request, or a value given for a recipe's input, is wrong.
    InvalidInput,
    /// A setting has a value Zap cannot use.
    InvalidSetting,
    /// No recipe has that name.
    UnknownZap,
    /// The catalog has no price for a model.
    UnknownModel,
    /// No such run, or it belongs to someone else.
    RunNotFound,
    /// No such route, step or file.
    NotFound,
    /// The purchase does not fit the cap.
    BudgetExceeded,
    /// The request has no valid credentials.
    Unauthorized,
    /// The thing belongs to someone else.
    Forbidden,
    /// The request does not fit the current state.
    Conflict,
    /// An idempotency key came back with another body.
    IdempotencyConflict,
    /// A file or body is over its size limit.
    TooLarge,
    /// A count is over its limit.
    LimitExceeded,
    /// Too many requests.
    RateLimited,
    /// A live run needs a key that is not there.
    MissingKey,
    /// The provider does not accept the key.
    KeyRejected,
    /// The provider account has no money left.
    InsufficientBalance,
    /// Zap cannot run that provider, or that model there.
    ProviderUnsupported,
    /// The provider will not take the request as it is.
    ProviderRefused,
    /// The provider took the job and failed it.
    ProviderFailed,
    /// The provider cannot be reached, or asks for patience.
    ProviderUnavailable,
    /// A submit got no answer, so the provider may have the job.
    InDoubt,
    /// A job is still unfinished at its deadline.
    JobTimedOut,
    /// A file could not be fetched.
    DownloadFailed,
    /// A file is not the media it should be.
    InvalidMedia,
    /// FFmpeg is needed and not installed.
    FfmpegMissing,
    /// Stitching or frame extraction failed.
    LocalStepFailed,
    /// The judge passed no candidate, or could not score one.
    JudgeFailed,
    /// A person cancelled the run.
    RunCanceled,
    /// Workers keep dying on a step.
    Stalled,
    /// A stored record is damaged, or from a newer release.
    UnreadableRecord,
    /// Something Zap depends on is failing for now.
    Unavailable,
    /// A bug in Zap.
    Internal,
}
