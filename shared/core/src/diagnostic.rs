//! Problems in a file, each with its place and its remedy.

use std::fmt;

use serde::Serialize;

use crate::{Error, ErrorCode, kinds::vocabulary, text};

/// More of one severity than this help nobody, and would let a small file make a large answer.
const MOST_REPORTED: usize = 100;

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
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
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

/// A line and a column, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Place {
    pub line: usize,
    pub column: usize,
}

impl Place {
    pub const START: Self = Self { line: 1, column: 1 };

    /// The place of whatever follows `text`.
    pub fn after(text: &str) -> Self {
        let last_line = text.rsplit('\n').next().unwrap_or_default();
        Self { line: text.matches('\n').count() + 1, column: last_line.chars().count() + 1 }
    }
}

/// Collects the problems of one file, so that reading can go on after each.
#[derive(Clone, Debug)]
pub(crate) struct Log {
    pub file: String,
    pub found: Vec<Diagnostic>,
    /// Warnings that only the linter shows.
    pub advice: Vec<Diagnostic>,
}

impl Log {
    pub fn new(file: impl Into<String>) -> Self {
        Self { file: file.into(), found: Vec::new(), advice: Vec::new() }
    }

    pub fn error(&mut self, at: Place, message: impl Into<String>, remedy: impl Into<String>) {
        self.found.push(self.diagnostic(Severity::Error, at, message.into(), remedy.into()));
    }

    pub fn warn(&mut self, at: Place, message: impl Into<String>, remedy: impl Into<String>) {
        self.found.push(self.diagnostic(Severity::Warning, at, message.into(), remedy.into()));
    }

    pub fn advise(&mut self, at: Place, message: impl Into<String>, remedy: impl Into<String>) {
        self.advice.push(self.diagnostic(Severity::Warning, at, message.into(), remedy.into()));
    }

    pub fn absorb(&mut self, other: Self) {
        self.found.extend(other.found);
        self.advice.extend(other.advice);
    }

    pub fn has_errors(&self) -> bool {
        self.found.iter().any(Diagnostic::is_error)
    }

    /// Whether more has been found than can be reported. From then on, checks skip work that only improves a message.
    pub fn is_flooded(&self) -> bool {
        self.found.len() > 2 * MOST_REPORTED
    }

    /// The file's text, if it is text and no larger than `limit` bytes.
    pub fn decode(&mut self, bytes: &[u8], limit: usize) -> Option<String> {
        if bytes.len() > limit {
            self.error(Place::START, format!("The file is larger than {} KB.", limit / 1024), "Shorten it.");
            return None;
        }
        text::decode_located(bytes).map_err(|(at, message)| self.error(at, message, text::SAVE_AS_UTF_8)).ok()
    }

    /// What was found, this file first and then line by line.
    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let mut all: Vec<_> = self.found.iter().collect();
        all.sort_by_key(|found| (found.file != self.file, &found.file, found.line, found.column, &found.message));
        all.dedup();
        let (mut errors, mut warnings) = (0, 0);
        let reported = all.into_iter().filter_map(|found| {
            let count = if found.is_error() { &mut errors } else { &mut warnings };
            *count += 1;
            if *count == MOST_REPORTED + 1 {
                let message = format!("More {}s follow, and are not listed.", found.severity);
                return Some(Diagnostic { message, remediation: "Fix those above first.".into(), ..found.clone() });
            }
            (*count <= MOST_REPORTED).then(|| found.clone())
        });
        reported.collect()
    }

    fn diagnostic(&self, severity: Severity, at: Place, message: String, remediation: String) -> Diagnostic {
        Diagnostic { severity, file: self.file.clone(), line: at.line, column: at.column, message, remediation }
    }
}
