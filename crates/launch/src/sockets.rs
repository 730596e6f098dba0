//! The private folder in which a running stack keeps its Unix sockets.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

const PREFIX: &str = "polhode-bus-";
/// The launcher holds this file's lock for as long as it lives.
const LOCK: &str = "lock";

/// A folder that only this user can enter. Dropping this removes it.
pub struct SocketFolder {
    folder: TempDir,
    _lock: File,
}

impl SocketFolder {
    /// Makes a folder that only this user can enter, and removes those that killed launchers left.
    pub fn create() -> io::Result<Self> {
        for (folder, _) in folders().filter(|(_, is_running)| !is_running) {
            let _ = fs::remove_dir_all(folder);
        }
        let private = Permissions::from_mode(0o700);
        let folder =
            tempfile::Builder::new().prefix(PREFIX).permissions(private).tempdir_in(parent())?;
        // Locked before it has its name, so that no one takes the folder for a dead one's.
        let draft = folder.path().join("lock.new");
        let lock = File::create(&draft)?;
        lock.lock()?;
        fs::rename(draft, folder.path().join(LOCK))?;
        Ok(Self { folder, _lock: lock })
    }

    /// The folders of this user's launchers that are alive.
    pub fn running() -> impl Iterator<Item = PathBuf> {
        folders().filter_map(|(folder, is_running)| is_running.then_some(folder))
    }

    /// Where it is. The path is short and plain enough for a socket's.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }
}

/// A socket's path holds about 100 bytes, and in an endpoint `?` and `#` have meanings.
fn parent() -> PathBuf {
    let folder = std::env::temp_dir();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-".contains(c);
    let fits = folder.to_str().is_some_and(|path| path.len() <= 60 && path.chars().all(is_plain));
    if fits && folder.is_absolute() { folder } else { "/tmp".into() }
}

/// This user's socket folders, and whether each one's launcher is alive.
fn folders() -> impl Iterator<Item = (PathBuf, bool)> {
    let entries = fs::read_dir(parent()).into_iter().flatten().flatten();
    entries.filter_map(|entry| {
        let is_ours =
            entry.file_name().to_str()?.starts_with(PREFIX) && entry.file_type().ok()?.is_dir();
        let lock = is_ours.then(|| File::open(entry.path().join(LOCK)))?.ok()?;
        Some((entry.path(), lock.try_lock_shared().is_err()))
    })
}
