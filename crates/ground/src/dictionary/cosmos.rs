//! Definitions for OpenC3 COSMOS.

use super::telemetry::{self, Family};
use super::{Command, Dictionary, Encoding, Field, SYSTEM, Severity, prose};
use crate::packet::COMMAND_OVERHEAD;
use crate::time::CUC_1958;

/// Stands for a limit that is never reached.
const FAR: f64 = 1e300;

pub fn write(dictionary: &Dictionary) -> String {
    let mut lines = interface(dictionary);
    for family in &dictionary.families {
        if family.members.is_empty() {
            lines.extend(packet(dictionary, family, (family.name, family.about), None, &[]));
        }
        for (id, report) in &family.members {
            let names = (&*report.name, &*report.about);
            lines.extend(packet(dictionary, family, names, Some(*id), &report.fields));
        }
    }
    lines.extend(dictionary.commands.iter().flat_map(command));
    lines.join("\n") + "\n"
}

fn target() -> String {
    SYSTEM.to_uppercase()
}

/// The lines for `plugin.txt`, as comments.
fn interface(dictionary: &Dictionary) -> Vec<String> {
    let (down, up) = (dictionary.links.telemetry, dictionary.links.telecommand);
    let (host, ports) = (up.host(), format!("{} {}", up.address.port(), down.address.port()));
    let mut lines = vec![format!("# Save this as targets/{}/cmd_tlm/{SYSTEM}.txt.", target())];
    if dictionary.links.sdls.is_some() || up.is_udp != down.is_udp {
        lines.push(format!("# No stock interface fits {up} and {down} as this stack has them."));
        return lines;
    }
    let interface = match up.is_udp {
        true => format!("udp_interface.py {host} {ports}"),
        false => format!(
            "tcpip_client_interface.py {host} {ports} 10.0 None LENGTH 32 16 7 1 BIG_ENDIAN"
        ),
    };
    lines.extend([
        "# In plugin.txt:".into(),
        format!("#   INTERFACE {}_INT openc3/interfaces/{interface}", target()),
        "#     PROTOCOL READ_WRITE openc3/interfaces/protocols/crc_protocol.py CRC FALSE ERROR -16 16".into(),
        format!("#     MAP_TARGET {}", target()),
    ]);
    lines
}

fn packet(
    dictionary: &Dictionary,
    family: &Family,
    (name, about): (&str, &str),
    id: Option<u16>,
    fields: &[Field],
) -> Vec<String> {
    let mut lines =
        vec![format!("\nTELEMETRY {} {name} BIG_ENDIAN \"{}\"", target(), prose(about))];
    let key = family.fields.last().map_or("", |field| &field.name);
    let mut header = telemetry::header();
    if family.is_time_report() {
        header.truncate(telemetry::PRIMARY_FIELDS);
    }
    let all: Vec<_> = header.iter().chain(&family.fields).chain(fields).collect();
    for &field in &all {
        if field.encoding == Encoding::Date {
            let name = field.name.to_uppercase();
            lines.push(format!("  APPEND_ITEM {name}_PREAMBLE 8 UINT \"The P-field.\""));
        }
        let id = match field.name.as_str() {
            "ccsds_apid" if family.is_time_report() => Some(0),
            "ccsds_apid" => Some(dictionary.stack.apid),
            "pus_service" => Some(family.kind.0.into()),
            "pus_subtype" => Some(family.kind.1.into()),
            name => id.filter(|_| name == key),
        };
        let (layout, about) = (layout(field), prose(&field.about));
        lines.push(match id {
            Some(id) => format!("  APPEND_ID_ITEM {layout} {id} \"{about}\""),
            None => format!("  APPEND_ITEM {layout} \"{about}\""),
        });
        lines.extend(details(field, ("READ", 1.0 / 65536.0)));
    }
    let place = crc_place("ITEM", all.last().copied());
    lines.push(format!("  {place} 16 UINT \"Of all that comes before.\""));
    lines
}

/// After a field of no fixed size, the CRC is counted from the end.
fn crc_place(keyword: &str, last: Option<&Field>) -> String {
    match last.map(|field| &field.encoding) {
        Some(Encoding::Rest(_)) => format!("{keyword} CRC -16"),
        _ => format!("APPEND_{keyword} CRC"),
    }
}

fn layout(field: &Field) -> String {
    let (kind, bits) = match (&field.encoding, field.encoding.bits() as i32) {
        (Encoding::Unsigned(_) | Encoding::Choice(..), bits) => ("UINT", bits),
        (Encoding::Signed, bits) => ("INT", bits),
        (Encoding::Float, bits) => ("FLOAT", bits),
        (Encoding::Text(_), bits) => ("STRING", bits),
        (Encoding::Date, bits) => ("UINT", bits - 8),
        (Encoding::Rest(_), _) => ("BLOCK", -16),
    };
    format!("{} {bits} {kind}", field.name.to_uppercase())
}

