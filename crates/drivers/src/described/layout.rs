//! How a device's fields make up a whole message.

use std::collections::BTreeMap;

use polhode_interfaces::schema::{Cell, Field, Schema, Shape};
use polhode_node::{Refusal, require};

use super::file::FieldTable;
use super::mapping::{Mapping, locate};
use super::template::Fields;

/// The message of this name, or what is wrong with the name.
pub type Schemas<'a> = &'a dyn Fn(&str) -> Result<&'static Schema, String>;

pub struct Layout {
    pub schema: &'static Schema,
    pub mappings: Vec<Mapping>,
    /// The columns of the times `sampled` and `duration`, if the message has them.
    pub sampled: Option<usize>,
    pub duration: Option<usize>,
}

impl Layout {
    /// Keys of refusals start inside the table of the sensor or actuator.
    pub fn new(
        message: &str,
        tables: &BTreeMap<String, FieldTable>,
        fields: (&Fields, &[usize]),
        schemas: Schemas<'_>,
    ) -> Result<Self, Refusal> {
        let schema = schemas(message).map_err(|why| Refusal::new("message", why))?;
        let mapping = |(name, table): (&String, _)| {
            Mapping::new(name, table, schema, fields)
                .map_err(|it| it.under(format!("fields.{name}")))
        };
        let mappings: Vec<_> = tables.iter().map(mapping).collect::<Result<_, _>>()?;
        let time = |name| {
            let is_time = |shape: &Shape| {
                *shape == Shape::Time || *shape == Shape::Optional(Shape::Time.into())
            };
            locate(schema, name)
                .ok()
                .filter(|(_, field)| is_time(&field.shape))
                .map(|(first, _)| first)
        };
        let (sampled, duration) = (time("sampled"), time("duration"));
        let cure = "the driver sets it; give the sensor a `clock`, or the file a `latency`";
        require(sampled.is_none() || !tables.contains_key("sampled"), "fields.sampled", cure)?;
        let is_given =
            |path: &str| tables.contains_key(path) || path == "sampled" && sampled.is_some();
        let is_begun = |path: &str| tables.keys().any(|key| key.starts_with(&format!("{path}.")));
        if let Some(path) = missing(&schema.fields, "", &is_given, &is_begun) {
            let problem = format!("{} also needs `{path}`; add it", schema.name);
            return Err(Refusal::new("fields", problem));
        }
        let layout = Self { schema, mappings, sampled, duration };
        let is_even = layout.lists().all(|list| list.items.len() == layout.items());
        require(is_even, "fields", "give each list the same number of items")?;
        require(
            layout.wire_fields().next().is_some(),
            "fields",
            "map at least one field of a template",
        )?;
        Ok(layout)
    }

    pub fn lists(&self) -> impl Iterator<Item = &Mapping> {
        self.mappings.iter().filter(|mapping| mapping.capacity.is_some())
    }

    /// How many items the device gives to each list; 0 if there is no list.
    pub fn items(&self) -> usize {
        self.lists().next().map_or(0, |list| list.items.len())
    }

    /// Which items those are.
    pub fn indices(&self) -> impl Iterator<Item = usize> {
        self.lists().take(1).flat_map(|list| &list.items).map(|item| item.index)
    }

    pub fn wire_fields(&self) -> impl Iterator<Item = usize> {
        self.mappings.iter().flat_map(Mapping::wire_fields)
    }

    pub fn empty_row(&self) -> Vec<Cell> {
        vec![Cell::Absent; self.schema.fields.iter().map(|field| field.shape.width()).sum()]
    }

    /// A row in which only the device's own cells are filled.
    pub fn read(&self, values: &[f64]) -> Result<Vec<Cell>, &'static str> {
        let mut row = self.empty_row();
        self.mappings.iter().try_for_each(|mapping| mapping.read(values, &mut row)).map(|()| row)
    }

    pub fn write(&self, row: &[Cell], values: &mut [f64]) -> Option<()> {
        self.mappings.iter().try_for_each(|mapping| mapping.write(row, values))
    }
}

/// Lays the cells that `part` has over those of `row`.
pub fn merge(row: &mut [Cell], part: &[Cell]) {
    for (cell, new) in row.iter_mut().zip(part).filter(|(_, new)| **new != Cell::Absent) {
        *cell = *new;
    }
}

/// The first field that a message cannot do without, and that is not given.
fn missing(
    fields: &[Field],
    prefix: &str,
    is_given: &dyn Fn(&str) -> bool,
    is_begun: &dyn Fn(&str) -> bool,
) -> Option<String> {
    fields.iter().find_map(|field| {
        let path = format!("{prefix}{}", field.name);
        let (shape, is_optional) = match &field.shape {
            Shape::Optional(inner) => (&**inner, true),
            other => (other, false),
        };
        match shape {
            Shape::Record { fields, .. } if is_begun(&path) => {
                missing(fields, &format!("{path}."), is_given, is_begun)
            }
            // No template can fill a list of records, so that stays empty.
            Shape::List { item, .. } if is_table(item) => None,
            _ => (!is_optional && !is_given(&path)).then_some(path),
        }
    })
}

fn is_table(shape: &Shape) -> bool {
    matches!(shape, Shape::Record { name, .. } if name != "Vector" && name != "Rotation")
}
