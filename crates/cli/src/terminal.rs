//! The log and the progress bar, which share standard error.

use std::collections::BTreeMap;
use std::io::{self, IsTerminal, Write};
use std::sync::LazyLock;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::time::{Duration, Instant};

use indicatif::{MultiProgress, ProgressBar, ProgressStyle};
use polhode_executor::Observer;
use polhode_executor::process_events::CHECKPOINT;
use polhode_interfaces::Time;
use polhode_node::Failure;
use polhode_node::host::{Event, Level, Topic};
use tracing_subscriber::EnvFilter;

/// How often one node may log one sort of event. The recording keeps them all.
const MAX_REPEATS: u32 = 30;
const HOUR: Duration = Duration::from_secs(3600);

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// Logs at the level that `POLHODE_LOG` gives; by default `info`, and nothing from Zenoh.
pub fn init_log() {
    let wanted = std::env::var("POLHODE_LOG").unwrap_or("info".into());
    // Zenoh warns of what is normal here, such as a neighbour that is not there yet.
    let quiet = if wanted.contains("zenoh") { "" } else { ",zenoh=off" };
    let filter = EnvFilter::new(format!("{wanted}{quiet}"));
    let log = tracing_subscriber::fmt().with_env_filter(filter).without_time().with_target(false);
    // A program that embeds the command line may have set up a log of its own.
    let _ = log.with_ansi(io::stderr().is_terminal()).with_writer(|| AboveBars).try_init();
}

struct AboveBars;

impl Write for AboveBars {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        // A log that no one reads any more is no reason to end a run.
        let _ = BARS.suspend(|| io::stderr().write_all(bytes));
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// A bar that is drawn only on a terminal. `counts` is an indicatif template.
pub fn progress_bar(length: u64, counts: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(&format!("{{wide_bar}} {counts}, {{eta}} left"));
    BARS.add(ProgressBar::new(length).with_style(style.expect("the template is valid")))
}

/// Logs events, but not too many of one sort.
#[derive(Default)]
pub struct EventLog {
    repeats: BTreeMap<(String, String), u32>,
    /// If the counts start again every hour.
    counted_since: Option<Instant>,
    /// To the thread that writes the lines, if one does.
    writer: Option<SyncSender<(Level, String)>>,
}

impl EventLog {
    /// For a flight, which has no end and must not wait for its log. Lines that would, are dropped.
    pub fn of_flight() -> Self {
        let (writer, lines) = sync_channel(1024);
        std::thread::spawn(move || lines.into_iter().for_each(log));
        Self { counted_since: Some(Instant::now()), writer: Some(writer), ..Self::default() }
    }
}

fn log((level, line): (Level, String)) {
    match level {
        Level::Info => tracing::info!("{line}"),
        _ => tracing::warn!("{line}"),
    }
}

impl Observer for EventLog {
    fn event(&mut self, event: &Event) -> Result<(), Failure> {
        let Event { time, node, level, name, text, .. } = event;
        if name == CHECKPOINT {
            return Ok(());
        }
        if self.counted_since.take_if(|since| since.elapsed() >= HOUR).is_some() {
            (self.repeats, self.counted_since) = (BTreeMap::new(), Some(Instant::now()));
        }
        let repeats = self.repeats.entry((node.clone(), name.clone())).or_default();
        *repeats = repeats.saturating_add(1);
        let note = match *repeats {
            ..MAX_REPEATS => "",
            MAX_REPEATS => " (more like this are not shown)",
            _ => return Ok(()),
        };
        let line = format!("{:>10.3} s  {node}: {text}{note}", time.seconds());
        match &self.writer {
            Some(writer) => _ = writer.try_send((*level, line)),
            None => log((*level, line)),
        }
        Ok(())
    }
}

/// Shows a run's progress and its events.
pub struct Progress {
    bar: ProgressBar,
    log: EventLog,
    /// The time of the last tick.
    pub reached: Time,
}

impl Progress {
    pub fn new(duration: Time) -> Self {
        let counts = format!("{{msg}} of {} s", duration.seconds());
        let bar = progress_bar(duration.nanos().unsigned_abs(), &counts);
        Self { bar, log: EventLog::default(), reached: Time::ZERO }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}

impl Observer for Progress {
    fn tick(&mut self, now: Time, _: &[Topic]) -> Result<(), Failure> {
        self.reached = now;
        Ok(())
    }

    fn event(&mut self, event: &Event) -> Result<(), Failure> {
        self.log.event(event)
    }

    fn poll(&mut self) -> Result<(), Failure> {
        if !self.bar.is_hidden() {
            self.bar.set_position(self.reached.nanos().unsigned_abs());
            self.bar.set_message(format!("{:.1}", self.reached.seconds()));
        }
        Ok(())
    }
}

/// Writes rows with their columns lined up.
pub fn write_table<const N: usize>(out: &mut impl Write, rows: &[[String; N]]) -> io::Result<()> {
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max();
    let widths: [_; N] = std::array::from_fn(|column| width(column).unwrap_or(0).min(200));
    for row in rows {
        let cells = row.iter().zip(widths).map(|(cell, width)| format!("  {cell:width$}"));
        writeln!(out, "{}", cells.collect::<String>().replace(char::is_control, " ").trim_end())?;
    }
    Ok(())
}
