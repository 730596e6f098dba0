//! No flight node panics, whatever its ports and its settings are given.
//!
//! Each is stepped alone, on what it read in a built-in stack, with parts of that replaced.

use std::collections::{BTreeMap, BTreeSet};
use std::panic::{AssertUnwindSafe, catch_unwind};

use polhode_executor::{Exchange, Graph, Halt, Share};
use polhode_interfaces::schema::{Field, Shape};
use polhode_launch::BuiltIn;
use polhode_node::host::{CatalogExt, Event, Kind};
use polhode_node::{Catalog, Role};
use serde_json::Value;

use super::*;

const FLOATS: [f64; 12] =
    [0.0, 1.0, 1e-9, 1e9, 5e-324, 1e-160, 1e160, 1e300, f64::MAX, f64::INFINITY, f64::NAN, 0.3];
const TIMES: [i64; 6] = [0, 1, 1 << 40, 1 << 62, i64::MAX - 1, i64::MAX];
const NAMES: [&str; 8] = ["", "é", "safe", "sun", "wheel.1", "wheel.99", "gyro", "controller"];
const NUMBERS: [&str; 11] =
    ["0", "1", "-1", "2", "9", "1e-9", "1e9", "5e-324", "1e308", "-1e308", "9223372036854775807"];
const TICKS: i64 = 120;

/// What the built-in stacks lack: commands, and the kinds that none of them has.
fn extras() -> [(&'static str, Stack); 3] {
    let blender = "nodes.blender = { kind = 'torque-blender', time = 5 }\n\
                   nodes.manager = { kind = 'mode-manager', names = ['on'] }\n\
                   nodes.allocator.inputs.torque = 'control/blended-torque'";
    [
        ("wheel-failure", Stack::load("wheel-failure").overlay(blender)),
        ("cubesat-mission", Stack::load("cubesat-mission").with("ground")),
        ("hausat2-proposed", Stack::load("hausat2-proposed").with("hausat2-steering")),
    ]
}

/// `POLHODE_FUZZ` asks for more.
fn rounds() -> u64 {
    std::env::var("POLHODE_FUZZ").map_or(1, |cases| cases.parse::<u64>().unwrap().div_ceil(1500))
}

fn pick<T: Clone>(random: &mut ChaCha8Rng, all: &[T]) -> T {
    all[random.next_u32() as usize % all.len()].clone()
}

fn take<'a, T: serde::Deserialize<'a> + Default>(bytes: &mut &'a [u8]) -> T {
    let (value, rest) = postcard::take_from_bytes(bytes).unwrap_or_default();
    *bytes = rest;
    value
}

/// Copies a message in postcard, and replaces one value in `odds`. What `from` lacks is zero.
struct Mutation<'a> {
    random: &'a mut ChaCha8Rng,
    odds: u32,
    to: &'a mut Vec<u8>,
}

impl Mutation<'_> {
    fn put<T: serde::Serialize + Clone>(&mut self, own: T, others: &[T]) -> T {
        let is_replaced = self.random.next_u32().is_multiple_of(self.odds);
        let value = if is_replaced { pick(self.random, others) } else { own };
        self.to.extend(postcard::to_allocvec(&value).unwrap());
        value
    }

    fn fields(&mut self, fields: &[Field], from: &mut &[u8]) {
        fields.iter().for_each(|field| self.shape(&field.shape, from));
    }

    fn shape(&mut self, shape: &Shape, from: &mut &[u8]) {
        let is_negative = self.random.next_u32().is_multiple_of(2);
        match shape {
            Shape::Float => {
                _ = self.put(take(from), &FLOATS.map(|it| if is_negative { -it } else { it }))
            }
            Shape::Time => {
                _ = self.put(take(from), &TIMES.map(|it| if is_negative { !it } else { it }))
            }
            Shape::Count => _ = self.put(take(from), &[0, 1, 8, 9, u32::MAX]),
            Shape::Flag => _ = self.put(take(from), &[false, true]),
            Shape::Name => _ = self.put(take(from), &NAMES),
            Shape::Choice { options, .. } => {
                _ = self.put(take(from), &Vec::from_iter(0..options.len()))
            }
            Shape::Record { fields, .. } => self.fields(fields, from),
            Shape::List { item, max } => self.items(item, *max, from),
            Shape::Optional(item) => self.items(item, 1, from),
        }
    }

    fn items(&mut self, item: &Shape, max: usize, from: &mut &[u8]) {
        let had: usize = take(from);
        let count = self.put(had, &Vec::from_iter(0..=max));
        for index in 0..count.max(had) {
            let (length, none) = (self.to.len(), &mut &[][..]);
            self.shape(item, if index < had { &mut *from } else { none });
            self.to.truncate(if index < count { usize::MAX } else { length });
        }
    }
}

