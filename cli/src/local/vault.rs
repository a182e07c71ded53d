//! Creators' keys, in a file that only its owner can read.

use std::{collections::BTreeMap, fs, io::Write, path::PathBuf};

use async_trait::async_trait;
use secrecy::{ExposeSecret, SecretString};
use serde::{Deserialize, Serialize};
use zap_core::{CreatorId, Error, ErrorCode, KeyType, Result};
use zap_runtime::ports::Vault;

use super::disk::{Folder, Readers, blocking, fault, found};

const FORMAT: u32 = 1;

/// By creator, then by type. A type is plain text, so that one added by a later release survives a rewrite.
type Entries = BTreeMap<String, BTreeMap<String, String>>;

#[derive(Serialize, Deserialize)]
struct Contents<T> {
    v: u32,
    #[serde(default)]
    keys: T,
}

#[derive(Clone)]
pub(super) struct FileVault {
    folder: Folder,
    path: PathBuf,
}

impl FileVault {
    pub fn new(folder: Folder) -> Self {
        Self { path: folder.root().join("vault.json"), folder }
    }

    fn read(&self) -> Result<Entries> {
        let Some(bytes) = found(fs::read(&self.path)).map_err(fault("read", &self.path))? else {
            return Ok(Entries::new());
        };
        let unreadable = |cause: &str, remedy: &str| {
            Error::new(ErrorCode::UnreadableRecord, format!("{} {cause}.", self.path.display()), remedy)
        };
        // The parser's own message may quote a key.
        let damaged = |_| unreadable("is damaged", "Restore it from a backup, or delete it and store the keys again.");
        match serde_json::from_slice::<Contents<serde_json::Value>>(&bytes).map_err(damaged)? {
            Contents { v: FORMAT, keys } => serde_json::from_value(keys).map_err(damaged),
            Contents { v, .. } => {
                Err(unreadable(&format!("has format {v}, and this release reads {FORMAT}"), "Upgrade Zap."))
            }
        }
    }

    async fn set(&self, creator: &CreatorId, key: KeyType, value: Option<SecretString>) -> Result<()> {
        let (vault, creator) = (self.clone(), creator.to_string());
        blocking(move || {
            let _lock = vault.folder.lock("vault")?;
            let mut keys = vault.read()?;
            let own = keys.entry(creator).or_default();
            match value {
                Some(value) => own.insert(key.to_string(), value.expose_secret().to_owned()),
                None => own.remove(key.as_str()),
            };
            keys.retain(|_, own| !own.is_empty());
            let contents = Contents { v: FORMAT, keys };
            vault.folder.write(&vault.path, Readers::Owner, |file| file.write_all(&serde_json::to_vec(&contents)?))
        })
        .await
    }
}

#[async_trait]
impl Vault for FileVault {
    async fn put(&self, creator: &CreatorId, key: KeyType, value: &SecretString) -> Result<()> {
        self.set(creator, key, Some(value.clone())).await
    }

    async fn get(&self, creator: &CreatorId, key: KeyType) -> Result<Option<SecretString>> {
        let vault = self.clone();
        let mut keys = blocking(move || vault.read()).await?;
        Ok(keys.get_mut(creator.as_str()).and_then(|own| own.remove(key.as_str())).map(SecretString::from))
    }

    async fn delete(&self, creator: &CreatorId, key: KeyType) -> Result<()> {
        self.set(creator, key, None).await
    }
}
