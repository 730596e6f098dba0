//! No number that a paper's stack gives to a node is read and then ignored.

use toml::Value;

use crate::support::Stack;

/// Each number under `key`, as an assignment that makes it a tenth smaller, or not zero.
fn changes(key: &str, value: &Value) -> Vec<String> {
    let other = |number: f64| if number == 0.0 { 0.1 } else { 0.9 * number };
    let child = |(name, value): (String, &Value)| changes(&format!("{key}.{name}"), value);
    match value {
        Value::Table(table) => table.iter().map(|(k, v)| (k.clone(), v)).flat_map(child).collect(),
        Value::Array(items) => {
            (1..).map(|n: u32| n.to_string()).zip(items).flat_map(child).collect()
        }
        Value::Float(number) => vec![format!("{key}={}", other(*number))],
        Value::Integer(number) => vec![format!("{key}={}", other(*number as f64))],
        _ => {
            let (number, unit) =
                value.as_str().and_then(|text| text.split_once(' ')).unwrap_or_default();
            number
                .parse()
                .iter()
                .map(|&number| format!("{key}='{} {unit}'", other(number)))
                .collect()
        }
    }
}

#[test]
fn each_changes_the_run_or_is_refused() {
    let stacks = [
        Stack::load("cmg-escape"),
        Stack::load("air-bearing-type2").set("duration=25"),
        Stack::load("koreasat-pitch").set("duration=5"),
        Stack::load("hausat2-conventional").set("duration=130 min"),
        Stack::load("hausat2-proposed").with("hausat2-steering").set("duration=50 min"),
    ];
    let (mut flown, mut ignored) = (0, Vec::new());
    for stack in stacks {
        let run = |stack: &Stack| stack.try_run(&["actuators/", "guidance/", "mode"]);
        let before = run(&stack);
        let document: toml::Table = before.graph.document().to_toml().parse().unwrap();
        for change in changes("nodes", &document["nodes"]) {
            let changed = stack.clone().set(&change);
            if changed.build().is_ok() {
                flown += 1;
                ignored.extend(run(&changed).is_same_as(&before).then_some(change));
            }
        }
    }
    assert!(
        flown > 60 && ignored.is_empty(),
        "{flown} were flown, and these change nothing: {ignored:#?}"
    );
}