/// A stack, and the samples of its first ticks by link and time.
struct Case {
    name: &'static str,
    stack: Stack,
    graph: Graph,
    samples: Samples,
}

#[derive(Default)]
struct Samples(BTreeMap<(usize, Time), Vec<u8>>);

/// Plays samples back, with one value in `odds` replaced, and keeps those that are sent.
struct Tape<'a> {
    recorded: &'a Samples,
    sent: Samples,
    /// The layout of each link's messages.
    layouts: Vec<&'static [Field]>,
    random: ChaCha8Rng,
    odds: Option<u32>,
}

impl Exchange for Tape<'_> {
    fn receive(&mut self, link: usize, now: Time, sample: &mut Vec<u8>) -> Result<(), Halt> {
        let mut from = self.recorded.0.get(&(link, now)).map_or(&[][..], Vec::as_slice);
        let (random, Some(odds)) = (&mut self.random, self.odds) else {
            sample.extend(from);
            return Ok(());
        };
        // One that was there may go missing, and one that was not may come.
        if from.is_empty() == random.next_u32().is_multiple_of(8) {
            Mutation { random, odds, to: sample }.fields(self.layouts[link], &mut from);
        }
        Ok(())
    }

    fn send(&mut self, link: usize, now: Time, sample: &[u8]) -> Result<(), Halt> {
        self.sent.0.insert((link, now), sample.into());
        Ok(())
    }

    fn event(&mut self, _: Event) -> Result<(), Halt> {
        Ok(())
    }
}

/// Steps the nodes that are chosen. Gives their samples, or why they broke off.
fn step(
    graph: &mut Graph,
    is_chosen: impl Fn(&polhode_node::host::NodeInfo) -> bool,
    (recorded, odds, seed): (&Samples, Option<u32>, u64),
) -> Result<Samples, String> {
    let layout = |link: polhode_executor::Link| &graph.topics()[link.topic].schema().fields[..];
    let (layouts, random) =
        (graph.links().into_iter().map(layout).collect(), SeedableRng::seed_from_u64(seed));
    let mut tape = Tape { recorded, sent: Samples::default(), layouts, random, odds };
    let mut share = Share::new(graph, |_, node| is_chosen(node).then_some(Time::ZERO), |_| false);
    share.start(graph).map_err(|abort| abort.cause)?;
    for tick in 0..TICKS {
        if let Err(Halt::Failed(abort)) = share.tick(graph, graph.run().tick * tick, &mut tape) {
            return Err(abort.cause);
        }
    }
    Ok(tape.sent)
}

fn flight_kinds() -> Vec<Kind> {
    let mut catalog = Catalog::default();
    polhode_flight::register(&mut catalog);
    catalog.kinds().into()
}

/// Stacks that between them have every kind of flight node.
fn cases() -> Vec<Case> {
    let built_in = BuiltIn::ALL.iter().filter(|file| file.is_stack());
    let mut missing: BTreeSet<_> = flight_kinds().iter().map(|kind| kind.name).collect();
    let mut cases = Vec::new();
    for (name, stack) in
        extras().into_iter().chain(built_in.map(|it| (it.name, Stack::load(it.name))))
    {
        let ((mut graph, _), before) = (stack.build().unwrap(), missing.len());
        missing.retain(|kind| graph.nodes().iter().all(|node| node.kind != *kind));
        if missing.len() < before {
            let is_simulated =
                |node: &polhode_node::host::NodeInfo| !node.external && node.role != Role::Analysis;
            let samples = step(&mut graph, is_simulated, (&Samples::default(), None, 0)).unwrap();
            cases.push(Case { name, stack, graph, samples });
        }
    }
    assert!(missing.is_empty(), "no stack has {missing:?}; add them to `extras`");
    cases
}

