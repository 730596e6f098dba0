//! The MCAP container: a row of records, each an opcode, a length and a body.
//!
//! Messages are in chunks, which are compressed only if asked, since that costs more than a simulation.
//! Everything else is outside them, so a reader finds it by stepping from record to record.
//!
//! The `mcap` crate parses each record. The stepping is ours, since its streaming reader must read
//! every chunk to pass it, and its indexed reader needs the end that a cut file lacks.

use std::collections::BTreeMap;
use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

pub use mcap::MAGIC;
pub use mcap::records::{Record as Parsed, op};

use crate::bytes::{Put, invalid};

/// The names of the two metadata records.
pub const HEADER: &str = "polhode.header";
pub const SUMMARY: &str = "polhode.summary";

/// The bytes of a record's opcode and length.
pub const FRAME: usize = 9;
/// The bytes of a chunk's body that come before its messages, without the name of its compression.
pub const CHUNK_HEAD: usize = 40;
/// The name of the one compression that is written and read.
pub const ZSTD: &str = "zstd";
/// The largest body of a record.
pub const MAX_RECORD: usize = 32 << 20;
/// Likewise of metadata, which holds the files that the launch file names, escaped twice.
pub const MAX_METADATA: usize = 256 << 20;
/// The most topics in a recording.
pub const MAX_TOPICS: usize = 4096;

/// Appends a record whose body `fill` writes.
#[inline]
pub fn put_record<T>(out: &mut Vec<u8>, opcode: u8, fill: impl FnOnce(&mut Vec<u8>) -> T) -> T {
    out.bytes(&[opcode, 0, 0, 0, 0, 0, 0, 0, 0]);
    let start = out.len();
    let result = fill(out);
    let length = (out.len() - start) as u64;
    out[start - 8..start].copy_from_slice(&length.to_le_bytes());
    result
}

/// Appends a string map that holds `json`, with a checksum since MCAP has none outside chunks.
pub fn put_json(out: &mut Vec<u8>, owner: &str, json: &str) {
    let mut map = Vec::new();
    map.prefixed("json").prefixed(json).prefixed("crc32").prefixed(checksum(owner, json));
    out.prefixed(map);
}

/// Reads what [`put_json`] wrote.
pub fn take_json(mut map: BTreeMap<String, String>, owner: &str) -> Option<String> {
    map.remove("json").filter(|json| map.get("crc32") == Some(&checksum(owner, json)))
}

fn checksum(owner: &str, json: &str) -> String {
    format!("{:08x}", crc32fast::hash([owner, json].concat().as_bytes()))
}

/// Where a record is in its file.
#[derive(Clone, Copy)]
pub struct Record {
    pub opcode: u8,
    pub start: u64,
    pub end: u64,
}

impl Record {
    /// The record at `start`, if the whole of it lies before `limit`.
    pub fn at(file: &File, start: u64, limit: u64) -> io::Result<Option<Self>> {
        let body = start + FRAME as u64;
        if body > limit {
            return Ok(None);
        }
        let mut frame = [0; FRAME];
        file.read_exact_at(&mut frame, start)?;
        let [opcode, length @ ..] = frame;
        let end = body.saturating_add(u64::from_le_bytes(length));
        Ok((end <= limit).then_some(Self { opcode, start, end }))
    }

    /// The bytes of its body.
    pub fn length(&self) -> u64 {
        self.end - self.start - FRAME as u64
    }

    /// Whether its body is a channel's number, a length, and that many bytes.
    pub fn is_message_index(&self, file: &File) -> io::Result<bool> {
        let mut head = [0; 6];
        let Some(entries) = self.length().checked_sub(head.len() as u64) else { return Ok(false) };
        self.read_start(file, &mut head)?;
        let [_, _, length @ ..] = head;
        Ok(u64::from(u32::from_le_bytes(length)) == entries)
    }

    /// Reads the body into `buffer`, and parses it.
    pub fn read<'a>(&self, file: &File, buffer: &'a mut Vec<u8>) -> io::Result<Parsed<'a>> {
        let length = self.length();
        let limit = if self.opcode == op::METADATA { MAX_METADATA } else { MAX_RECORD };
        if length > limit as u64 {
            return Err(damaged(self.start));
        }
        buffer.resize(length as usize, 0);
        self.read_start(file, buffer)?;
        mcap::parse_record(self.opcode, buffer).map_err(|_| damaged(self.start))
    }

    /// Fills `buffer` from the start of the body.
    pub fn read_start(&self, file: &File, buffer: &mut [u8]) -> io::Result<()> {
        file.read_exact_at(buffer, self.start + FRAME as u64)
    }
}

pub fn damaged(offset: u64) -> io::Error {
    invalid(format!("the recording is damaged at byte {offset}, or another program rewrote it"))
}
