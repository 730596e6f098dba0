//! XTCE 1.2 (CCSDS 660.0-B). Every value is a flat scalar, since some readers take nothing else.

use std::io;

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesStart, BytesText, Event};

use super::telemetry::{self, Family};
use super::{Command, Dictionary, Encoding, Field, SYSTEM, Severity};
use crate::time::CUC_1958;

/// How long the ground waits to hear that a command is accepted, in seconds.
const ACCEPTANCE_WINDOW: u64 = 30;

/// And at least this long to hear that it is complete, since it may be tagged for weeks ahead.
const COMPLETION_WINDOW: u64 = 30 * 86_400;

/// The name of the last field of every packet.
const CRC: &str = "crc";

/// An element, whose text and attributes are escaped when it is written.
struct Xml {
    start: BytesStart<'static>,
    text: String,
    children: Vec<Xml>,
}

/// `xml!("Name", attribute = value)`. The name is a format string.
macro_rules! xml {
    ($name:literal $(, $key:ident = $value:expr)*) => {{
        let attributes: &[(&str, String)] = &[$((stringify!($key), legal(&$value.to_string()))),*];
        let attributes = attributes.iter().map(|(key, value)| (*key, value.as_str()));
        let start = BytesStart::new(format!($name)).with_attributes(attributes);
        Xml { start, text: String::new(), children: Vec::new() }
    }};
}

/// One line, of characters that XML 1.0 can hold.
fn legal(text: &str) -> String {
    text.replace(|c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}'), " ")
}

impl Xml {
    fn with(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    fn text(self, text: &str) -> Self {
        Self { text: legal(text), ..self }
    }

    /// `None` if it is empty, which the schema seldom allows.
    fn filled(self) -> Option<Self> {
        (!self.children.is_empty()).then_some(self)
    }

    fn write(&self, out: &mut Writer<Vec<u8>>) -> io::Result<()> {
        let Self { start, text, children } = self;
        if children.is_empty() && text.is_empty() {
            return out.write_event(Event::Empty(start.borrow()));
        }
        out.write_event(Event::Start(start.borrow()))?;
        if !text.is_empty() {
            out.write_event(Event::Text(BytesText::new(text)))?;
        }
        children.iter().try_for_each(|child| child.write(out))?;
        out.write_event(Event::End(start.to_end()))
    }
}

pub fn write(dictionary: &Dictionary) -> String {
    let (namespace, version) = ("http://www.omg.org/spec/XTCE/20180204", dictionary.checksum);
    let root = xml!("SpaceSystem", name = SYSTEM, xmlns = namespace)
        .with([xml!("Header", version = version, validationStatus = "Working")])
        .with([telemetry(dictionary), commands(dictionary)]);
    let mut out = Writer::new_with_indent(Vec::new(), ' ', 2);
    let head = out.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)));
    head.and_then(|()| root.write(&mut out)).expect("memory takes every write");
    String::from_utf8(out.into_inner()).expect("it was made of text") + "\n"
}

fn telemetry(dictionary: &Dictionary) -> Xml {
    let header = telemetry::header();
    let own = telemetry::fields(&dictionary.families).into_values();
    let own = own.filter(|field| !header.contains(field));
    let crc = Field::new(CRC, Encoding::Unsigned(16), "Of all that comes before.");
    let fields: Vec<_> = header.iter().chain(own).chain([&crc]).collect();
    let types = fields.iter().map(|field| data_type("Parameter", &field.name, field));
    let parameters = fields.iter().map(|Field { name, about, .. }| {
        xml!(
            "Parameter",
            name = name,
            parameterTypeRef = format!("{name}_type"),
            shortDescription = about
        )
    });
    let (primary, secondary) = header.split_at(telemetry::PRIMARY_FIELDS);
    let root = container("CCSDSPacket", "The header of every packet.", true, primary);
    let has_secondary = xml!("Comparison", parameterRef = "ccsds_secondary_header", value = 1);
    let pus = container("PUSPacket", "The header of all but time reports.", true, secondary)
        .with([base("CCSDSPacket", [has_secondary])]);
    let packets = dictionary.families.iter().flat_map(|one| family(one, dictionary.stack.apid));
    xml!("TelemetryMetaData").with([
        xml!("ParameterTypeSet").with(types),
        xml!("ParameterSet").with(parameters),
        xml!("ContainerSet").with([root, pus]).with(packets),
    ])
}

