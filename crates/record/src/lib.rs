//! Writes and reads recordings, of any messages that have a schema.
//!
//! A recording is one [MCAP](https://mcap.dev/spec) file with `ros2msg` schemas and `cdr` messages,
//! which viewers decode with no plug-in. Postcard goes in, and the same bytes come back out.

mod bytes;
mod container;
mod csv;
mod index;
mod messages;
mod plan;
mod reader;
mod ros2msg;
mod row;
mod writer;

use polhode_interfaces::Time;
use polhode_interfaces::schema::{Field, Schema, Shape};
use serde::{Deserialize, Serialize};

pub use csv::{csv_text, export_csv, write_csv_number};
pub use messages::{Message, Messages};
pub use reader::{Reader, Topic};
pub use row::{Cell, Decoder, Row};
pub use writer::{Channel, Writer};

/// The topic that holds the events. Every recording has it, first.
pub const EVENTS: &str = "events";
/// The topic on which a segment of a flight holds its checkpoints, in the layout of events.
pub const CHECKPOINTS: &str = "checkpoints";

/// All that is needed to run the stack again.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// The resolved launch file, as TOML.
    pub launch: String,
    /// The run's seed.
    pub seed: u64,
    /// The version of the program that ran it.
    pub version: String,
    /// The moment of t = 0, as Unix time.
    pub epoch_unix_ns: i64,
    /// The nodes and their wiring, in the launcher's own form.
    pub extra: serde_json::Value,
}

impl Header {
    /// The log time of t = 0. MCAP has no time before 1970, so an earlier epoch is logged as that.
    fn log_origin(&self) -> u64 {
        self.epoch_unix_ns.try_into().unwrap_or(0)
    }
}

/// Something that a node announced.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Event {
    /// When it happened.
    pub time: Time,
    /// Who announced it.
    pub node: String,
    /// How much it matters, such as `info` or `warning`.
    pub level: String,
    /// What kind of event it is.
    pub name: String,
    /// The details.
    pub text: String,
    /// The same as data. Recordings of 0.1.0 have none.
    pub fields: serde_json::Map<String, serde_json::Value>,
}

impl Event {
    fn schema() -> Schema {
        let field = |(name, about): (&str, &str)| Field {
            name: name.into(),
            shape: Shape::Name,
            unit: String::new(),
            frame: String::new(),
            about: about.into(),
        };
        let fields = [
            ("node", "Who announced it."),
            ("level", "How much it matters."),
            ("name", "What kind of event it is."),
            ("text", "The details."),
            ("fields", "The same as data: an object in JSON."),
        ];
        let (name, about) = ("Event".into(), "Something that a node announced.".into());
        Schema { name, version: 1, about, truth: false, fields: fields.map(field).into() }
    }
}
