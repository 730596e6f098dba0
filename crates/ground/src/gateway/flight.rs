//! The gateway's ports. Every input is delayed, so that no stack gets a loop by having a gateway.

use polhode_interfaces::messages::{
    ActuatorHealth, AllocatorStatus, AttitudeEstimate, AttitudeTarget, CommandReceipt,
    CommandState, DeviceState, FaultCommandV2, GoalCommand, GuidanceStatus, Health, Mode,
    ModeCommand, OrbitCommand, ParameterCommand, ParameterValues, ProcessState, ProcessStatus,
    RestartCommand, SensorHealth, TargetCommand,
};
use polhode_interfaces::{Inertial, Message, Name, Rotation, Target, Time};
use polhode_node::host::{CONVERTER, NodeInfo, Outline, Parameter};
use polhode_node::{Input, Output, Port, Setup, Source};
use polhode_vehicle::{Device, Family};

use super::order::Order;
use super::thrusters::{Thrusters, state_of};
use crate::dictionary::{Code, Inventory, Obeyed};

pub type Attitude = Rotation<Target, Inertial>;

/// The kind of the node that `--live` adds. The dictionary must be the same without it.
const LIVE_VIEW: &str = "operator";

pub struct Flight {
    mode: Input<Mode>,
    estimate: Input<AttitudeEstimate>,
    target: Input<AttitudeTarget>,
    health: Input<Health>,
    allocators: Input<AllocatorStatus>,
    values: Input<ParameterValues>,
    guidance: Input<GuidanceStatus>,
    processes: Input<ProcessStatus>,
    guidance_receipts: Input<CommandReceipt>,
    orbit_receipts: Input<CommandReceipt>,
    goal_command: Output<GoalCommand>,
    orbit_command: Output<OrbitCommand>,
    restart_command: Output<RestartCommand>,
    mode_command: Output<ModeCommand>,
    target_command: Output<TargetCommand>,
    parameter_command: Output<ParameterCommand>,
    fault_command: Option<Output<FaultCommandV2>>,
    pub marks: Option<Health>,
    marks_output: Output<Health>,
    /// If the spacecraft has any.
    pub thrusters: Option<Thrusters>,
    /// The longest that it takes for an order to be read, and its effect to be seen here.
    pub round_trip: Time,
    pub period: Time,
}

impl Flight {
    pub fn new(setup: &mut Setup<'_>, has_instructor: bool, thrusters: usize) -> Self {
        fn watch<M: Message>(setup: &mut Setup<'_>, name: &str) -> Input<M> {
            setup.input(Port::new(name).optional().many().delayed())
        }
        let receipts = |name, prefix| Port::new(name).optional().many().delayed().under(prefix);
        Self {
            mode: watch(setup, "current_mode"),
            estimate: watch(setup, "estimate"),
            target: watch(setup, "target"),
            health: watch(setup, "health"),
            allocators: watch(setup, "allocators"),
            values: watch(setup, "values"),
            guidance: watch(setup, "guidance"),
            processes: watch(setup, "processes"),
            guidance_receipts: setup
                .input(receipts("guidance_receipts", "commands/receipts/guidance/")),
            orbit_receipts: setup.input(receipts("orbit_receipts", "commands/receipts/orbit/")),
            goal_command: setup.output("goal", "commands/{node}/goal"),
            orbit_command: setup.output("orbit", "commands/{node}/orbit"),
            restart_command: setup.output("restart", "commands/{node}/restart"),
            mode_command: setup.output("mode", "commands/{node}/mode"),
            target_command: setup.output("target", "commands/{node}/target"),
            parameter_command: setup.output("parameter", "commands/{node}/parameter"),
            fault_command: has_instructor.then(|| setup.output("fault", "commands/{node}/fault")),
            marks: None,
            marks_output: setup.output("marks", "health/{node}"),
            thrusters: (thrusters > 0).then(|| Thrusters::new(thrusters, setup)),
            round_trip: Time::ZERO,
            period: setup.period(),
        }
    }

