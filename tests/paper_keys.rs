//! No number that a paper's stack gives to a node is read and then ignored.

use toml::Value;

use crate::support::Stack;

/// Each number under `key`, with its key and its unit.
fn numbers(key: &str, value: &Value) -> Vec<(String, f64, String)> {
    let child = |(name, value): (String, &Value)| numbers(&format!("{key}.{name}"), value);
    let (number, unit) = match value {
        Value::Table(table) => {
            return table.iter().map(|(k, v)| (k.clone(), v)).flat_map(child).collect();
        }
        Value::Array(items) => {
            return (1..).map(|n: u32| n.to_string()).zip(items).flat_map(child).collect();
        }
        Value::String(text) => text.split_once(' ').map(|(a, b)| (a.into(), b)).unwrap_or_default(),
        other => (other.to_string(), ""),
    };
    number.parse().iter().map(|&number| (key.into(), number, unit.into())).collect()
}

#[test]
fn each_changes_the_run_or_is_refused() {
    let stacks = [
        Stack::load("cmg-escape"),
        Stack::load("air-bearing-type2")
            .set("duration=10")
            .set("nodes.guidance.targets=[{ attitude = { roll = 0.1, pitch = 0.1 } }]"),
        Stack::load("koreasat-pitch").set("duration=5"),
        Stack::load("hausat2-conventional").set("duration=130 min"),
        Stack::load("hausat2-proposed").with("hausat2-steering").set("duration=50 min"),
    ];
    let (mut flown, mut ignored) = (0, Vec::new());
    for stack in stacks {
        let run = |stack: &Stack| stack.try_run(&["actuators/", "guidance/", "mode"]);
        let before = run(&stack);
        let document: toml::Table = before.graph.document().to_toml().parse().unwrap();
        let all = numbers("nodes", &document["nodes"]).into_iter();
        // One part of an axis may only scale it. `hausat2::laws` turns the axes whole.
        for (key, number, unit) in all.filter(|(key, ..)| !key.contains("axis.")) {
            // A small change may be lost in a saturation.
            let others = [0.9 * number, 1e-9 * number, -number, number + 0.3];
            let changed = others.map(|other| stack.clone().set(format!("{key}={other} {unit}")));
            let taken: Vec<_> = changed.iter().filter(|stack| stack.build().is_ok()).collect();
            flown += usize::from(!taken.is_empty());
            if !taken.is_empty() && taken.iter().all(|stack| run(stack).is_same_as(&before)) {
                ignored.push(key);
            }
        }
    }
    assert!(
        flown > 60 && ignored.is_empty(),
        "{flown} were flown, and these change nothing: {ignored:#?}"
    );
}
