//! Nodes' states on disk.
//!
//! Each has two copies, which a thread writes one after the other and in place. So a loss of power
//! spoils one at most, a full disk is no obstacle, and a disk that hangs holds up no node.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use polhode_bus::Flight;
use polhode_executor::StateRecord;
use polhode_interfaces::Time;
use polhode_node::Failure;
use polhode_node::host::Store;
use rustix::fs::{FallocateFlags, fallocate};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// The longest that a step waits for an urgent state to be written.
const STEP_WAIT: Duration = Duration::from_millis(100);
/// The longest that [`Store::sync`] waits, and a process at its end.
const SYNC_WAIT: Duration = Duration::from_millis(300);
/// A write that takes longer is reported.
const SLOW_WRITE: Duration = Duration::from_secs(2);
/// The time between attempts at a write that fails.
const RETRY: Duration = Duration::from_millis(250);
/// The bytes that are set aside for each copy, so that it can grow on a full disk.
const RESERVE: u64 = 64 << 10;
/// Every process holds a shared lock on this file while an urgent state of its own is not on the disk.
const UNSAVED: &str = "unsaved";

/// The states of one process's nodes.
pub struct StateFiles {
    flight: Flight,
    unsaved: PathBuf,
    shared: Arc<(Mutex<Queue>, Condvar)>,
}

struct Queue {
    entries: BTreeMap<String, Entry>,
    unsaved: File,
}

#[derive(Default)]
struct Entry {
    /// The newest record.
    bytes: Vec<u8>,
    /// Sequence numbers: of that record, of the last urgent one, of the last that would outlast
    /// this process, and of the last that would outlast a loss of power.
    newest: u64,
    urgent: u64,
    written: u64,
    synced: u64,
    /// The copy to write first, which is never the only good one.
    first: usize,
    /// Since when the thread has had it, or has left it waiting.
    waits_since: Option<Instant>,
    error: Option<String>,
}

impl StateFiles {
    /// `sockets` is the folder that all the flight's processes share.
    pub fn open(flight: Flight, sockets: &Path) -> io::Result<Self> {
        let path = sockets.join(UNSAVED);
        let unsaved = File::options().create(true).append(true).open(&path)?;
        let shared =
            Arc::new((Mutex::new(Queue { entries: BTreeMap::new(), unsaved }), Condvar::new()));
        let (own, queue) = (flight.folder.clone(), Arc::downgrade(&shared));
        thread::spawn(move || {
            while let Some(shared) = queue.upgrade() {
                write_next(&own, &shared);
            }
        });
        Ok(Self { flight, unsaved: path, shared })
    }

    /// When the newest state of the flight `id` in `folder` was saved, whoever's it is.
    pub fn last_time(folder: &Path, id: u64) -> Option<Time> {
        let time = |path: PathBuf| {
            let (bytes, name) = (fs::read(&path).ok()?, path.file_stem()?.to_str()?);
            let record = StateRecord::decode(&bytes).ok()?;
            (record.fingerprint == fingerprint(name, id)).then_some(record.time)
        };
        copies_in(folder).filter_map(time).max()
    }

    /// Copies the states in `folder` to `other`.
    pub fn back_up(folder: &Path, other: &Path) -> io::Result<()> {
        fs::create_dir_all(other)?;
        copies_in(folder).try_for_each(|path| {
            fs::copy(&path, other.join(path.file_name().unwrap_or_default())).map(drop)
        })
    }

    fn fingerprint(&self, node: &str) -> u64 {
        fingerprint(&polhode_bus::escape(node), self.flight.id)
    }

    /// Waits while the queue `is_busy`, but no longer than `limit`.
    fn wait(&self, limit: Duration, is_busy: impl FnMut(&mut Queue) -> bool) {
        drop(self.shared.1.wait_timeout_while(lock(&self.shared), limit, is_busy));
    }
}

fn lock(shared: &(Mutex<Queue>, Condvar)) -> MutexGuard<'_, Queue> {
    shared.0.lock().unwrap_or_else(PoisonError::into_inner)
}

fn fingerprint(file_stem: &str, id: u64) -> u64 {
    xxh3_64_with_seed(file_stem.as_bytes(), id)
}

fn copies_in(folder: &Path) -> impl Iterator<Item = PathBuf> {
    let files = fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path());
    files.filter(|path| path.extension().is_some_and(|it| it == "1" || it == "2"))
}

fn copies(folder: &Path, node: &str) -> [PathBuf; 2] {
    [1, 2].map(|copy| folder.join(format!("{}.{copy}", polhode_bus::escape(node))))
}

impl Store for StateFiles {
    fn load(&mut self, node: &str) -> Result<Option<Vec<u8>>, Failure> {
        let paths = copies(&self.flight.folder, node);
        let read = paths.each_ref().map(fs::read);
        if read.iter().all(|it| it.as_ref().is_err_and(|it| it.kind() == ErrorKind::NotFound)) {
            return if self.flight.is_resumed { Err("it is missing".into()) } else { Ok(None) };
        }
        let bytes = read.each_ref().map(|it| it.as_deref().unwrap_or_default());
        let [a, b] = bytes.map(|it| StateRecord::decode(it).map_or(0, |record| record.sequence));
        let (newest, first) = (a.max(b), usize::from(a > b));
        let entry = Entry { newest, written: newest, synced: newest, first, ..Entry::default() };
        lock(&self.shared).entries.insert(node.into(), entry);
        let unusable = match StateRecord::newest(bytes, self.fingerprint(node)) {
            Ok(record) => return Ok(Some(record.state.into())),
            Err(unusable) => unusable,
        };
        match read {
            [Err(error), Err(_)] => Err(error.into()),
            _ => Err(unusable.into()),
        }
    }

