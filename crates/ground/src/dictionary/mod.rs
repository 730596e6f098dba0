//! Every packet of one stack, as data. The gateway works by it, and the ground gets it as files.

mod alarms;
pub(crate) mod commands;
mod cosmos;
mod events;
mod field;
mod inventory;
pub(crate) mod operations;
mod telemetry;
mod xtce;
mod yamcs;

pub(crate) use alarms::Alarm;
pub(crate) use commands::{Action, Code, Command, Instruction};
pub(crate) use events::Event;
pub(crate) use field::Encoding;
use field::{Field, Names, Severity};
pub(crate) use inventory::{Inventory, Obeyed};
use polhode_executor::Graph;
use polhode_interfaces::Message;
use polhode_interfaces::schema::{Schema, Shape};
use polhode_node::Refusal;
use telemetry::{Family, Report, Structures};
pub(crate) use telemetry::{Source, Structure};

use crate::gateway::Gateway;
use crate::link::Links;
use crate::packet::{MAX_REPORT, REPORT_OVERHEAD};

/// The name of the XTCE space system, the Yamcs instance and, in capitals, the COSMOS target.
const SYSTEM: &str = "polhode";

/// The telemetry and commands of a stack that has a ground gateway.
pub struct Dictionary {
    pub(crate) stack: Inventory,
    pub(crate) links: Links,
    pub(crate) structures: Vec<Structure>,
    pub(crate) commands: Vec<Command>,
    /// What limit checks can watch: a structure and one of its fields. Packets number them from 1.
    pub(crate) signals: Vec<(usize, usize)>,
    /// Of all that decides what a packet's bytes mean.
    pub(crate) checksum: u32,
    families: Vec<Family>,
}

/// A topic that the gateway reads.
pub(crate) struct Feed<'a> {
    pub topic: &'a str,
    pub node: &'a str,
    pub schema: &'a Schema,
}

impl Dictionary {
    /// That of the stack's gateway; `None` if it has none.
    pub fn of(graph: &Graph) -> Option<&Self> {
        graph.node::<Gateway>()?.dictionary()
    }

