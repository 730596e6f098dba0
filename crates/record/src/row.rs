//! A message as a flat row of values.

use std::io;

use polhode_interfaces::Time;
use polhode_interfaces::schema::Schema;

use crate::bytes::invalid;
use crate::plan::{Plan, Sink};

/// The value of one column.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Cell<'a> {
    /// An optional that is not there, or an item past the end of a list.
    Absent,
    /// In SI. A flag is 0 or 1, and a time is in seconds.
    Number(f64),
    /// A name, or the option that was chosen.
    Text(&'a str),
}

#[derive(Clone, Copy, Debug)]
enum Slot {
    Absent,
    Number(f64),
    /// A span of the row's text, with its index if it is an option.
    Text(u32, u32, Option<u8>),
}

/// One message, in the order of [`Schema::columns`].
#[derive(Debug, Default)]
pub struct Row {
    slots: Vec<Slot>,
    text: String,
}

impl Row {
    /// The value in `column`.
    #[inline]
    pub fn cell(&self, column: usize) -> Cell<'_> {
        match self.slots.get(column) {
            None | Some(Slot::Absent) => Cell::Absent,
            Some(&Slot::Number(number)) => Cell::Number(number),
            Some(&Slot::Text(start, end, _)) => {
                Cell::Text(&self.text[start as usize..end as usize])
            }
        }
    }

    /// Every value.
    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        (0..self.slots.len()).map(|column| self.cell(column))
    }

    /// The number in `column`, just as [`Columns`](polhode_interfaces::Columns) gives it.
    #[inline]
    pub fn number(&self, column: usize) -> Option<f64> {
        match *self.slots.get(column)? {
            Slot::Absent => None,
            Slot::Number(number) => Some(number),
            Slot::Text(.., option) => option.map(f64::from),
        }
    }

    pub(crate) fn fill(&mut self, plan: &Plan, cdr: &[u8]) -> Option<&Self> {
        self.slots.clear();
        self.text.clear();
        plan.decode(cdr, self).map(|()| &*self)
    }

    fn push_text(&mut self, text: &str, option: Option<u8>) {
        let start = self.text.len() as u32;
        self.text.push_str(text);
        self.slots.push(Slot::Text(start, self.text.len() as u32, option));
    }
}

impl Sink for Row {
    #[inline]
    fn floats(&mut self, bytes: &[u8]) {
        let floats = bytes.as_chunks().0.iter();
        self.slots.extend(floats.map(|&float| Slot::Number(f64::from_le_bytes(float))));
    }

    fn count(&mut self, count: u32) {
        self.slots.push(Slot::Number(count.into()));
    }

    fn time(&mut self, nanos: i64) {
        self.slots.push(Slot::Number(Time::from_nanos(nanos).seconds()));
    }

    fn text(&mut self, text: &str) {
        self.push_text(text, None);
    }

    fn byte(&mut self, value: u8, option: Option<&str>) {
        match option {
            Some(option) => self.push_text(option, Some(value)),
            None => self.slots.push(Slot::Number(value.into())),
        }
    }

    fn length(&mut self, _: usize) {}

    #[inline]
    fn absent(&mut self, columns: usize) {
        self.slots.resize(self.slots.len() + columns, Slot::Absent);
    }
}

/// Makes rows of messages that come straight from the bus.
#[derive(Debug)]
pub struct Decoder {
    plan: Plan,
    cdr: Vec<u8>,
    row: Row,
}

impl Decoder {
    /// For messages of one kind.
    pub fn new(schema: &Schema) -> io::Result<Self> {
        Ok(Self { plan: Plan::new(schema)?, cdr: Vec::new(), row: Row::default() })
    }

    /// The values in a message.
    pub fn row(&mut self, postcard: &[u8]) -> io::Result<&Row> {
        self.cdr.clear();
        self.cdr.resize(self.plan.room(postcard), 0);
        let length = self.plan.encode(postcard, &mut self.cdr);
        let row = length.and_then(|length| self.row.fill(&self.plan, &self.cdr[..length]));
        row.ok_or_else(|| invalid("the message does not fit its schema"))
    }
}
