//! Files: ours in the blob store, and other people's on the web. Neither is ever held whole in memory.

use std::{collections::BTreeMap, path::Path, pin::Pin};

use async_trait::async_trait;
use tokio::io::AsyncRead;
use zap_core::{BlobKey, Result};

/// Private file storage. A missing key is `ErrorCode::NotFound`, and a reader never sees half a file.
#[async_trait]
pub trait Blobs: Send + Sync {
    /// Stores a copy of the file at `from`.
    async fn put_file(&self, key: &BlobKey, from: &Path, content_type: &str) -> Result<()>;

    /// Stores bytes that arrived in a request.
    async fn put_bytes(&self, key: &BlobKey, bytes: Vec<u8>, content_type: &str) -> Result<()>;

    /// Makes the content readable at `to`. The caller must not write to it, as it may be a link.
    async fn get_file(&self, key: &BlobKey, to: &Path) -> Result<()>;

    /// Streams the content.
    async fn open(&self, key: &BlobKey) -> Result<Pin<Box<dyn AsyncRead + Send>>>;

    /// The size in bytes, if the key exists.
    async fn size(&self, key: &BlobKey) -> Result<Option<u64>>;

    /// Removes a file, if it is there.
    async fn delete(&self, key: &BlobKey) -> Result<()>;

    /// Where a person can read the file for a while, offered under `file_name` if they save it.
    async fn url(&self, key: &BlobKey, file_name: Option<&str>) -> Result<String>;

    /// Where a person can `PUT` exactly `bytes` bytes for a while.
    async fn upload_target(&self, key: &BlobKey, bytes: u64, content_type: &str) -> Result<UploadTarget>;
}

/// A signed `PUT` request.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UploadTarget {
    /// Where to send it.
    pub url: String,
    /// The headers it must carry.
    pub headers: BTreeMap<String, String>,
}

/// Downloads from the web, under a size limit and never from a private address.
#[async_trait]
pub trait Fetcher: Send + Sync {
    /// Streams `url` to the file `to`. The error is retryable if another try could succeed.
    async fn fetch(&self, url: &str, to: &Path) -> Result<()>;
}
