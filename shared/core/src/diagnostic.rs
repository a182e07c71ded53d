//! Problems in a file, each with its place and its remedy.

use std::fmt;

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{Error, ErrorCode, kinds::vocabulary};

vocabulary! {
    /// How much a [`Diagnostic`] matters.
    Severity {
        /// The file cannot be used.
        Error = "error",
        /// The file works, but probably not as its author meant.
        Warning = "warning",
    }
}

/// One problem in a recipe, a prompt file or a catalog.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[non_exhaustive]
pub struct Diagnostic {
    /// How much it matters.
    pub severity: Severity,
    /// The file it is in.
    pub file: String,
    /// Its line, from 1.
    pub line: usize,
    /// Its column in characters, from 1.
    pub column: usize,
    /// The cause, as a sentence.
    pub message: String,
    /// What to do about it, as a sentence.
    pub remediation: String,
}

impl Diagnostic {
    /// Whether the problem makes the file unusable.
    pub fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }
}

/// `file:line:column: message`, which editors and terminals turn into a link.
impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}: {}", self.file, self.line, self.column, self.message)
    }
}

/// All the errors among `diagnostics`, as one.
pub(crate) fn refusal(diagnostics: &[Diagnostic]) -> Error {
    let errors: Vec<_> = diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).collect();
    if let [only] = errors[..] {
        return Error::new(ErrorCode::SchemaInvalid, only.to_string(), &only.remediation);
    }
    let lines: String = errors.iter().map(|error| format!("\n  {error} {}", error.remediation)).collect();
    Error::new(ErrorCode::SchemaInvalid, format!("Found {} problems:{lines}", errors.len()), "Fix each as it says.")
}
