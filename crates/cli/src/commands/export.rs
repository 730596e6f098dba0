use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use polhode_launch::folder::open_recording;

use super::{Error, Exit};

/// Write one topic of a recording on standard output
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  polhode export runs/wheel-failure-1 --topic sim/truth > truth.csv\n  \
                  polhode export runs/wheel-failure-1 --format aem --topic nav/attitude > estimate.aem"
)]
pub struct Export {
    /// The folder of a run or flight, or one recording
    run: PathBuf,
    /// The topic, or `events`
    #[arg(long, default_value = "sim/truth")]
    topic: String,
    /// What to write
    #[arg(long, value_enum, ignore_case = true, default_value = "csv")]
    format: Format,
    /// The OBJECT_NAME of an AEM
    #[arg(long, value_name = "NAME", default_value = "SPACECRAFT")]
    #[arg(value_parser = clap::builder::NonEmptyStringValueParser::new())]
    object: String,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Every field, in SI
    Csv,
    /// The attitude and rate, as a CCSDS attitude ephemeris message
    Aem,
}

impl Export {
    pub fn execute(self) -> Result<Exit, Error> {
        let recording = open_recording(&self.run)?;
        recording.topic(&self.topic).map_err(Error::refused)?;
        let mut out = BufWriter::new(io::stdout().lock());
        match self.format {
            Format::Csv => polhode_record::export_csv(&recording, &self.topic, &mut out)?,
            Format::Aem => {
                polhode_ground::export_aem(&recording, &self.topic, &self.object, &mut out)
                    .map_err(|error| match error.kind() {
                        io::ErrorKind::InvalidInput => Error::refused(error),
                        _ => error.into(),
                    })?
            }
        }
        out.flush()?;
        Ok(Exit::Passed)
    }
}
