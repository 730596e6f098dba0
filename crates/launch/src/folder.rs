//! The folders in which runs, margins and campaigns leave their files.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::path::{Path, PathBuf};

use polhode_node::settings::Document;
use polhode_node::units::Seconds;
use polhode_record::Reader;

use crate::error::Error;
use crate::flight::{RECORDINGS, STATE, segments};

/// A run's messages.
pub const RECORDING: &str = "run.mcap";
/// How a run ended.
pub const SUMMARY: &str = "summary.json";
/// The page of a run, a campaign or margins.
pub const REPORT: &str = "report.html";
/// A run's verdicts, as test results.
pub const JUNIT: &str = "junit.xml";
/// What `polhode margins` measured.
pub const MARGINS: &str = "margins.json";
/// What `polhode review` found.
pub const REVIEW: &str = "review.json";
/// A campaign's launch file.
pub const CAMPAIGN: &str = "stack.toml";
/// The first line of [`CAMPAIGN`], which tells it from a file of the user's own.
pub const CAMPAIGN_MARK: &str =
    "# The launch file of a campaign. Add `--draw K` to `polhode run` for its run K.\n";
/// Everything that a run may write. The first marks the folder as taken.
const RUN_FILES: &[&str] = &[SUMMARY, RECORDING, JUNIT, REPORT, MARGINS, REVIEW];

/// Takes `out`, or else a new folder, for one run. No other can while the file is open.
pub fn claim(out: Option<PathBuf>, name: &str, force: bool) -> Result<(PathBuf, File), Error> {
    let folder = out.map_or_else(|| numbered(name), Ok)?;
    let path = folder.display();
    match take(&folder, force) {
        Ok(Ok(lock)) => Ok((folder, lock)),
        Ok(Err(problem)) => Err(Error::refused(format_args!("{path} {problem}"))),
        Err(error) => Err(Error::refused(format_args!("cannot write to {path}: {error}"))),
    }
}

/// The folder's lock, if it was free or was cleared; or else what stands in the way.
fn take(folder: &Path, force: bool) -> io::Result<Result<File, &'static str>> {
    const TAKEN: &str = "holds an earlier run; choose another folder, or replace it with --force";
    fs::create_dir_all(folder)?;
    let lock = File::open(folder)?;
    // Some network file systems have no locks, which is no reason to refuse them.
    if let Err(TryLockError::WouldBlock) = lock.try_lock() {
        return Ok(Err("is in use by a run that is still going; choose another folder"));
    }
    if holds_campaign(folder) {
        return Ok(Err("holds a campaign; choose another folder"));
    }
    if holds_flight(folder) {
        return Ok(Err("holds a flight; choose another folder"));
    }
    for path in RUN_FILES.iter().map(|file| folder.join(file)).filter(|path| path.exists()) {
        if !force {
            return Ok(Err(TAKEN));
        }
        fs::remove_file(path)?;
    }
    match File::create_new(folder.join(RUN_FILES[0])) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(Err(TAKEN)),
        created => created.map(|_| Ok(lock)),
    }
}

/// Takes a folder for a flight, which may have been there before. No other can while the file is open.
pub(crate) fn claim_for_flight(folder: &Path) -> Result<File, Error> {
    let path = folder.display();
    let lock = fs::create_dir_all(folder).and_then(|()| File::open(folder));
    let lock =
        lock.map_err(|error| Error::refused(format_args!("cannot write to {path}: {error}")))?;
    let problem = match lock.try_lock() {
        Err(TryLockError::WouldBlock) => "is in use by a flight or run that is still going",
        _ if folder.join(SUMMARY).exists() || holds_campaign(folder) => "holds a run or campaign",
        _ => return Ok(lock),
    };
    Err(Error::refused(format_args!("{path} {problem}; choose another folder")))
}

fn holds_flight(folder: &Path) -> bool {
    folder.join(RECORDINGS).is_dir()
        && (folder.join(STATE).is_dir() || !segments(folder).is_empty())
}

/// The segments of the flight in `run`, oldest first; or else `run` itself.
pub fn parts_of(run: &Path) -> Vec<PathBuf> {
    let paths: Vec<_> = segments(run).into_iter().map(|(_, path)| path).collect();
    if paths.is_empty() { vec![run.into()] } else { paths }
}

/// As one recording: the newest segment that opens, and those before it that have its stack and epoch.
fn open_flight(folder: &Path) -> Result<Reader, Error> {
    let (mut recording, mut others) = (None::<Reader>, 0);
    for (_, path) in segments(folder).iter().rev() {
        let is_same = match &mut recording {
            Some(recording) => recording.prepend(path),
            None => Reader::open(path).map(|newest| recording.replace(newest).is_none()),
        };
        match is_same {
            Ok(is_same) => others += usize::from(!is_same),
            Err(error) => tracing::warn!("{} is left out: {error}", path.display()),
        }
    }
    if others > 0 {
        tracing::warn!(
            "{others} older segments of another stack or epoch are left out; name one to read it"
        );
    }
    recording
        .ok_or_else(|| Error::refused(format_args!("{} holds no recording yet", folder.display())))
}

