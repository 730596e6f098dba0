//! Yamcs, the COSMOS library and `space_packet_parser`, each run as it is published.

use std::collections::BTreeMap;
use std::path::PathBuf;

use polhode_ground::Dictionary;
use polhode_interfaces::messages::{AttitudeEstimate, ModeCommand, ParameterValues};
use polhode_interfaces::{Name, Time};
use polhode_node::{Failure, Node, Output, Refusal, Role, Setup};
use serde_json::{Value, json};

use super::bench::{Bench, linked, quiet};
use super::settings::stacks;
use crate::support::{Finished, Folder, Stack, ground_python, program, project_path, wait_for};

#[track_caller]
pub fn java() -> Option<PathBuf> {
    program(&["java"], "install Java 17 or later (`apt install default-jre-headless`)")
}

/// Runs a script of this folder in `folder`. It must succeed, and this gives what it printed.
#[track_caller]
pub fn peer(script: &str, folder: &Folder, args: &[&str]) -> Option<String> {
    let mut python = ground_python()?;
    python.arg("-B").arg(project_path("tests/ground").join(script)).args(args);
    python.current_dir(folder.path("")).env("POLHODE", env!("CARGO_BIN_EXE_polhode"));
    Some(Finished::from(python.output().unwrap()).exits(0).stdout)
}

#[test]
#[ignore = "needs Java and Yamcs"]
fn yamcs_operates_the_spacecraft_and_the_recording_replays() {
    java().and_then(|_| peer("yamcs_operations.py", &Folder::new(), &[]));
}

#[test]
#[ignore = "needs Java and Yamcs"]
fn yamcss_secured_frames_are_accepted_and_no_others() {
    java().and_then(|_| peer("yamcs_sdls.py", &Folder::new(), &[]));
}

#[test]
#[ignore = "needs Java and Yamcs"]
fn what_happens_between_two_passes_and_a_reboot_reaches_yamcss_archive() {
    let printed = java().and_then(|_| peer("yamcs_passes.py", &Folder::new(), &[]));
    println!("{}", printed.unwrap_or_default());
}

/// As long as a name can be.
const TEXT: &str = "Thirty-two bytes, ending in: é!";

/// Publishes text.
struct Talker(Output<ModeCommand>);

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct NoSettings {}

impl Node for Talker {
    const KIND: &str = "talker";
    const ROLE: Role = Role::Flight;
    type Settings = NoSettings;

    fn new(_: NoSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self(setup.output("text", "talk/{node}")))
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.0.put(ModeCommand { name: Name::new(TEXT).unwrap() });
        Ok(())
    }
}

/// Names that are markup, names that differ only by what a dictionary cannot keep, and more modes
/// than a byte can number.
fn awkward() -> Stack {
    let more: String = (0..300).map(|number| format!("'m{number}', ")).collect();
    quiet().with("health-monitor").kind::<Talker>().overlay(&format!(
        r#"
        nodes.'<%= "1" %>&'.kind = "talker"
        nodes.'a b'.kind = "talker"
        nodes.'A-b'.kind = "talker"
        [nodes.modes]
        kind = "mode-manager"
        names = ["</a> 'x'", "safe", "SAFE", {more}"태양"]
        inputs.commands = ["commands/ground/mode"]
        "#,
    ))
}

const ALARM: &str = "nodes.ground.alarms=[{ signal = 'nav/attitude.attitude.w', warning = [0, 0.5], critical = [-2, 2] }]";

#[test]
#[ignore = "needs Python"]
fn cosmos_and_space_packet_parser_load_the_dictionaries_and_decode_the_packets() {
    let folder = Folder::new();
    let write = |name: &str, stack: Stack| {
        let (graph, _) = stack.build().unwrap();
        folder.write(&format!("{name}.xml"), Dictionary::of(&graph).unwrap().xtce());
        folder.write(&format!("{name}.txt"), Dictionary::of(&graph).unwrap().cosmos());
    };
    stacks().for_each(|name| write(name, Stack::load(name).with("ground")));
    if ground_python().is_none() {
        return;
    }
    let mut bench = Bench::new(
        awkward,
        &[ALARM, "nodes.ground.instructor_apid=101", "nodes.ground.interval=20"],
    );
    write(
        "live",
        linked(awkward(), bench.ports).set(ALARM).set("nodes.ground.instructor_apid=101"),
    );
    let printed = std::thread::scope(|scope| {
        let script = scope.spawn(|| peer("cosmos_and_xtce.py", &folder, &[]).unwrap());
        // Time stands still while the script loads the dictionaries.
        let is_ready = || folder.path("loaded").exists() || script.is_finished();
        wait_for("the dictionaries to load", || is_ready().then_some(()));
        bench.until("the script", |_| script.is_finished().then_some(()));
        script.join().unwrap()
    });

    // By reader and packet.
    let seen: BTreeMap<String, BTreeMap<String, Value>> =
        serde_json::from_str(printed.lines().last().unwrap()).unwrap();
    assert_eq!(seen.len(), 2);
    let estimates = bench.messages::<AttitudeEstimate>("nav/attitude");
    for packets in seen.values() {
        let packet = &packets["NAV_ATTITUDE"];
        let [seconds, fraction] =
            ["time_seconds", "time_fraction"].map(|name| packet[name].as_f64().unwrap());
        let time = seconds - f64::from(0x7fe8_17a5) + fraction / 65536.0;
        let (_, estimate) = estimates.iter().find(|(at, _)| (at - time).abs() < 1e-5).unwrap();
        assert_eq!(packet["nav_attitude_attitude_w"], json!(estimate.attitude.to_array()[0]));
        assert_eq!(packet["nav_attitude_rate_z"], json!(estimate.rate.z));
        assert_eq!(packets["VALUE_CONTROLLER_SLOPE"]["controller_slope"], json!(0.2));
        assert_eq!(packets["MODE"]["mode_name"], "태양");
        assert_eq!(packets["MODE_CHANGED"]["event_mode"], "태양");
        assert_eq!(packets["TALK_A_B_2"]["talk_a_b_name_2"], TEXT);
    }
    assert_eq!(bench.latest::<ParameterValues>("parameters/controller").value[0], 0.2);
}
