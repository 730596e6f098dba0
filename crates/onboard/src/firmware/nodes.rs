//! Builds the nodes of a plan, and steps them.

use alloc::boxed::Box;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::any::Any;
use core::cell::RefCell;
use core::mem::take;

use polhode_executor::parts;
use polhode_interfaces::{Epoch, Time};
use polhode_node::host::{
    AnyNode, AnyOutput, CatalogExt, Common, Context, Declared, DeviceInfo, Entry, Feed,
    MessageType, NodeNames, Outline, SetupExt, Stack, Topic, run_settings,
};
use polhode_node::settings::{Document, OtherKeys, read, unpack};
use polhode_node::units::Seconds;
use polhode_node::{Failure, Refusal};
use polhode_vehicle::SensorDescription;

use super::link::CRC;
use super::outbox::{EVENT_ROOM, Outbox};
use super::plan::{DevicePlan, Head, NodePlan, TopicPlan, WirePlan};
use super::{Board, Image, Kinds, Processor};

/// The plan names what the code does not have.
const MISMATCH: &str = "its plan does not fit its code; write the crate again";

/// The nodes on a board.
pub struct Nodes {
    pub(super) tasks: Vec<Task>,
    pub(super) topics: Vec<Topic>,
    pub(super) context: Rc<Context>,
    pub(super) tick: Time,
    /// The most bytes that one request's inputs may take.
    pub(super) input_room: usize,
}

pub(super) struct Task {
    pub node: Box<dyn AnyNode>,
    pub period: Time,
    pub outputs: Vec<Output>,
}

/// With the index of its topic.
type Output = (Rc<dyn AnyOutput>, usize);

/// What is known of the topics while the nodes are built. The first port on each gives its type.
struct Wiring {
    plans: Vec<TopicPlan>,
    topics: Vec<Option<Topic>>,
    context: Rc<Context>,
}

impl Nodes {
    /// Whether a board can build the nodes of `image`.
    pub fn check(image: &Image<'_>) -> Result<(), Failure> {
        Self::build(image, &Rc::default(), &mut |_| ()).map(drop)
    }

    /// Builds and wires them. Their events go to `outbox`, and `enter` is told which is at work.
    #[inline(never)]
    pub(super) fn build(
        image: &Image<'_>,
        outbox: &Rc<RefCell<Outbox>>,
        enter: &mut dyn FnMut(usize),
    ) -> Result<Self, Failure> {
        if CRC.checksum(image.plan) != image.plan_crc {
            return Err("its plan is damaged, or is not its own; write the crate again".into());
        }
        let mut rest = image.plan;
        let document = Document { root: unpack(&mut rest).ok_or(MISMATCH)? };
        let (head, mut rest) = postcard::take_from_bytes::<Head>(rest).or(Err(MISMATCH))?;
        let (Kinds { mut catalog, probed }, context) = ((image.kinds)(), Rc::<Context>::default());
        let (seconds, nanos) =
            (head.epoch.div_euclid(1_000_000_000), head.epoch.rem_euclid(1_000_000_000));
        let epoch = Epoch::from_unix(seconds, nanos as u32);
        let run = &run_settings(image.duration, head.tick, image.seed, epoch);
        catalog.extend(NodeNames(head.flight_nodes));
        let stack =
            Stack { entries: &[], document: &document, catalog: &catalog, run, context: &context };
        let devices = head.devices.into_iter().map(device).collect::<Result<Vec<_>, _>>()?;
        let mut wiring = Wiring::new(head.topics, probed, context.clone());

        let mut tasks = Vec::with_capacity(image.nodes.len());
        let (mut probes, mut outlines) = (Vec::new(), Vec::new());
        while !rest.is_empty() {
            enter(tasks.len());
            let plan: NodePlan;
            (plan, rest) = postcard::take_from_bytes(rest).or(Err(MISMATCH))?;
            let NodePlan { name, kind, period, modes, inputs, outputs } = plan;
            let kind = *catalog.kinds().iter().find(|it| it.name == kind).ok_or(MISMATCH)?;
            let table = unpack(&mut rest).ok_or(MISMATCH)?;
            let ranges = table.child("ranges").map(|it| read(it, OtherKeys::NONE)).transpose()?;
            let (seconds, ranges) = (Some(Seconds(period.seconds())), ranges.unwrap_or_default());
            let common = Common { period: seconds, modes, ranges, ..Common::default() };
            let entry = Entry { name, kind, common, table };
            let (node, mut setup) = stack.construct(&entry)?;
            let node = parts::finish(node, &mut setup, head.is_tuned)?;
            let mut declared = take(setup.declared());
            let outputs = wiring.connect(&declared, &inputs, &outputs, period)?;
            tasks.push(Task { node, period, outputs });
            outlines.push(declared.outline.take());
            let wires = inputs.into_iter().filter(|wire| wire.signal.is_some());
            probes.extend(declared.probes.into_iter().zip(wires).map(|it| (it, period)));
        }
        drop((document, catalog));

        // A probe may read what a later node publishes.
        for ((probe, mut wire), period) in probes {
            probe.bind(wire.signal.take().ok_or(MISMATCH)?, wiring.feed(&wire, None, period)?);
        }
        for (index, (task, outline)) in tasks.iter_mut().zip(outlines).enumerate() {
            enter(index);
            if let Some(outline) = outline {
                let (nodes, topics, modes, parameters) = Default::default();
                let devices = devices.clone();
                let _ = outline.set(Outline { nodes, topics, devices, modes, parameters });
            }
            task.node.wired()?;
        }
        drop(devices);
        let topics: Vec<_> = wiring.topics.into_iter().collect::<Option<_>>().ok_or(MISMATCH)?;
        let inputs = topics.iter().zip(&wiring.plans).filter(|(_, plan)| plan.is_input);
        // A topic's last two samples may come at once.
        let input_room = inputs.map(|(topic, _)| 2 * room(topic)).sum();
        let outputs = tasks.iter().flat_map(|task| &task.outputs);
        let output_room: usize = outputs.filter_map(|it| topics.get(it.1)).map(room).sum();
        outbox.borrow_mut().grow(EVENT_ROOM + output_room);
        let outbox = outbox.clone();
        context.sink.get_or_init(|| {
            Box::new(move |level, name, text, fields, values| {
                outbox.borrow_mut().event((level, name, text), fields, values);
            })
        });
        Ok(Self { tasks, topics, context, tick: head.tick, input_room })
    }

