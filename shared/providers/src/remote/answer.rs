//! A service's answer, and what its status means for the money.

use std::time::{Duration, SystemTime};

use reqwest::{
    Response, StatusCode,
    header::{CONTENT_TYPE, HeaderMap, RETRY_AFTER},
};
use serde_json::Value;
use zap_core::{Error, ErrorCode, Keys, Result};
use zap_runtime::ports::{JobStatus, SubmitError};

use super::{Vendor, quote, quoting, replace_key, wording};

/// Room for an output that comes inline, as a `data:` URL.
const MOST_BODY_BYTES: usize = 24 << 20;
/// The longest delay that SQS gives a message.
const LONGEST_WAIT: Duration = Duration::from_secs(900);
const LONGEST_JOB_ID: usize = 128;

/// A whole answer. It knows the caller's keys so that it can keep them out of errors.
pub(crate) struct Answer<'k> {
    pub status: StatusCode,
    /// The JSON, or a plain-text body as a string, or else null.
    pub body: Value,
    headers: HeaderMap,
    pub vendor: Vendor,
    keys: &'k Keys,
}

impl<'k> Answer<'k> {
    pub(super) fn bare(vendor: Vendor, status: StatusCode, keys: &'k Keys) -> Self {
        Self { status, body: Value::Null, headers: HeaderMap::new(), vendor, keys }
    }

