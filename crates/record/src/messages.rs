//! Streams the messages of a recording, with one chunk in memory.

use std::io;
use std::path::PathBuf;

use polhode_interfaces::Time;

use crate::bytes::{Bytes, invalid};
use crate::container::{CHUNK_HEAD, MAGIC, MAX_RECORD, Parsed, Record, ZSTD, damaged, op};
use crate::{Cell, Event, Reader, Row, Topic};

/// A pass over a recording: `while let Some(message) = messages.read()? { … }`.
pub struct Messages<'r> {
    reader: &'r Reader,
    wanted: Vec<bool>,
    /// The earlier segment that it is in, if any, and those still to come.
    segment: Option<Reader>,
    earlier: std::slice::Iter<'r, PathBuf>,
    has_begun: bool,
    /// Where the next record of the file starts.
    position: u64,
    chunk: Vec<u8>,
    /// How much of the chunk is still to be read.
    left: usize,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    row: Row,
    postcard: Vec<u8>,
}

/// One message, which is decoded only on demand.
pub struct Message<'a> {
    /// Its topic.
    pub topic: &'a Topic,
    /// The place of that topic in [`Reader::topics`].
    pub topic_index: usize,
    /// When it was published.
    pub time: Time,
    cdr: &'a [u8],
    scratch: &'a mut Scratch,
}

impl<'r> Messages<'r> {
    pub(crate) fn new(reader: &'r Reader, wanted: Vec<bool>) -> Self {
        let (earlier, position) = (reader.earlier.iter(), reader.end);
        let (segment, has_begun, chunk, left, scratch) = Default::default();
        Self { reader, wanted, segment, earlier, has_begun, position, chunk, left, scratch }
    }

    /// The next message. After an error, it goes on with the next chunk.
    pub fn read(&mut self) -> io::Result<Option<Message<'_>>> {
        loop {
            if self.left == 0 && !self.load_chunk()? {
                return Ok(None);
            }
            let mut rest = Bytes(&self.chunk[self.chunk.len() - std::mem::take(&mut self.left)..]);
            let (topic_index, log_time, cdr_length) = take_message(&mut rest)
                .filter(|&(topic_index, ..)| topic_index < self.wanted.len())
                .ok_or_else(|| damaged(self.position))?;
            self.left = rest.0.len();
            if self.wanted[topic_index] {
                let end = self.chunk.len() - self.left;
                let nanos = log_time.wrapping_sub(self.reader.header().log_origin()) as i64;
                return Ok(Some(Message {
                    topic: &self.reader.topics()[topic_index],
                    topic_index,
                    time: Time::from_nanos(nanos),
                    cdr: &self.chunk[end - cdr_length..end],
                    scratch: &mut self.scratch,
                }));
            }
        }
    }

    fn load_chunk(&mut self) -> io::Result<bool> {
        while !self.load_chunk_of_segment()? {
            let next = self.earlier.next();
            if next.is_none() && self.segment.is_none() && self.has_begun {
                return Ok(false);
            }
            self.segment = match next.map(Reader::open) {
                // The recorder has removed it in the meantime.
                Some(Err(error)) if error.kind() == io::ErrorKind::NotFound => continue,
                segment => segment.transpose()?,
            };
            (self.position, self.has_begun) = (MAGIC.len() as u64, true);
        }
        Ok(true)
    }

    fn load_chunk_of_segment(&mut self) -> io::Result<bool> {
        let Reader { file, end, .. } = self.segment.as_ref().unwrap_or(self.reader);
        // An error of the file itself ends the pass, since nothing tells where the next record is.
        while let Some(record) =
            Record::at(file, std::mem::replace(&mut self.position, *end), *end)?
        {
            self.position = record.end;
            if record.opcode == op::CHUNK {
                record.read(file, &mut self.chunk)?;
                self.left = unpack(&mut self.chunk).ok_or_else(|| damaged(record.start))?;
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Makes a chunk's body end in its messages. Gives their length, if they match their checksum.
fn unpack(body: &mut Vec<u8>) -> Option<usize> {
    let Parsed::Chunk { header, data } = mcap::parse_record(op::CHUNK, body).ok()? else {
        return None;
    };
    let length = match header.compression.as_str() {
        name if CHUNK_HEAD + name.len() + data.len() != body.len() => return None,
        "" => data.len(),
        ZSTD => {
            let room = usize::try_from(header.uncompressed_size).ok()?.min(MAX_RECORD);
            *body = zstd::bulk::decompress(&data, room).ok()?;
            body.len()
        }
        _ => return None,
    };
    (crc32fast::hash(&body[body.len() - length..]) == header.uncompressed_crc).then_some(length)
}

/// The channel, the log time, and the length of the CDR with which the record ends.
#[inline]
fn take_message(records: &mut Bytes) -> Option<(usize, u64, usize)> {
    let (opcode, length) = (records.u8()?, records.u64()?);
    match mcap::parse_record(opcode, records.take(length.try_into().ok()?)?) {
        Ok(Parsed::Message { header, data }) => {
            Some((header.channel_id.into(), header.log_time, data.len()))
        }
        _ => None,
    }
}

impl Message<'_> {
    /// The bytes that were on the bus.
    pub fn postcard(&mut self) -> io::Result<&[u8]> {
        let postcard = &mut self.scratch.postcard;
        postcard.clear();
        self.topic
            .plan
            .decode(self.cdr, postcard)
            .ok_or_else(|| mismatch(self.topic, self.time))?;
        Ok(postcard)
    }

    /// The value of each column.
    pub fn row(&mut self) -> io::Result<&Row> {
        let (topic, time) = (self.topic, self.time);
        self.scratch.row.fill(&topic.plan, self.cdr).ok_or_else(|| mismatch(topic, time))
    }

    /// A message of the topic [`EVENTS`](crate::EVENTS), as the event that it is.
    pub fn event(&mut self) -> io::Result<Event> {
        let (time, row) = (self.time, self.row()?);
        let [node, level, name, text, fields] =
            [0, 1, 2, 3, 4].map(|column| match row.cell(column) {
                Cell::Text(text) => text.to_owned(),
                _ => String::new(),
            });
        let fields = serde_json::from_str(&fields).unwrap_or_default();
        Ok(Event { time, node, level, name, text, fields })
    }
}

fn mismatch(topic: &Topic, time: Time) -> io::Error {
    invalid(format!("the recorded message on {} at {time} does not fit its schema", topic.name))
}