    /// Completes the inventory, from the stack in which this gateway is the node `name`.
    pub fn survey(&mut self, name: &str, outline: &Outline, stack: &mut Inventory) {
        let Some(own) = outline.nodes.iter().find(|node| node.name == name) else { return };
        let mut slowest = own.period;
        let mut is_read = |port: &str| {
            let topic = own.outputs.iter().find(|output| output.port == port).map(|o| o.topic);
            let reads = |node: &&NodeInfo| node.inputs.iter().any(|i| Some(i.topic) == topic);
            let converter = outline.nodes.iter().filter(reads).find(|node| node.kind == CONVERTER);
            let topics = [topic, converter.map(|node| node.outputs[0].topic)];
            let reads =
                |node: &&NodeInfo| node.inputs.iter().any(|i| topics.contains(&Some(i.topic)));
            // Another gateway or a logger reads everything, and obeys nothing.
            let obeys = |node: &&NodeInfo| node.kind != own.kind && node.kind != CONVERTER;
            let readers = outline.nodes.iter().filter(reads).filter(obeys);
            let period = readers.map(|node| node.period).max();
            slowest = slowest.max(period.unwrap_or_default());
            period.is_some()
        };
        is_read("parameter");
        let [modes, targets, marks, faults] =
            ["mode", "target", "marks", "fault"].map(&mut is_read);
        let marks = marks | is_read("thruster_marks");
        let [goals, orbits, restarts] = ["goal", "orbit", "restart"].map(is_read);
        let has = |node: &NodeInfo, port| node.inputs.iter().any(|input| input.port == port);
        let earth_goals =
            goals && outline.nodes.iter().any(|it| has(it, "goals") && has(it, "orbit"));
        stack.obeyed =
            Obeyed { modes, targets, marks, faults, goals, earth_goals, orbits, restarts };
        let process = |node: &NodeInfo| {
            let topic = format!("processes/{}", node.group);
            let is_known = self.processes.sources().iter().any(|it| it.topic() == topic);
            Name::new(&node.name).filter(|_| is_known).zip(Some(topic))
        };
        let nodes = outline.nodes.iter().filter(|it| ![LIVE_VIEW, CONVERTER].contains(&&*it.kind));
        stack.processes = nodes.filter_map(process).collect();
        stack.processes.sort_by(|(a, _), (b, _)| a.as_str().cmp(b.as_str()));
        self.round_trip = (slowest + own.period) * 2;

        stack.modes = outline.modes.clone();
        stack.add_parameters(outline);
        let is_monitor = |name: &str| {
            outline.nodes.iter().any(|node| node.name == name && node.kind != own.kind)
        };
        let thrusters = self.thrusters.iter().flat_map(|it| it.findings.sources());
        let publishers = self.health.sources().iter().map(Source::node);
        stack.has_monitor = publishers.chain(thrusters.map(Source::node)).any(is_monitor)
            && stack.devices.iter().any(|device| device.has_health());
    }

    pub fn send(&self, order: &Order, stack: &Inventory) {
        match *order {
            Order::Mode(name) => self.mode_command.put(ModeCommand { name }),
            Order::Target(attitude, _) => self.target_command.put(TargetCommand { attitude }),
            Order::Parameter(index, value) => {
                let Parameter { node, key, .. } = &stack.parameters[index];
                let [node, key] = [node, key].map(|text| Name::new(text).unwrap_or_default());
                self.parameter_command.put(ParameterCommand { node, key, value });
            }
            Order::Goal(command) => self.goal_command.put(command),
            Order::Orbit(command) => self.orbit_command.put(command),
            Order::Restart(index, _) => {
                self.restart_command.put(RestartCommand { node: stack.processes[index].0 });
            }
            Order::Fault(command) => self.fault_command.iter().for_each(|port| port.put(command)),
        }
    }

    /// What the flight topics show of an order that was first `sent` then. They never tell of a fault.
    pub fn outcome(
        &self,
        order: &Order,
        sent: Time,
        stack: &Inventory,
    ) -> Option<Result<(), Code>> {
        let by = |receipt: Option<CommandReceipt>| match receipt.filter(|it| it.sent >= sent)?.state
        {
            CommandState::Refused => Some(Err(Code::OutOfRange)),
            _ => Some(Ok(())),
        };
        let is_shown = match *order {
            Order::Mode(name) => self.mode()?.name == name,
            Order::Target(new, _) if !self.guidance_receipts.sources().is_empty() => {
                return by(self.guidance_receipt()).or(self.aims_at(new).then_some(Ok(())));
            }
            // Guidance that gives no receipt may go there at once, or along a profile.
            Order::Target(new, old) => self.aims_at(new) || self.target()? != old?,
            Order::Goal(_) => return by(self.guidance_receipt()),
            Order::Orbit(_) => return by(newest(&self.orbit_receipts)),
            Order::Parameter(index, value) => self.value(index, &stack.parameters)? == value,
            Order::Restart(index, before) => {
                let process = self.process(index, stack)?;
                process.restarts != before && process.state == ProcessState::Running
            }
            Order::Fault(_) => false,
        };
        is_shown.then_some(Ok(()))
    }

    pub fn guidance_receipt(&self) -> Option<CommandReceipt> {
        newest(&self.guidance_receipts)
    }

    /// That of the node with this index in the stack's processes.
    pub fn process(&self, index: usize, stack: &Inventory) -> Option<ProcessStatus> {
        let source =
            self.processes.sources().iter().find(|it| it.topic() == stack.processes[index].1);
        source?.current().map(|status| *status)
    }

    pub fn is_restarting(&self) -> bool {
        let mut statuses = self.processes.sources().iter().filter_map(Source::latest);
        statuses.any(|status| status.state == ProcessState::Restarting)
    }

    pub fn mode(&self) -> Option<Mode> {
        self.mode.latest().map(|mode| *mode)
    }

