//! Gives each output its topic and each input its sources, and keeps the truth from flight nodes.

use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use polhode_interfaces::Time;
use polhode_node::host::{
    CONVERTER, Connection, Context, DeclaredOutput, DeviceInfo, Entry, Feed, MessageType, NodeInfo,
    PortOptions, RELAY, RELAYED, RELAYED_TO_DRIVERS, Signal, Topic,
};
use polhode_node::settings::suggest;
use polhode_node::{Refusal, Role, RunSettings};

use crate::parts::Wire;
use crate::unwired::Unwired;
use crate::versions;

/// The longest name of a topic, in bytes.
const MAX_TOPIC_LENGTH: usize = 128;

pub(crate) struct Wiring<'a> {
    run: &'a RunSettings,
    context: &'a Rc<Context>,
    pub nodes: Vec<NodeInfo>,
    pub topics: Vec<Topic>,
    pub devices: Vec<DeviceInfo>,
    /// By the names of the nodes that read them.
    pub wires: BTreeMap<String, Vec<Wire>>,
    /// The topics that every input reads delayed.
    delayed: Vec<usize>,
    /// Each topic of a converter, and the one that it is made from.
    converted: Vec<(usize, usize)>,
}

impl<'a> Wiring<'a> {
    pub fn new(run: &'a RunSettings, context: &'a Rc<Context>) -> Self {
        let (nodes, topics, devices, wires, delayed, converted) = Default::default();
        Self { run, context, nodes, topics, devices, wires, delayed, converted }
    }

    /// Adds `nodes`, and the topics that they publish.
    pub fn add_outputs(&mut self, nodes: &[Unwired]) -> Result<(), Refusal> {
        for node in nodes {
            let entry = &node.entry;
            let outputs =
                node.declared.outputs.iter().map(|output| self.publish(node, output, nodes));
            let outputs = outputs.collect::<Result<_, _>>().map_err(|why| entry.locate(why))?;
            self.nodes.push(NodeInfo {
                name: entry.name.clone(),
                kind: entry.kind.name.into(),
                role: entry.kind.role,
                period: entry.period(self.run),
                group: entry.group().into(),
                host: entry.common.host.clone(),
                modes: (entry.common.modes.as_ref())
                    .map(|modes| modes.iter().map(ToString::to_string).collect()),
                external: entry.kind.external || node.declared.is_external,
                user_code: node.declared.user_code,
                code_file: node.declared.code_file.clone(),
                timeout: node.declared.timeout,
                restart: entry.common.restart,
                inputs: Vec::new(),
                outputs,
            });
        }
        Ok(())
    }

    /// Adds a converter of the topic `origin`.
    pub fn add_converter(&mut self, node: &Unwired, origin: usize) -> Result<(), Refusal> {
        self.converted.push((self.topics.len(), origin));
        self.add_outputs(core::slice::from_ref(node))
    }

    /// The topic of this name: in the version of `message`, or else in the one that is published.
    pub fn find(&self, name: &str, message: Option<MessageType>) -> Option<usize> {
        let position = |name: &str| self.topics.iter().position(|topic| topic.name == name);
        let is_versioned = |topic: &Topic| {
            let suffix = topic.name.strip_prefix(name);
            message.is_none_or(|wanted| wanted == topic.message)
                && suffix.is_some_and(|suffix| suffix == versions::suffix(topic.message))
        };
        self.topics.iter().position(is_versioned).or_else(|| position(name))
    }

    /// The longest period on which every sample of `topic` falls.
    pub fn shortest_gap(&self, topic: usize) -> Time {
        let publishers = self.nodes.iter().filter(|node| node.publishes(topic));
        Time::from_nanos(publishers.map(|node| node.period.nanos()).fold(0, gcd))
    }

    /// The topic from which `topic` is converted, or else itself.
    fn origin(&self, topic: usize) -> usize {
        self.converted.iter().find(|(own, _)| *own == topic).map_or(topic, |&(_, origin)| origin)
    }

