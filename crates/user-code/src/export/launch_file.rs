//! Cuts a stack's launch file down to its flight nodes, with a stand-in for each node that feeds them.

use std::rc::Rc;

use polhode_executor::Graph;
use polhode_interfaces::Time;
use polhode_interfaces::messages::Mode;
use polhode_node::host::{
    CatalogExt, Common, Connection, Declared, DeviceInfo, Entry, NodeInfo, RELAYED, SetupExt, Stack,
};
use polhode_node::{Catalog, Failure};
use polhode_onboard::{STAND_IN, state_as_text};
use polhode_vehicle::{DataSheet, ElementSetReader, SensorDescription};
use toml::{Table, Value};

/// The top-level keys that flight nodes read, besides the shared tables.
const KEYS: [&str; 7] = ["format", "duration", "seed", "epoch", "belief", "messages", "files"];
/// The keys of a node that say where it runs.
pub const PLACEMENT: [&str; 3] = ["group", "host", "restart"];

/// A stack, and which of its nodes go on board.
pub struct Cut<'a> {
    pub graph: &'a Graph,
    pub onboard: &'a Catalog,
}

impl Cut<'_> {
    pub fn is_inside(&self, node: &NodeInfo) -> bool {
        self.onboard.kinds().iter().any(|kind| kind.name == node.kind)
    }

    pub fn inside(&self) -> impl Iterator<Item = &NodeInfo> {
        self.graph.nodes().iter().filter(|node| self.is_inside(node))
    }

    /// The name of its topic, as if there were no bus faults.
    pub fn topic(&self, connection: &Connection) -> &str {
        let name = self.graph.topics()[connection.topic].name();
        name.strip_prefix(RELAYED).unwrap_or(name)
    }

    /// `catalog` is that of the whole stack.
    pub fn launch_file(&self, catalog: &Catalog) -> Result<String, Failure> {
        let is_shared = |key: &str| self.onboard.tables().iter().any(|table| table.name == key);
        let mut top: Table = self.graph.document().to_toml().parse()?;
        top.retain(|key, _| KEYS.contains(&key) || is_shared(key));
        if let Some(Value::Table(belief)) = top.get_mut("belief") {
            belief.retain(|key, _| is_shared(key));
        }
        if let Some(Value::Table(files)) = top.get_mut("files") {
            propagate_element_sets(files, self.graph, catalog);
        }
        top.insert("nodes".into(), self.nodes()?.into());
        Ok(toml::to_string(&top)?)
    }

    fn nodes(&self) -> Result<Table, Failure> {
        let tables: Table = self.graph.document().get("nodes")?.unwrap_or_default();
        let mut all: Vec<_> = self.graph.nodes().iter().filter(|node| !node.is_relay()).collect();
        // The order of the tables is that of the devices, and of the topics of each input.
        all.sort_by_key(|node| tables.keys().position(|it| *it == node.name).unwrap_or(usize::MAX));
        let (mut nodes, mut periods) = (Table::new(), Vec::new());
        for node in all {
            let own = tables.get(&node.name).and_then(Value::as_table).cloned().unwrap_or_default();
            let is_inside = self.is_inside(node);
            let outputs: Vec<_> =
                node.outputs.iter().filter(|it| is_inside || self.is_needed(it)).collect();
            let mut table = match is_inside {
                true => own,
                false if outputs.is_empty() => continue,
                false => self.stand_in(node, &own, &outputs),
            };
            table.retain(|key, _| !PLACEMENT.contains(&key));
            // Defaults depend on nodes that are now gone.
            let topics = outputs.iter().map(|it| (it.port.clone(), Value::from(self.topic(it))));
            table.insert("outputs".into(), Value::Table(topics.collect()));
            table.insert("period".into(), node.period.seconds().into());
            nodes.insert(node.name.clone(), table.into());
            periods.push(node.period.nanos());
        }
        let tick = periods.iter().copied().fold(0, gcd);
        if !periods.contains(&tick) {
            let period = Time::from_nanos(tick).seconds();
            let none = Value::Array(Vec::new());
            let clock = table_of([
                ("kind", STAND_IN.into()),
                ("period", period.into()),
                ("publishes", none),
            ]);
            nodes.insert("(tick)".into(), clock.into());
        }
        Ok(nodes)
    }

    fn readers(&self, output: &Connection) -> impl Iterator<Item = &Connection> {
        let inputs = self.inside().flat_map(|node| &node.inputs);
        inputs.filter(move |input| self.topic(input) == self.topic(output))
    }

    fn device(&self, output: &Connection) -> Option<&DeviceInfo> {
        self.graph.devices().iter().find(|device| device.topic == self.topic(output))
    }

    /// Monitors list every device, whether or not they read it.
    fn is_needed(&self, output: &Connection) -> bool {
        self.readers(output).next().is_some() || self.device(output).is_some()
    }

    fn stand_in(&self, node: &NodeInfo, own: &Table, outputs: &[&Connection]) -> Table {
        let message = |output: &Connection| self.graph.topics()[output.topic].message;
        let publish = |&output: &&Connection| {
            let (port, name) = (output.port.as_str(), message(output).schema.name.as_str());
            let delayed = self.readers(output).map(|input| input.delayed).min().unwrap_or(false);
            let mut table = table_of([
                ("port", port.into()),
                ("message", name.into()),
                ("delayed", delayed.into()),
            ]);
            if let Some(device) = self.device(output) {
                table.insert("device".into(), device.name.as_str().into());
                let described = device.description.as_ref();
                if described.is_some_and(|it| it.is::<SensorDescription>()) {
                    table.insert("sheet".into(), sheet_of_model(own).into());
                }
            }
            Value::Table(table)
        };
        let mut table = table_of([("kind", STAND_IN.into())]);
        table.insert("publishes".into(), Value::Array(outputs.iter().map(publish).collect()));
        if outputs.iter().any(|output| message(output).is::<Mode>()) {
            table.insert("names".into(), self.graph.modes().to_vec().into());
        }
        let is_shared = |output: &&Connection| {
            self.graph.nodes().iter().filter(|other| other.publishes(output.topic)).count() > 1
        };
        if let Some(modes) = node.modes.clone().filter(|_| outputs.iter().any(is_shared)) {
            table.insert("modes".into(), modes.into());
            table.insert("delayed".into(), vec!["mode"].into());
        }
        table
    }
}

