use alloc::borrow::Cow;
use alloc::rc::Rc;
use alloc::string::String;
use alloc::vec::Vec;
use core::any::Any;

use polhode_interfaces::{Message, Time, Visitor, messages};
use serde::de::DeserializeOwned;

use crate::host::{
    CatalogExt, Declared, DeclaredOutput, DeclaredProbe, Entry, LaterOutline, MessageType,
    NODE_KEYS, Platform, RawInputs, RawOutput, Stack, Warnings,
};
use crate::settings::{DATA_SHEETS, OtherKeys, Value, read, suggest};
use crate::{Events, Input, Output, Port, Probe, Refusal, Role, RunSettings};

/// What a node learns of its stack, and where it declares its ports.
pub struct Setup<'a> {
    pub(crate) entry: &'a Entry,
    pub(crate) stack: Stack<'a>,
    pub(crate) declared: Declared,
}

impl Setup<'_> {
    /// The node's name.
    pub fn name(&self) -> &str {
        &self.entry.name
    }

    /// The time between its steps. The first is at time zero.
    pub fn period(&self) -> Time {
        self.entry.period(self.stack.run)
    }

    /// The run's duration, tick and epoch.
    pub fn run(&self) -> &RunSettings {
        self.stack.run
    }

    /// The seed of this node's own random stream. It depends on the run's seed and the name alone.
    pub fn seed(&self) -> u64 {
        crate::run::seed_of(self.name(), self.stack.run)
    }

    /// A shared table such as `spacecraft`, if the launch file has it.
    ///
    /// A flight node gets its belief: the table with the keys of `[belief.TABLE]` and then those of
    /// `[nodes.NAME.TABLE]` laid over it.
    pub fn table<T: DeserializeOwned>(&self, name: &str) -> Result<Option<T>, Refusal> {
        let sheets = self.merged(DATA_SHEETS, None)?;
        let table =
            self.merged(name, sheets.as_deref())?.map(|table| read(&table, OtherKeys::NONE));
        table.transpose().map_err(|refusal| refusal.under(name))
    }

    /// As [`Setup::table`], for a table that the node cannot do without.
    pub fn required_table<T: DeserializeOwned>(&self, name: &str) -> Result<T, Refusal> {
        self.table(name)?.ok_or_else(|| {
            Refusal::new("", format_args!("this node needs the table [{name}]; add it"))
        })
    }

    /// The text of the file that the setting at `key` names, relative to the launch file that
    /// names it. The text is stored in the recording, so a replay needs no file.
    pub fn file(&mut self, key: &str) -> Result<String, Refusal> {
        let value = self.holder(key).nearest(key);
        let path = value.as_str().ok_or_else(|| Refusal::new(key, "write a path in quotes"))?;
        let text = self.stack.document.file(value, path).map_err(|why| Refusal::new(key, why))?;
        let stored = (path.into(), text.clone());
        self.declared.files.push(stored);
        Ok(text)
    }

    /// Declares an input: `setup.input("estimate")`, or `setup.input(Port::new("faults").delayed())`.
    pub fn input<M: Message>(&mut self, port: impl Into<Port>) -> Input<M> {
        let (input, binding) = Input::new();
        self.declared.inputs.push((port.into().0, Some(MessageType::of::<M>()), binding));
        input
    }

    /// Declares an output. `port` is its key in the node's `outputs` table, and `topic` its default
    /// topic, in which `{node}` stands for the node's name.
    pub fn output<M: Message>(&mut self, port: &str, topic: &str) -> Output<M> {
        let (output, binding) = Output::new(self.stack.context.clone());
        let (port, topic) = (port.into(), topic.replace("{node}", self.name()));
        let message = MessageType::of::<M>();
        self.declared.outputs.push(DeclaredOutput { port, topic, message, binding });
        output
    }

    /// As [`Setup::output`], but every input reads it delayed. So an actuator's driver can act on
    /// this tick's command, although the nodes that command it read its telemetry.
    pub fn delayed_output<M: Message>(&mut self, port: &str, topic: &str) -> Output<M> {
        self.declared.delayed_outputs.push(port.into());
        self.output(port, topic)
    }

    /// Declares an input for the signal that the setting at `key` names, as a requirement would.
    /// `key` may be a delayed [`Port`].
    pub fn probe(&mut self, key: impl Into<Port>, signal: &str) -> Probe {
        let probe = Probe::default();
        let (port, signal) = (key.into().0, signal.into());
        self.declared.probes.push(DeclaredProbe { port, signal, probe: probe.clone() });
        probe
    }

    /// Where the node reports events that it has not declared. Those of [`events!`](crate::events)
    /// have typed fields, and requirements are checked against them.
    pub fn events(&self) -> Events {
        Events::declare(self, None)
    }

    pub(crate) fn settings<T: DeserializeOwned>(&self) -> Result<T, Refusal> {
        let mut others = NODE_KEYS.to_vec();
        if self.entry.kind.role == Role::Flight {
            others.extend(self.stack.catalog.tables().iter().map(|table| table.name));
        }
        read(&self.entry.table, OtherKeys::Only(&others))
    }

    /// The tables that hold shared tables for this node, from the lowest layer up.
    fn holders(&self) -> impl DoubleEndedIterator<Item = &Value> {
        let root = &self.stack.document.root;
        let beliefs = [root.child("belief"), Some(&self.entry.table)];
        let is_flight = self.entry.kind.role == Role::Flight;
        core::iter::once(root).chain(beliefs.into_iter().flatten().filter(move |_| is_flight))
    }

    fn merged(
        &self,
        name: &str,
        sheets: Option<&Value>,
    ) -> Result<Option<Cow<'_, Value>>, Refusal> {
        let mut merged = None::<Cow<'_, Value>>;
        for layer in self.holders().filter_map(|holder| holder.child(name)) {
            let layer = layer.filled(sheets).map_err(|why| why.under(name))?;
            match &mut merged {
                Some(table) => {
                    table.to_mut().merge(layer.into_owned()).map_err(|why| why.under(name))?;
                }
                None => merged = Some(layer),
            }
        }
        Ok(merged)
    }

    /// The table from which a node's `key` starts.
    fn holder(&self, key: &str) -> &Value {
        let own = &self.entry.table;
        let head = key.split('.').next().unwrap_or_default();
        if !self.stack.catalog.tables().iter().any(|table| table.name == head) {
            return own;
        }
        let mut holders = self.holders().rev();
        holders.find(|holder| holder.find(key).is_some()).unwrap_or(&self.stack.document.root)
    }

    /// Gives a node's refusal its file, line and whole key.
    pub(crate) fn locate(&self, refusal: Refusal) -> Refusal {
        let holder = self.holder(refusal.key());
        if core::ptr::eq(holder, &self.entry.table) {
            return self.entry.locate(refusal);
        }
        holder.locate(refusal)
    }
}

