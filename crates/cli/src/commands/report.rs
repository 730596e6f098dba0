use std::io::{self, Write};
use std::path::PathBuf;

use polhode_launch::folder::{RECORDING, REPORT};
use polhode_report::write_report;

use super::{Error, Exit};

/// Write a run's report.html from its recording
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode report runs/wheel-failure-1")]
pub struct Report {
    /// The folder of a run or flight, or run.mcap; or NAME.mcap, for NAME.html
    run: PathBuf,
}

impl Report {
    pub fn execute(self) -> Result<Exit, Error> {
        let run = &self.run;
        let page = match run.is_dir() {
            true => run.join(REPORT),
            false if run.ends_with(RECORDING) => run.with_file_name(REPORT),
            false => run.with_extension("html"),
        };
        write_report(&[self.run], &page)?;
        writeln!(io::stdout(), "Wrote {}", page.display())?;
        Ok(Exit::Passed)
    }
}
