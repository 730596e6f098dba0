//! The keys that a stack may leave to `tune`, filled in so that it can be built.

use polhode_node::Refusal;
use polhode_node::settings::Document;
use polhode_node::units::{Length, Rate};
use polhode_vehicle::Spacecraft;
use toml::{Table, Value};

use super::overlay::{NodeKeys, number};

pub const FEEDBACK: [&str; 2] = ["mrp-feedback", "quaternion-feedback"];
/// The Earth's radius in m, its GM in m³/s², and its field's mean over a polar orbit at that radius in T.
const EARTH: (f64, f64, f64) = (6.378e6, 3.986e14, 4.2e-5);

#[derive(Default)]
pub struct Missing {
    /// Ones that the search replaces.
    pub stand_ins: Vec<NodeKeys>,
    /// The gains of magnetic laws, which have no margins. A missing one is set by a rule, which its
    /// note states. One that is given is repeated, as it may come from the file that is replaced.
    pub magnetic: Vec<NodeKeys>,
}

impl Missing {
    pub fn of(document: &Document) -> Result<Self, Refusal> {
        let nodes: Table = document.get("nodes")?.unwrap_or_default();
        let mut missing = Self::default();
        for (name, table) in &nodes {
            let kind = table.get("kind").and_then(Value::as_str).unwrap_or_default();
            let has = |key: &str| key.split('.').try_fold(table, |it, key| it.get(key)).is_some();
            let wanted: &[_] = match kind {
                _ if table.get("enabled") == Some(&false.into()) => continue,
                "pointing" if has_slews(table) => &["slew.max_torque"],
                _ if !FEEDBACK.contains(&kind) => &[],
                _ if has("integral") || has("inputs.allocator") => {
                    &["attitude_gain", "rate_gain", "integral.gain"]
                }
                _ => &["attitude_gain", "rate_gain"],
            };
            let mut node = NodeKeys::new(name, kind);
            node.keys.extend(wanted.iter().filter(|key| !has(key)).map(|&key| (key, "1".into())));
            if !node.keys.is_empty() {
                missing.stand_ins.push(node);
            } else if let Some((gain, note)) = rule(document, kind, table)? {
                let (ruled, given) = (number(gain), table.get("gain").map(Value::to_string));
                if given.as_ref().is_none_or(|it| it.parse::<f64>() == ruled.parse()) {
                    node.notes.push(format!("By rule: {note}."));
                    node.keys.push(("gain", ruled));
                } else {
                    node.keys.extend(given.map(|given| ("gain", given)));
                }
                missing.magnetic.push(node);
            }
        }
        Ok(missing)
    }
}

/// Whether the table of a `pointing` node has a `slew`, or cones that need one.
pub fn has_slews(table: &Value) -> bool {
    ["slew", "keep_out"].iter().any(|key| table.get(key).is_some())
}

fn rule(
    document: &Document,
    kind: &str,
    table: &Value,
) -> Result<Option<(f64, &'static str)>, Refusal> {
    let (radius, gravity, field) = EARTH;
    let length = |key| Ok::<_, Refusal>(document.get::<Length>(key)?.map(Length::si));
    let height = length("orbit.semi_major_axis")?.map(|axis| axis - radius);
    let distance = radius + length("orbit.altitude")?.or(height).unwrap_or(5e5);
    let orbit_rate = (gravity / (distance * distance * distance)).sqrt();
    Ok(match kind {
        "b-dot" => {
            let least = Spacecraft::of_stack(document)?.inertia().diagonal().min();
            let field = field * libm::pow(radius / distance, 3.0);
            Some((3.0 * orbit_rate * least / (field * field), "3 n J / B², for the orbit rate n"))
        }
        "momentum-dump" => Some((3.0 * orbit_rate, "three times the orbit rate")),
        "sun-safe" => {
            let spin = table.get("spin").and_then(|spin| spin.clone().try_into::<Rate>().ok());
            Some((spin.map_or(1.0, Rate::si) / 7.0, "a seventh of the spin"))
        }
        _ => None,
    })
}
