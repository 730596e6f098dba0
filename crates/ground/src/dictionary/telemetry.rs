//! The telemetry packets.

use std::collections::BTreeMap;
use std::ops::Range;

use polhode_interfaces::messages::{GroundStatus, Health};
use polhode_interfaces::schema::{Column, Schema, Shape};
use polhode_node::host::Parameter;
use polhode_vehicle as vehicle;

use super::field::NAME;
use super::{
    Code, Encoding, Event, Field, Inventory, Names, Severity, operations, options_of, schema_of,
};

/// Wheel speeds raise a warning and a critical alarm at these shares of the top speed.
const SPEED_ALARMS: [f64; 2] = [0.8, 0.95];

/// The packets of one service and subtype.
#[derive(Debug)]
pub struct Family {
    pub name: &'static str,
    pub about: &'static str,
    pub kind: (u8, u8),
    /// What they all start with. If there are `members`, the last of these tells them apart.
    pub fields: Vec<Field>,
    pub members: Vec<(u16, Report)>,
}

impl Family {
    pub fn new(name: &'static str, kind: (u8, u8), fields: &[Field], about: &'static str) -> Self {
        Self { name, about, kind, fields: fields.into(), members: Vec::new() }
    }

    /// The time report alone has APID 0, and no secondary header.
    pub fn is_time_report(&self) -> bool {
        self.kind == (9, 2)
    }
}

#[derive(Clone, Debug)]
pub struct Report {
    pub name: String,
    pub about: String,
    pub fields: Vec<Field>,
}

/// A housekeeping packet. Packets number them from 1.
#[derive(Debug)]
pub struct Structure {
    pub report: Report,
    pub source: Source,
    /// For each field, its column in the source and its name as a signal.
    pub columns: Vec<(usize, String)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Status,
    /// Its columns are what was found and what was marked, for each device in turn.
    Health,
    /// An index into the gateway's topics.
    Topic(usize),
}

pub fn device_states() -> Encoding {
    Encoding::choice(8, (0..).zip(options_of::<Health>("wheels.1.state")))
}

/// How many fields of the [`header`] are the primary header's.
pub const PRIMARY_FIELDS: usize = 7;

/// The headers of a packet.
pub fn header() -> Vec<Field> {
    let fields = [
        ("ccsds_version", 3, "Always 0."),
        ("ccsds_type", 1, "0 for telemetry."),
        ("ccsds_secondary_header", 1, "Always 1."),
        ("ccsds_apid", 11, "The application process."),
        ("ccsds_sequence_flags", 2, "Always 3."),
        ("ccsds_count", 14, "Counts the packets, and wraps."),
        ("ccsds_length", 16, "The packet's length less 7."),
        ("pus_version", 4, "2 for PUS-C."),
        ("pus_time_status", 4, "Always 0."),
        ("pus_service", 8, "The service."),
        ("pus_subtype", 8, "The subtype."),
        ("pus_count", 16, "Counts the packets of this service and subtype."),
        ("pus_destination", 16, "The source of the command that this answers, or 0."),
        ("time_preamble", 8, "The time code's P-field."),
        ("time_seconds", 32, "TAI since 1958-01-01."),
        ("time_fraction", 16, "In 1/65536 s."),
    ];
    fields.map(|(name, bits, about)| Field::new(name, Encoding::Unsigned(bits), about)).into()
}

/// Every packet but those of housekeeping and parameters, which are added as members.
pub fn families(stack: &Inventory, signal: &Encoding) -> Vec<Family> {
    let (unsigned, family) = (Field::unsigned, Family::new);
    let request = vec![
        unsigned("request_flags", 5, "The command's version, type and header flag."),
        unsigned("request_apid", 11, "The command's APID."),
        unsigned("request_sequence_flags", 2, "The command's sequence flags."),
        unsigned("request_count", 14, "The command's sequence count."),
    ];
    let codes = Encoding::choice(16, Code::LABELS.iter().copied());
    let failure = [request.clone(), vec![Field::new("failure_code", codes, "Why.")]].concat();
    let structure = unsigned("structure_id", 16, "Which housekeeping packet this is.");
    let mut families = vec![
        family("COMMAND_ACCEPTED", (1, 1), &request, "A command passed its checks."),
        family("COMMAND_REJECTED", (1, 2), &failure, "A command did not pass its checks."),
        family("COMMAND_STARTED", (1, 3), &request, "A command began to run."),
        family("COMMAND_COMPLETED", (1, 7), &request, "A command has had its effect."),
        family("COMMAND_FAILED", (1, 8), &failure, "An accepted command failed."),
        family("HOUSEKEEPING", (3, 25), &[structure], "The newest sample of a topic."),
        family("PONG", (17, 2), &[], "The answer to a ping."),
    ];
    for (name, subtype) in
        [("EVENT_INFO", 1), ("EVENT_LOW", 2), ("EVENT_MEDIUM", 3), ("EVENT_HIGH", 4)]
    {
        let member = |event: Event| {
            let (id, severity, text) = event.facts();
            let fields = event.fields(stack, signal).filter(|_| severity == subtype)?;
            Some((id, Report { name: event.name(), about: text.into(), fields }))
        };
        let id = Field::new("event_id", Event::choice(), "Which event this is.");
        let members: Vec<_> = Event::all().filter_map(member).collect();
        if !members.is_empty() {
            families.push(Family { members, ..family(name, (5, subtype), &[id], "An event.") });
        }
    }
    if !stack.parameters.is_empty() {
        let count = unsigned("parameter_count", 8, "Always 1.");
        let id = unsigned("parameter_id", 16, "Which parameter this is.");
        families.push(family("PARAMETER", (20, 2), &[count, id], "The value of a gain or limit."));
    }
    families.extend(operations::reports(signal));
    families
}

