//! The end of a recording: the index with which viewers seek.
//!
//! It has an entry for each chunk. To keep memory flat, those are not gathered during the run but
//! read back from the file at its end.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use mcap::records::Metadata;

use crate::bytes::Put;
use crate::container::{CHUNK_HEAD, FRAME, MAGIC, Parsed, Record, ZSTD, damaged, op, put_record};

/// The earliest and latest of some log times.
#[derive(Clone, Copy)]
pub struct Span {
    pub first: u64,
    pub last: u64,
}

impl Span {
    pub const EMPTY: Self = Self { first: u64::MAX, last: 0 };

    #[inline]
    pub fn include(&mut self, time: u64) {
        (self.first, self.last) = (self.first.min(time), self.last.max(time));
    }
}

/// The schema and channel records, which the index repeats.
#[derive(Default)]
pub struct Index {
    pub schemas: Vec<u8>,
    pub channels: Vec<u8>,
}

impl Index {
    /// Ends `file`. `counts` has the number of messages on each channel.
    pub fn finish(&self, file: &File, counts: &[u64]) -> io::Result<()> {
        let data_end = file.metadata()?.len();
        let mut out = Groups { out: BufWriter::new(file), position: data_end, offsets: Vec::new() };
        // A checksum of zero means "none". Each chunk has its own.
        out.record(op::DATA_END, |body| body.u32(0))?;
        let summary_start = out.position;
        out.group(op::SCHEMA, |out| out.write(&self.schemas))?;
        out.group(op::CHANNEL, |out| out.write(&self.channels))?;

        let (mut span, mut chunks, mut metadata) = (Span::EMPTY, 0, Vec::new());
        out.group(op::CHUNK_INDEX, |out| {
            let mut position = MAGIC.len() as u64;
            while let Some(record) = Record::at(file, position, data_end)? {
                position = record.end;
                match record.opcode {
                    op::CHUNK => {
                        chunks += 1;
                        position = index_chunk(file, record, data_end, &mut span, out)?;
                    }
                    op::METADATA => metadata.push(record),
                    _ => {}
                }
            }
            Ok(())
        })?;
        out.group(op::METADATA_INDEX, |out| {
            metadata.iter().try_for_each(|record| index_metadata(file, record, out))
        })?;
        out.group(op::STATISTICS, |out| {
            out.record(op::STATISTICS, |body| {
                let channels = counts.len() as u16;
                body.u64(counts.iter().sum()).u16(channels).u32(channels.into()).u32(0);
                body.u32(metadata.len() as u32).u32(chunks);
                body.u64(span.first.min(span.last)).u64(span.last).u32(10 * u32::from(channels));
                (0..).zip(counts).fold(body, |body, (id, &count)| body.u16(id).u64(count))
            })
        })?;

        let (offsets_start, offsets) = (out.position, std::mem::take(&mut out.offsets));
        out.write(&offsets)?;
        out.record(op::FOOTER, |body| body.u64(summary_start).u64(offsets_start).u32(0))?;
        out.write(MAGIC)?;
        out.out.flush()
    }
}

/// Writes a chunk's entry, and returns the end of the message indexes that follow the chunk.
fn index_chunk(
    file: &File,
    chunk: Record,
    limit: u64,
    span: &mut Span,
    out: &mut Groups,
) -> io::Result<u64> {
    let mut head = [[0; 8]; 4];
    chunk.read_start(file, head.as_flattened_mut())?;
    // The fourth word is the checksum, and then the length of the compression's name.
    let [first, last, messages, word] = head.map(u64::from_le_bytes);
    let compression = if word >> 32 == 0 { "" } else { ZSTD };
    span.include(first);
    span.include(last);
    let (mut end, mut offsets) = (chunk.end, Vec::new());
    while let Some(index) = Record::at(file, end, limit)?.filter(|r| r.opcode == op::MESSAGE_INDEX)
    {
        let mut channel = [0; 2];
        index.read_start(file, &mut channel)?;
        offsets.bytes(&channel).u64(index.start);
        end = index.end;
    }
    let length = chunk.end - chunk.start;
    let stored = length.saturating_sub((FRAME + CHUNK_HEAD + compression.len()) as u64);
    out.record(op::CHUNK_INDEX, |body| {
        body.u64(first).u64(last).u64(chunk.start).u64(length).prefixed(offsets);
        body.u64(end - chunk.end).prefixed(compression).u64(stored).u64(messages)
    })?;
    Ok(end)
}

fn index_metadata(file: &File, record: &Record, out: &mut Groups) -> io::Result<()> {
    let Parsed::Metadata(Metadata { name, .. }) = record.read(file, &mut Vec::new())? else {
        return Err(damaged(record.start));
    };
    let length = record.end - record.start;
    out.record(op::METADATA_INDEX, |body| body.u64(record.start).u64(length).prefixed(name))
}

/// Writes records in groups of one opcode, and notes where each group is.
struct Groups<'a> {
    out: BufWriter<&'a File>,
    position: u64,
    offsets: Vec<u8>,
}

impl Groups<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.position += bytes.len() as u64;
        self.out.write_all(bytes)
    }

    fn record(
        &mut self,
        opcode: u8,
        fill: impl FnOnce(&mut Vec<u8>) -> &mut Vec<u8>,
    ) -> io::Result<()> {
        let mut record = Vec::new();
        put_record(&mut record, opcode, |body| {
            fill(body);
        });
        self.write(&record)
    }

    fn group(
        &mut self,
        opcode: u8,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let start = self.position;
        fill(self)?;
        let length = self.position - start;
        if length > 0 {
            put_record(&mut self.offsets, op::SUMMARY_OFFSET, |body| {
                body.bytes(&[opcode]).u64(start).u64(length);
            });
        }
        Ok(())
    }
}
