//! The gateway in launch files, and the `dictionary` command.

use std::net::TcpListener;

use polhode_ground::Dictionary;
use polhode_launch::BuiltIn;

use super::bench::{free_ports, linked, quiet};
use crate::support::{Folder, Stack, assert_mentions};

/// The built-in stacks, as opposed to overlays.
pub fn stacks() -> impl Iterator<Item = &'static str> {
    let names = BuiltIn::ALL.iter().map(|file| file.name);
    names.filter(|name| Stack::load(name).build().is_ok())
}

#[test]
fn the_overlay_runs_on_every_stack_and_changes_no_message() {
    assert!(stacks().count() > 15);
    for name in stacks() {
        let stack = Stack::load(name).set("requirements=[]").set("faults=[]");
        if stack.build().unwrap().0.nodes().iter().any(|node| node.external) {
            continue;
        }
        let alone = stack.clone().set("duration=3").run();
        let linked = linked(stack, free_ports()).set("duration=3").run();
        let topics = |node: &str| {
            let node = linked.graph.nodes().iter().find(|known| known.name == node).unwrap();
            node.inputs.iter().map(|input| &linked.graph.topics()[input.topic]).collect::<Vec<_>>()
        };
        assert!(topics("ground").iter().all(|topic| !topic.is_truth()), "{name}");
        for topic in alone.graph.topics() {
            let twin = linked.graph.topics().iter().find(|t| t.name() == topic.name()).unwrap();
            let (mut before, mut after) = (Vec::new(), Vec::new());
            topic.encode(&mut before);
            twin.encode(&mut after);
            assert_eq!(before, after, "{name}: {}", topic.name());
            assert!(!topic.name().starts_with("parameters/"));
        }
    }
}

#[test]
fn bad_settings_are_refused_with_their_key_and_cure() {
    for (change, parts) in [
        ("ground.telecommand=tcp/0.0.0.0:10025", &["telecommand", "sdls", "insecure = true"][..]),
        ("ground.telecommand=udp/[::]:10025", &["telecommand", "insecure = true"]),
        ("ground.telecommand=tcp/127.0.0.1:10015", &["another port"]),
        ("ground.telemetry=10015", &["ground.telemetry"]),
        ("ground.telemetry=http/127.0.0.1:1", &["no endpoint"]),
        ("ground.playback=tcp/127.0.0.1:10015", &["ground.playback", "another port"]),
        ("ground.storage.megabytes=0", &["storage.megabytes", "0.25 to 4096"]),
        ("ground.storage.kilobytes_per_second=1e9", &["kilobytes_per_second"]),
        ("ground.apid=2047", &["ground.apid", "1 to 2046"]),
        ("ground.instructor_apid=100", &["instructor_apid", "other than"]),
        ("ground.sdls={}", &["key_file"]),
        ("ground.sdls={ key_file = 'k', spacecraft_id = 1024 }", &["sdls.spacecraft_id"]),
        ("ground.inputs.telemetry=['sim/truth']", &["simulator's own knowledge"]),
        (
            "ground.alarms=[{ signal = 'nav/attitude.rat' }]",
            &["alarms.1.signal", "nav/attitude.rate"],
        ),
        (
            "ground.alarms=[{ signal = 'nav/attitude.rate', warning = [0, '1 m'] }]",
            &["alarms.1.warning"],
        ),
        (
            "ground.alarms=[{ signal = 'ground.cut', warning = [0, 5], critical = [0, 2] }]",
            &["narrow"],
        ),
        ("controller.ranges.slop=[0.1, 1]", &["ranges.slop", "`slope`"]),
        ("controller.ranges.slope=[0, 1]", &["does not reach zero"]),
        ("controller.ranges.reaching_gain=[1, 2]", &["holds the launch value"]),
    ] {
        assert_mentions(&quiet().with("ground").set(format!("nodes.{change}")).refusal(), parts);
    }
    assert_mentions(
        &quiet().with("ground").set("epoch=2100-01-01").set("environment={}").refusal(),
        &["2094"],
    );
    // Building opens no socket, and reads no key.
    let open = quiet().with("ground").set("nodes.ground.telecommand=udp/0.0.0.0:10025");
    assert!(open.clone().set("nodes.ground.insecure=true").build().is_ok());
    assert!(open.set("nodes.ground.sdls.key_file=none").build().is_ok());
}

