//! The private folder in which a running stack keeps its Unix sockets.

use std::fs::{self, File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

const PREFIX: &str = "polhode-bus-";
/// The launcher holds this file's lock for as long as it lives.
const LOCK: &str = "lock";
/// Each process of a flight does the same with a file that has this extension.
pub(crate) const PID: &str = "pid";
/// A folder in memory, where a full disk cannot keep a flight from starting.
const SHARED_MEMORY: &str = "/dev/shm";

/// A folder that only this user can enter. Dropping this removes it, unless it is a flight's.
pub struct SocketFolder {
    path: PathBuf,
    is_lasting: bool,
    _lock: File,
}

impl SocketFolder {
    /// Makes a folder that only this user can enter, and removes those that killed stacks left.
    pub fn create() -> io::Result<Self> {
        Self::create_in(&parent(), false)
    }

    /// The same for a flight, whose processes need it after their launcher has gone.
    pub(crate) fn create_lasting() -> io::Result<Self> {
        Self::create_in(SHARED_MEMORY.as_ref(), true).or_else(|_| Self::create_in(&parent(), true))
    }

    fn create_in(parent: &Path, is_lasting: bool) -> io::Result<Self> {
        for folder in folders().filter(|it| !has_launcher(it) && !has_processes(it)) {
            let _ = fs::remove_dir_all(folder);
        }
        let private = Permissions::from_mode(0o700);
        let prefix =
            if parent == Path::new(SHARED_MEMORY) { shared_prefix() } else { PREFIX.into() };
        let folder =
            tempfile::Builder::new().prefix(&prefix).permissions(private).tempdir_in(parent)?;
        // Locked before it has its name, so that no one takes the folder for a dead one's.
        let draft = folder.path().join("lock.new");
        let lock = File::create(&draft)?;
        lock.lock()?;
        fs::rename(draft, folder.path().join(LOCK))?;
        Ok(Self { path: folder.keep(), is_lasting, _lock: lock })
    }

    /// Takes one of [`SocketFolder::without_launcher`].
    pub(crate) fn take_over(path: PathBuf) -> io::Result<Self> {
        let lock = File::open(path.join(LOCK))?;
        lock.lock()?;
        // Zenoh locks a file beside each socket, and the processes have inherited those locks.
        for socket in polhode_bus::LAUNCHER_SOCKETS {
            let _ = fs::remove_file(path.join(socket).with_extension("lock"));
        }
        Ok(Self { path, is_lasting: true, _lock: lock })
    }

    /// The folders of this user's launchers that are alive, and that have the same temporary folder.
    pub fn running() -> impl Iterator<Item = PathBuf> {
        let shared = format!("{SHARED_MEMORY}/{}", shared_prefix());
        let is_near = move |it: &PathBuf| {
            it.starts_with(parent()) || it.to_string_lossy().starts_with(&shared)
        };
        folders().filter(is_near).filter(|folder| has_launcher(folder))
    }

    /// The folders of this user's flights that have lost their launchers.
    pub(crate) fn without_launcher() -> impl Iterator<Item = PathBuf> {
        folders().filter(|folder| !has_launcher(folder) && has_processes(folder))
    }

    /// Where it is. The path is short and plain enough for a socket's.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Removes it, even if it is a flight's.
    pub(crate) fn remove(self) -> io::Result<()> {
        fs::remove_dir_all(&self.path)
    }
}

impl Drop for SocketFolder {
    fn drop(&mut self) {
        if !self.is_lasting {
            let _ = fs::remove_dir_all(&self.path);
        }
    }
}

/// A socket's path holds about 100 bytes, and in an endpoint `?` and `#` have meanings.
fn parent() -> PathBuf {
    let folder = std::env::temp_dir();
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "/._-".contains(c);
    let fits = folder.to_str().is_some_and(|path| path.len() <= 60 && path.chars().all(is_plain));
    if fits && folder.is_absolute() { folder } else { "/tmp".into() }
}

/// In shared memory, a folder's name tells which temporary folder it stands in for.
fn shared_prefix() -> String {
    let hash = xxhash_rust::xxh3::xxh3_64(parent().as_os_str().as_encoded_bytes());
    format!("{PREFIX}{:08x}-", hash as u32)
}

/// This user's socket folders.
fn folders() -> impl Iterator<Item = PathBuf> {
    let parents = std::collections::BTreeSet::from([parent(), SHARED_MEMORY.into()]);
    let entries = parents.into_iter().flat_map(fs::read_dir).flatten().flatten();
    entries.filter_map(|entry| {
        let about =
            entry.file_name().to_str()?.starts_with(PREFIX).then(|| entry.metadata())?.ok()?;
        let is_ours = about.is_dir() && about.uid() == rustix::process::geteuid().as_raw();
        (is_ours && entry.path().join(LOCK).exists()).then(|| entry.path())
    })
}

/// Whether a process holds the file's lock.
pub(crate) fn is_locked(path: &Path) -> bool {
    File::open(path).is_ok_and(|file| file.try_lock_shared().is_err())
}

fn has_launcher(folder: &Path) -> bool {
    is_locked(&folder.join(LOCK))
}

fn has_processes(folder: &Path) -> bool {
    let mut files = fs::read_dir(folder).into_iter().flatten().flatten().map(|it| it.path());
    files.any(|path| path.extension().is_some_and(|it| it == PID) && is_locked(&path))
}