/// On a board, which has no launch file: the name and kind of each flight node of the whole stack.
pub struct NodeNames(pub Vec<(String, String)>);

/// What executors, and nodes that act on their stack, need of a [`Setup`].
pub trait SetupExt {
    /// The node's table.
    fn entry(&self) -> &Entry;
    /// All that it has asked for, to which it may add.
    fn declared(&mut self) -> &mut Declared;
    /// The name and kind of every node in the launch file.
    fn nodes(&self) -> impl Iterator<Item = (&str, &str)>;
    /// What [`CatalogExt::extend`] stored of this type, in order.
    fn extensions<T: Any>(&self) -> impl Iterator<Item = &T>;
    /// Declares an input for the topics, of any type, that the node's `inputs` table lists for
    /// `port`; by default all that the node may read, its own aside.
    fn raw_inputs(&mut self, port: impl Into<Port>) -> RawInputs;
    /// The type of the message of this name, which is built in or defined by the launch file.
    fn message(&self, name: &str) -> Result<MessageType, String>;
    /// As [`Setup::input`], for a type of message that is known only at run time.
    fn raw_input(&mut self, port: impl Into<Port>, message: MessageType) -> RawInputs;
    /// As [`Setup::output`], likewise.
    fn raw_output(&mut self, port: &str, topic: &str, message: MessageType) -> RawOutput;
    /// Asks for the wired stack.
    fn outline(&mut self) -> LaterOutline;
    /// Where the node warns of what it cannot apply.
    fn warnings(&self) -> Warnings;
    /// The name and group of every node in the launch file.
    fn groups(&self) -> impl Iterator<Item = (&str, &str)>;
    /// What the computer does for the node.
    fn platform(&self) -> Platform;
    /// Declares an event by its name alone.
    fn named_event(&self, name: &str) -> Events;
}

