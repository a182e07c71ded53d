//! The ways in which media work fails.

use std::io;

use zap_core::{Error, ErrorCode};

/// A fault of the scratch disk, which may pass.
pub(crate) fn disk(error: io::Error) -> Error {
    let message = format!("Cannot use the temporary folder: {error}.");
    Error::new(ErrorCode::Unavailable, message, "Free some disk or point TMPDIR elsewhere, then resume the run.")
        .retryable()
}

/// A file that is not what it should be.
pub(crate) fn invalid(message: impl Into<String>, remedy: impl Into<String>) -> Error {
    Error::new(ErrorCode::InvalidMedia, message, remedy)
}

/// Media work that another try will not mend.
pub(crate) fn failed(message: impl Into<String>) -> Error {
    Error::new(
        ErrorCode::LocalStepFailed,
        message,
        "Check that the step's inputs play, and rerun the one that does not.",
    )
}
