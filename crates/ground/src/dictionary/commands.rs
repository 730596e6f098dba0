//! The telecommands, and the one reader that checks them all.

use polhode_interfaces::List;
use polhode_interfaces::messages::CommandedGoal;
use polhode_vehicle::Device;

use super::operations::{self, Checks, EventActions, Storage};
use super::{Encoding, Event, Field, Inventory, Structure};
use crate::packet::{Telecommand, take_carried};

macro_rules! codes {
    ($($name:ident = $value:literal $label:literal,)*) => {
        /// Why a command was refused or failed. `docs/ground-packets.md` explains each.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Code { $($name = $value,)* }

        impl Code {
            pub const LABELS: &[(u16, &str)] = &[$(($value, $label),)*];

            pub fn label(self) -> &'static str {
                match self { $(Self::$name => $label,)* }
            }
        }
    };
}

codes! {
    UnknownApid = 1 "unknown-apid",
    UnknownService = 2 "unknown-service",
    UnknownSubtype = 3 "unknown-subtype",
    UnknownId = 4 "unknown-id",
    WrongLength = 5 "wrong-length",
    NotFinite = 6 "not-finite",
    OutOfRange = 7 "out-of-range",
    NotUnit = 8 "not-a-unit-quaternion",
    BadTag = 9 "bad-time-tag",
    TimePassed = 10 "time-passed",
    ScheduleFull = 11 "schedule-full",
    NotScheduled = 12 "not-scheduled",
    Cancelled = 13 "cancelled",
    NoSample = 14 "no-sample",
    NotObeyed = 15 "not-obeyed",
    Superseded = 16 "superseded",
    TimedOut = 17 "timed-out",
    Missed = 18 "missed",
    Interrupted = 19 "interrupted",
    NotDefined = 20 "not-defined",
    InUse = 21 "in-use",
    BadCommand = 22 "bad-command",
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Ping,
    Housekeeping(bool),
    ReportOnce,
    SetInterval,
    Events(bool),
    SetMode,
    SetQuaternion,
    SetEuler,
    Mark,
    Schedule(bool),
    ResetSchedule,
    Unschedule,
    ReadParameter,
    SetParameter(usize),
    InjectFault,
    ClearFault,
    Point(CommandedGoal),
    SetOrbit,
    Restart,
    TimeReports,
    AdjustTime,
    CompareTime,
    Insert,
    /// The whole schedule, or else one command.
    Shift {
        is_all: bool,
    },
    ListSchedule {
        has_packets: bool,
    },
    Checks(Checks),
    EventActions(EventActions),
    Storage(Storage),
}

/// One thing that a command asks for. Its arguments are checked.
#[derive(Clone, Debug)]
pub struct Instruction {
    pub action: Action,
    /// With those of the command's `lead` first.
    pub arguments: List<f64, 8>,
    /// The command that it carries, if any.
    pub carried: Vec<u8>,
}

/// Its data are its `lead`, a count N if it is `counted`, and then N times its `id` and its arguments.
#[derive(Debug)]
pub struct Command {
    pub name: String,
    pub about: String,
    pub apid: u16,
    pub service: u8,
    pub subtype: u8,
    pub lead: Vec<Field>,
    pub counted: bool,
    pub id: Option<u16>,
    pub arguments: Vec<Field>,
    pub action: Action,
}

impl Command {
    /// Its data as dictionaries give them, with N = 1.
    pub fn fields(&self) -> Vec<Field> {
        let count = self.counted.then(|| Field::constant("count", 8, 1));
        let id = self.id.map(|id| Field::constant("id", 16, id));
        self.lead.iter().cloned().chain(count).chain(id).chain(self.arguments.clone()).collect()
    }

    pub(super) fn lead(&mut self, lead: impl IntoIterator<Item = Field>) -> &mut Self {
        self.lead.extend(lead);
        self
    }

    fn id(&mut self, id: u16) -> &mut Self {
        self.id = Some(id);
        self
    }

    pub(super) fn takes(&mut self, arguments: impl IntoIterator<Item = Field>) {
        self.counted = self.service != 8;
        self.arguments.extend(arguments);
    }
}