pub fn parameter_field(parameter: &Parameter, names: &mut Names) -> Field {
    let Parameter { node, key, unit, initial, range: [least, most], .. } = parameter;
    let name = names.identifier(&format!("{node}.{key}"));
    Field::float(
        &name,
        unit,
        &format!("It starts at {initial}, and may go from {least} to {most}."),
    )
}

/// Gives each housekeeping packet and each of its fields a name of its own.
pub struct Structures<'a> {
    pub stack: &'a Inventory,
    pub names: Names,
    pub packet_names: Names,
    pub parameters: &'a [Field],
    pub all: Vec<Structure>,
}

impl Structures<'_> {
    pub fn add_status(&mut self) {
        self.add_message(Source::Status, "ground", &schema_of::<GroundStatus>());
    }

    pub fn add_health(&mut self) {
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for (index, device) in self.stack.devices.iter().enumerate().filter(|(_, d)| d.has_health())
        {
            let (name, state) = (device.name, device_states());
            if self.stack.has_monitor {
                let signal = format!("health.{name}");
                let found = Field::new(
                    &self.names.identifier(&signal),
                    state.clone(),
                    "What was found on board.",
                );
                fields.push(found.alarms(|state| (state > 1).then_some(Severity::Critical)));
                columns.push((2 * index, signal));
            }
            let signal = format!("mark.{name}");
            fields.push(Field::new(
                &self.names.identifier(&signal),
                state,
                "What an operator has marked.",
            ));
            columns.push((2 * index + 1, signal));
        }
        self.add(Source::Health, "health", "The state of each device.", fields, columns);
    }

    /// The values of a node's parameters are the same fields as those that service 20 reports.
    pub fn add_parameters(&mut self, source: Source, topic: &str, node: &str, of: &Range<usize>) {
        let all = &self.stack.parameters;
        let own = (0..all.len()).filter(|&index| all[index].node == node).enumerate();
        let field = |(column, index): (usize, usize)| {
            (self.parameters[index].clone(), (column, format!("{topic}.{}", all[index].key)))
        };
        let (fields, columns): (Vec<_>, _) =
            own.filter(|(_, index)| of.contains(index)).map(field).unzip();
        if !fields.is_empty() {
            self.add(source, topic, "The gains and limits in use.", fields, columns);
        }
    }

    pub fn add_message(&mut self, source: Source, topic: &str, schema: &Schema) {
        let length = self.stack.list_length(&schema.name).unwrap_or(usize::MAX);
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for (index, column) in schema.columns().into_iter().enumerate() {
            let item = column.name.split('.').nth(1).and_then(|part| part.parse::<usize>().ok());
            if item.is_some_and(|item| item > length) {
                continue;
            }
            let signal = format!("{topic}.{}", column.name);
            let name = self.names.identifier(&signal);
            let field = Field::new(&name, self.encoding(schema, &column), &column.about);
            fields.push(self.with_alarms(field.unit(&column.unit), &schema.name, &column.name));
            columns.push((index, signal));
        }
        self.add(source, topic, &schema.about, fields, columns);
    }

    fn add(
        &mut self,
        source: Source,
        name: &str,
        about: &str,
        fields: Vec<Field>,
        columns: Vec<(usize, String)>,
    ) {
        let name = self.packet_names.identifier(&name.to_uppercase());
        let report = Report { name, about: about.into(), fields };
        self.all.push(Structure { report, source, columns });
    }

    fn encoding(&self, schema: &Schema, column: &Column) -> Encoding {
        let is_certain =
            schema.fields.iter().any(|f| f.name == column.name && f.shape == column.shape);
        let absent = (!is_certain).then_some("absent");
        match &column.shape {
            Shape::Count => Encoding::Unsigned(32),
            Shape::Flag => Encoding::numbered(&["no", "yes"], absent),
            Shape::Choice { options, .. } => Encoding::numbered(options, absent),
            Shape::Name if schema.name == "Mode" && !self.stack.modes.is_empty() => {
                self.stack.mode_choice()
            }
            Shape::Name => NAME,
            _ => Encoding::Float,
        }
    }

    fn with_alarms(&self, field: Field, message: &str, column: &str) -> Field {
        let actuators =
            self.stack.count(vehicle::Family::Wheel) + self.stack.count(vehicle::Family::Gimbal);
        match (message, column) {
            ("WheelSpeeds", _) => {
                let wheel = column.strip_prefix("speed.").and_then(|n| n.parse::<usize>().ok());
                let top = wheel.and_then(|wheel| *self.stack.max_speeds.get(wheel - 1)?);
                let [warning, critical] =
                    SPEED_ALARMS.map(|share| top.map(|top| [-share * top, share * top]));
                Field { warning, critical, ..field }
            }
            ("AllocatorStatus", "controlled_axes") if actuators >= 3 => {
                Field { critical: Some([3.0, 3.0]), ..field }
            }
            ("EstimatorStatus", "coasting") => {
                field.alarms(|value| (value == 1).then_some(Severity::Warning))
            }
            ("ProcessStatus", "given_up") => {
                field.alarms(|value| (value == 1).then_some(Severity::Critical))
            }
            ("GroundStatus", "forged" | "replayed" | "unsaved") => {
                Field { warning: Some([0.0, 0.0]), ..field }
            }
            _ => field,
        }
    }
}

/// Every field once, in order of name.
pub fn fields(families: &[Family]) -> BTreeMap<&str, &Field> {
    let members = families.iter().flat_map(|family| &family.members);
    let fields = families.iter().flat_map(|family| &family.fields);
    let fields = fields.chain(members.flat_map(|(_, report)| &report.fields));
    fields.map(|field| (field.name.as_str(), field)).collect()
}
