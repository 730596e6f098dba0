//! The launch file that `tune` writes. What is flown and measured is read from this very text.

use std::fmt::Write;

use polhode_node::Refusal;
use polhode_node::settings::Document;
use polhode_requirements::digits;

/// One node's keys, each with its value as TOML.
#[derive(Clone)]
pub struct NodeKeys {
    pub name: String,
    pub kind: String,
    /// Comment lines.
    pub notes: Vec<String>,
    pub keys: Vec<(&'static str, String)>,
}

impl NodeKeys {
    pub fn new(name: &str, kind: &str) -> Self {
        Self { name: name.into(), kind: kind.into(), notes: Vec::new(), keys: Vec::new() }
    }
}

/// Four digits, as TOML.
pub fn number(value: f64) -> String {
    digits(value, 4)
}

pub fn list(values: [f64; 3]) -> String {
    format!("[{}]", values.map(number).join(", "))
}

pub fn quoted(text: &str) -> String {
    toml::Value::from(text).to_string()
}

/// Each table has its `kind`, so that the file can also be a stack's `base`.
pub fn text(nodes: &[NodeKeys]) -> String {
    let mut text = String::new();
    for NodeKeys { name, kind, notes, keys } in nodes {
        let is_bare = name.chars().all(|it| it.is_ascii_alphanumeric() || "-_".contains(it));
        let name = if is_bare { name.clone() } else { quoted(name) };
        text.push('\n');
        notes.iter().for_each(|note| _ = writeln!(text, "# {note}"));
        _ = writeln!(text, "[nodes.{name}]\nkind = {}", quoted(kind));
        keys.iter().for_each(|(key, value)| _ = writeln!(text, "{key} = {value}"));
    }
    text
}

pub fn apply(document: &Document, text: &str) -> Result<Document, Refusal> {
    let mut document = document.clone();
    document.overlay(Document::parse(text, "the tuned gains")?)?;
    Ok(document)
}