fn family(family: &Family, apid: u16) -> Vec<Xml> {
    let Family { name, about, kind: (service, subtype), fields, members } = family;
    let kind = [
        xml!("Comparison", parameterRef = "ccsds_apid", value = apid),
        xml!("Comparison", parameterRef = "pus_service", value = service),
        xml!("Comparison", parameterRef = "pus_subtype", value = subtype),
    ];
    let parent = match family.is_time_report() {
        true => base(
            "CCSDSPacket",
            [xml!("Comparison", parameterRef = "ccsds_secondary_header", value = 0)],
        ),
        false => base("PUSPacket", kind),
    };
    let own = container(name, about, !members.is_empty(), fields).with([parent]);
    let members = members.iter().map(|(id, report)| {
        let key = fields.last().map_or("", |field| &field.name);
        let id = xml!("Comparison", parameterRef = key, value = id, useCalibratedValue = "false");
        container(&report.name, &report.about, false, &report.fields).with([base(name, [id])])
    });
    std::iter::once(own).chain(members).collect()
}

fn container(name: &str, about: &str, is_abstract: bool, fields: &[Field]) -> Xml {
    let names = fields.iter().flat_map(|field| {
        [(field.encoding == Encoding::Date).then_some("time_preamble"), Some(&*field.name)]
    });
    let names = names.flatten().chain((!is_abstract).then_some(CRC));
    let entries = names.map(|name| xml!("ParameterRefEntry", parameterRef = name));
    xml!("SequenceContainer", name = name, abstract = is_abstract, shortDescription = about)
        .with([xml!("EntryList").with(entries)])
}

fn base(name: &str, comparisons: impl IntoIterator<Item = Xml>) -> Xml {
    let criteria = xml!("RestrictionCriteria").with([xml!("ComparisonList").with(comparisons)]);
    xml!("BaseContainer", containerRef = name).with([criteria])
}