#[test]
fn a_taken_port_or_a_missing_key_ends_the_run_with_the_cause() {
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let stack =
        linked(quiet(), [taken.local_addr().unwrap().port(), free_ports()[0]]).set("duration=1");
    assert_mentions(
        &stack.try_run(&[]).abort.unwrap().to_string(),
        &["`ground`", "in use", "`telemetry`"],
    );
    let abort = stack.set("nodes.ground.sdls.key_file=no.key").try_run(&[]).abort.unwrap();
    assert_mentions(&abort.cause, &["cannot use the key no.key"]);
}

#[test]
fn the_dictionary_has_the_stacks_own_units_limits_and_commands() {
    let xtce =
        |stack: Stack| Dictionary::of(&stack.with("ground").build().unwrap().0).unwrap().xtce();
    let wheels = xtce(quiet().with("health-monitor"));
    let top = 6000.0 * std::f64::consts::TAU / 60.0;
    let warning = format!("<WarningRange minInclusive=\"-{0}\" maxInclusive=\"{0}\"/>", 0.8 * top);
    let range = "<ValidRange minInclusive=\"0.012\" maxInclusive=\"1.2\"/>";
    assert_mentions(&wheels, &[&warning, range, "<Unit>rad/s</Unit>", "speed_4\"", "SET_TARGET"]);
    assert_mentions(&wheels, &["\"The packet&apos;s length less 7.\""]);
    for absent in ["SET_MODE", "INJECT_FAULT", "wheels_speed_5", "sim_truth"] {
        assert!(!wheels.contains(absent), "{absent}");
    }
    let coils = xtce(Stack::load("hausat2-proposed"));
    assert!(coils.contains("SET_MODE") && !coils.contains("SET_TARGET"));
    let version =
        |xtce: &str| xtce.lines().find(|line| line.contains("<Header")).unwrap().to_owned();
    let live = quiet().set("nodes.operator={ kind = 'operator', socket = 'none' }");
    let instructed = |stack: Stack| xtce(stack.with("ground-instructor"));
    assert_eq!(version(&instructed(live)), version(&instructed(quiet())), "with the live view");
    assert_ne!(version(&wheels), version(&xtce(quiet())));
}

#[test]
fn the_command_writes_each_format_and_keeps_edited_files() {
    let folder = Folder::new();
    let dictionary =
        |more: &[&str]| folder.polhode(&[&["dictionary", "wheel-failure"], more].concat());
    let xtce = dictionary(&["--format", "xtce"]).exits(0).stdout;
    assert_eq!(xtce, dictionary(&["--with", "ground"]).exits(0).stdout);
    let cosmos =
        dictionary(&["--format", "cosmos", "--set", "nodes.ground.apid=7"]).exits(0).stdout;
    assert_mentions(&cosmos, &["APPEND_ID_ITEM CCSDS_APID 11 UINT 7 "]);

    for _ in 0..2 {
        dictionary(&["--format", "yamcs"]).exits(0);
    }
    assert_eq!(std::fs::read_to_string(folder.path("yamcs/mdb/polhode.xml")).unwrap(), xtce);
    folder.write("yamcs/etc/yamcs.yaml", "mine");
    assert_mentions(
        &dictionary(&["--format", "yamcs"]).exits(2).stderr,
        &["yamcs.yaml", "--force"],
    );
    dictionary(&["--format", "yamcs", "--force"]).exits(0);
    let secured = ["--format", "yamcs", "--set", "nodes.ground.sdls.key_file=k"];
    assert_mentions(&dictionary(&secured).exits(2).stderr, &["by UDP only"]);
}
