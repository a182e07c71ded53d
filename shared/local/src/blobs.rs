//! Blobs, as files at their keys under `.zap/`.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::{Path, PathBuf},
    pin::Pin,
    time::UNIX_EPOCH,
};

use async_trait::async_trait;
use tempfile::NamedTempFile;
use tokio::io::{AsyncRead, AsyncReadExt, BufReader};
use zap_core::{BlobKey, Error, ErrorCode, Result, Timestamp};
use zap_runtime::ports::{BlobEntry, Blobs, UploadTarget};

use crate::{
    Local,
    database::Database,
    disk::{Access, Folder, blocking, bytes_freed_by_removing, fault, files_under, found},
    duplicates,
    links::Links,
};

/// Each write is a trip to another thread, so few large ones are quicker.
const UPLOAD_BUFFER: usize = 256 << 10;

pub(crate) struct FileBlobs {
    folder: Folder,
    database: Database,
    /// Signs the server's URLs. The command line has none, and shows paths instead.
    links: Option<Links>,
}

/// What is to be stored.
enum Content {
    /// Someone else's file, which is copied.
    File(PathBuf),
    /// A file of ours, which is moved into place.
    Temp(NamedTempFile),
}

impl Content {
    fn path(&self) -> &Path {
        match self {
            Self::File(path) => path,
            Self::Temp(temp) => temp.path(),
        }
    }
}

impl FileBlobs {
    pub fn new(local: &Local, links: Option<Links>) -> Self {
        Self { folder: local.folder.clone(), database: local.database.clone(), links }
    }

    /// Stores `content`, as a link if an equal file is stored already.
    async fn store(&self, key: &BlobKey, content: Content) -> Result<()> {
        let (folder, path) = (self.folder.clone(), path_of(&self.folder, key)?);
        let fingerprint = duplicates::fingerprint(key, content.path()).map_err(fault("read", content.path()))?;
        // The index only saves room, so a fault in it must not keep a paid file from being stored.
        let candidates = self.database.files_like(fingerprint.clone()).await.unwrap_or_default();
        blocking(move || match (duplicates::link_to_equal(&folder, &candidates, content.path()), content) {
            (Some(temp), _) | (None, Content::Temp(temp)) => folder.persist(temp, &path),
            (None, Content::File(from)) => {
                let mut source = File::open(&from).map_err(fault("read", &from))?;
                folder.write(&path, Access::Umask, |file| io::copy(&mut source, file).map(drop))
            }
        })
        .await?;
        let _ = self.database.index_file(key, fingerprint).await;
        Ok(())
    }

    pub async fn receive(&self, key: &BlobKey, bytes: u64, content: impl AsyncRead + Unpin) -> Result<()> {
        let path = path_of(&self.folder, key)?;
        let temp = self.folder.temp_file(Access::Umask)?;
        let mut file = tokio::fs::File::from_std(temp.reopen().map_err(fault("write", &path))?);
        let mut content = BufReader::with_capacity(UPLOAD_BUFFER, content.take(bytes.saturating_add(1)));
        let received = tokio::io::copy_buf(&mut content, &mut file).await.map_err(fault("receive", &path))?;
        if received != bytes {
            return Err(Error::new(
                ErrorCode::InvalidInput,
                format!(
                    "This link takes exactly {bytes} bytes, and {} came.",
                    if received < bytes { "fewer" } else { "more" }
                ),
                "Send the whole file, or ask for a link of its size.",
            ));
        }
        self.store(key, Content::Temp(temp)).await
    }

    pub async fn existing(&self, key: &BlobKey) -> Result<PathBuf> {
        let path = path_of(&self.folder, key)?;
        self.size(key).await?.map(|_| path.clone()).ok_or_else(|| {
            Error::new(
                ErrorCode::NotFound,
                format!("The file {} is missing.", path.display()),
                "Put it back, or `zap resume` its run, which fetches a paid file again for free and goes on with any steps that are left.",
            )
        })
    }
}

#[async_trait]
impl Blobs for FileBlobs {
    async fn put_file(&self, key: &BlobKey, from: &Path, _content_type: &str) -> Result<()> {
        self.store(key, Content::File(from.to_owned())).await
    }

    async fn put_bytes(&self, key: &BlobKey, bytes: Vec<u8>, _content_type: &str) -> Result<()> {
        let mut temp = self.folder.temp_file(Access::Umask)?;
        let path = temp.path().to_owned();
        let temp = blocking(move || temp.write_all(&bytes).map(|()| temp).map_err(fault("write", &path))).await?;
        self.store(key, Content::Temp(temp)).await
    }

