//! The format of the files in `messages/`, which `README.md` describes.

use std::collections::BTreeMap;
use std::error::Error;
use std::path::Path;

use serde::Deserialize;

use crate::schema::{Field, Schema, Shape};

pub type Definitions = BTreeMap<String, Definition>;

/// A message, a record (no `version`), or a choice (`options` in place of `fields`).
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Definition {
    pub about: String,
    pub version: Option<u32>,
    #[serde(default)]
    truth: bool,
    #[serde(default)]
    fields: toml::Table,
    #[serde(default)]
    pub options: toml::Table,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct FieldDefinition {
    #[serde(rename = "type")]
    pub type_name: String,
    pub about: String,
    #[serde(default)]
    pub unit: String,
    #[serde(default)]
    pub frame: String,
    pub list: Option<usize>,
    #[serde(default)]
    pub optional: bool,
}

pub fn read_all(folder: &Path) -> Result<Definitions, Box<dyn Error>> {
    let mut all = Definitions::new();
    for entry in std::fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|extension| extension == "toml") {
            let in_file = |error| format!("{}: {error}", path.display());
            let definitions: Definitions =
                toml::from_str(&std::fs::read_to_string(&path)?).map_err(in_file)?;
            for (name, definition) in definitions {
                if all.insert(name.clone(), definition).is_some() {
                    return Err(format!("{name} is defined twice").into());
                }
            }
        }
    }
    Ok(all)
}

impl Definition {
    pub fn fields(&self) -> Result<Vec<(&str, FieldDefinition)>, String> {
        let mut fields = Vec::new();
        for (name, value) in &self.fields {
            let field = value.clone().try_into().map_err(|error| format!("{name}: {error}"))?;
            fields.push((name.as_str(), field));
        }
        Ok(fields)
    }

    /// `None` for a record or a choice.
    pub fn schema(&self, name: &str, all: &Definitions) -> Result<Option<Schema>, String> {
        let Some(version) = self.version else { return Ok(None) };
        let (about, fields) = (self.about.clone(), self.resolved_fields(all)?);
        Ok(Some(Schema { name: name.into(), version, about, truth: self.truth, fields }))
    }

    fn resolved_fields(&self, all: &Definitions) -> Result<Vec<Field>, String> {
        let resolve = |(name, field): (&str, FieldDefinition)| {
            let shape = field.shape(all).map_err(|error| format!("{name}: {error}"))?;
            let FieldDefinition { unit, frame, about, .. } = field;
            Ok(Field { name: name.into(), shape, unit, frame, about })
        };
        self.fields()?.into_iter().map(resolve).collect()
    }
}

impl FieldDefinition {
    fn shape(&self, all: &Definitions) -> Result<Shape, String> {
        let mut shape = match self.type_name.as_str() {
            "vector" | "rotation" if self.frame.is_empty() => return Err("needs a frame".into()),
            "float" | "vector" if self.unit.is_empty() => {
                return Err("needs a unit, or \"1\" for a pure number".into());
            }
            "float" => Shape::Float,
            "count" => Shape::Count,
            "flag" => Shape::Flag,
            "time" => Shape::Time,
            "name" => Shape::Name,
            "vector" => floats("Vector", &["x", "y", "z"]),
            "rotation" => floats("Rotation", &["w", "x", "y", "z"]),
            name => match all.get(name).ok_or(format!("no type is named {name}"))? {
                record if record.options.is_empty() => {
                    Shape::Record { name: name.into(), fields: record.resolved_fields(all)? }
                }
                choice => Shape::Choice {
                    name: name.into(),
                    options: choice.options.keys().cloned().collect(),
                },
            },
        };
        if let Some(max) = self.list {
            shape = Shape::List { item: Box::new(shape), max };
        }
        Ok(if self.optional { Shape::Optional(Box::new(shape)) } else { shape })
    }
}

fn floats(name: &str, components: &[&str]) -> Shape {
    let field = |&name: &&str| Field {
        name: name.into(),
        shape: Shape::Float,
        unit: String::new(),
        frame: String::new(),
        about: String::new(),
    };
    Shape::Record { name: name.into(), fields: components.iter().map(field).collect() }
}
