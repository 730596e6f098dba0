use std::io::{self, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use polhode_bus::ListedTopic;
use polhode_interfaces::schema::{Column, Shape};
use polhode_node::settings::suggest;
use polhode_record::{Cell, Decoder};
use serde_json::{Map, Value};

use super::running::RunningArgs;
use super::{Error, Exit};

/// The samples that wait for a slow reader before some are dropped.
const QUEUE: usize = 4096;
/// After this much silence it looks whether the stack is still there.
const PATIENCE: Duration = Duration::from_millis(200);

/// Print the samples of a running stack's topics in SI, each as one line of JSON
#[derive(clap::Args)]
#[command(after_help = "Example:\n  polhode echo sim/truth.rate --count 5")]
pub struct Echo {
    /// A topic from `polhode topics`, or one of its fields, as in sim/truth.rate
    #[arg(value_name = "TOPIC", required = true)]
    topics: Vec<String>,
    #[command(flatten)]
    running: RunningArgs,
    /// Stop after this many samples
    #[arg(long, value_name = "N")]
    count: Option<u64>,
}

/// A topic, and the columns of it to print.
struct Choice<'a> {
    topic: &'a ListedTopic,
    columns: Vec<(usize, Column)>,
    decoder: Decoder,
}

impl Echo {
    pub fn execute(self) -> Result<Exit, Error> {
        let stack = self.running.find()?;
        let choices = self.topics.iter().map(|name| Choice::find(name, &stack.listing.topics));
        let mut choices = choices.collect::<Result<Vec<_>, _>>()?;
        let (tap, dropped) = (stack.tap()?, Arc::new(AtomicU64::new(0)));
        let (sender, samples) = mpsc::sync_channel(QUEUE);
        for (index, choice) in choices.iter().enumerate() {
            let (sender, dropped) = (sender.clone(), dropped.clone());
            let queue = move |stamp, sample: &[u8]| {
                if sender.try_send((index, stamp, sample.to_vec())).is_err() {
                    dropped.fetch_add(1, Ordering::Relaxed);
                }
            };
            tap.subscribe(&choice.topic.name, queue).map_err(Error::broke_off)?;
        }

        let mut printed = 0;
        while Some(printed) != self.count {
            match samples.recv_timeout(PATIENCE) {
                Ok((index, stamp, sample)) => {
                    writeln!(io::stdout(), "{}", choices[index].line(stamp.seconds(), &sample)?)?;
                    printed += 1;
                }
                Err(_) if stack.has_ended() => break,
                Err(_) => {}
            }
        }
        if let (None, dropped @ 1..) = (self.count, dropped.load(Ordering::Relaxed)) {
            tracing::warn!("{dropped} samples came faster than they were read, and were left out");
        }
        Ok(Exit::Passed)
    }
}

impl<'a> Choice<'a> {
    fn find(wanted: &str, topics: &'a [ListedTopic]) -> Result<Self, Error> {
        let fitting = topics.iter().filter_map(|topic| Some((topic, under(wanted, &topic.name)?)));
        let Some((topic, field)) = fitting.min_by_key(|(_, field)| field.len()) else {
            let cure = suggest(wanted, topics.iter().map(|topic| topic.name.as_str()));
            return Err(Error::refused(format_args!("the stack has no topic `{wanted}`; {cure}")));
        };
        let mut columns: Vec<_> = topic.schema.columns().into_iter().enumerate().collect();
        columns.retain(|(_, column)| field.is_empty() || under(&column.name, field).is_some());
        if columns.is_empty() {
            let cure = suggest(field, topic.schema.fields.iter().map(|field| field.name.as_str()));
            return Err(Error::refused(format_args!("`{}` has no `{field}`; {cure}", topic.name)));
        }
        Ok(Self { topic, columns, decoder: Decoder::new(&topic.schema)? })
    }

    /// The keys are the columns of `polhode export`.
    fn line(&mut self, time: f64, sample: &[u8]) -> io::Result<Value> {
        let row = self.decoder.row(sample)?;
        let mut line = Map::new();
        line.insert("t_s".into(), time.into());
        line.insert("topic".into(), self.topic.name.as_str().into());
        for (index, column) in &self.columns {
            let value = match (row.cell(*index), &column.shape) {
                (Cell::Absent, _) => continue,
                (Cell::Text(text), _) => text.into(),
                (Cell::Number(number), Shape::Flag) => (number != 0.0).into(),
                (Cell::Number(number), Shape::Count) => (number as u32).into(),
                // JSON has no such numbers, and `null` would hide which it was.
                (Cell::Number(number), _) if !number.is_finite() => number.to_string().into(),
                (Cell::Number(number), _) => number.into(),
            };
            line.insert(column.name.clone(), value);
        }
        Ok(line.into())
    }
}

/// What follows `head` and a dot in `name`; empty if they are the same.
fn under<'a>(name: &'a str, head: &str) -> Option<&'a str> {
    let rest = name.strip_prefix(head)?;
    if rest.is_empty() { Some(rest) } else { rest.strip_prefix('.') }
}
