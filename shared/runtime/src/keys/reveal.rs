//! The signature that stands between a row in the table and a creator's keys.

use hmac::{Hmac, KeyInit, Mac};
use secrecy::ExposeSecret;
use sha2::Sha256;
use subtle::ConstantTimeEq;
use zap_core::{CreatorId, RunId, Token};

use crate::Settings;

/// Signs that a creator started a run, and checks it before their keys are revealed.
///
/// Someone who can write to the table, but lacks the token, cannot make up a run that spends another's keys.
#[derive(Clone)]
pub struct RevealSigner {
    current: Box<KeyedHmac>,
    previous: Option<Box<KeyedHmac>>,
}

/// An HMAC that is already keyed with a token. Every poll checks a signature, and so skips that setup.
type KeyedHmac = Hmac<Sha256>;

impl RevealSigner {
    /// Reads `ZAP_SECRET_REVEAL_TOKEN` and, during a rotation, `ZAP_SECRET_REVEAL_TOKEN_PREVIOUS`.
    pub fn from_settings(settings: &Settings) -> Option<Self> {
        let key = |name| {
            let token = settings.secret(name)?;
            Some(Box::new(
                KeyedHmac::new_from_slice(token.expose_secret().as_bytes()).expect("HMAC takes a key of any length"),
            ))
        };
        Some(Self { current: key("ZAP_SECRET_REVEAL_TOKEN")?, previous: key("ZAP_SECRET_REVEAL_TOKEN_PREVIOUS") })
    }

    pub(super) fn sign(&self, run: &RunId, creator: &CreatorId) -> String {
        signature(&self.current, run, creator)
    }

    pub(super) fn verify(&self, run: &RunId, creator: &CreatorId, grant: &str) -> bool {
        self.keys().any(|key| signature(key, run, creator).as_bytes().ct_eq(grant.as_bytes()).into())
    }

    /// The key that signs a creator's callbacks, and during a rotation the one that the other token gives.
    pub(crate) fn callback_keys(&self, creator: &CreatorId, salt: &Token) -> impl Iterator<Item = Vec<u8>> {
        self.keys().map(|key| mac(key, "zap callback 1", salt.as_str(), creator))
    }

    fn keys(&self) -> impl Iterator<Item = &KeyedHmac> {
        [&*self.current].into_iter().chain(self.previous.as_deref())
    }
}

fn signature(key: &KeyedHmac, run: &RunId, creator: &CreatorId) -> String {
    hex::encode(mac(key, "zap reveal 1", run.as_str(), creator))
}

/// The MAC of three lines: what it is for, what it is about, and whose that is.
fn mac(key: &KeyedHmac, purpose: &str, subject: &str, creator: &CreatorId) -> Vec<u8> {
    key.clone().chain_update([purpose, subject, creator.as_str()].join("\n")).finalize().into_bytes().to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn signer(current: &str, previous: &str) -> RevealSigner {
        let settings = [("ZAP_SECRET_REVEAL_TOKEN", current), ("ZAP_SECRET_REVEAL_TOKEN_PREVIOUS", previous)];
        RevealSigner::from_settings(&settings.into_iter().collect()).unwrap()
    }

    #[test]
    fn a_grant_opens_one_creators_keys_for_one_run_and_survives_one_rotation() {
        let (run, creator) = (RunId::from_random(1), "one".parse().unwrap());
        let grant = signer("old", "").sign(&run, &creator);

        assert!(signer("new", "old").verify(&run, &creator, &grant));
        assert!(!signer("old", "").verify(&run, &creator, &grant.to_uppercase()));
        assert!(!signer("newer", "new").verify(&run, &creator, &grant));
        assert!(!signer("old", "").verify(&RunId::from_random(2), &creator, &grant));
        assert!(!signer("old", "").verify(&run, &"two".parse().unwrap(), &grant));
    }
}
