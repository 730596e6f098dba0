//! Writes down how the whole stack has wired the nodes that go on the board.

use polhode_executor::parts::Wire;
use polhode_interfaces::Time;
use polhode_interfaces::messages::ParameterCommand;
use polhode_node::host::{CatalogExt, DeviceInfo, NodeInfo, RELAYED, Table as SharedTable};
use polhode_node::settings::{DATA_SHEETS, pack};
use polhode_node::{Failure, Refusal, Role};
use polhode_onboard::firmware::plan::{DevicePlan, Head, NodePlan, TopicPlan, WirePlan};
use polhode_vehicle::SensorDescription;
use toml::{Table, Value};

use super::{BUILT_IN, Firmware};
use crate::export::launch_file::{PLACEMENT, propagate_element_sets, sheet_of_model};

impl Firmware<'_> {
    pub(super) fn make_plan(&mut self) -> Result<(), Failure> {
        let graph = self.graph;
        let mut topics = Vec::new();
        for port in self.nodes().flat_map(|node| node.inputs.iter().chain(&node.outputs)) {
            if !topics.contains(&port.topic) {
                topics.push(port.topic);
            }
        }
        self.topics = topics;
        let plans: Vec<_> = self.topics.iter().map(|&topic| self.topic_plan(topic)).collect();
        let probed = self.topics.iter().zip(&plans).filter(|(_, plan)| plan.is_probed);
        self.probed = probed.map(|(&topic, _)| graph.topics()[topic].message).collect();

        let tables = self.nodes().map(|node| self.table_of(&node.name));
        let tables = tables.collect::<Result<Vec<_>, _>>()?;
        let is_flight = |node: &&NodeInfo| node.role == Role::Flight && !node.is_relay();
        let flight_nodes = graph.nodes().iter().filter(is_flight);
        let head = Head {
            tick: graph.run().tick,
            epoch: graph.run().epoch.unix_nanos(),
            flight_nodes: flight_nodes.map(|it| (it.name.clone(), it.kind.clone())).collect(),
            topics: plans,
            devices: self.devices()?,
            is_tuned: graph.topics().iter().any(|topic| topic.message.is::<ParameterCommand>()),
        };
        let mut plan = postcard::to_extend(&head, packed(self.shared(&tables)))?;
        for (node, table) in self.nodes().zip(tables) {
            plan = postcard::to_extend(&self.node_plan(node), plan)?;
            plan.extend(packed(table));
        }
        self.plan = plan;

        let layouts = self.topics.iter().map(|&topic| graph.topics()[topic].schema().layout());
        let rest = format!("{} {}", env!("CARGO_PKG_VERSION"), layouts.collect::<String>());
        self.fingerprint = xxhash_rust::xxh3::xxh3_64(&[&self.plan, rest.as_bytes()].concat());
        Ok(())
    }

    /// Whether the board reads the stack's topic from the host.
    pub(crate) fn is_input(&self, topic: usize) -> bool {
        let mut others = self.graph.nodes().iter().enumerate();
        others.any(|(index, node)| node.publishes(topic) && !self.nodes.contains(&index))
            && self.nodes().flat_map(|node| &node.inputs).any(|input| input.topic == topic)
    }

    /// The shared tables that flight nodes may read: the vehicle's, and users' own.
    pub(super) fn shared_tables(&self) -> Vec<&'static str> {
        let onboard = polhode_onboard::catalog();
        let is_shared = |table: &&SharedTable| {
            onboard.tables().iter().any(|own| own.name == table.name)
                || !table.rust_type.contains(BUILT_IN)
        };
        self.catalog.tables().iter().filter(is_shared).map(|table| table.name).collect()
    }

    fn topic_plan(&self, topic: usize) -> TopicPlan {
        let name = self.graph.topics()[topic].name();
        let is_port = |wire: &Wire| wire.connection.topic == topic && wire.signal.is_none();
        let has_port = |node: &NodeInfo| {
            node.publishes(topic) || self.graph.wires(&node.name).iter().any(is_port)
        };
        TopicPlan {
            // So that a bus fault needs no other image.
            name: name.strip_prefix(RELAYED).unwrap_or(name).into(),
            is_input: self.is_input(topic),
            is_probed: !self.nodes().any(has_port),
        }
    }

    fn node_plan(&self, node: &NodeInfo) -> NodePlan {
        let place = |topic| self.topics.iter().position(|&own| own == topic).unwrap_or(usize::MAX);
        let wire = |Wire { connection, feed, signal }: &Wire| WirePlan {
            port: connection.port.clone(),
            topic: place(connection.topic),
            node: feed.node.clone(),
            device: feed.device.clone(),
            is_delayed: feed.delay > Time::ZERO,
            source_period: feed.source_period,
            signal: signal.clone().map(|signal| signal.of_topic(place(connection.topic))),
        };
        let name = |mode: &String| polhode_interfaces::Name::new(mode).unwrap_or_default();
        NodePlan {
            name: node.name.clone(),
            kind: node.kind.clone(),
            period: node.period,
            modes: node.modes.as_ref().map(|modes| modes.iter().map(name).collect()),
            inputs: self.graph.wires(&node.name).iter().map(wire).collect(),
            outputs: node.outputs.iter().map(|output| place(output.topic)).collect(),
        }
    }

    /// With the data sheets that it names filled in.
    fn table_of(&self, node: &str) -> Result<Table, Refusal> {
        let root = &self.graph.document().root;
        let table = root.child("nodes").and_then(|nodes| nodes.child(node));
        let table = table.map(|table| table.filled(root.child(DATA_SHEETS))).transpose()?;
        let Some(Value::Table(mut table)) = table.map(|table| table.to_toml()) else {
            return Ok(Table::new());
        };
        table.retain(|key, _| !PLACEMENT.contains(&key));
        Ok(table)
    }

    /// `tables` are those of the nodes, which may name files.
    fn shared(&self, tables: &[Table]) -> Table {
        let Value::Table(mut top) = self.graph.document().root.to_toml() else {
            return Table::new();
        };
        let (names, files) = (self.shared_tables(), top.remove("files"));
        top.retain(|key, _| key == "belief" || names.contains(&key));
        if let Some(Value::Table(belief)) = top.get_mut("belief") {
            belief.retain(|key, _| names.contains(&key));
        }
        if let Some(Value::Table(mut files)) = files {
            let values = || tables.iter().chain([&top]).flat_map(Table::values);
            files.retain(|path, _| values().any(|value| holds(value, path)));
            propagate_element_sets(&mut files, self.graph, self.catalog);
            top.extend((!files.is_empty()).then(|| ("files".into(), files.into())));
        }
        top
    }

    fn devices(&self) -> Result<Vec<DevicePlan>, Refusal> {
        // Nodes are given them in the order of the launch file.
        let tables: Table = self.graph.document().get("nodes")?.unwrap_or_default();
        let mut devices: Vec<_> = self.graph.devices().iter().collect();
        devices
            .sort_by_key(|it| tables.keys().position(|key| *key == it.node).unwrap_or(usize::MAX));
        let plan = |DeviceInfo { name, node, topic, message, description }: &DeviceInfo| {
            let has_sheet = description.as_ref().is_some_and(|it| it.is::<SensorDescription>());
            let sheet = has_sheet.then(|| self.table_of(node)).transpose()?;
            Ok(DevicePlan {
                name: *name,
                node: node.clone(),
                topic: topic.clone(),
                message: message.schema.name.clone(),
                sheet: sheet.map(|table| packed(sheet_of_model(&table))),
            })
        };
        devices.into_iter().map(plan).collect()
    }
}

fn packed(table: Table) -> Vec<u8> {
    let mut bytes = Vec::new();
    pack(&table.into(), &mut bytes);
    bytes
}

fn holds(value: &Value, text: &str) -> bool {
    match value {
        Value::Table(table) => table.values().any(|value| holds(value, text)),
        Value::Array(items) => items.iter().any(|value| holds(value, text)),
        _ => value.as_str() == Some(text),
    }
}