/// `role` is `Parameter` or `Argument`.
fn data_type(role: &str, name: &str, field: &Field) -> Xml {
    let bits = field.encoding.bits();
    let unit =
        xml!("UnitSet").with((!field.unit.is_empty()).then(|| xml!("Unit").text(&field.unit)));
    let unsigned = xml!("IntegerDataEncoding", sizeInBits = bits, encoding = "unsigned");
    let is_float = field.encoding == Encoding::Float;
    let band = |tag: &str, band: Option<[f64; 2]>| {
        band.map(|[least, most]| match is_float {
            true => xml!(
                "{tag}",
                minInclusive = format!("{least:?}"),
                maxInclusive = format!("{most:?}")
            ),
            false => xml!("{tag}", minInclusive = least, maxInclusive = most),
        })
    };
    let bands = [band("WarningRange", field.warning), band("CriticalRange", field.critical)];
    let bands = xml!("StaticAlarmRanges").with(bands.into_iter().flatten()).filled();
    let range = xml!("ValidRangeSet").with(band("ValidRange", field.range)).filled();
    let limits = range.or(xml!("DefaultAlarm").with(bands).filled());
    match &field.encoding {
        Encoding::Unsigned(_) => {
            xml!("Integer{role}Type", name = format!("{name}_type"), signed = "false")
                .with([unit, unsigned])
                .with(limits)
        }
        Encoding::Signed => {
            xml!("Integer{role}Type", name = format!("{name}_type"), signed = "true").with([
                unit,
                xml!("IntegerDataEncoding", sizeInBits = bits, encoding = "twosComplement"),
            ])
        }
        Encoding::Date => {
            let code = xml!("IntegerDataEncoding", sizeInBits = bits - 8, encoding = "unsigned");
            xml!("AbsoluteTime{role}Type", name = format!("{name}_type")).with([
                xml!("Encoding", units = "seconds", scale = 1.0 / 65536.0, offset = 0).with([code]),
                xml!("ReferenceTime").with([xml!("Epoch").text("TAI")]),
            ])
        }
        &Encoding::Rest(others) => {
            let size = match role {
                // Yamcs then takes the argument at any size.
                "Argument" => xml!("FixedValue").text("-1"),
                _ => xml!("DynamicValue").with([
                    xml!("ParameterInstanceRef", parameterRef = "ccsds_length"),
                    xml!("LinearAdjustment", slope = 8, intercept = 8 * (7 - others as i32)),
                ]),
            };
            xml!("Binary{role}Type", name = format!("{name}_type"))
                .with([unit, xml!("BinaryDataEncoding").with([xml!("SizeInBits").with([size])])])
        }
        Encoding::Float => {
            xml!("Float{role}Type", name = format!("{name}_type"), sizeInBits = "64")
                .with([
                    unit,
                    xml!("FloatDataEncoding", sizeInBits = "64", encoding = "IEEE754_1985"),
                ])
                .with(limits)
        }
        Encoding::Choice(_, states) => {
            let labels =
                states.iter().map(|s| xml!("Enumeration", value = s.value, label = s.label));
            let alarms = states.iter().filter_map(|state| {
                let level = if state.alarm? == Severity::Warning { "warning" } else { "critical" };
                Some(xml!("EnumerationAlarm", alarmLevel = level, enumerationLabel = state.label))
            });
            let alarms = xml!("EnumerationAlarmList").with(alarms).filled();
            xml!("Enumerated{role}Type", name = format!("{name}_type"))
                .with([unit, unsigned, xml!("EnumerationList").with(labels)])
                .with(xml!("DefaultAlarm").with(alarms).filled())
        }
        Encoding::Text(_) => {
            let size = xml!("Fixed").with([xml!("FixedValue").text(&bits.to_string())]);
            let size = xml!("SizeInBits").with([size, xml!("TerminationChar").text("00")]);
            xml!("String{role}Type", name = format!("{name}_type"))
                .with([unit, xml!("StringDataEncoding", encoding = "UTF-8").with([size])])
        }
    }
}

fn commands(dictionary: &Dictionary) -> Xml {
    let header = [("apid", 11), ("service", 8), ("subtype", 8)];
    let header =
        header.map(|(name, bits)| Field::new(name, Encoding::Unsigned(bits), "In the header."));
    let all = dictionary.commands.iter().map(|command| (&*command.name, command.fields()));
    let types = all.chain([("TELECOMMAND", header.to_vec())]).flat_map(|(command, fields)| {
        let fields = fields.into_iter().filter(|field| field.fixed().is_none());
        fields.map(move |f| data_type("Argument", &format!("{command}_{}", f.name), &f))
    });

    // The ground system fills in the count and the length, and appends the CRC.
    let entries = xml!("EntryList").with([
        fixed("version_type_and_flag", 3, 5),
        xml!("ArgumentRefEntry", argumentRef = "apid"),
        fixed("sequence", 0xc000, 16),
        fixed("length", 0, 16),
        fixed("pus_version_and_acknowledgements", 0x29, 8),
        xml!("ArgumentRefEntry", argumentRef = "service"),
        xml!("ArgumentRefEntry", argumentRef = "subtype"),
        fixed("source", 0, 16),
    ]);
    // A time-tagged command may complete at the very end of the run.
    let completion_window =
        ACCEPTANCE_WINDOW + COMPLETION_WINDOW.max(dictionary.stack.duration as u64);
    let verifiers =
        [verifier("Accepted", 1, ACCEPTANCE_WINDOW), verifier("Complete", 7, completion_window)];
    let root = xml!("MetaCommand", name = "TELECOMMAND", abstract = "true")
        .with(arguments("TELECOMMAND", &header))
        .with([xml!("CommandContainer", name = "TELECOMMAND").with([entries])])
        .with([xml!("VerifierSet").with(verifiers)]);
    xml!("CommandMetaData").with([
        xml!("ArgumentTypeSet").with(types),
        xml!("MetaCommandSet").with([root]).with(dictionary.commands.iter().map(command)),
    ])
}

