//! Where a run leaves its files.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use polhode_record::Reader;

use super::Error;

pub const RECORDING: &str = "run.mcap";
pub const SUMMARY: &str = "summary.json";
pub const REPORT: &str = "report.html";
pub const JUNIT: &str = "junit.xml";
/// Everything that a run may write. The first marks the folder as taken.
const RUN_FILES: &[&str] = &[SUMMARY, RECORDING, JUNIT, REPORT];

/// The arguments that choose a folder for results.
#[derive(clap::Args)]
pub struct OutArgs {
    /// Write the results here, and not to a new folder under runs/
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace earlier results in that folder
    #[arg(long, requires = "out")]
    force: bool,
}

impl OutArgs {
    /// Makes the folder and takes it for this run, so that no other can.
    pub fn claim(&self, name: &str) -> Result<PathBuf, Error> {
        let cannot = |folder: &Path, error| {
            Error::refused(format_args!("cannot write to {}: {error}", folder.display()))
        };
        let Some(folder) = &self.out else {
            return new_folder(name).map_err(|error| cannot(Path::new("runs"), error));
        };
        match take(folder, self.force) {
            Ok(true) => Ok(folder.clone()),
            Ok(false) => Err(Error::refused(format_args!(
                "{} holds an earlier run; choose another folder, or replace it with --force",
                folder.display()
            ))),
            Err(error) => Err(cannot(folder, error)),
        }
    }
}

/// Whether the folder was free, or was cleared.
fn take(folder: &Path, force: bool) -> io::Result<bool> {
    fs::create_dir_all(folder)?;
    for path in RUN_FILES.iter().map(|file| folder.join(file)).filter(|path| path.exists()) {
        if !force {
            return Ok(false);
        }
        fs::remove_file(path)?;
    }
    match File::create_new(folder.join(RUN_FILES[0])) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(false),
        created => created.map(|_| true),
    }
}

/// `runs/NAME-N`, with an N above all that are there.
pub fn new_folder(name: &str) -> io::Result<PathBuf> {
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

/// Replaces a file in one step, so that a reader never finds half of it. Shards may write one
/// file at once, so each process has a draft of its own.
pub fn write_whole(path: &Path, text: &str) -> io::Result<()> {
    let draft = path.with_added_extension(format!("{}.part", std::process::id()));
    let written = fs::write(&draft, text).and_then(|()| fs::rename(&draft, path));
    written.map_err(|error| {
        let _ = fs::remove_file(&draft);
        io::Error::new(error.kind(), format!("cannot write {}: {error}", path.display()))
    })
}

/// Opens the recording of a run, given its folder or the file itself.
pub fn open_recording(run: &Path) -> Result<Reader, Error> {
    let path = if run.is_dir() { run.join(RECORDING) } else { run.into() };
    Reader::open(&path).map_err(|error| {
        let is_unrecorded = !path.exists() && run.join(SUMMARY).exists();
        let hint = if is_unrecorded { "; run it again without --no-record" } else { "" };
        Error::refused(format_args!("cannot read {}: {error}{hint}", path.display()))
    })
}