    async fn copy(&self, from: &BlobKey, to: &BlobKey, _content_type: &str) -> Result<()> {
        let (folder, source, path) = (self.folder.clone(), self.existing(from).await?, path_of(&self.folder, to)?);
        let Ok(link) = duplicates::link(&folder, &source) else { return self.store(to, Content::File(source)).await };
        let fingerprint = duplicates::fingerprint(to, link.path()).map_err(fault("read", &source))?;
        blocking(move || folder.persist(link, &path)).await?;
        let _ = self.database.index_file(to, fingerprint).await;
        Ok(())
    }

    async fn list(&self, folder: &BlobKey) -> Result<Vec<BlobEntry>> {
        let (root, path) = (self.folder.clone(), self.folder.root().join(folder.as_str()));
        let files = blocking(move || files_under(&path).map_err(fault("list", &path))).await?;
        let entry = |(path, metadata): (PathBuf, fs::Metadata)| {
            let age = metadata.modified().ok()?.duration_since(UNIX_EPOCH).ok()?;
            Some(BlobEntry::new(key_of(&root, &path)?, metadata.len(), Timestamp::default() + age))
        };
        Ok(files.into_iter().filter_map(entry).collect())
    }

    /// Also removes what the command line has put there, whose names need not be keys. Linked files count as freed only
    /// with their last name.
    async fn delete_folder(&self, folder: &BlobKey) -> Result<u64> {
        let path = path_of(&self.folder, folder)?;
        let delete = |path: &Path| {
            let mut freed = 0;
            for (file, _) in files_under(path)? {
                freed += found(fs::symlink_metadata(&file))?.as_ref().map_or(0, bytes_freed_by_removing);
                found(fs::remove_file(file))?;
            }
            found(fs::remove_dir_all(path)).map(|_| freed)
        };
        let freed = blocking(move || delete(&path).map_err(fault("delete", &path))).await?;
        self.database.forget_files(folder).await.map(|()| freed)
    }

    async fn get_file(&self, key: &BlobKey, to: &Path) -> Result<()> {
        let (from, to) = (self.existing(key).await?, to.to_owned());
        blocking(move || link(&from, &to).map_err(fault("write", &to))).await
    }

    async fn open(&self, key: &BlobKey) -> Result<Pin<Box<dyn AsyncRead + Send>>> {
        let path = self.existing(key).await?;
        Ok(Box::pin(tokio::fs::File::open(&path).await.map_err(fault("read", &path))?))
    }

    async fn size(&self, key: &BlobKey) -> Result<Option<u64>> {
        let path = path_of(&self.folder, key)?;
        let metadata = found(tokio::fs::metadata(&path).await).map_err(fault("read", &path))?;
        Ok(metadata.filter(fs::Metadata::is_file).map(|metadata| metadata.len()))
    }

    async fn delete(&self, key: &BlobKey) -> Result<()> {
        let path = path_of(&self.folder, key)?;
        found(tokio::fs::remove_file(&path).await).map_err(fault("delete", &path))?;
        self.database.forget_files(key).await
    }

    async fn url(&self, key: &BlobKey, file_name: Option<&str>) -> Result<String> {
        let path = path_of(&self.folder, key)?;
        Ok(self.links.as_ref().map_or_else(|| path.display().to_string(), |links| links.download(key, file_name)))
    }

    async fn upload_target(&self, key: &BlobKey, bytes: u64, content_type: &str) -> Result<UploadTarget> {
        let links = self.links.as_ref().ok_or_else(|| Error::internal("Only a server takes uploads."))?;
        Ok(UploadTarget {
            url: links.upload(key, bytes),
            headers: [("content-type".to_owned(), content_type.to_owned())].into(),
        })
    }
}

/// Blobs are always in a subfolder, which keeps the database and the vault out of every key's reach.
fn path_of(folder: &Folder, key: &BlobKey) -> Result<PathBuf> {
    if !key.as_str().contains('/') {
        return Err(Error::internal(format!("The storage key {key} has no folder.")));
    }
    Ok(folder.root().join(key.as_str()))
}

/// The key of a file under `.zap/`, if its path is one.
pub(crate) fn key_of(folder: &Folder, path: &Path) -> Option<BlobKey> {
    let names: Option<Vec<&str>> = path.strip_prefix(folder.root()).ok()?.iter().map(|name| name.to_str()).collect();
    names?.join("/").parse().ok()
}

/// A hard link if both are on one file system, else a symbolic one, else a copy.
fn link(from: &Path, to: &Path) -> io::Result<()> {
    if from == to {
        return Ok(());
    }
    found(fs::remove_file(to))?;
    let linked = fs::hard_link(from, to);
    #[cfg(unix)]
    let linked = linked.or_else(|_| std::os::unix::fs::symlink(from, to));
    linked.or_else(|_| fs::copy(from, to).map(drop))
}
