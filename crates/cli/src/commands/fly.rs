use std::path::PathBuf;
use std::time::Duration;

use polhode_interfaces::Time;
use polhode_launch::{EpochSource, FlightOptions, NO_END};
use polhode_node::Catalog;

use super::stack::{StackArgs, prepare};
use super::{Error, Exit, within};
use crate::interrupt::Interrupt;
use crate::terminal::EventLog;

/// Fly a stack unattended until SIGTERM, and keep its state across starts
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode fly cubesat-mission --with ground --out flight")]
pub struct Fly {
    #[command(flatten)]
    stack: StackArgs,
    /// The folder that keeps its state and recordings
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Where the date comes from
    #[arg(long, value_enum, ignore_case = true, default_value = "clock")]
    epoch: Source,
    /// Rehearse, with a plant, at FACTOR times the wall clock's speed
    #[arg(long, value_name = "FACTOR", num_args = 0..=1, default_missing_value = "1")]
    #[arg(default_value = "1", value_parser = within(0.1, 1000.0))]
    realtime: f64,
    /// Keep at most so many megabytes of recordings, and remove the oldest first
    #[arg(long, value_name = "MB", default_value = "1000", value_parser = within(2.0, 1e8))]
    budget: f64,
    /// Begin a new segment of the recording after this much of the flight's time
    #[arg(long, value_name = "SECONDS", default_value = "3600", value_parser = within(1.0, 1e7))]
    segment: f64,
    /// Take a process that is silent for this long as hung
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = within(1.0, 1e6))]
    hang_timeout: f64,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Source {
    /// The computer's clock
    Clock,
    /// The clock at first, and then a GNSS receiver
    Gnss,
    /// The launch file's `epoch`, as in `run`
    File,
}

impl Fly {
    pub fn execute(self, catalog: &Catalog) -> Result<Exit, Error> {
        let interrupt = Interrupt::catch()?;
        let mut document = self.stack.load(catalog)?;
        document.set(NO_END)?;
        for table in ["environment", "belief.environment"] {
            // A flight must not end with the field model's last year.
            if document.root.find(table).is_some() {
                document.set(&format!("{table}.extrapolate_field=true"))?;
            }
        }
        if document.root.child("requirements").is_some() {
            tracing::warn!("a flight has no end, so its requirements are not judged");
            document.remove("requirements");
        }
        let epoch = match self.epoch {
            Source::Clock => EpochSource::Clock,
            Source::Gnss => EpochSource::Gnss,
            Source::File => EpochSource::File,
        };
        if epoch != EpochSource::File && document.root.child("epoch").is_some() {
            tracing::warn!(
                "the launch file's `epoch` is not used; to rehearse on it, add --epoch file"
            );
        }
        let options = FlightOptions {
            folder: self.out,
            epoch,
            factor: self.realtime,
            budget: (self.budget * 1e6) as u64,
            segment: Time::from_seconds(self.segment),
            hang_timeout: Duration::from_secs_f64(self.hang_timeout),
        };
        let (graph, must_stop) =
            (prepare(document, catalog)?.graph, || interrupt.signal().is_some());
        polhode_launch::fly(&graph, catalog, options, &mut EventLog::of_flight(), &must_stop)?;
        Ok(Exit::Passed)
    }
}
