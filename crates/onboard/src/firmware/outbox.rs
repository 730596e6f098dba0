//! The answer that the board is putting together, in room that was set aside at the start.

use alloc::vec::Vec;
use core::fmt::Display;

use polhode_node::host::{FieldValue, Level};
use serde::{Serialize, Serializer};

use super::link::{self, CHECK};
use super::protocol::{Field, Report};

/// The bytes of events in one answer: about 25 of them.
pub const EVENT_ROOM: usize = 3072;

/// A text that is written straight into the answer.
pub struct Text<'a>(pub &'a dyn Display);

impl Serialize for Text<'_> {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        to.collect_str(self.0)
    }
}

#[derive(Default)]
pub struct Outbox {
    bytes: Vec<u8>,
    /// Where the reports start, and where they end.
    start: usize,
    end: usize,
    event_bytes: usize,
    events_lost: u32,
}

impl Outbox {
    pub fn grow(&mut self, more: usize) {
        self.bytes.reserve_exact(more);
        self.bytes.resize(self.bytes.len() + more, 0);
    }

    /// Begins the answer to the request with this number.
    pub fn begin(&mut self, sequence: u32) {
        self.start = postcard::to_slice(&sequence, &mut self.bytes).map_or(0, |used| used.len());
        (self.end, self.event_bytes, self.events_lost) = (self.start, 0, 0);
    }

    /// Drops the reports so far.
    pub fn clear(&mut self) {
        self.end = self.start;
    }

    /// Tells whether there was room.
    pub fn push(&mut self, report: Report<'_, Text<'_>>) -> bool {
        let limit = self.bytes.len().saturating_sub(CHECK);
        let room = self.bytes.get_mut(self.end..limit).unwrap_or_default();
        postcard::to_slice(&report, room).map(|used| self.end += used.len()).is_ok()
    }

    /// Adds an event whole, or counts it as lost.
    pub fn event(
        &mut self,
        (level, name, text): (Level, &str, &dyn Display),
        fields: &[(&str, &str)],
        values: &[FieldValue<'_>],
    ) {
        let before = self.end;
        let mut fits = self.push(Report::Event(level, name, Text(text)));
        for ((name, _), value) in fields.iter().zip(values) {
            let value = match *value {
                FieldValue::Float(number) => Field::Float(number),
                FieldValue::Count(count) => Field::Count(count),
                FieldValue::Text(text) => Field::Text(Text(text)),
            };
            fits &= self.push(Report::Field(name, value));
        }
        let total = self.event_bytes + self.end - before;
        match fits && total <= EVENT_ROOM {
            true => self.event_bytes = total,
            false => (self.end, self.events_lost) = (before, self.events_lost.saturating_add(1)),
        }
    }

    /// Reports the events that were lost since the last call, if any were.
    pub fn report_lost(&mut self) {
        if let lost @ 1.. = core::mem::take(&mut self.events_lost) {
            self.push(Report::EventsLost(lost));
        }
    }

    pub fn reports(&self) -> impl Iterator<Item = Report<'_>> {
        let mut rest = self.bytes.get(self.start..self.end).unwrap_or_default();
        core::iter::from_fn(move || {
            let report;
            (report, rest) = postcard::take_from_bytes(rest).ok()?;
            Some(report)
        })
    }

    pub fn send(&mut self, write: &mut dyn FnMut(&[u8])) {
        link::send(self.bytes.get_mut(..self.end + CHECK).unwrap_or_default(), write);
    }
}
