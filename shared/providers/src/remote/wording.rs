//! What a service's own words say about a refusal or a failure, where its status does not tell.

const NO_MONEY: &[&str] = &[
    "balance is insufficient",
    "balance is too low",
    "exhausted balance",
    "insufficient balance",
    "insufficient credit",
    "insufficient funds",
    "not enough credit",
    "out of credit",
    "spending limit",
];
const ACCOUNT: &[&str] = &["account", "organization", "user"];
const LOCKED: &[&str] = &["deactivated", "locked", "suspended"];
/// The words that may stand between one of [`ACCOUNT`] and one of [`LOCKED`].
const LINKING: &[&str] = &["been", "currently", "has", "is", "now", "temporarily", "was"];
const BUSY: &[&str] = &["queue is full", "concurrency limit", "concurrent request", "too many requests", "rate limit"];
const FILTERED: &[&str] = &[
    "content policy",
    "content_policy",
    "content filter",
    "content checker",
    "flagged",
    "inappropriate",
    "moderation",
    "nsfw",
    "policy violation",
    "real person",
    "safety check",
    "safety filter",
    "safety polic",
    "safety reason",
    "safety system",
    "sensitive content",
    "sensitive information",
    "sensitivecontent",
    "usage guidelines",
];

fn has_any(reason: &str, phrases: &[&str]) -> bool {
    let reason = reason.to_lowercase();
    phrases.iter().any(|phrase| reason.contains(phrase))
}

pub(super) fn says_no_money(reason: &str) -> bool {
    has_any(reason, NO_MONEY)
}

/// Whole words are compared, since a filter's refusal may say that a user was "blocked".
pub(super) fn says_locked(reason: &str) -> bool {
    let reason = reason.to_lowercase();
    let words = reason.split(|letter: char| !letter.is_alphabetic());
    let words: Vec<&str> = words.filter(|word| !word.is_empty() && !LINKING.contains(word)).collect();
    words.windows(2).any(|pair| ACCOUNT.contains(&pair[0]) && LOCKED.contains(&pair[1]))
}

pub(super) fn says_busy(reason: &str) -> bool {
    has_any(reason, BUSY)
}

/// Whether a content filter stopped the job. A filter judges the output too, so its verdict may differ next time.
pub(crate) fn says_filtered(reason: &str) -> bool {
    has_any(reason, FILTERED)
}