pub(super) struct Table {
    pub apid: u16,
    commands: Vec<Command>,
}

impl Table {
    pub fn add(&mut self, kind: (u8, u8), name: &str, action: Action, about: &str) -> &mut Command {
        let (name, about, apid, (service, subtype)) = (name.into(), about.into(), self.apid, kind);
        let (lead, counted, id, arguments) = Default::default();
        self.commands.push_mut(Command {
            name,
            about,
            apid,
            service,
            subtype,
            lead,
            counted,
            id,
            arguments,
            action,
        })
    }
}

/// The commands that this stack obeys. `parameters` has a field for each of the inventory's.
pub fn table(
    stack: &Inventory,
    structures: &[Structure],
    parameters: &[Field],
    signal: &Encoding,
) -> Vec<Command> {
    use Action::*;
    let mut table = Table { apid: stack.apid, commands: Vec::new() };
    table.add((17, 1), "PING", Ping, "Asks for a sign of life.");

    let names = (1..).zip(structures.iter().map(|structure| &structure.report.name));
    let structure = Field::new("structure", Encoding::choice(16, names), "A housekeeping packet.");
    let interval = Field::new("interval", Encoding::Unsigned(32), "Between two packets.");
    let interval = interval.unit("ms").range([1.0, 86_400_000.0]);
    let about = "Sends a housekeeping packet at its interval.";
    table.add((3, 5), "ENABLE_HOUSEKEEPING", Housekeeping(true), about).takes([structure.clone()]);
    let about = "Stops a housekeeping packet.";
    table
        .add((3, 6), "DISABLE_HOUSEKEEPING", Housekeeping(false), about)
        .takes([structure.clone()]);
    let about = "Sends a housekeeping packet once.";
    table.add((3, 27), "REPORT_HOUSEKEEPING", ReportOnce, about).takes([structure.clone()]);
    let about = "Changes how often a housekeeping packet is sent.";
    table
        .add((3, 31), "SET_HOUSEKEEPING_INTERVAL", SetInterval, about)
        .takes([structure, interval]);

    let event = Field::new("event", Event::choice(), "A kind of event.");
    table.add((5, 5), "ENABLE_EVENT", Events(true), "Reports an event.").takes([event.clone()]);
    table.add((5, 6), "DISABLE_EVENT", Events(false), "Stops reporting an event.").takes([event]);

    functions(&mut table, stack);

    operations::commands(&mut table, signal);

    if !parameters.is_empty() {
        let parameter = Field::new("parameter", stack.parameter_choice(), "A gain or limit.");
        table
            .add((20, 1), "READ_PARAMETER", ReadParameter, "Reports a gain or limit.")
            .takes([parameter]);
    }
    for ((index, field), parameter) in parameters.iter().enumerate().zip(&stack.parameters) {
        let value = Field::float("value", parameter.unit, "The new value.").range(parameter.range);
        let name = format!("SET_PARAMETER_{}", field.name);
        table
            .add((20, 3), &name, SetParameter(index), &field.about)
            .id(index as u16 + 1)
            .takes([value]);
    }

    if let Some(apid) = stack.instructor_apid.filter(|_| stack.obeyed.faults) {
        table.apid = apid;
        let kinds = Encoding::choice(8, (0..).zip(stack.fault_kinds()));
        let device = Field::new("device", stack.device_choice(|_| true), "A simulated device.");
        let kind = Field::new("kind", kinds, "What is wrong.");
        let size =
            Field::float("value", "", "The size, in SI. It is not read if the kind has none.");
        let about = "For the instructor: brings a fault into the simulation.";
        table.add((8, 1), "INJECT_FAULT", InjectFault, about).id(1).takes([
            device.clone(),
            kind.clone(),
            size,
        ]);
        let about = "For the instructor: ends a fault.";
        table.add((8, 1), "CLEAR_FAULT", ClearFault, about).id(2).takes([device, kind]);
    }
    table.commands
}