    pub fn target(&self) -> Option<Attitude> {
        self.target.sources().iter().find_map(Source::current).map(|target| target.attitude)
    }

    pub fn aims_at(&self, attitude: Attitude) -> bool {
        self.target().is_some_and(|target| (target.inverse() * attitude).angle() < 1e-9)
    }

    /// The angle between the estimate and `attitude`.
    pub fn distance_to(&self, attitude: Attitude) -> Option<f64> {
        let estimate = self.estimate.sources().iter().find_map(Source::current)?;
        Some((attitude.inverse() * estimate.attitude).angle())
    }

    /// At most the angle between the estimate and where guidance is heading.
    pub fn distance_to_goal(&self) -> Option<f64> {
        let left = self.guidance.sources().iter().find_map(Source::current)?.slew_angle?;
        Some(left + self.distance_to(self.target()?)?)
    }

    /// The value that a node is using.
    pub fn value(&self, index: usize, parameters: &[Parameter]) -> Option<f64> {
        let node = &parameters[index].node;
        let place = parameters[..index].iter().filter(|other| other.node == *node).count();
        let source = self.values.sources().iter().find(|source| source.node() == node)?;
        source.current()?.value.get(place).copied()
    }

    pub fn controlled_axes(&self) -> Option<u32> {
        let statuses = self.allocators.sources().iter().filter_map(Source::current);
        statuses.map(|status| status.controlled_axes).max()
    }

    /// Whether a monitor has been heard.
    pub fn has_findings(&self) -> bool {
        self.health.sources().iter().filter_map(Source::latest).any(|health| !health.by_operator)
            || self.thrusters.iter().any(|it| it.found().next().is_some())
    }

    /// The gravest of the monitors' findings.
    pub fn finding(&self, device: &Device) -> DeviceState {
        let all = self.health.sources().iter().filter_map(Source::latest);
        let states = all.filter(|health| !health.by_operator).map(|h| state_in(&h, device));
        let thrusters = self.thrusters.iter().zip(thruster_index(device));
        let states = states.chain(
            thrusters.flat_map(|(all, index)| all.found().map(move |it| state_of(&it, index))),
        );
        states.max_by_key(|&state| state as u8).unwrap_or_default()
    }

    pub fn mark_of(&self, device: &Device) -> DeviceState {
        if let Some((thrusters, index)) = self.thrusters.as_ref().zip(thruster_index(device)) {
            return state_of(&thrusters.marks, index);
        }
        self.marks.as_ref().map(|marks| state_in(marks, device)).unwrap_or_default()
    }

    /// It fails if more sensors would be marked than a `Health` message has room for.
    pub fn mark(
        &mut self,
        marked: &Device,
        mark: DeviceState,
        devices: &[Device],
    ) -> Result<(), Code> {
        if let Some((thrusters, index)) = self.thrusters.as_mut().zip(thruster_index(marked)) {
            thrusters.mark(index, mark);
            return Ok(());
        }
        let mut marks = Health { by_operator: true, ..Health::default() };
        for device in devices.iter().filter(|device| device.has_health()) {
            let state = if device.name == marked.name { mark } else { self.mark_of(device) };
            let actuator = ActuatorHealth { state, effectiveness: 0.0 };
            // A spacecraft has no more actuators of a kind than the message has room for.
            match device.family {
                Family::Wheel => _ = marks.wheels.push(actuator),
                Family::Gimbal => _ = marks.gimbals.push(actuator),
                Family::Thruster => {}
                _ => {
                    if let Err(sensor) =
                        marks.sensors.push(SensorHealth { node: device.name, state })
                        && state != DeviceState::Unknown
                    {
                        let unmarked = marks
                            .sensors
                            .iter_mut()
                            .find(|other| other.state == DeviceState::Unknown);
                        *unmarked.ok_or(Code::OutOfRange)? = sensor;
                    }
                }
            }
        }
        self.marks = Some(marks);
        Ok(())
    }

    /// Marks go out in every period, so that a node which misses one or restarts still gets them.
    pub fn repeat_marks(&self) {
        self.marks.iter().for_each(|&marks| self.marks_output.put(marks));
        self.thrusters.iter().for_each(Thrusters::repeat_marks);
    }
}

fn newest(receipts: &Input<CommandReceipt>) -> Option<CommandReceipt> {
    receipts.sources().iter().filter_map(Source::latest).map(|it| *it).max_by_key(|it| it.sent)
}

fn thruster_index(device: &Device) -> Option<usize> {
    device.index().filter(|_| device.family == Family::Thruster)
}

fn state_in(health: &Health, device: &Device) -> DeviceState {
    let state = match (device.family, device.index()) {
        (Family::Wheel, Some(index)) => health.wheels.get(index).map(|wheel| wheel.state),
        (Family::Gimbal, Some(index)) => health.gimbals.get(index).map(|gimbal| gimbal.state),
        _ => health.sensors.iter().find(|it| it.node == device.name).map(|sensor| sensor.state),
    };
    state.unwrap_or_default()
}