impl SetupExt for Setup<'_> {
    fn entry(&self) -> &Entry {
        self.entry
    }

    fn declared(&mut self) -> &mut Declared {
        &mut self.declared
    }

    fn nodes(&self) -> impl Iterator<Item = (&str, &str)> {
        let told = self.extensions().flat_map(|NodeNames(all)| all);
        let told = told.map(|(name, kind)| (name.as_str(), kind.as_str()));
        self.stack.entries.iter().map(|entry| (entry.name.as_str(), entry.kind.name)).chain(told)
    }

    fn extensions<T: Any>(&self) -> impl Iterator<Item = &T> {
        self.stack.catalog.extensions.iter().filter_map(|item| item.downcast_ref())
    }

    fn raw_inputs(&mut self, port: impl Into<Port>) -> RawInputs {
        let inputs = RawInputs::default();
        self.declared.inputs.push((port.into().many().optional().0, None, Rc::new(inputs.clone())));
        inputs
    }

    fn message(&self, name: &str) -> Result<MessageType, String> {
        struct Search<'a>(&'a str, Option<MessageType>, Vec<&'a str>);

        impl Visitor for Search<'_> {
            fn visit<M: Message>(&mut self, name: &'static str) {
                self.2.push(name);
                if name == self.0 {
                    self.1 = Some(MessageType::of::<M>());
                }
            }
        }

        let own = self.stack.context.messages.borrow();
        let found = own.iter().copied().find(|message| message.schema.name == name);
        let mut search =
            Search(name, found, own.iter().map(|it| it.schema.name.as_str()).collect());
        messages::visit_all(&mut search);
        search.1.ok_or_else(|| format!("there is no message `{name}`; {}", suggest(name, search.2)))
    }

    fn raw_input(&mut self, port: impl Into<Port>, message: MessageType) -> RawInputs {
        let input = RawInputs::default();
        self.declared.inputs.push((port.into().0, Some(message), Rc::new(input.clone())));
        input
    }

    fn raw_output(&mut self, port: &str, topic: &str, message: MessageType) -> RawOutput {
        let output = RawOutput::new(message.schema, self.stack.context.clone());
        let (port, topic) = (port.into(), topic.replace("{node}", self.name()));
        let binding = output.0.clone();
        self.declared.outputs.push(DeclaredOutput { port, topic, message, binding });
        output
    }

    fn outline(&mut self) -> LaterOutline {
        self.declared.outline.get_or_insert_default().clone()
    }

    fn warnings(&self) -> Warnings {
        Warnings(self.stack.context.clone())
    }

    fn groups(&self) -> impl Iterator<Item = (&str, &str)> {
        self.stack.entries.iter().map(|entry| (entry.name.as_str(), entry.group()))
    }

    fn platform(&self) -> Platform {
        Platform { node: self.name().into(), context: self.stack.context.clone() }
    }

    fn named_event(&self, name: &str) -> Events {
        Events::declare(self, Some(name))
    }
}
