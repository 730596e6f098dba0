use std::io::{self, Write};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use polhode_interfaces::Time;

use super::running::RunningArgs;
use super::{Error, Exit, within};
use crate::terminal::write_table;

/// List the topics of a running stack, and measure their rates
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode topics --for 10")]
pub struct Topics {
    #[command(flatten)]
    running: RunningArgs,
    /// Listen for this long
    #[arg(long = "for", value_name = "SECONDS", default_value = "2")]
    #[arg(value_parser = within(0.01, 86_400.0))]
    seconds: f64,
}

/// What came on one topic.
#[derive(Clone, Default)]
struct Heard {
    count: u32,
    /// The stamps of the first and last sample, and when they came.
    ends: Option<[(Time, Instant); 2]>,
}

impl Topics {
    pub fn execute(self) -> Result<Exit, Error> {
        let stack = self.running.find()?;
        let (tap, topics) = (stack.tap()?, &stack.listing.topics);
        let heard = Arc::new(Mutex::new(vec![Heard::default(); topics.len()]));
        for (index, topic) in topics.iter().enumerate() {
            let heard = heard.clone();
            let note = move |stamp, _: &[u8]| {
                heard.lock().unwrap_or_else(PoisonError::into_inner)[index].add(stamp);
            };
            tap.subscribe(&topic.name, note).map_err(Error::broke_off)?;
        }
        std::thread::sleep(Duration::from_secs_f64(self.seconds));
        let heard = heard.lock().unwrap_or_else(PoisonError::into_inner).clone();

        let heads = ["TOPIC", "MESSAGE", "FROM", "SAMPLES", "SIMULATED", "WALL CLOCK"];
        let mut rows = vec![heads.map(String::from)];
        rows.extend(topics.iter().zip(&heard).map(|(topic, heard)| {
            let [simulated, wall] = heard.rates();
            let count = heard.count.to_string();
            let (name, message) = (topic.name.clone(), topic.schema.name.clone());
            [name, message, topic.publishers.join(", "), count, simulated, wall]
        }));
        let mut out = io::stdout().lock();
        write_table(&mut out, &rows)?;
        if heard.iter().all(|heard| heard.count == 0) {
            writeln!(out, "Nothing came: the stack is starting, paused or over.")?;
        }
        Ok(Exit::Passed)
    }
}

impl Heard {
    fn add(&mut self, stamp: Time) {
        let this = (stamp, Instant::now());
        self.count = self.count.saturating_add(1);
        self.ends.get_or_insert([this; 2])[1] = this;
    }

    /// Samples in a simulated second, and in a second of the wall clock.
    fn rates(&self) -> [String; 2] {
        let spans = self.ends.map_or([0.0; 2], |[first, last]| {
            [(last.0 - first.0).seconds(), (last.1 - first.1).as_secs_f64()]
        });
        spans.map(|span| match f64::from(self.count.saturating_sub(1)) / span {
            rate if !rate.is_finite() => "–".into(),
            rate if rate < 1.0 => format!("{rate:.3} Hz"),
            rate => format!("{rate:.1} Hz"),
        })
    }
}