    /// Wires the inputs of `nodes`, which are the last that were added.
    pub fn add_inputs(&mut self, nodes: &[Unwired]) -> Result<(), Refusal> {
        for (node, index) in nodes.iter().zip(self.nodes.len() - nodes.len()..) {
            let inputs = check_ports(node).and_then(|()| self.subscribe(node, index));
            let wires = inputs.map_err(|why| node.entry.locate(why))?;
            self.nodes[index].inputs = wires.iter().map(|wire| wire.connection.clone()).collect();
            self.wires.insert(node.entry.name.clone(), wires);
        }
        Ok(())
    }

    /// Adds `node` if it can be wired, and otherwise changes nothing.
    pub fn try_add(&mut self, node: &Unwired) -> bool {
        let (nodes, topics) = (self.nodes.len(), self.topics.len());
        let node = core::slice::from_ref(node);
        let is_wired = self.add_outputs(node).and_then(|()| self.add_inputs(node)).is_ok();
        if !is_wired {
            self.nodes.truncate(nodes);
            self.topics.truncate(topics);
        }
        is_wired
    }

    fn publish(
        &mut self,
        node: &Unwired,
        output: &DeclaredOutput,
        all: &[Unwired],
    ) -> Result<Connection, Refusal> {
        let key = || format!("outputs.{}", output.port);
        let name = topic_name(node, output, all).map_err(|why| Refusal::new(key(), why))?;
        let suffix = versions::suffix(output.message);
        let name = if name.ends_with(&suffix) { name } else { name + &suffix };
        let topic = match self.topics.iter().position(|topic| topic.name == name) {
            Some(shared) if node.entry.common.modes.is_some() => shared,
            Some(_) => return Err(Refusal::new(key(), format!("`{name}` is taken; rename it"))),
            None => {
                self.topics.push(Topic::new(name, output.message));
                self.topics.len() - 1
            }
        };
        if self.topics[topic].message != output.message {
            return Err(Refusal::new(key(), "this topic has another type of message; rename it"));
        }
        if node.declared.delayed_outputs.contains(&output.port) {
            self.delayed.push(topic);
        }
        output.binding.bind(self.topics[topic].slot.clone());
        Ok(Connection { port: output.port.clone(), topic, delayed: false })
    }

    fn subscribe(&self, node: &Unwired, index: usize) -> Result<Vec<Wire>, Refusal> {
        let Unwired { entry, declared, .. } = node;
        let mut wires = Vec::new();
        let mut connect = |port: &PortOptions, topic, signal| {
            let delayed = port.delayed || entry.common.delayed.contains(&port.name);
            let passes_on = [RELAY, CONVERTER].contains(&entry.kind.name);
            let delayed = delayed || (self.delayed.contains(&self.origin(topic)) && !passes_on);
            let arriving = self.arriving(topic, entry);
            let connection = Connection { port: port.name.clone(), topic: arriving, delayed };
            let slot = self.topics[arriving].slot.clone();
            let feed = Feed { slot, ..self.feed(entry, topic, delayed) };
            wires.push(Wire { connection, feed: feed.clone(), signal });
            feed
        };
        for (port, message, binding) in &declared.inputs {
            let topics = match entry.common.inputs.get(&port.name) {
                Some(named) => self.named_topics(entry, port, *message, named.names()),
                None => self.fitting_topics(index, port, *message),
            };
            let topics =
                topics.map_err(|why| Refusal::new(format!("inputs.{}", port.name), why))?;
            binding.bind(topics.into_iter().map(|topic| connect(port, topic, None)).collect());
        }
        for probe in &declared.probes {
            let found = self.signal(entry, &probe.signal);
            let (signal, topic) = found.map_err(|why| Refusal::new(&probe.port.name, why))?;
            probe.bind(signal.clone(), connect(&probe.port, topic, Some(signal)));
        }
        Ok(wires)
    }

    /// The topic on which the samples of `topic` reach `reader`: its relay's, if it has one.
    fn arriving(&self, topic: usize, reader: &Entry) -> usize {
        let name = Some(self.topics[topic].name());
        let under = |prefix| self.topics.iter().position(|it| it.name.strip_prefix(prefix) == name);
        let is_driver = |_: &usize| {
            self.nodes.iter().any(|node| node.name == reader.name && node.is_driver(&self.topics))
        };
        let relayed = under(RELAYED_TO_DRIVERS).filter(is_driver).or(under(RELAYED));
        let is_routed = reader.kind.role != Role::Analysis && reader.kind.name != RELAY;
        relayed.filter(|_| is_routed).unwrap_or(topic)
    }

