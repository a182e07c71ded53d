//! Folders that last for one call.

use std::{
    fs::{self, File},
    io::{self, Write},
    path::Path,
};

use tempfile::TempDir;

const PREFIX: &str = "zap-media-";
const LOCK: &str = "in-use";

/// A private folder, removed on drop. Its lock dies with the process, which is how [`sweep`] knows an orphan.
pub(crate) struct Scratch {
    folder: TempDir,
    _lock: File,
}

impl Scratch {
    pub fn new(parent: &Path) -> io::Result<Self> {
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o700));
        let folder = builder.prefix(PREFIX).tempdir_in(parent)?;
        let mut lock = File::create(folder.path().join(LOCK))?;
        // The file stays empty until it is locked, and for good on a file system that has no locks.
        if lock.try_lock().is_ok() {
            lock.write_all(b"1")?;
        }
        Ok(Self { folder, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

/// Removes the folders that killed processes left in `parent`.
pub(crate) fn sweep(parent: &Path) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let ours = entry.file_name().to_string_lossy().starts_with(PREFIX);
        if ours && is_orphan(&entry.path()) {
            // Another process may be sweeping too.
            let _ = fs::remove_dir_all(entry.path());
        }
    }
}

fn is_orphan(folder: &Path) -> bool {
    let lock = folder.join(LOCK);
    let was_locked = lock.symlink_metadata().is_ok_and(|file| file.is_file() && file.len() > 0);
    was_locked && File::open(lock).is_ok_and(|file| file.try_lock().is_ok())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_takes_a_dead_processs_folder_and_nothing_else() {
        let parent = tempfile::tempdir().unwrap();
        let live = Scratch::new(parent.path()).unwrap();
        let [dead, foreign] = ["zap-media-dead", "holiday"].map(|name| parent.path().join(name));
        for folder in [&dead, &foreign] {
            fs::create_dir(folder).unwrap();
            fs::write(folder.join(LOCK), "1").unwrap();
        }

        sweep(parent.path());

        assert_eq!((live.path().exists(), foreign.exists(), dead.exists()), (true, true, false));
    }
}
