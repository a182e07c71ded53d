//! Names that end up in paths, table keys and URLs. Each is checked once, when it is made.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::{
    Error, ErrorCode,
    text::{is_word_character, shown},
};

macro_rules! checked_name {
    ($(#[$doc:meta])* $name:ident, $what:literal, $rule:literal, $is_valid:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, ToSchema)]
        #[serde(try_from = "String")]
        pub struct $name(String);

        impl $name {
            /// The name as text.
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = Error;

            fn try_from(text: String) -> Result<Self, Error> {
                let is_valid: fn(&str) -> bool = $is_valid;
                if is_valid(&text) {
                    return Ok(Self(text));
                }
                Err(Error::new(ErrorCode::InvalidInput, format!("\"{}\" is not {}.", shown(&text), $what), $rule))
            }
        }

        impl FromStr for $name {
            type Err = Error;

            fn from_str(text: &str) -> Result<Self, Error> {
                text.to_owned().try_into()
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(&self.0)
            }
        }
    };
}

checked_name!(
    /// Names a run. It is unguessable, because it is all that guards an anonymous run.
    RunId,
    "a run id",
    "A run id is `run_` followed by letters and digits.",
    |text| text.strip_prefix("run_").is_some_and(|rest| is_ascii_name(rest, 60) && !rest.contains('.'))
);

checked_name!(
    /// Names a batch of runs.
    BatchId,
    "a batch id",
    "A batch id is `batch_` followed by letters and digits.",
    |text| text.strip_prefix("batch_").is_some_and(|rest| rest.parse::<Token>().is_ok())
);

checked_name!(
    /// Names one of an owner's budgets.
    BudgetName,
    "a budget's name",
    "Use up to 64 ASCII letters, digits, `_`, `-` and `.`, not starting with `.`.",
    |text| is_ascii_name(text, 64)
);
checked_name!(
    /// Names a step within its run. Safe as part of a file name.
    StepId,
    "a step id",
    "Use up to 80 letters, digits, `_`, `-` and `.`, not starting with `.`.",
    |text| is_file_name(text, 210) && text.chars().count() <= 80
);

checked_name!(
    /// Names an asset within its run.
    AssetId,
    "an asset id",
    "Use an `_id` from the run's `assets`.",
    |text| is_ascii_name(text, 40)
);

checked_name!(
    /// A creator: the `sub` claim of their token.
    CreatorId,
    "a creator id",
    "A token's `sub` must be 1 to 128 printable characters.",
    |text| (1..=128).contains(&text.len()) && !text.chars().any(char::is_control)
);

checked_name!(
    /// An unguessable value. An attempt's token ties a provider's webhook to that attempt.
    Token,
    "a token",
    "A token is 26 lower-case letters and digits.",
    |text| text.len() == 26 && text.bytes().all(|byte| ALPHABET.contains(&byte))
);

checked_name!(
    /// Where a file is in the blob store: a relative path that cannot climb out of it.
    BlobKey,
    "a storage key",
    "A storage key is file names joined by `/`.",
    |text| text.len() <= 512 && text.split('/').all(|name| is_file_name(name, 250))
);

/// Crockford's base 32, in one case so that names survive case-blind file systems.
const ALPHABET: &[u8; 32] = b"0123456789abcdefghjkmnpqrstvwxyz";

/// Words in any script, joined by `_`, `-`, `.` or spaces. `longest` is in bytes, as file systems count.
fn is_file_name(text: &str, longest: usize) -> bool {
    (1..=longest).contains(&text.len())
        && !text.starts_with(['.', ' '])
        && !text.ends_with(' ')
        && text.chars().all(|character| matches!(character, '_' | '-' | '.' | ' ') || is_word_character(character))
}

fn is_ascii_name(text: &str, longest: usize) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'-' | b'.');
    (1..=longest).contains(&text.len()) && !text.starts_with('.') && text.bytes().all(is_allowed)
}

impl Token {
    /// The token for 128 random bits.
    pub fn from_random(bits: u128) -> Self {
        Self((0..26).map(|digit| char::from(ALPHABET[(bits >> (5 * digit)) as usize % 32])).collect())
    }

    /// A number below 2^31 that differs from token to token and reveals too little to guess one.
    pub fn seed(&self) -> u32 {
        self.0.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193)) >> 1
    }
}

impl RunId {
    /// The id for 128 random bits.
    pub fn from_random(bits: u128) -> Self {
        Self(format!("run_{}", Token::from_random(bits)))
    }
}

impl BatchId {
    /// The id for 128 bits.
    pub fn from_bits(bits: u128) -> Self {
        Self(format!("batch_{}", Token::from_random(bits)))
    }
}

impl AssetId {
    /// The `position`th asset recorded by a run's `revision`th commit. Ids sort in the order they were made.
    pub(crate) fn new(revision: u64, position: usize) -> Self {
        Self(format!("asset_{revision:05}_{position:02}"))
    }
}

impl BlobKey {
    /// The key of `path` inside this one.
    pub fn join(&self, path: &str) -> Result<Self, Error> {
        format!("{}/{path}", self.0).try_into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_name_can_climb_out_of_its_folder() {
        for bad in ["", "..", "../x", "a/../b", "/etc", "a//b", "a\\b", ".hidden", "a\0"] {
            assert!(bad.parse::<BlobKey>().is_err(), "{bad:?}");
            assert!(bad.parse::<StepId>().is_err(), "{bad:?}");
            assert!(format!("run_{bad}").parse::<RunId>().is_err(), "{bad:?}");
        }
    }

    #[test]
    fn generated_names_pass_their_own_checks() {
        for bits in [0, 1, u128::MAX] {
            assert!(RunId::from_random(bits).as_str().parse::<RunId>().is_ok());
            assert!(Token::from_random(bits).as_str().parse::<Token>().is_ok());
            assert!(Token::from_random(bits).seed() < 1 << 31);
        }
    }
}
