//! Service 3: each flight topic as a packet, at its own interval.

use polhode_interfaces::messages::GroundStatus;
use polhode_interfaces::{Columns, Time};
use polhode_node::host::RawInputs;
use polhode_record::{Cell, Decoder};
use serde::{Deserialize, Serialize};

use super::flight::Flight;
use crate::dictionary::{Code, Dictionary, Encoding, Source};
use crate::packet::Reports;

pub struct Housekeeping {
    topics: RawInputs,
    /// In the order of the topics.
    decoders: Vec<Option<Decoder>>,
    postcard: Vec<u8>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Timer {
    pub is_enabled: bool,
    pub interval: Time,
    /// The stamp of the last sample that was sent.
    #[serde(skip)]
    last: Option<Time>,
}

impl Timer {
    pub fn new(interval: Time) -> Self {
        Self { is_enabled: true, interval: interval.max(Time::from_nanos(1)), last: None }
    }
}

/// What packets are filled from, beside the topics.
pub struct View<'a> {
    pub now: Time,
    pub dictionary: &'a Dictionary,
    pub flight: &'a Flight,
    pub status: &'a GroundStatus,
}

impl Housekeeping {
    pub fn new(topics: RawInputs) -> Self {
        let decoders = topics.sources().iter().map(|topic| Decoder::new(topic.schema()).ok());
        Self { decoders: decoders.collect(), topics, postcard: Vec::new() }
    }

    /// Sends the first sample in each interval. So none goes twice, and a silent topic sends nothing.
    pub fn send_due(&mut self, timers: &mut [Timer], view: &View<'_>, reports: &mut Reports) {
        for (structure, Timer { is_enabled, interval, last }) in timers.iter_mut().enumerate() {
            let slot = |stamp: Option<Time>| stamp.map(|stamp| stamp.nanos() / interval.nanos());
            let stamp = self.stamp(structure, view);
            if *is_enabled
                && slot(stamp) > slot(*last)
                && self.send(structure, view, reports).is_ok()
            {
                *last = stamp;
            }
        }
    }

    /// The stamp and value of the signal with this number. While it is stale, it has no value now.
    pub fn sample(&mut self, signal: u16, view: &View<'_>) -> (Time, Option<f64>) {
        let (index, field) = view.dictionary.signals[usize::from(signal) - 1];
        let is_current = match view.dictionary.structures[index].source {
            Source::Topic(topic) => self.topics.sources()[topic].is_current(),
            Source::Status | Source::Health => true,
        };
        let Some(stamp) = self.stamp(index, view).filter(|_| is_current) else {
            return (view.now, None);
        };
        let mut value = None;
        self.read(index, view, |place, cell| match cell {
            Cell::Number(number) if place == field => value = Some(number),
            _ => {}
        });
        (stamp, value)
    }

    fn stamp(&self, structure: usize, view: &View<'_>) -> Option<Time> {
        match view.dictionary.structures[structure].source {
            Source::Topic(topic) => self.topics.sources()[topic].stamp(),
            Source::Status | Source::Health => Some(view.now),
        }
    }

    /// Sends the newest sample, with the time at which it was published.
    pub fn send(
        &mut self,
        index: usize,
        view: &View<'_>,
        reports: &mut Reports,
    ) -> Result<(), Code> {
        let stamp = self.stamp(index, view).ok_or(Code::NoSample)?;
        let (fields, mut data) = (&view.dictionary.structures[index].report.fields, Vec::new());
        let write = |place: usize, cell: Cell<'_>| fields[place].encoding.write(cell, &mut data);
        self.read(index, view, write).ok_or(Code::NoSample)?;
        reports.send((3, 25), 0, stamp, |out| {
            out.extend((index as u16 + 1).to_be_bytes());
            out.append(&mut data);
        });
        Ok(())
    }

    /// Shows the place and value of each field of the newest sample.
    fn read(
        &mut self,
        index: usize,
        view: &View<'_>,
        mut take: impl FnMut(usize, Cell<'_>),
    ) -> Option<()> {
        let (structure, stack) = (&view.dictionary.structures[index], &view.dictionary.stack);
        let mut row = None;
        if let Source::Topic(topic) = structure.source {
            self.postcard.clear();
            self.topics.sources()[topic].encode(&mut self.postcard);
            let decoded = self.decoders[topic].as_mut().and_then(|d| d.row(&self.postcard).ok());
            row = Some(decoded?);
        }
        let cell = |column: usize, encoding: &Encoding| {
            let number = match (row, structure.source) {
                (Some(row), _) => match row.cell(column) {
                    text @ Cell::Text(_) if matches!(encoding, Encoding::Text(_)) => return text,
                    // An option has a number of its own. Any other text in a choice is a mode.
                    Cell::Text(text) => row.number(column).or_else(|| {
                        stack.modes.iter().position(|mode| mode == text).map(|mode| mode as f64)
                    }),
                    _ => row.number(column),
                },
                (None, Source::Health) => {
                    let state =
                        if column.is_multiple_of(2) { Flight::finding } else { Flight::mark_of };
                    state(view.flight, &stack.devices[column / 2]).column(0)
                }
                (None, _) => view.status.column(column),
            };
            number.map_or(Cell::Absent, Cell::Number)
        };
        for (place, field) in structure.report.fields.iter().enumerate() {
            take(place, cell(structure.columns[place].0, &field.encoding));
        }
        Some(())
    }
}