/// Each flight node of the cases, with its kind.
fn nodes(cases: &[Case]) -> Vec<(&Case, &str, Kind)> {
    let kinds = flight_kinds();
    let all = cases.iter().flat_map(|case| case.graph.nodes().iter().map(move |node| (case, node)));
    all.filter_map(|(case, node)| {
        Some((case, &*node.name, *kinds.iter().find(|it| it.name == node.kind)?))
    })
    .collect()
}

#[test]
fn no_message_on_any_port_panics_or_ends_a_flight_node() {
    let (cases, mut faults) = (cases(), BTreeMap::new());
    for (case, name, kind) in nodes(&cases) {
        for seed in 0..4 * rounds() {
            let (mut graph, _) = case.stack.build().unwrap();
            let fuzz = (&case.samples, Some([2, 8, 40, 200][seed as usize % 4]), seed);
            if let Err(cause) = step(&mut graph, |node| node.name == name, fuzz) {
                faults.insert((kind.name, cause), (case.name, seed));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// TOML that has the form which `schema` asks for, and extreme numbers.
fn value_of(schema: &Value, root: &Value, random: &mut ChaCha8Rng) -> String {
    if let Some(path) = schema["$ref"].as_str() {
        return value_of(root.pointer(&path[1..]).unwrap(), root, random);
    }
    let choices = |key: &str| schema[key].as_array().cloned();
    if let Some(forms) = choices("anyOf").or(choices("oneOf")) {
        let forms: Vec<_> = forms.into_iter().filter(|form| form["type"] != "null").collect();
        return value_of(&pick(random, &forms), root, random);
    }
    if let Some(words) = choices("enum").or(schema.get("const").map(|word| vec![word.clone()])) {
        return pick(random, &words).to_string();
    }
    match choices("type").map_or(schema["type"].clone(), |types| types[0].clone()).as_str() {
        Some("boolean") => pick(random, &["true", "false"]).into(),
        Some("string") => format!("'{}'", pick(random, &NAMES)),
        Some("array") => {
            let count =
                schema["maxItems"].as_u64().unwrap_or_else(|| pick(random, &[0, 1, 2, 3, 4, 9]));
            let items: Vec<_> =
                (0..count).map(|_| value_of(&schema["items"], root, random)).collect();
            format!("[{}]", items.join(", "))
        }
        Some("object") => {
            let (required, mut keys) = (choices("required").unwrap_or_default(), Vec::new());
            for (key, schema) in schema["properties"].as_object().into_iter().flatten() {
                if required.contains(&key.as_str().into()) || random.next_u32().is_multiple_of(3) {
                    keys.push(format!("{key} = {}", value_of(schema, root, random)));
                }
            }
            format!("{{ {} }}", keys.join(", "))
        }
        _ => pick(random, &NUMBERS).into(),
    }
}

#[test]
fn no_value_of_any_setting_panics_a_flight_node() {
    let (cases, mut faults, mut seen) = (cases(), BTreeMap::new(), BTreeSet::new());
    let (mut random, mut taken) = (ChaCha8Rng::seed_from_u64(1), 0);
    for (case, name, kind) in nodes(&cases).into_iter().filter(|it| seen.insert(it.2.name)) {
        let mut generator = schemars::SchemaGenerator::default();
        let mut root = (kind.schema)(&mut generator).to_value();
        root["$defs"] = generator.definitions().clone().into();
        for (key, schema) in root["properties"].as_object().into_iter().flatten() {
            for seed in 0..6 * rounds() {
                let change = format!("nodes.{name}.{key}={}", value_of(schema, &root, &mut random));
                let outcome = catch_unwind(AssertUnwindSafe(|| {
                    let (mut graph, _) = case.stack.clone().set(&change).build().ok()?;
                    // A setting that changes the wiring leaves the samples with no links.
                    let samples = if graph.links() == case.graph.links() {
                        &case.samples
                    } else {
                        &Samples::default()
                    };
                    let fuzz = (samples, (seed % 2 == 1).then_some(100), seed);
                    Some(step(&mut graph, |node| node.name == name, fuzz).err())
                }));
                taken += u32::from(matches!(outcome, Ok(Some(_))));
                if let Some(cause) =
                    outcome.map_or(Some("it panics as it is built".into()), Option::flatten)
                {
                    faults.insert((kind.name, cause), (case.name, change));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
    assert!(taken > 200, "only {taken} were taken");
}
