//! Which keys are `tune`'s own: those that a stack must not set over it, and that it may replace.

use polhode_node::Refusal;
use polhode_node::settings::{Data, Document, Value};

use super::missing::FEEDBACK;

/// What it writes in a node of this kind: the keys that it chooses, and those that it only repeats
/// if they are given.
fn written(kind: &str) -> [&'static [&'static str]; 2] {
    match kind {
        _ if FEEDBACK.contains(&kind) => [
            &["attitude_gain", "rate_gain", "integral.gain", "integral.limit", "filters"],
            &["kind", "inputs.allocator"],
        ],
        "pointing" => {
            [&["slew.max_torque", "slew.max_momentum", "slew.max_jerk"], &["kind", "slew.max_rate"]]
        }
        "b-dot" | "momentum-dump" | "sun-safe" => [&[], &["kind", "gain"]],
        _ => [&[], &[]],
    }
}

/// Refuses `layers` that would hide what it chooses for `nodes`, each a name and a kind.
pub fn check_not_overridden(layers: &[Document], nodes: &[(&str, &str)]) -> Result<(), Refusal> {
    let mut found = Vec::new();
    for layer in layers {
        for (name, kind) in nodes {
            let Some(node) = layer.root.child("nodes").and_then(|it| it.child(name)) else {
                continue;
            };
            for key in written(kind)[0].iter().filter(|key| node.find(key).is_some()) {
                found.push(
                    node.locate(Refusal::new(*key, "overrides it")).under(format!("nodes.{name}")),
                );
            }
        }
    }
    if found.is_empty() {
        return Ok(());
    }
    let lines: Vec<_> = found.iter().map(Refusal::to_string).collect();
    let problem = format!(
        "the stack lays keys of its own over that file, so it would fly a mixture without the \
         margins; remove them, or name another file and add that with `--with`\n  {}",
        lines.join("\n  ")
    );
    Err(Refusal::new("--out", problem))
}

/// The dotted keys of `file` that `tune` does not write. It writes none in a node that `is_left`.
pub fn foreign_keys(file: &Document, is_left: impl Fn(&str) -> bool) -> Vec<String> {
    let is_own = |path: &[&str]| match path {
        ["nodes", name, key @ ..] if !is_left(name) => {
            let kind = ["nodes", *name, "kind"].into_iter().try_fold(&file.root, Value::child);
            let kind = kind.map(Value::to_toml);
            let kind = kind.as_ref().and_then(toml::Value::as_str).unwrap_or_default();
            written(kind).concat().iter().any(|own| *own == key.join("."))
        }
        _ => false,
    };
    leaves(&file.root).iter().filter(|path| !is_own(path)).map(|path| path.join(".")).collect()
}

/// The path to each value that is no table, or an empty one.
fn leaves(value: &Value) -> Vec<Vec<&str>> {
    let Data::Table(table) = &value.data else { return Vec::new() };
    let mut paths = Vec::new();
    for (key, child) in table {
        let below = leaves(child);
        if below.is_empty() {
            paths.push(vec![key.as_str()]);
        }
        paths.extend(below.into_iter().map(|path| [vec![key.as_str()], path].concat()));
    }
    paths
}