fn command(command: &Command) -> Xml {
    let Command { name, apid, service, subtype, .. } = command;
    let header = [("apid", *apid), ("service", (*service).into()), ("subtype", (*subtype).into())];
    let header = header.map(|(name, value)| {
        xml!("ArgumentAssignment", argumentName = name, argumentValue = value)
    });
    let fields = command.fields();
    let entries = fields.iter().flat_map(|field| {
        let is_date = field.encoding == Encoding::Date;
        let preamble =
            is_date.then(|| fixed(&format!("{}_preamble", field.name), CUC_1958.into(), 8));
        preamble.into_iter().chain([match field.fixed() {
            Some(value) => fixed(&field.name, value, field.encoding.bits()),
            None => xml!("ArgumentRefEntry", argumentRef = field.name),
        }])
    });
    let entries = xml!("EntryList").with(entries);
    xml!("MetaCommand", name = name, shortDescription = command.about)
        .with([xml!("BaseMetaCommand", metaCommandRef = "TELECOMMAND")
            .with([xml!("ArgumentAssignmentList").with(header)])])
        .with(arguments(name, &fields))
        .with([xml!("CommandContainer", name = format!("{name}_packet"))
            .with([entries, xml!("BaseContainer", containerRef = "TELECOMMAND")])])
}

fn arguments(command: &str, fields: &[Field]) -> Option<Xml> {
    let argument = |Field { name, about, .. }: &Field| {
        xml!(
            "Argument",
            name = name,
            argumentTypeRef = format!("{command}_{name}_type"),
            shortDescription = about
        )
    };
    xml!("ArgumentList")
        .with(fields.iter().filter(|it| it.fixed().is_none()).map(argument))
        .filled()
}

fn fixed(name: &str, value: u16, bits: usize) -> Xml {
    let digits = 2 * bits.div_ceil(8);
    xml!(
        "FixedValueEntry",
        name = name,
        binaryValue = format!("{value:0digits$X}"),
        sizeInBits = bits
    )
}

/// XTCE cannot compare a report with the count that a command was sent with, so this is for Yamcs.
fn verifier(stage: &str, subtype: u8, window: u64) -> Xml {
    let inputs = [
        ("/yamcs/cmd/arg/apid", "sentApid"),
        ("/yamcs/cmdHist/ccsds-seqcount", "sentCount"),
        ("request_apid", "reportedApid"),
        ("request_count", "reportedCount"),
        ("pus_subtype", "subtype"),
        ("failure_code", "code"),
        ("pus_service", "reportType"),
    ];
    let inputs = inputs.map(|(from, name)| {
        xml!("InputParameterInstanceRef", parameterRef = from, inputName = name)
    });
    let code = format!("org.yamcs.pus.Pus1Verifier({{stage: {subtype}, template: \"{{code}}\"}})");
    let algorithm = xml!("CustomAlgorithm", name = format!("verify_{stage}")).with([
        xml!("AlgorithmText", language = "Java").text(&code),
        xml!("InputSet").with(inputs),
    ]);
    let window = xml!(
        "CheckWindow",
        timeToStopChecking = format!("PT{window}S"),
        timeWindowIsRelativeTo = "commandRelease"
    );
    xml!("{stage}Verifier").with([algorithm, window])
}