fn functions(table: &mut Table, stack: &Inventory) {
    if stack.obeyed.modes {
        let mode = Field::new("mode", stack.mode_choice(), "The mode to enter.");
        table.add((8, 1), "SET_MODE", Action::SetMode, "Changes the mode.").id(1).takes([mode]);
    }
    if stack.obeyed.targets {
        let part = |name| Field::float(name, "", "Of a unit quaternion.").range([-1.0, 1.0]);
        let about = "Slews to an attitude, target to GCRF. It completes on arrival.";
        table
            .add((8, 1), "SET_TARGET", Action::SetQuaternion, about)
            .id(2)
            .takes(["w", "x", "y", "z"].map(part));
        let angle = |name| Field::float(name, "deg", "A 3-2-1 Euler angle.").range([-360.0, 360.0]);
        let about = "Slews to an attitude against GCRF. It completes on arrival.";
        table
            .add((8, 1), "SET_TARGET_ANGLES", Action::SetEuler, about)
            .id(3)
            .takes(["roll", "pitch", "yaw"].map(angle));
    }
    if stack.obeyed.marks && stack.devices.iter().any(|device| device.has_health()) {
        let device = Field::new("device", stack.device_choice(Device::has_health), "A device.");
        let marks = Encoding::choice(8, [(0, "unmarked"), (1, "good"), (2, "bad")]);
        let mark = Field::new("mark", marks, "With `unmarked`, the health monitor decides again.");
        let about = "Puts a device into or out of use, whatever the health monitor finds.";
        table.add((8, 1), "MARK_DEVICE", Action::Mark, about).id(4).takes([device, mark]);
    }
    goals(table, stack);
    if stack.obeyed.orbits {
        let at = Field::new("at", Encoding::Date, "When it holds, within a week of the command.");
        let part =
            |name, unit, most: f64| Field::float(name, unit, "In GCRF.").range([-most, most]);
        let position = ["x", "y", "z"].map(|name| part(name, "m", 1e10));
        let velocity = ["vx", "vy", "vz"].map(|name| part(name, "m/s", 1e5));
        let about = "Gives the onboard propagator a new orbit.";
        let arguments = [at].into_iter().chain(position).chain(velocity);
        table.add((8, 1), "SET_ORBIT", Action::SetOrbit, about).id(9).takes(arguments);
    }
    if stack.obeyed.restarts && !stack.processes.is_empty() {
        let nodes = (1..).zip(stack.processes.iter().map(|(node, _)| node.as_str()));
        let node = Field::new("node", Encoding::choice(16, nodes), "A node.");
        let about = "Restarts a node, with all that share its process.";
        table.add((8, 1), "RESTART_NODE", Action::Restart, about).id(10).takes([node]);
    }
}

fn goals(table: &mut Table, stack: &Inventory) {
    use CommandedGoal::*;
    let part = |name| Field::float(name, "", "Of the body axis that points.").range([-1.0, 1.0]);
    let axis = ["axis_x", "axis_y", "axis_z"].map(part);
    let site = [
        Field::float("latitude", "deg", "Geodetic, to the north.").range([-90.0, 90.0]),
        Field::float("longitude", "deg", "To the east.").range([-360.0, 360.0]),
        Field::float("height", "m", "Above the ellipsoid.").range([-1e4, 1e5]),
    ];
    let mut add = |id, name, goal, arguments: &[Field], about| {
        table.add((8, 1), name, Action::Point(goal), about).id(id).takes(arguments.to_vec());
    };
    if stack.obeyed.goals {
        add(5, "POINT_AS_PLANNED", Planned, &[], "Goes back to the launch file's targets.");
        add(6, "POINT_AT_SUN", Sun, &axis, "Turns an axis to the Sun. It completes on arrival.");
    }
    if stack.obeyed.earth_goals {
        add(7, "POINT_AT_NADIR", Nadir, &axis, "Turns an axis to nadir. It completes on arrival.");
        let about = "Follows a site on the ground with an axis. It completes on arrival.";
        add(8, "POINT_AT_SITE", Site, &[axis, site].concat(), about);
    }
}

