use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use super::{Error, Exit, run_folder};

/// Write one topic of a recording as CSV, in SI, on standard output
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  polhode export runs/wheel-failure-1 --topic sim/truth > truth.csv"
)]
pub struct Export {
    /// A run's folder, or its run.mcap
    run: PathBuf,
    /// The topic, or `events`
    #[arg(long, default_value = "sim/truth")]
    topic: String,
}

impl Export {
    pub fn execute(self) -> Result<Exit, Error> {
        let recording = run_folder::open_recording(&self.run)?;
        recording.topic(&self.topic).map_err(Error::refused)?;
        let mut out = BufWriter::new(io::stdout().lock());
        polhode_record::export_csv(&recording, &self.topic, &mut out)?;
        out.flush()?;
        Ok(Exit::Passed)
    }
}
