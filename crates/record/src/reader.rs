//! Opens a recording, finished or not.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use mcap::records::{Channel, Metadata};
use polhode_interfaces::Time;
use polhode_interfaces::schema::Schema;

use crate::bytes::invalid;
use crate::container::{self, MAGIC, MAX_TOPICS, Parsed, Record, damaged, op};
use crate::plan::Plan;
use crate::{CHECKPOINTS, EVENTS, Event, Header, Messages};

/// A topic of a recording.
#[derive(Debug)]
pub struct Topic {
    /// Such as `sim/truth`.
    pub name: String,
    /// The layout of its messages.
    pub schema: Schema,
    pub(crate) plan: Plan,
}

/// A recording, up to its last whole chunk at the time that it was opened.
#[derive(Debug)]
pub struct Reader {
    pub(crate) file: File,
    /// The end of the last whole record.
    pub(crate) end: u64,
    last_log_time: u64,
    header: Header,
    summary: Option<String>,
    topics: Vec<Topic>,
    /// The segments that come before it, oldest first.
    pub(crate) earlier: Vec<PathBuf>,
}

impl Reader {
    /// Reads all but the messages.
    pub fn open(path: impl AsRef<Path>) -> io::Result<Self> {
        let file = File::open(path)?;
        let (length, mut end) = (file.metadata()?.len(), MAGIC.len() as u64);
        let magic_at = |offset| {
            let mut magic = [0; MAGIC.len()];
            file.read_exact_at(&mut magic, offset).is_ok() && magic == MAGIC
        };
        if !magic_at(0) {
            return Err(invalid("this is not an MCAP recording"));
        }
        let finished = length > end && magic_at(length - end);
        let (mut contents, mut body, mut data_ended) = (Contents::default(), Vec::new(), false);
        let mut last_chunk = None;
        while !data_ended && let Some(record) = Record::at(&file, end, length)? {
            match record.opcode {
                op::METADATA | op::CHANNEL => {
                    contents.add(record.read(&file, &mut body)?).ok_or_else(|| damaged(end))?;
                }
                op::CHUNK => last_chunk = Some(record),
                op::HEADER | op::SCHEMA => {}
                // Opcodes have no checksum. One bit makes an index of a chunk, or an end of an index.
                op::MESSAGE_INDEX if record.is_message_index(&file)? => {}
                op::DATA_END if record.length() == 4 => data_ended = true,
                // After a loss of power, a file can end in zeros.
                0 => break,
                _ => return Err(damaged(end)),
            }
            end = record.end;
        }
        if finished && !data_ended {
            return Err(damaged(end));
        }
        let Contents { header, summary, topics } = contents;
        let header = header.ok_or_else(|| invalid("the recording has no Polhode header"))?;
        // A chunk starts with the times of its first and last message.
        let mut times = [[0; 8]; 2];
        last_chunk.map_or(Ok(()), |chunk| chunk.read_start(&file, times.as_flattened_mut()))?;
        let last_log_time = u64::from_le_bytes(times[1]);
        Ok(Self { file, end, last_log_time, header, summary, topics, earlier: Vec::new() })
    }

    /// Reads the segment at `path` before all that it has, if that is of the same stack and epoch.
    /// Tells whether it is.
    pub fn prepend(&mut self, path: &Path) -> io::Result<bool> {
        let other = Self::open(path)?;
        fn layout(topic: &Topic) -> (&str, &Schema) {
            (&topic.name, &topic.schema)
        }
        // One that was cut short as it began has only the first topics.
        let is_same = other.header == self.header
            && other.topics.iter().map(layout).eq(self
                .topics
                .iter()
                .map(layout)
                .take(other.topics.len()));
        self.earlier.splice(..0, is_same.then(|| path.into()));
        Ok(is_same)
    }

    /// Whether it is a segment of a flight.
    pub fn is_flight(&self) -> bool {
        self.topics.get(1).is_some_and(|it| it.name == CHECKPOINTS && it.schema.name == "Event")
    }

    /// What was run.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The run's summary as JSON, unless the recording was cut short.
    pub fn summary(&self) -> Option<&str> {
        self.summary.as_deref()
    }

    /// The time of its last message.
    pub fn last_time(&self) -> Time {
        Time::from_nanos(self.last_log_time.saturating_sub(self.header.log_origin()) as i64)
    }

    /// Every topic, [`EVENTS`] included.
    pub fn topics(&self) -> &[Topic] {
        &self.topics
    }

    /// The topic of that name. The error lists those that there are.
    pub fn topic(&self, name: &str) -> io::Result<&Topic> {
        self.topics.iter().find(|topic| topic.name == name).ok_or_else(|| {
            let known: Vec<_> = self.topics.iter().map(|topic| topic.name.as_str()).collect();
            let known = known.join(", ");
            let refusal = format!("the recording has no topic {name}; it has {known}");
            io::Error::new(io::ErrorKind::InvalidInput, refusal)
        })
    }

    /// Every message, in the order of writing. Events are among them, on [`EVENTS`].
    pub fn messages(&self) -> Messages<'_> {
        self.messages_on(|_| true)
    }

    /// The messages of the topics that are `wanted`.
    pub fn messages_on(&self, wanted: impl FnMut(&Topic) -> bool) -> Messages<'_> {
        Messages::new(self, self.topics.iter().map(wanted).collect())
    }

    /// Every event, in the order of writing.
    pub fn events(&self) -> impl Iterator<Item = io::Result<Event>> {
        let mut messages = self.messages_on(|topic| topic.name == EVENTS);
        std::iter::from_fn(move || {
            Some(messages.read().transpose()?.and_then(|mut message| message.event()))
        })
    }
}

#[derive(Default)]
struct Contents {
    header: Option<Header>,
    summary: Option<String>,
    topics: Vec<Topic>,
}

impl Contents {
    fn add(&mut self, record: Parsed<'_>) -> Option<()> {
        if let Parsed::Channel(Channel { id, topic: name, metadata, .. }) = record {
            let schema = serde_json::from_str(&container::take_json(metadata, &name)?).ok()?;
            let topic = Topic { name, plan: Plan::new(&schema).ok()?, schema };
            let in_order = usize::from(id) == self.topics.len() && usize::from(id) < MAX_TOPICS;
            return in_order.then(|| self.topics.push(topic));
        }
        let Parsed::Metadata(Metadata { name, metadata }) = record else { return None };
        let json = container::take_json(metadata, &name)?;
        match &*name {
            container::HEADER => self.header = Some(serde_json::from_str(&json).ok()?),
            container::SUMMARY => self.summary = Some(json),
            _ => {}
        }
        Some(())
    }
}