/// The instructions in a command, unless any one of them is wrong.
pub fn decode(table: &[Command], packet: &Telecommand<'_>) -> Result<Vec<Instruction>, Code> {
    // The schedule reads its own, and nothing else may carry one.
    let mut fitting: Vec<_> = table.iter().filter(|it| it.action != Action::Insert).collect();
    let mut keep = |fits: &dyn Fn(&Command) -> bool, code| {
        fitting.retain(|command| fits(command));
        if fitting.is_empty() { Err(code) } else { Ok(()) }
    };
    keep(&|command| command.apid == packet.request.apid(), Code::UnknownApid)?;
    keep(&|command| command.service == packet.service, Code::UnknownService)?;
    keep(&|command| command.subtype == packet.subtype, Code::UnknownSubtype)?;

    let data = &mut { packet.data };
    let read = |encoding: &Encoding, data: &mut &[u8]| encoding.read(data).ok_or(Code::WrongLength);
    let argument = |field: &Field, data: &mut &[u8]| check(field, read(&field.encoding, data)?);
    let lead = fitting[0].lead.iter().map(|field| argument(field, data));
    let lead: List<f64, 8> = lead.collect::<Result<_, _>>()?;
    let count = if fitting[0].counted { read(&Encoding::Unsigned(8), data)? as usize } else { 1 };
    let mut instructions = Vec::new();
    for _ in 0..count {
        let id = fitting[0].id.map(|_| read(&Encoding::Unsigned(16), data)).transpose()?;
        let command = fitting.iter().find(|command| command.id.map(f64::from) == id);
        let &&Command { action, arguments: ref fields, .. } = command.ok_or(Code::UnknownId)?;
        let mut instruction = Instruction { action, arguments: lead, carried: Vec::new() };
        for field in fields {
            match field.encoding {
                Encoding::Rest(_) => instruction.carried = carried(table, packet, data)?,
                _ => _ = instruction.arguments.push(argument(field, data)?),
            }
        }
        check_together(&instruction)?;
        instructions.push(instruction);
    }
    if data.is_empty() && count > 0 { Ok(instructions) } else { Err(Code::WrongLength) }
}

/// Takes a good command for the APID of its `wrapper` from the front of `data`.
fn carried(
    table: &[Command],
    wrapper: &Telecommand<'_>,
    data: &mut &[u8],
) -> Result<Vec<u8>, Code> {
    let is_good = |command: Telecommand<'_>| {
        command.request.apid() == wrapper.request.apid() && decode(table, &command).is_ok()
    };
    let packet =
        take_carried(data).filter(|packet| Telecommand::parse(packet).is_some_and(is_good));
    packet.ok_or(Code::BadCommand)
}

fn check(field: &Field, value: f64) -> Result<f64, Code> {
    let is_allowed = match &field.encoding {
        Encoding::Choice(_, states) => states.iter().any(|state| f64::from(state.value) == value),
        _ => field.range.is_none_or(|[least, most]| (least..=most).contains(&value)),
    };
    match (value.is_finite(), is_allowed) {
        (false, _) if field.encoding == Encoding::Date => Err(Code::BadTag),
        (false, _) => Err(Code::NotFinite),
        (_, false) => Err(Code::OutOfRange),
        _ => Ok(value),
    }
}

/// What no argument shows by itself.
fn check_together(Instruction { action, arguments, .. }: &Instruction) -> Result<(), Code> {
    let length = |parts: &[f64]| parts.iter().map(|part| part * part).sum::<f64>().sqrt();
    match (action, &arguments[..]) {
        // As for a quaternion in a launch file: two digits pass, and a slip of the hand seldom does.
        (Action::SetQuaternion, parts) if (length(parts) - 1.0).abs() > 0.02 => Err(Code::NotUnit),
        (Action::Point(_), &[x, y, z, ..]) if length(&[x, y, z]) < 1e-3 => Err(Code::OutOfRange),
        (Action::Checks(Checks::Add), [.., low, _, high, _])
        | (Action::Storage(Storage::Play), [_, low, high])
            if low > high =>
        {
            Err(Code::OutOfRange)
        }
        _ => Ok(()),
    }
}
