//! A configuration folder for Yamcs 5.12. It needs no Java code beyond the stock server.

use serde_json::json;

use super::{Dictionary, Event, SYSTEM};
use crate::link::sdls::MAX_FRAME;
use crate::link::{Endpoint, Links};
use crate::packet::MAX_REPORT;
use crate::time::CUC_1970;

const PROCESSOR: &str = "\
realtime:
  services:
    - class: org.yamcs.StreamTmPacketProvider
    - class: org.yamcs.StreamTcCommandReleaser
    - class: org.yamcs.algorithms.AlgorithmManager
  config:
    subscribeAll: true
    alarm: {parameterCheck: true, parameterServer: enabled}
Archive:
  services:
    - class: org.yamcs.tctm.ReplayService
ArchiveRetrieval:
  services:
    - class: org.yamcs.tctm.ReplayService
ParameterArchive:
  services:
    - class: org.yamcs.tctm.ReplayService
";

/// Yamcs finds the time in a time report only if it is told to correlate, and for that it wants a
/// stream of frames. None comes.
const STREAMS: &str = "create stream good_frames (seq long)\n";

/// Yamcs's spelling.
const CRC: &str = "errorDetection: {type: CRC-16-CCIIT}";

pub fn write(dictionary: &Dictionary, http_port: u16) -> Result<Vec<(String, String)>, String> {
    let server = format!(
        "\
# Anyone who reaches this server can command the spacecraft: set up logins before changing `address`.
services:
  - class: org.yamcs.http.HttpServer
    args: {{address: 127.0.0.1, port: {http_port}}}
dataDir: data
instances: [{SYSTEM}]
"
    );
    let templates =
        Event::all().map(|it| json!({ "eventId": it.name(), "template": it.facts().2 }));
    let templates: Vec<_> = templates.collect();
    Ok(vec![
        ("etc/yamcs.yaml".into(), server),
        (format!("etc/yamcs.{SYSTEM}.yaml"), instance(&dictionary.links, dictionary.stack.apid)?),
        ("etc/processor.yaml".into(), PROCESSOR.into()),
        ("etc/streams.sql".into(), STREAMS.into()),
        ("etc/events.json".into(), format!("{:#}\n", json!(templates))),
        (format!("mdb/{SYSTEM}.xml"), dictionary.xtce()),
    ])
}

fn downlink(name: &str, stream: &str, down: Endpoint, is_live: bool) -> String {
    let class = match down.is_udp {
        true => format!("class: org.yamcs.tctm.UdpTmDataLink\n    maxLength: {MAX_REPORT}"),
        false => format!(
            "class: org.yamcs.tctm.TcpTmDataLink
    host: \"{}\"
    packetInputStreamClassName: org.yamcs.tctm.CcsdsPacketInputStream
    packetInputStreamArgs: {{maxPacketLength: {MAX_REPORT}}}",
            down.host()
        ),
    };
    format!(
        "  - name: {name}
    stream: {stream}
    {class}
    port: {port}
    updateSimulationTime: {is_live}
    packetPreprocessorClassName: org.yamcs.pus.PusPacketPreprocessor
    packetPreprocessorArgs:
      {CRC}
      timeEncoding: {{type: CUC, epoch: TAI}}
      checkSequence: {is_live}
      performTimeCorrelation: true
",
        port = down.address.port()
    )
}

fn instance(links: &Links, apid: u16) -> Result<String, String> {
    let mut downlinks = downlink("telemetry", "tm_realtime", links.telemetry, true);
    downlinks.extend(links.playback.map(|down| downlink("playback", "tm_dump", down, false)));
    let telecommand = telecommand(links, apid)?;
    Ok(format!(
        "\
# Mission time follows the packets, whatever the run's epoch and pace.
timeService:
  class: org.yamcs.time.SimulationTimeService
services:
  - class: org.yamcs.archive.XtceTmRecorder
  - class: org.yamcs.archive.AlarmRecorder
  - class: org.yamcs.archive.EventRecorder
  - class: org.yamcs.archive.CommandHistoryRecorder
  - class: org.yamcs.archive.ReplayServer
  - class: org.yamcs.parameter.ParameterRetrievalService
  - class: org.yamcs.ProcessorCreatorService
    args: {{name: realtime, type: realtime}}
  - class: org.yamcs.pus.PusEventDecoder
    args:
      eventIdParameter: /{SYSTEM}/event_id
      eventTemplateFile: etc/events.json
      dumpStreams: [tm_dump]
mdb:
  - type: xtce
    args: {{file: mdb/{SYSTEM}.xml}}
streamConfig:
  tm: [{{name: tm_realtime, processor: realtime}}, {{name: tm_dump}}]
  tc: [{{name: tc_realtime, processor: realtime}}]
  cmdHist: [cmdhist_realtime, cmdhist_dump]
  event: [events_realtime, events_dump]
  parameterAlarm: [alarms_realtime]
  sqlFile: etc/streams.sql
dataLinks:
{downlinks}  - name: telecommand
{telecommand}
"
    ))
}

fn telecommand(links: &Links, apid: u16) -> Result<String, String> {
    let up = links.telecommand;
    let address = format!("    host: \"{}\"\n    port: {}", up.host(), up.address.port());
    let packets = |indent: usize| {
        let lines = [
            "stream: tc_realtime".into(),
            "commandPostprocessorClassName: org.yamcs.pus.PusCommandPostprocessor".into(),
            "commandPostprocessorArgs:".into(),
            format!("  {CRC}"),
            format!("  pus11Apid: {apid}"),
            format!("  timeEncoding: {{pfield: {CUC_1970:#x}, implicitPfield: false}}"),
        ];
        lines.map(|line: String| format!("{:indent$}{line}", "")).join("\n")
    };
    let Some(sdls) = &links.sdls else {
        let protocol = if up.is_udp { "Udp" } else { "Tcp" };
        return Ok(format!(
            "    class: org.yamcs.tctm.{protocol}TcDataLink\n{address}\n{}",
            packets(4)
        ));
    };
    if !up.is_udp {
        return Err(format!(
            "Yamcs sends secured frames by UDP only; set `telecommand` to udp/{}",
            up.address
        ));
    }
    // The folder names the key and holds no copy, so that it can be shared.
    let key =
        std::path::absolute(&sdls.key_file).map_err(|error| format!("`key_file`: {error}"))?;
    Ok(format!(
        "    class: org.yamcs.tctm.ccsds.UdpTcFrameLink
{address}
    spacecraftId: {spacecraft}
    maxFrameLength: {MAX_FRAME}
    errorDetection: CRC16
    encryption:
      - spi: {spi}
        class: org.yamcs.security.sdls.SecurityAssociationAes256Gcm128Factory
        args: {{keyFile: {key}}}
    virtualChannels:
      - vcId: 0
        service: PACKET
        encryptionSpi: {spi}
        useCop1: false
{packets}",
        spacecraft = sdls.spacecraft_id,
        spi = sdls.spi,
        key = json!(key.to_string_lossy()),
        packets = packets(8),
    ))
}