/// Whether a campaign, finished or not, is in the folder.
fn holds_campaign(folder: &Path) -> bool {
    let mut head = [0; CAMPAIGN_MARK.len()];
    let read = File::open(folder.join(CAMPAIGN)).and_then(|mut file| file.read_exact(&mut head));
    let is_journal = |entry: fs::DirEntry| entry.path().extension().is_some_and(|it| it == "jsonl");
    let has_journal = || fs::read_dir(folder).is_ok_and(|all| all.flatten().any(is_journal));
    read.is_ok() && head == CAMPAIGN_MARK.as_bytes() && has_journal()
}

/// Makes `runs/NAME-N`, with an N above all that are there.
pub fn numbered(name: &str) -> Result<PathBuf, Error> {
    create_next(name).map_err(|why| Error::refused(format_args!("cannot write to runs: {why}")))
}

fn create_next(name: &str) -> io::Result<PathBuf> {
    fs::create_dir_all("runs")?;
    let number = |entry: io::Result<fs::DirEntry>| {
        entry.ok()?.file_name().to_str()?.strip_prefix(name)?.strip_prefix('-')?.parse::<u32>().ok()
    };
    let mut next = u64::from(fs::read_dir("runs")?.filter_map(number).max().unwrap_or(0));
    loop {
        next += 1;
        let folder = Path::new("runs").join(format!("{name}-{next}"));
        match fs::create_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            created => return created.map(|()| folder),
        }
    }
}

/// Replaces a file in one step, so that a reader never finds half of it.
pub fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    write_whole_with(path, |mut file| file.write_all(text.as_bytes()))
}

/// As [`write_whole`], with what `fill` writes.
pub fn write_whole_with(path: &Path, fill: impl FnOnce(File) -> io::Result<()>) -> io::Result<()> {
    // Shards may write one file at once, so each process has a draft of its own.
    let draft = path.with_added_extension(format!("{}.part", std::process::id()));
    let written = File::create(&draft).and_then(fill).and_then(|()| fs::rename(&draft, path));
    written.map_err(|error| {
        let _ = fs::remove_file(&draft);
        io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
    })
}

/// Opens the recording of a run or flight, given its folder or the file itself. Warns if it is not whole.
pub fn open_recording(run: &Path) -> Result<Reader, Error> {
    if holds_flight(run) {
        return open_flight(run);
    }
    let path = if run.is_dir() { run.join(RECORDING) } else { run.into() };
    let recording = Reader::open(&path).map_err(|error| {
        let other = match path.exists() {
            false if holds_campaign(run) => {
                "a campaign, whose runs are not recorded. Its page is the report.html in it; to \
                 record run K, give its stack.toml to `polhode run` with --draw K"
            }
            false if run.join(MARGINS).exists() => "margins. Their page is the report.html in it",
            false if run.join(REVIEW).exists() => "a review. Its page is the report.html in it",
            false if run.join(SUMMARY).exists() => "no recording; run it again without --no-record",
            _ => return Error::refused(format_args!("cannot read {}: {error}", path.display())),
        };
        Error::refused(format_args!("{} holds {other}", run.display()))
    })?;
    if let Some(why) = shortfall(&recording).filter(|_| !recording.is_flight()) {
        let launch = Document::parse(&recording.header().launch, "").ok();
        let duration = launch.and_then(|launch| launch.get::<Seconds>("duration").ok()?);
        let of = duration.map(|Seconds(whole)| format!(" of {whole} s")).unwrap_or_default();
        let end = recording.last_time().seconds();
        tracing::warn!("{} ends at {end} s{of}: {why}", path.display());
    }
    Ok(recording)
}

/// Why a recording does not hold the whole of its run.
fn shortfall(recording: &Reader) -> Option<String> {
    let Some(summary) = recording.summary() else {
        return Some("it was cut short, or its run is still going".into());
    };
    let summary: serde_json::Value = serde_json::from_str(summary).ok()?;
    Some(format!("its run broke off at `{}`", summary["aborted"]["node"].as_str()?))
}

/// A path as one word of a shell command, which no program takes for an option.
pub fn quoted(path: &Path) -> String {
    let text = path.to_string_lossy();
    let text = if text.starts_with('-') { format!("./{text}") } else { text.into() };
    let is_plain = text.chars().all(|c| c.is_ascii_alphanumeric() || "_-./".contains(c));
    if is_plain { text } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