/// `scale` converts a date in the direction `way`, so that operators see seconds.
fn details(field: &Field, (way, scale): (&str, f64)) -> Vec<String> {
    let mut lines = Vec::new();
    if field.encoding == Encoding::Date {
        lines.push(format!("    POLY_{way}_CONVERSION 0 {scale}"));
        lines.push("    UNITS \"seconds of TAI since 1958\" \"s\"".into());
    }
    if !field.unit.is_empty() {
        lines.push(format!("    UNITS \"{0}\" \"{0}\"", prose(&field.unit)));
    }
    if let Encoding::Choice(_, states) = &field.encoding {
        let has_alarms = states.iter().any(|state| state.alarm.is_some());
        lines.extend(states.iter().map(|state| {
            let colour = match state.alarm {
                Some(Severity::Critical) => " RED",
                Some(Severity::Warning) => " YELLOW",
                None if has_alarms => " GREEN",
                None => "",
            };
            format!("    STATE {} {}{colour}", state.label.to_uppercase(), state.value)
        }));
    }
    if let Some(warning) = field.warning.or(field.critical) {
        // In COSMOS a value on a limit is outside it, so a count gets half a step of room.
        let room = if field.encoding == Encoding::Float { 0.0 } else { 0.5 };
        let critical = field.critical.unwrap_or([-FAR, FAR]);
        let limits = [critical[0] - room, warning[0] - room, warning[1] + room, critical[1] + room];
        let limits = limits.map(|limit| format!("{limit:?}")).join(" ");
        lines.push(format!("    LIMITS DEFAULT 1 ENABLED {limits}"));
    }
    lines
}

fn command_header(
    name: &str,
    about: &str,
    apid: u16,
    kind: (u8, u8),
    length: usize,
) -> Vec<String> {
    vec![
        format!("\nCOMMAND {} {} BIG_ENDIAN \"{}\"", target(), name.to_uppercase(), prose(about)),
        constant("CCSDS_ID", 16, 0x1800 | apid),
        "  APPEND_PARAMETER CCSDS_SEQUENCE 16 UINT 0xC000 0xFFFF 0xC000 \"0xC000 and a count.\""
            .into(),
        format!("  APPEND_PARAMETER CCSDS_LENGTH 16 UINT 0 0xFFFF {} \"Less 7.\"", length - 7),
        "  APPEND_PARAMETER PUS_FLAGS 8 UINT 0x20 0x2F 0x29 \"Version, and reports wanted.\""
            .into(),
        constant("PUS_SERVICE", 8, kind.0.into()),
        constant("PUS_SUBTYPE", 8, kind.1.into()),
        "  APPEND_PARAMETER PUS_SOURCE 16 UINT 0 0xFFFF 0 \"Who sends it.\"".into(),
    ]
}

fn constant(name: &str, bits: usize, value: u16) -> String {
    format!("  APPEND_ID_PARAMETER {name} {bits} UINT {value} {value} {value} \"Fixed.\"")
}

fn command(command: &Command) -> Vec<String> {
    let Command { name, about, apid, service, subtype, .. } = command;
    let fields = command.fields();
    let length = COMMAND_OVERHEAD + fields.iter().map(|it| it.encoding.bits() / 8).sum::<usize>();
    let mut lines = command_header(name, about, *apid, (*service, *subtype), length);
    for field in &fields {
        let name = field.name.to_uppercase();
        if let Some(value) = field.fixed() {
            lines.push(constant(&name, field.encoding.bits(), value));
            continue;
        }
        if field.encoding == Encoding::Date {
            lines.push(constant(&format!("{name}_PREAMBLE"), 8, CUC_1958.into()));
        }
        let mut about = prose(&field.about);
        let values = match (&field.encoding, field.range) {
            (Encoding::Rest(_), _) => {
                about += &format!(" Set CCSDS_LENGTH to its bytes and {} more.", length - 7);
                "\"\"".into()
            }
            (Encoding::Choice(_, states), _) => {
                format!("MIN MAX {}", states.first().map_or(0, |s| s.value))
            }
            (Encoding::Float, Some([least, most])) => {
                format!("{least:?} {most:?} {:?}", 0f64.clamp(least, most))
            }
            (_, Some([least, most])) => format!("{least} {most} {least}"),
            _ => "MIN MAX 0".into(),
        };
        lines.push(format!("  APPEND_PARAMETER {} {values} \"{about}\"", layout(field)));
        lines.push("    REQUIRED".into());
        lines.extend(details(field, ("WRITE", 65536.0)));
    }
    let place = crc_place("PARAMETER", fields.last());
    lines.push(format!("  {place} 16 UINT 0 0xFFFF 0 \"The interface fills this in.\""));
    lines
}
