use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::run_folder::{REPORT, open_recording, write_whole};
use super::{Error, Exit};

/// Write a run's report.html from its recording
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode report runs/wheel-failure-1")]
pub struct Report {
    /// A run's folder, or its run.mcap
    run: PathBuf,
}

impl Report {
    pub fn execute(self) -> Result<Exit, Error> {
        let run = &self.run;
        let page = if run.is_dir() { run.join(REPORT) } else { run.with_file_name(REPORT) };
        write_page(&[self.run], &page)?;
        writeln!(io::stdout(), "Wrote {}", page.display())?;
        Ok(Exit::Passed)
    }
}

/// Writes the report of one run, or the comparison of several.
pub fn write_page(runs: &[PathBuf], page: &Path) -> Result<(), Error> {
    let open = |run: &PathBuf| Ok((run.display().to_string(), open_recording(run)?));
    let recordings = runs.iter().map(open).collect::<Result<Vec<_>, Error>>()?;
    let html = polhode_report::report(&recordings).map_err(Error::refused)?;
    Ok(write_whole(page, &html)?)
}