    /// Lets each open what it needs.
    pub(super) fn start(&mut self, enter: &mut dyn FnMut(usize)) -> Result<(), Failure> {
        self.tasks.iter_mut().enumerate().try_for_each(|(index, task)| {
            enter(index);
            task.node.start()
        })
    }

    /// Steps the node with this index if it is due, and gives what the board counted meanwhile.
    pub(super) fn step(
        &mut self,
        index: usize,
        board: &mut impl Board,
        processor: &mut impl Processor,
    ) -> Result<Option<u32>, Failure> {
        let now = self.context.now.get();
        let is_due = |task: &&mut Task| now.nanos().checked_rem(task.period.nanos()) == Some(0);
        let Some(task) = self.tasks.get_mut(index).filter(is_due) else { return Ok(None) };
        board.feed_watchdog();
        processor.enter(Some(index));
        let (allocations, before) = (processor.allocations(), board.count());
        task.node.step(now)?;
        let count = board.count().wrapping_sub(before);
        if processor.allocations() != allocations {
            return Err("it allocated memory in a step; set that aside in `new`".into());
        }
        processor.enter(None);
        Ok(Some(count))
    }
}

/// The most bytes that a sample of `topic` takes on the link. A count or a time may take a quarter
/// more than it does in memory.
pub(super) fn room(topic: &Topic) -> usize {
    topic.message.size + topic.message.size / 4 + 20
}

impl Wiring {
    fn new(plans: Vec<TopicPlan>, probed: Vec<MessageType>, context: Rc<Context>) -> Self {
        let mut probed = probed.into_iter();
        let topic = |plan: &TopicPlan| {
            Some(Topic::new(plan.name.clone(), plan.is_probed.then(|| probed.next())??))
        };
        Self { topics: plans.iter().map(topic).collect(), plans, context }
    }

    fn topic(&mut self, index: usize, message: Option<MessageType>) -> Result<&Topic, Failure> {
        let (topic, plan) =
            self.topics.get_mut(index).zip(self.plans.get(index)).ok_or(MISMATCH)?;
        if let Some(message) = message
            && topic.get_or_insert_with(|| Topic::new(plan.name.clone(), message)).message.id
                != message.id
        {
            return Err(MISMATCH.into());
        }
        Ok(topic.as_ref().ok_or(MISMATCH)?)
    }

    fn feed(
        &mut self,
        wire: &WirePlan,
        message: Option<MessageType>,
        own_period: Time,
    ) -> Result<Feed, Failure> {
        let Topic { name, message, slot } = self.topic(wire.topic, message)?.clone();
        Ok(Feed {
            topic: name,
            node: wire.node.clone(),
            device: wire.device.clone(),
            message,
            slot,
            context: self.context.clone(),
            delay: Time::from_nanos(wire.is_delayed.into()),
            source_period: wire.source_period,
            own_period,
        })
    }

    /// Wires a node's inputs and outputs, and gives the outputs.
    fn connect(
        &mut self,
        declared: &Declared,
        wires: &[WirePlan],
        outputs: &[usize],
        period: Time,
    ) -> Result<Vec<Output>, Failure> {
        for (port, message, binding) in &declared.inputs {
            let message = message.filter(|message| message.id.is_some());
            let message = message.ok_or("on a board each port needs a Rust type")?;
            let own = wires.iter().filter(|wire| wire.signal.is_none() && wire.port == port.name);
            let mut feeds = Vec::with_capacity(own.clone().count());
            for wire in own {
                feeds.push(self.feed(wire, Some(message), period)?);
            }
            binding.bind(feeds);
        }
        if declared.outputs.len() != outputs.len() {
            return Err(MISMATCH.into());
        }
        let mut bound = Vec::with_capacity(outputs.len());
        for (output, &index) in declared.outputs.iter().zip(outputs) {
            output.binding.bind(self.topic(index, Some(output.message))?.slot.clone());
            bound.push((output.binding.clone(), index));
        }
        Ok(bound)
    }
}

fn device(
    DevicePlan { name, node, topic, message, sheet }: DevicePlan,
) -> Result<DeviceInfo, Refusal> {
    let sheet = sheet.and_then(|sheet| unpack(&mut &sheet[..]));
    let sheet = sheet.map(|sheet| read(&sheet, OtherKeys::NONE)).transpose()?;
    let describe = |sheet| -> Rc<dyn Any> {
        Rc::new(SensorDescription { name: None, sheet, faults: Vec::new() })
    };
    let message = MessageType::named(message);
    Ok(DeviceInfo { name, node, topic, message, description: sheet.map(describe) })
}