    pub(super) async fn read(vendor: Vendor, mut response: Response, keys: &'k Keys) -> Result<Self> {
        let mut bytes = Vec::new();
        while let Some(chunk) = response.chunk().await.map_err(|error| vendor.unreachable(error))? {
            if bytes.len() + chunk.len() > MOST_BODY_BYTES {
                let message = format!("An answer from {} is over {} MB.", vendor.name, MOST_BODY_BYTES >> 20);
                return Err(Error::new(
                    ErrorCode::TooLarge,
                    message,
                    "Fetch the output from the provider's dashboard.",
                ));
            }
            bytes.extend_from_slice(&chunk);
        }
        let headers = std::mem::take(response.headers_mut());
        let is_text = headers.get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"text/plain"));
        let text = || if is_text { String::from_utf8_lossy(&bytes).into() } else { Value::Null };
        let body = serde_json::from_slice(&bytes).unwrap_or_else(|_| text());
        Ok(Self { status: response.status(), body, headers, vendor, keys })
    }

    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name)?.to_str().ok().map(str::trim)
    }

    /// The answer if its status is 2xx.
    pub fn successful(self) -> Result<Self> {
        if self.status.is_success() { Ok(self) } else { Err(self.error()) }
    }

    /// The text of a field that the protocol promises.
    pub fn text(&self, field: &str) -> Result<&str> {
        self.body[field].as_str().ok_or_else(|| self.lacks(field))
    }

    /// The error for an answer that is not what the protocol promises, as from a gateway in between.
    pub fn lacks(&self, what: &str) -> Error {
        let message = format!("The answer from {} has no usable {what}.", self.vendor.name);
        Error::new(ErrorCode::ProviderUnavailable, message, "Try again in a moment.").retryable()
    }

    /// The service's own words in `value`, as a sentence that is safe to store.
    pub fn reason_in(&self, value: &Value) -> Option<String> {
        quoting::reason(value).map(|reason| quote(&reason, self.keys))
    }

    /// Why the request failed.
    pub fn reason(&self) -> String {
        self.reason_in(&self.body).unwrap_or_else(|| format!("{}.", self.status.canonical_reason().unwrap_or("Error")))
    }

    /// What a status other than 2xx means.
    pub fn error(&self) -> Error {
        let (Vendor { name, key, .. }, status, reason) = (self.vendor, self.status.as_u16(), self.reason());
        let error =
            |code, what: &str, remedy: &str| Error::new(code, format!("{name} {what} ({status}): {reason}"), remedy);
        let is_about_money = status == 402 || wording::says_no_money(&reason);
        let busy = || error(ErrorCode::RateLimited, "is busy", "Try again in a moment.").retryable();
        // fal reports an empty or locked account as a 403, so only the words tell it from a key without permission.
        match status {
            429 if wording::says_busy(&reason) || self.retry_after().is_some() => busy(),
            400..=403 | 429 if is_about_money => error(
                ErrorCode::InsufficientBalance,
                "says the account is out of money",
                &format!("Add credit or raise the spending limit at {name}, then resume the run. The key is fine."),
            ),
            400..=403 | 423 | 429 if status == 423 || wording::says_locked(&reason) => error(
                ErrorCode::InsufficientBalance,
                "has locked the account",
                &format!("Add credit at {name}, or ask them to lift the lock, then resume the run. The key is fine."),
            ),
            429 => busy(),
            400 | 403 | 409 if wording::says_busy(&reason) => busy(),
            401 => error(ErrorCode::KeyRejected, "does not accept the key", &replace_key(key)),
            403 => error(
                ErrorCode::KeyRejected,
                "does not allow this key to do that",
                &format!("Check the key's permissions and the account's standing at {name}."),
            ),
            404 => error(
                ErrorCode::ProviderRefused,
                "has no such model or route",
                "Check the model's name, and that the account has access to it.",
            ),
            300..=399 => error(
                ErrorCode::ProviderRefused,
                "answered with a redirect, which Zap does not follow with a key",
                "Set the service's ZAP_*_URL to its final address.",
            ),
            408 | 425 => {
                error(ErrorCode::ProviderUnavailable, "did not take the request", "Try again in a moment.").retryable()
            }
            400..=498 => {
                error(ErrorCode::ProviderRefused, "refused the request", "Change the step's prompt, inputs or model.")
            }
            _ => error(ErrorCode::ProviderUnavailable, "had a fault", "Try again in a moment.").retryable(),
        }
    }

    /// What a purchase's status other than 2xx means. Only some prove that nothing was bought.
    pub fn submit_error(&self) -> SubmitError {
        match self.status.as_u16() {
            301 | 307 | 308 | 400..=498 => {
                SubmitError::Refused { error: self.error(), retry_after: self.retry_after() }
            }
            _ => self.vendor.in_doubt(self.error().message),
        }
    }

    /// The job that a submit made, whose id is in `field`.
    pub fn accepted(&self, field: &str) -> Result<String, SubmitError> {
        if !self.status.is_success() {
            return Err(self.submit_error());
        }
        self.job_id(&self.body[field]).ok_or_else(|| self.vendor.in_doubt(self.lacks(field).message))
    }

    /// A job's id, if it is fit to store and to show.
    pub fn job_id(&self, id: &Value) -> Option<String> {
        let id = id.as_str()?;
        let is_plain = id.bytes().all(|byte| byte.is_ascii_graphic()) && (1..=LONGEST_JOB_ID).contains(&id.len());
        (is_plain && !self.keys.appear_in(id)).then(|| id.to_owned())
    }

    /// What a poll's status other than 2xx says of the job.
    pub fn unpolled(&self) -> Result<JobStatus> {
        match (self.status.as_u16(), self.retry_after()) {
            (404, _) => Ok(JobStatus::Unknown),
            (429 | 503, Some(wait)) => Ok(JobStatus::Throttled(wait)),
            _ => Err(self.error()),
        }
    }

    fn retry_after(&self) -> Option<Duration> {
        // Replicate and Runware may give the seconds in the body alone.
        let in_body = || self.body["retry_after"].as_f64().or(self.body["errors"][0]["retryAfter"].as_f64());
        let asked = self.header(RETRY_AFTER.as_str()).map(str::to_owned).or_else(|| Some(in_body()?.to_string()))?;
        wait(&asked, SystemTime::now())
    }
}

/// Reads `Retry-After`, which is seconds or a date.
fn wait(header: &str, now: SystemTime) -> Option<Duration> {
    let wait = match header.parse::<f64>() {
        Ok(seconds) if seconds > LONGEST_WAIT.as_secs_f64() => LONGEST_WAIT,
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok()?,
        Err(_) => httpdate::parse_http_date(header).ok()?.duration_since(now).ok()?,
    };
    Some(wait.min(LONGEST_WAIT))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn retry_after_is_seconds_or_a_date_and_never_absurd() {
        let now = httpdate::parse_http_date("Fri, 01 Jan 2027 00:00:00 GMT").unwrap();
        let milliseconds = |header| wait(header, now).map(|wait| wait.as_millis());
        assert_eq!(milliseconds("7"), Some(7000));
        assert_eq!(milliseconds("0.5"), Some(500));
        assert_eq!(milliseconds("Fri, 01 Jan 2027 00:00:30 GMT"), Some(30_000));
        assert_eq!(milliseconds("1e300"), Some(900_000));
        for header in ["-1", "NaN", "soon", "", "Thu, 31 Dec 2026 00:00:00 GMT"] {
            assert_eq!(milliseconds(header), None, "{header}");
        }
    }
}