    fn named_topics(
        &self,
        entry: &Entry,
        port: &PortOptions,
        message: Option<MessageType>,
        names: &[String],
    ) -> Result<Vec<usize>, String> {
        if (names.len() > 1 && !port.many) || (names.is_empty() && !port.optional) {
            return Err(format!("this input takes one topic, not {}", names.len()));
        }
        let find = |(position, name): (usize, &String)| {
            let index = self.find(name, message).ok_or_else(|| {
                let cure = suggest(name, self.topics.iter().map(Topic::name));
                format!("no node publishes `{name}`; {cure}")
            })?;
            let topic = &self.topics[index];
            if !may_read(entry.kind.role, topic) {
                Err(behind_the_wall(topic))
            } else if let Some(message) = message.filter(|wanted| *wanted != topic.message) {
                let (has, wants) = (&topic.schema().name, &message.schema.name);
                Err(format!("`{name}` carries {has}; name a topic that carries {wants}"))
            } else if names[..position].contains(name) {
                Err(format!("`{name}` is listed twice; remove one"))
            } else {
                Ok(index)
            }
        };
        names.iter().enumerate().map(find).collect()
    }

    fn fitting_topics(
        &self,
        node: usize,
        port: &PortOptions,
        message: Option<MessageType>,
    ) -> Result<Vec<usize>, String> {
        let node = &self.nodes[node];
        let fits = |&index: &usize| {
            let topic = &self.topics[index];
            message.is_none_or(|wanted| wanted == topic.message)
                && topic.name.starts_with(port.prefix)
                && !topic.name.starts_with(RELAYED)
                && node.outputs.iter().all(|own| own.topic != self.origin(index))
        };
        let (fitting, hidden): (Vec<_>, Vec<_>) = (0..self.topics.len())
            .filter(fits)
            .partition(|&index| may_read(node.role, &self.topics[index]));
        let wanted = message.map_or("", |wanted| &wanted.schema.name);
        match (&fitting[..], hidden.first()) {
            ([], Some(&topic)) if !port.optional => Err(behind_the_wall(&self.topics[topic])),
            ([], _) if !port.optional => {
                Err(format!("no node publishes {wanted}; add one that does"))
            }
            ([first, _, ..], _) if !port.many => {
                let names: Vec<_> =
                    fitting.iter().map(|&index| self.topics[index].name()).collect();
                Err(format!(
                    "`{}` all carry {wanted}; choose one, as in inputs.{} = \"{}\"",
                    names.join("`, `"),
                    port.name,
                    self.topics[*first].name,
                ))
            }
            _ => Ok(fitting),
        }
    }

    fn signal(&self, entry: &Entry, name: &str) -> Result<(Signal, usize), String> {
        let find = |role| {
            let (indices, topics): (Vec<_>, Vec<_>) = (self.topics.iter().enumerate())
                .filter(|(_, topic)| may_read(role, topic))
                .map(|(index, topic)| (index, (topic.name(), topic.schema())))
                .unzip();
            Signal::find(name, &topics).map(|signal| (signal.clone(), indices[signal.topic()]))
        };
        find(entry.kind.role).map_err(|why| match find(Role::Analysis) {
            Ok((_, topic)) if name.starts_with(&self.topics[topic].name) => {
                behind_the_wall(&self.topics[topic])
            }
            _ => why,
        })
    }