    fn save(&mut self, node: &str, time: Time, state: &[u8], is_urgent: bool) {
        let (fingerprint, mut queue) = (self.fingerprint(node), lock(&self.shared));
        let is_late = |it: &Entry| it.waits_since.is_some_and(|since| since.elapsed() > STEP_WAIT);
        let is_behind = queue.entries.values().any(is_late);
        let entry = queue.entries.entry(node.into()).or_default();
        entry.newest += 1;
        let sequence = entry.newest;
        StateRecord { fingerprint, sequence, time, state }.encode(&mut entry.bytes);
        entry.waits_since.get_or_insert_with(Instant::now);
        if is_urgent {
            entry.urgent = sequence;
            // A reader has the lock only for a moment, unless it is stopped just then.
            let deadline = Instant::now() + STEP_WAIT;
            while queue.unsaved.try_lock_shared().is_err() && Instant::now() < deadline {
                thread::yield_now();
            }
        }
        drop(queue);
        self.shared.1.notify_all();
        if is_urgent && !is_behind {
            let is_busy = |entry: &Entry| entry.written < sequence && entry.error.is_none();
            self.wait(STEP_WAIT, |queue| queue.entries.get(node).is_some_and(is_busy));
        }
    }

    fn problem(&self, node: &str) -> Option<String> {
        let queue = lock(&self.shared);
        let entry = queue.entries.get(node)?;
        let is_slow = entry.waits_since.is_some_and(|since| since.elapsed() > SLOW_WRITE);
        entry.error.clone().or_else(|| is_slow.then(|| "the disk does not answer".into()))
    }

    fn sync(&self) -> Result<(), Failure> {
        let (unsaved, deadline) = (File::open(&self.unsaved)?, Instant::now() + SYNC_WAIT);
        while unsaved.try_lock().is_err() {
            if Instant::now() > deadline {
                return Err("a node's state is not on the disk".into());
            }
            thread::sleep(Duration::from_micros(200));
        }
        Ok(())
    }

    fn folder(&self, node: &str) -> Option<String> {
        let folder = self.flight.folder.join(format!("{}.files", polhode_bus::escape(node)));
        folder.into_os_string().into_string().ok()
    }
}

impl Drop for StateFiles {
    fn drop(&mut self) {
        let is_busy = |entry: &Entry| entry.waits_since.is_some() && entry.error.is_none();
        self.wait(SYNC_WAIT, |queue| queue.entries.values().any(is_busy));
    }
}

/// Writes both copies of one state, an urgent one first. Waits a moment if there is none.
fn write_next(folder: &Path, shared: &(Mutex<Queue>, Condvar)) {
    let queue = lock(shared);
    let waiting = queue.entries.iter().filter(|(_, entry)| entry.waits_since.is_some());
    let order = |it: &Entry| (it.error.is_some(), it.urgent <= it.synced, it.waits_since);
    let Some((node, entry)) = waiting.min_by_key(|(_, entry)| order(entry)) else {
        drop(shared.1.wait_timeout(queue, Duration::from_secs(1)));
        return;
    };
    let (node, bytes, sequence) = (node.clone(), entry.bytes.clone(), entry.newest);
    let (paths, first) = (copies(folder, &node), entry.first);
    drop(queue);
    let note = |change: &dyn Fn(&mut Entry)| {
        let mut queue = lock(shared);
        queue.entries.get_mut(&node).into_iter().for_each(change);
        if queue.entries.values().all(|entry| entry.urgent <= entry.synced) {
            let _ = queue.unsaved.unlock();
        }
        shared.1.notify_all();
    };
    let outcome = [first, 1 - first].into_iter().try_for_each(|copy| {
        let file = open_copy(&paths[copy])?;
        file.write_all_at(&bytes, 0)?;
        note(&|entry| entry.written = sequence);
        file.sync_data()?;
        note(&|entry| (entry.synced, entry.first) = (sequence, 1 - copy));
        Ok::<_, io::Error>(())
    });
    note(&|entry| {
        entry.error = outcome.as_ref().err().map(io::Error::to_string);
        if outcome.is_ok() {
            entry.waits_since = (entry.newest > sequence).then(Instant::now);
        }
    });
    if outcome.is_err() {
        thread::sleep(RETRY);
    }
}

/// It is opened for each write, so that a disk which has been mounted anew gets it.
fn open_copy(path: &Path) -> io::Result<File> {
    match File::options().write(true).open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {}
        opened => return opened,
    }
    let folder = path.parent().unwrap_or(path);
    fs::create_dir_all(folder)?;
    let file = File::create_new(path)?;
    // Some file systems cannot.
    let _ = fallocate(&file, FallocateFlags::KEEP_SIZE, 0, RESERVE);
    folder.ancestors().take(2).try_for_each(|folder| File::open(folder)?.sync_all())?;
    Ok(file)
}
