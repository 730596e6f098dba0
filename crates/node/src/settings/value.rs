use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use toml::de::{DeTable, DeValue};
use toml::map::Map;

use super::Refusal;

/// Where a value was written.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Origin {
    /// A path, the name of a built-in stack, or a command-line option.
    pub source: Arc<str>,
    /// From 1; `None` on the command line.
    pub line: Option<usize>,
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.source)?;
        self.line.map_or(Ok(()), |line| write!(f, ":{line}"))
    }
}

/// A TOML value and its origin.
#[derive(Clone, Debug)]
pub struct Value {
    /// What it holds.
    pub data: Data,
    pub(crate) origin: Origin,
}

/// What a [`Value`] holds.
#[derive(Clone, Debug)]
pub enum Data {
    /// Never a list or a table.
    Scalar(toml::Value),
    /// Its items.
    List(Vec<Value>),
    /// Its keys and their values.
    Table(Map<String, Value>),
}

impl Value {
    /// An empty table, as if it were written where this is.
    pub fn empty_table(&self) -> Self {
        Self { data: Data::Table(Map::new()), origin: self.origin.clone() }
    }

    /// The folder that a path written here starts from.
    pub fn folder(&self) -> &str {
        let end = self.origin.line.and(self.origin.source.rfind('/')).map_or(0, |slash| slash + 1);
        &self.origin.source[..end]
    }

    /// Adds the file and line to a refusal whose key starts at this value.
    pub fn locate(&self, refusal: Refusal) -> Refusal {
        if crate::LEAN {
            return refusal;
        }
        let origin = &self.nearest(refusal.key()).origin;
        refusal.at(origin)
    }

    pub(crate) fn parse(text: &str, source: &str) -> Result<Self, Refusal> {
        let lines = Lines {
            source: source.into(),
            ends: text.match_indices('\n').map(|(offset, _)| offset).collect(),
        };
        match DeTable::parse(text) {
            Ok(table) => lines.convert(DeValue::Table(table.into_inner()), 0),
            Err(error) => {
                let offset = error.span().map_or(0, |span| span.start);
                Err(syntax_error(text, offset, error.message()).at(&lines.origin(offset)))
            }
        }
    }

    pub(crate) fn from_toml(value: toml::Value, origin: &Origin) -> Self {
        let convert = |value| Self::from_toml(value, origin);
        let data = match value {
            toml::Value::Array(items) => Data::List(items.into_iter().map(convert).collect()),
            toml::Value::Table(table) => {
                Data::Table(table.into_iter().map(|(key, value)| (key, convert(value))).collect())
            }
            scalar => Data::Scalar(scalar),
        };
        Self { data, origin: origin.clone() }
    }

    /// Without its origin.
    pub fn to_toml(&self) -> toml::Value {
        match &self.data {
            Data::Scalar(scalar) => scalar.clone(),
            Data::List(items) => toml::Value::Array(items.iter().map(Self::to_toml).collect()),
            Data::Table(table) => toml::Value::Table(
                table.iter().map(|(key, value)| (key.clone(), value.to_toml())).collect(),
            ),
        }
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        if let Data::Scalar(scalar) = &self.data { scalar.as_str() } else { None }
    }

    /// A table's value, or a list's item counted from 1.
    pub fn child(&self, key: &str) -> Option<&Self> {
        match &self.data {
            Data::Table(table) => table.get(key),
            Data::List(items) => items.get(key.parse::<usize>().ok()?.checked_sub(1)?),
            Data::Scalar(_) => None,
        }
    }

    /// The value at a dotted key.
    pub fn find(&self, key: &str) -> Option<&Self> {
        key.split('.').try_fold(self, Self::child)
    }

    /// The value at a dotted key, or else the nearest one that would hold it.
    pub fn nearest(&self, key: &str) -> &Self {
        let found = key.split('.').try_fold(self, |value, key| value.child(key).ok_or(value));
        found.unwrap_or_else(|holder| holder)
    }