    fn feed(&self, entry: &Entry, topic: usize, delayed: bool) -> Feed {
        let publishers = || self.nodes.iter().filter(|node| node.publishes(self.origin(topic)));
        let node = publishers().next().map(|node| node.name.clone()).unwrap_or_default();
        let device = self.devices.iter().find(|device| device.topic == self.topics[topic].name);
        Feed {
            topic: self.topics[topic].name.clone(),
            device: device.map_or_else(|| node.clone(), |device| device.name.to_string()),
            node,
            message: self.topics[topic].message,
            slot: self.topics[topic].slot.clone(),
            context: self.context.clone(),
            delay: Time::from_nanos(delayed.into()),
            source_period: publishers().map(|node| node.period).max().unwrap_or_default(),
            own_period: entry.period(self.run),
        }
    }
}

fn gcd(a: i64, b: i64) -> i64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// Analyses run only while someone looks, so nothing but another analysis may depend on one.
fn may_read(role: Role, topic: &Topic) -> bool {
    match role {
        Role::Flight => !topic.is_truth(),
        Role::Plant | Role::Simulation => !topic.name.starts_with("signals/"),
        Role::Analysis => true,
    }
}

fn behind_the_wall(topic: &Topic) -> String {
    format!(
        "`{}` is the simulator's own knowledge, which this node may not read; \
         wire it to a sensor or an estimator, noise-free if need be",
        topic.name
    )
}

/// The topic that the launch file names, or else the default, made unique if others want it too.
fn topic_name(node: &Unwired, output: &DeclaredOutput, all: &[Unwired]) -> Result<String, String> {
    fn named<'a>(node: &'a Unwired, output: &DeclaredOutput) -> Option<&'a String> {
        node.entry.common.outputs.get(&output.port)
    }
    let name = named(node, output).unwrap_or(&output.topic);
    if name.is_empty() || name.len() > MAX_TOPIC_LENGTH || name == "events" {
        return Err(format!("a topic has 1 to {MAX_TOPIC_LENGTH} bytes and is not `events`"));
    }
    if named(node, output).is_some() && name.starts_with(RELAYED) {
        return Err(format!("topics under `{RELAYED}` are for bus faults; rename it"));
    }
    if name.starts_with("signals/") != (node.entry.kind.role == Role::Analysis) {
        return Err("analyses, and no other nodes, publish under `signals/`; rename it".into());
    }
    let wants_it = |other: &&Unwired| {
        other.declared.outputs.iter().any(|o| named(other, o).unwrap_or(&o.topic) == name)
    };
    let rivals: Vec<_> = all.iter().filter(wants_it).map(|other| &other.entry).collect();
    let clash = rivals.iter().enumerate().find_map(|(index, a)| {
        rivals[..index].iter().find(|b| can_run_together(a, b)).map(|b| (&b.name, &a.name))
    });
    match (clash, named(node, output)) {
        (None, _) => Ok(name.clone()),
        (Some(_), None) => Ok(format!("{name}/{}", node.entry.name)),
        (Some((a, b)), Some(_)) => Err(format!(
            "`{a}` and `{b}` both publish `{name}`; rename one, or give them `modes` that differ"
        )),
    }
}

fn can_run_together(a: &Entry, b: &Entry) -> bool {
    match (&a.common.modes, &b.common.modes) {
        (Some(a), Some(b)) => a.iter().any(|mode| b.contains(mode)),
        _ => true,
    }
}

/// Refuses names in `inputs`, `outputs` and `delayed` that are no port of the node.
fn check_ports(Unwired { entry, declared, .. }: &Unwired) -> Result<(), Refusal> {
    let inputs = || declared.inputs.iter().map(|(port, ..)| port.name.as_str());
    let probes = || declared.probes.iter().map(|probe| probe.port.name.as_str());
    let check = |key: &str, name: &str, ports: Vec<&str>| {
        if ports.contains(&name) {
            return Ok(());
        }
        let problem = format!("the node has no port `{name}`; {}", suggest(name, ports));
        Err(Refusal::new(format!("{key}.{name}"), problem))
    };
    let common = &entry.common;
    let outputs = || declared.outputs.iter().map(|output| output.port.as_str()).collect();
    common.inputs.keys().try_for_each(|name| check("inputs", name, inputs().collect()))?;
    common.outputs.keys().try_for_each(|name| check("outputs", name, outputs()))?;
    (common.delayed.iter())
        .try_for_each(|name| check("delayed", name, inputs().chain(probes()).collect()))
}