/// Puts the state at t = 0 in place of each file that is an element set.
pub fn propagate_element_sets(files: &mut Table, graph: &Graph, catalog: &Catalog) {
    let (document, run, context) = (graph.document(), graph.run(), Rc::default());
    let (kind, table) = (catalog.kinds()[0], document.root.empty_table());
    let entry = Entry { name: String::new(), kind, common: Common::default(), table };
    let stack = Stack { entries: &[], document, catalog, run, context: &context };
    let setup = stack.setup(&entry, Declared::default());
    let Some(ElementSetReader(read)) = setup.extensions().next() else { return };
    for (_, text) in files.iter_mut() {
        if let Ok((state, _)) = read(text.as_str().unwrap_or_default(), run.epoch) {
            *text = state_as_text(state).into();
        }
    }
}

/// What [`DataSheet::of_model`] reads, and not the errors that the model really has.
pub fn sheet_of_model(model: &Table) -> Table {
    let mut sheet = table_of([
        ("angle_random_walk", Value::Integer(0)),
        ("rate_random_walk", Value::Integer(0)),
    ]);
    sheet.extend(model.clone().into_iter().filter(|(key, _)| DataSheet::KEYS.contains(&&**key)));
    sheet
}

fn table_of<const N: usize>(keys: [(&str, Value); N]) -> Table {
    keys.into_iter().map(|(key, value)| (key.to_owned(), value)).collect()
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
