use alloc::borrow::ToOwned;
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::Range;

use polhode_interfaces::schema::{Column, Schema};
use serde::{Deserialize, Serialize};

use super::RELAYED;
use crate::settings::suggest;

/// One number in a topic's messages, named as `TOPIC.FIELD` or by its field alone.
///
/// A vector gives its length, a rotation its angle, and a list its largest magnitude.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Signal {
    topic: usize,
    columns: Range<usize>,
    reduction: Reduction,
    unit: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
enum Reduction {
    Scalar,
    Length,
    Angle,
    Largest,
}

impl Signal {
    /// Looks `name` up among `topics`. A bare field is sought under `signals/`, then in
    /// `sim/truth`, and then in any one other topic.
    pub fn find(name: &str, topics: &[(&str, &Schema)]) -> Result<Self, String> {
        // Topics that a stack gets unasked come last, so that they make no bare name ambiguous.
        let rank = |topic: &str| {
            let is_unasked = topic.starts_with("sim/torques/") || topic.ends_with("/v2");
            (is_unasked, !topic.starts_with("signals/"), topic != "sim/truth")
        };
        let mut bare = Vec::new();
        for (index, &(topic, schema)) in topics.iter().enumerate() {
            let field = name.strip_prefix(topic).and_then(|rest| rest.strip_prefix('.'));
            if let Some(signal) = field.and_then(|field| Self::of(field, index, schema)) {
                return Ok(signal);
            }
            if !topic.starts_with(RELAYED) {
                bare.extend(Self::of(name, index, schema).map(|signal| (topic, signal)));
            }
        }
        bare.sort_by_key(|(topic, _)| rank(topic));
        match &bare[..] {
            [(a, _), (b, _), ..] if rank(a) == rank(b) => {
                Err(format!("`{name}` is in several topics; write `{a}.{name}` or `{b}.{name}`"))
            }
            [(_, signal), ..] => Ok(signal.clone()),
            [] => {
                let names = topics.iter().flat_map(|&(topic, schema)| {
                    let is_bare = !name.contains('/') && rank(topic) < (false, true, true);
                    let topic = if is_bare { String::new() } else { format!("{topic}.") };
                    schema.fields.iter().map(move |field| format!("{topic}{}", field.name))
                });
                let names: Vec<_> = names.collect();
                let cure = suggest(name, names.iter().map(String::as_str));
                Err(format!("this stack has no signal `{name}`; {cure}"))
            }
        }
    }

    fn of(field: &str, topic: usize, schema: &Schema) -> Option<Self> {
        // Flattening is slow, so most topics are ruled out first.
        schema.fields.iter().find(|known| field.split('.').next() == Some(&known.name))?;
        let all = schema.columns();
        let part = |column: &Column| {
            let rest = column.name.strip_prefix(field)?;
            (rest.is_empty() || rest.starts_with('.')).then(|| rest.to_owned())
        };
        let first = all.iter().position(|column| part(column).is_some())?;
        let parts: Vec<_> = all[first..].iter().map_while(part).collect();
        let (reduction, unit) = match parts.concat().as_str() {
            "" => (Reduction::Scalar, &*all[first].unit),
            ".x.y.z" => (Reduction::Length, &*all[first].unit),
            ".w.x.y.z" => (Reduction::Angle, "rad"),
            _ => (Reduction::Largest, &*all[first].unit),
        };
        Some(Self { topic, columns: first..first + parts.len(), reduction, unit: unit.into() })
    }

    /// The index of its topic.
    pub fn topic(&self) -> usize {
        self.topic
    }

    /// The same signal, where its topic has another index.
    #[must_use]
    pub fn of_topic(self, topic: usize) -> Self {
        Self { topic, ..self }
    }

    /// The columns of that topic that it is made from.
    pub fn columns(&self) -> Range<usize> {
        self.columns.clone()
    }

    /// Whether it is the length of a vector.
    pub fn is_vector(&self) -> bool {
        self.reduction == Reduction::Length
    }

    /// Its SI unit.
    pub fn unit(&self) -> &str {
        &self.unit
    }

    /// Its value in a message whose columns `column` gives; `None` if it is absent.
    pub fn value(&self, column: impl Fn(usize) -> Option<f64>) -> Option<f64> {
        let first = column(self.columns.start)?;
        let rest = self.columns.clone().skip(1).filter_map(column);
        let add_square = |sum, part: f64| sum + part * part;
        Some(match self.reduction {
            Reduction::Scalar => first,
            Reduction::Length => libm::sqrt(rest.fold(first * first, add_square)),
            Reduction::Angle => {
                2.0 * libm::atan2(libm::sqrt(rest.fold(0.0, add_square)), first.abs())
            }
            // In the total order a NaN is the largest magnitude, so it is not hidden.
            Reduction::Largest => {
                rest.map(f64::abs).fold(first.abs(), |a, b| core::cmp::max_by(a, b, f64::total_cmp))
            }
        })
    }
}
