//! Creators' keys.

use std::sync::Arc;

use secrecy::SecretString;
use zap_core::{CreatorId, KeyType, Keys, Result};

use crate::{Backend, Settings, ports::Vault, view::MaskedKey};

/// Where a live run's keys come from.
#[derive(Clone)]
pub enum Keyring {
    /// The command line's own keys, for the runs it starts and no others.
    Local(Keys),
    /// Each creator's stored keys. There is no falling back to the operator's.
    Hosted {
        /// Holds the keys.
        vault: Arc<dyn Vault>,
        /// Without one, live runs are refused.
        signer: Option<RevealSigner>,
    },
}

/// Signs that a creator started a run, and checks it before their keys are revealed.
#[derive(Clone)]
pub struct RevealSigner;

impl RevealSigner {
    /// Reads `ZAP_SECRET_REVEAL_TOKEN` and, during a rotation, `ZAP_SECRET_REVEAL_TOKEN_PREVIOUS`.
    pub fn from_settings(_settings: &Settings) -> Option<Self> {
        todo!()
    }
}

/// Lets creators store, list and delete their keys, but never read them.
#[derive(Clone)]
pub struct KeyStore;

impl KeyStore {
    /// `ZAP_MAX_SECRETS` bounds the keys of all creators together.
    pub fn new(_backend: Backend, _vault: Arc<dyn Vault>, _settings: &Settings) -> Result<Self> {
        todo!()
    }
    /// A creator's keys, masked.
    pub async fn list(&self, _creator: &CreatorId) -> Result<Vec<MaskedKey>> {
        todo!()
    }
    /// Stores or replaces a key.
    pub async fn put(&self, _creator: &CreatorId, _key: KeyType, _value: &SecretString) -> Result<MaskedKey> {
        todo!()
    }
    /// Removes a key, if it is there.
    pub async fn delete(&self, _creator: &CreatorId, _key: KeyType) -> Result<()> {
        todo!()
    }
}