    /// Tables merge key by key, and a table of item numbers changes those items of a list.
    /// Anything else is replaced, and so is a table whose `kind` changes.
    pub fn merge(&mut self, over: Self) -> Result<(), Refusal> {
        let kind = |value: &Self| Some(value.child("kind")?.as_str()?.to_ascii_lowercase());
        let same_kind = kind(&over).is_none_or(|new| Some(new) == kind(self));
        match (&mut self.data, over.data) {
            (Data::Table(table), Data::Table(over)) if same_kind => {
                for (key, value) in over {
                    match table.get_mut(&key) {
                        Some(old) => old.merge(value).map_err(|refusal| refusal.under(&key))?,
                        None => drop(table.insert(key, value)),
                    }
                }
            }
            (Data::List(items), Data::Table(over)) if over.keys().all(|key| is_number(key)) => {
                let count = items.len();
                for (key, value) in over {
                    let index = key.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
                    let Some(item) = index.and_then(|index| items.get_mut(index)) else {
                        let problem = format!("the list has {count} items, counted from 1");
                        return Err(Refusal::new(key, problem).at(&value.origin));
                    };
                    item.merge_item(value).map_err(|refusal| refusal.under(&key))?;
                }
            }
            (_, data) => *self = Self { data, origin: over.origin },
        }
        Ok(())
    }

    /// A list's item, such as a fault, keeps its other keys when its `kind` changes.
    pub(super) fn merge_item(&mut self, over: Self) -> Result<(), Refusal> {
        if let (Data::Table(table), Some(kind)) = (&mut self.data, over.child("kind")) {
            table.insert("kind".into(), kind.clone());
        }
        self.merge(over)
    }
}

fn is_number(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

/// Turns byte offsets into origins.
struct Lines {
    source: Arc<str>,
    ends: Vec<usize>,
}

impl Lines {
    fn origin(&self, offset: usize) -> Origin {
        let line = 1 + self.ends.partition_point(|&end| end < offset);
        Origin { source: self.source.clone(), line: Some(line) }
    }

    fn convert(&self, value: DeValue<'_>, offset: usize) -> Result<Value, Refusal> {
        let origin = self.origin(offset);
        let too_large = |_| Refusal::new("", "this number is too large").at(&origin);
        let data = match value {
            DeValue::String(text) => Data::Scalar(text.into_owned().into()),
            DeValue::Boolean(flag) => Data::Scalar(flag.into()),
            DeValue::Datetime(date) => Data::Scalar(date.into()),
            DeValue::Integer(number) => Data::Scalar(
                i64::from_str_radix(number.as_str(), number.radix()).map_err(too_large)?.into(),
            ),
            DeValue::Float(number) => {
                Data::Scalar(number.as_str().parse().unwrap_or(f64::NAN).into())
            }
            DeValue::Array(items) => {
                let items = items.into_iter().zip(1..).map(|(item, number)| {
                    let offset = item.span().start;
                    self.convert(item.into_inner(), offset).map_err(|error| error.under(number))
                });
                Data::List(items.collect::<Result<_, _>>()?)
            }
            DeValue::Table(table) => {
                let entries = table.into_iter().map(|(key, value)| {
                    let value = self.convert(value.into_inner(), key.span().start);
                    let value = value.map_err(|error| error.under(key.get_ref()))?;
                    Ok((key.into_inner().into_owned(), value))
                });
                Data::Table(entries.collect::<Result<_, Refusal>>()?)
            }
        };
        Ok(Value { data, origin })
    }
}

/// Adds the key and, for the slips that people make most, the cure.
fn syntax_error(text: &str, offset: usize, message: &str) -> Refusal {
    let start = text.get(..offset).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    let (key, value) = line.split_once('=').unwrap_or(("", line));
    let value = value.split('#').next().unwrap_or_default().trim();
    let is_numeric = value.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c));
    let cure = if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes (\"), not typographic ones".into()
    } else if line.contains('\u{a0}') {
        "; replace the no-break space with a plain one".into()
    } else if is_numeric && value.contains(',') {
        "; a decimal comma is not read: write a point, and put a list in [ ]".into()
    } else if is_numeric && value.contains([' ', '°']) && value.len() < 60 {
        format!("; a number with a unit goes in quotes: \"{value}\"")
    } else {
        String::new()
    };
    let key: String = key.trim().chars().take(60).collect();
    Refusal::new(key, format_args!("this is not valid TOML: {message}{cure}"))
}