    pub(crate) fn new(
        stack: Inventory,
        links: Links,
        feeds: &[Feed<'_>],
        alarms: &[Alarm],
    ) -> Result<Self, Refusal> {
        stack.check()?;
        let no_signals = Encoding::Choice(16, Vec::new());
        let (mut names, mut packet_names) = reserved(&telemetry::families(&stack, &no_signals));
        let parameters = stack.parameters.iter();
        let parameters: Vec<_> =
            parameters.map(|parameter| telemetry::parameter_field(parameter, &mut names)).collect();
        let values = parameters.iter().map(|field| Report {
            name: packet_names.identifier(&format!("VALUE_{}", field.name.to_uppercase())),
            about: "The answer to READ_PARAMETER.".into(),
            fields: vec![field.clone()],
        });
        let values: Vec<_> = (1..).zip(values).collect();

        let all = Vec::new();
        let mut structures =
            Structures { stack: &stack, names, packet_names, parameters: &parameters, all };
        structures.add_status();
        if (stack.has_monitor || stack.obeyed.marks) && stack.devices.iter().any(|d| d.has_health())
        {
            structures.add_health();
        }
        let mut feeds: Vec<_> = feeds.iter().enumerate().collect();
        feeds.sort_by_key(|(_, feed)| feed.topic);
        // What the first release had comes first, and so keeps its numbers.
        let (first, all) = (stack.first_parameters, stack.parameters.len());
        for (is_added, parameters) in [(false, 0..first), (true, first..all)] {
            for &(index, &Feed { topic, node, schema }) in &feeds {
                let source = Source::Topic(index);
                match schema.name.as_str() {
                    _ if topic.starts_with("commands/") => {}
                    "Health" => {}
                    "ProcessStatus" if stack.processes.iter().all(|(_, own)| own != topic) => {}
                    "ParameterValues" => {
                        structures.add_parameters(source, topic, node, &parameters)
                    }
                    name if is_added == (name == "ProcessStatus") => {
                        structures.add_message(source, topic, schema);
                    }
                    _ => {}
                }
            }
        }
        let mut structures = structures.all;
        structures.iter().try_for_each(check_size)?;

        let (signals, signal) = signals(&structures);
        let mut families = telemetry::families(&stack, &signal);
        let commands = commands::table(&stack, &structures, &parameters, &signal);
        let checksum = checksum(&structures, &commands);
        structures[0].report.fields[0].warning = Some([checksum.into(); 2]);
        for (alarm, number) in alarms.iter().zip(1..) {
            alarm.apply(&mut structures).map_err(|why| why.under(format!("alarms.{number}")))?;
        }
        for family in &mut families {
            match family.kind.0 {
                3 => {
                    family.members =
                        (1..).zip(structures.iter().map(|s| s.report.clone())).collect()
                }
                20 => family.members.clone_from(&values),
                _ => {}
            }
        }
        Ok(Self { stack, links, structures, commands, signals, checksum, families })
    }

    /// As one XTCE 1.2 document.
    pub fn xtce(&self) -> String {
        xtce::write(self)
    }

    /// As one file of OpenC3 COSMOS definitions.
    pub fn cosmos(&self) -> String {
        cosmos::write(self)
    }

    /// The files of a Yamcs configuration folder, each with its path. Yamcs serves its pages on
    /// loopback, at `http_port`.
    pub fn yamcs(&self, http_port: u16) -> Result<Vec<(String, String)>, String> {
        yamcs::write(self, http_port)
    }
}

/// The names of the fields and packets that every stack has, and of those that COSMOS adds.
fn reserved(families: &[Family]) -> (Names, Names) {
    let (mut fields, mut packets) = (Names::default(), Names::default());
    let header = telemetry::header();
    let own = telemetry::fields(families).into_keys().chain(header.iter().map(|f| &*f.name));
    let cosmos = ["crc", "received_count", "packet_timeseconds", "received_timeseconds"];
    own.chain(cosmos).for_each(|name| drop(fields.identifier(name)));
    let members = families.iter().flat_map(|family| &family.members).map(|(_, one)| &*one.name);
    let own = families.iter().map(|family| family.name).chain(members);
    own.chain(["CCSDSPacket", "PUSPacket", "LATEST"])
        .for_each(|name| drop(packets.identifier(name)));
    (fields, packets)
}

/// Every number and choice in housekeeping, and a choice of them.
fn signals(structures: &[Structure]) -> (Vec<(usize, usize)>, Encoding) {
    let places = structures.iter().enumerate().flat_map(|(index, structure)| {
        let fields = structure.report.fields.iter().enumerate();
        let numbers = fields.filter(|(_, field)| !matches!(field.encoding, Encoding::Text(_)));
        numbers.map(move |(field, _)| (index, field))
    });
    let places: Vec<_> = places.take(65_000).collect();
    let names = places.iter().map(|&(index, field)| &structures[index].report.fields[field].name);
    let choice = Encoding::choice(16, (1..).zip(names));
    (places, choice)
}

fn check_size(Structure { report, .. }: &Structure) -> Result<(), Refusal> {
    let bits: usize = report.fields.iter().map(|field| field.encoding.bits()).sum();
    (REPORT_OVERHEAD + 2 + bits / 8 <= MAX_REPORT).then_some(()).ok_or_else(|| {
        let problem =
            format!("{} is over {MAX_REPORT} bytes; list the topics to send", report.name);
        Refusal::new("inputs.telemetry", problem)
    })
}

fn checksum(structures: &[Structure], commands: &[Command]) -> u32 {
    let mut text = String::new();
    let packets = structures.iter().map(|one| (&one.report.name, one.report.fields.clone()));
    for (name, fields) in packets.chain(commands.iter().map(|one| (&one.name, one.fields()))) {
        text += &format!("\n{name}");
        for field @ Field { name, unit, encoding, .. } in &fields {
            text += &format!(" {name} {unit} {} {}", encoding.bits(), field.fixed().unwrap_or(0));
            if let Encoding::Choice(_, states) = encoding {
                text.extend(states.iter().map(|state| format!(" {}={}", state.label, state.value)));
            }
        }
    }
    // Some ground systems hold a count as a signed number.
    crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC).checksum(text.as_bytes()) >> 1
}

fn schema_of<M: Message>() -> Schema {
    serde_json::from_str(M::SCHEMA).expect("`Message::SCHEMA` is a schema in JSON")
}

/// The options of the choice in a message's `column`.
fn options_of<M: Message>(column: &str) -> Vec<String> {
    match schema_of::<M>().columns().into_iter().find(|known| known.name == column) {
        Some(polhode_interfaces::schema::Column {
            shape: Shape::Choice { options, .. }, ..
        }) => options,
        _ => unreachable!("a released message never changes"),
    }
}

/// Prose on one line, without the signs that would end a string or start markup in any format.
fn prose(text: &str) -> String {
    let letter = |letter: char| match letter {
        '"' => '”',
        '\'' => '’',
        '<' => '‹',
        '>' => '›',
        '&' => '+',
        '\\' | '\u{fffe}' | '\u{ffff}' => ' ',
        _ if letter.is_control() => ' ',
        _ => letter,
    };
    text.chars().map(letter).collect()
}
