//! `polhode run --board`, and the crate that `polhode firmware` writes.

use polhode_launch::BuiltIn;
use polhode_onboard::firmware::link::{self, CHECK, Damaged, Receiver};
use serde_json::Value;

use super::*;

const BRIEF: &str = "duration = '20 s'\nrequirements = []\nfaults = []\ndispersions = []\n";

/// Runs `stack` under `overlay`, and gives its summary.
#[track_caller]
fn run(folder: &Folder, stack: &str, overlay: &str, options: &[&str]) -> Value {
    folder.write("overlay.toml", overlay);
    let args = ["run", stack, "--with=overlay.toml", "--out=run", "--force", "--no-report"];
    folder.polhode(&[&args, options].concat()).exits(0);
    folder.summary("run")
}

/// Gives the summary of the run on the board.
#[track_caller]
fn assert_same(
    stack: &str,
    overlay: &str,
    on_host: &[&str],
    noise: Option<u32>,
    how: &[&str],
) -> Value {
    let (folder, mut flown) = (Folder::new(), Value::Null);
    let alone = run(&folder, stack, overlay, &["--in-process"]);
    with_board(&Stack::load(stack).overlay(overlay), on_host, noise, |board| {
        flown = run(&folder, stack, overlay, &[how, &[board]].concat());
    });
    assert_eq!(flown["digest"], alone["digest"], "{stack}");
    assert!(flown["board"]["ticks"]["steps"].as_u64().unwrap() > 10);
    flown
}

#[test]
fn stacks_give_the_same_digest_with_their_flight_nodes_on_a_board() {
    for stack in ["wheel-failure", "cmg-agile", "hausat2-proposed"] {
        assert_same(stack, BRIEF, &[], None, &["--in-process"]);
    }
    let short = std::fs::read_to_string(project_path("tests/fixtures/short-mission.toml")).unwrap();
    assert_same("cubesat-mission", &short, &[], None, &["--in-process"]);
}

#[test]
fn so_they_do_as_processes_with_nodes_on_the_host_between_those_on_the_board() {
    // `b-dot` shares its topic with nodes on the board, and a bus fault is between two of those.
    let fault = "faults = [{ at = 5, until = 9, target = 'nav/field', kind = 'drop' }]";
    let overlay = BRIEF.replace("faults = []", fault);
    let flown = assert_same("cubesat-mission", &overlay, &["estimator", "b-dot"], None, &[]);
    let nodes = flown["board"]["nodes"].as_array().unwrap().iter();
    let names: Vec<_> = nodes.map(|node| node["name"].as_str().unwrap()).collect();
    assert!(names.contains(&"health") && !names.contains(&"estimator"), "{names:?}");
}

#[test]
fn an_image_can_have_the_ports_for_a_gateway_or_for_the_live_view() {
    let folder = Folder::new();
    folder.polhode(&["firmware", "cubesat-mission", "--with=ground", "--out=image"]).exits(0);
    let said = folder.polhode(&["firmware", "wheel-failure", "--live", "--out=live"]).exits(0);
    let stack =
        Stack::load("wheel-failure").set("nodes.operator = { kind = 'operator', socket = 'x' }");
    with_board(&stack, &[], None, |board| {
        folder.write("brief.toml", BRIEF);
        let mut run = folder.command(&["run", "wheel-failure", "--with=brief.toml", "--out=run"]);
        let mut run = run.args(["--live=1000", "--in-process", board]).spawn().unwrap();
        let ended = wait_for("the run's end", || {
            let summary = std::fs::read_to_string(folder.path("run/summary.json")).ok()?;
            summary.contains("\"digest\"").then(|| folder.summary("run"))
        });
        let _ = (run.kill(), run.wait());
        assert_eq!(ended["status"], "passed");
        assert_mentions(&said.stdout, &[ended["board"]["fingerprint"].as_str().unwrap()]);
    });
}

#[test]
fn noise_on_the_line_is_counted_and_changes_nothing() {
    let flown = assert_same("wheel-failure", BRIEF, &[], Some(3000), &["--in-process"]);
    for count in ["damaged_to_board", "damaged_to_host", "repeated"] {
        assert!(flown["board"][count].as_u64().unwrap() > 2, "{}", flown["board"]);
    }
}

#[test]
fn a_run_in_real_time_replays_and_its_report_has_the_boards_figures() {
    let (folder, stack) = (Folder::new(), Stack::load("wheel-failure").overlay(BRIEF));
    with_board(&stack, &[], None, |board| {
        let how = [board, "--realtime=4", "--hang-timeout=60", "--set=duration=4", "--seed=9"];
        let board = &run(&folder, "wheel-failure", BRIEF, &how)["board"];
        assert_eq!(
            (&board["counts"], &board["nodes"][0]["worst"]),
            (&"cycles".into(), &1234.into())
        );
    });
    folder.polhode(&["replay", "run"]).exits(0);
    folder.polhode(&["report", "run"]).exits(0);
    let page = std::fs::read_to_string(folder.path("run/report.html")).unwrap();
    assert_mentions(&page, &["50.0 KiB: stack 9.0 KiB", "1234,1234]"]);
}

#[test]
fn the_image_of_another_stack_is_refused_before_anything_is_written() {
    let folder = Folder::new();
    with_board(&Stack::load("wheel-failure"), &[], None, |board| {
        for stack in
            [&["cmg-agile"][..], &["wheel-failure", "--set=spacecraft.wheels.1.max_torque=1"]]
        {
            let said = folder.polhode(&[&["run", board, "--out=run"], stack].concat()).exits(2);
            assert_mentions(&said.stderr, &["fingerprint", "polhode firmware"]);
        }
    });
    folder.write("text.elf", "text");
    for (board, cause) in
        [("usb", "qemu:IMAGE"), ("qemu:text.elf", "no ELF"), ("serial:x", "open x")]
    {
        let said =
            folder.polhode(&["run", "wheel-failure", "--board", board, "--out=run"]).exits(2);
        assert_mentions(&said.stderr, &[cause]);
    }
    assert!(!folder.path("run").exists());
}

#[test]
fn every_built_in_stack_with_a_flight_node_has_firmware_with_only_its_own_kinds() {
    let folder = Folder::new();
    for stack in BuiltIn::ALL.iter().filter(|file| file.is_stack()) {
        let said = folder.polhode(&["firmware", stack.name, "--out", stack.name]);
        assert!(said.code == Some(0) || said.stderr.contains("no flight node"), "{}", said.stderr);
    }
    let source = std::fs::read_to_string(folder.path("cmg-agile/src/lib.rs")).unwrap();
    assert!(source.contains("\"cmg-steering\"") && !source.contains("b-dot"), "{source}");
    for (option, cause) in [
        ("--on-host=plant", "would not go on the board"),
        ("--ram=99999", "has 4032 KiB"),
        ("--ram=32", "leaves nothing"),
        ("--nodes=nowhere", "nowhere/Cargo.toml"),
        ("--with=ground", "replace it with --force"),
    ] {
        let said = folder.polhode(&["firmware", "cmg-agile", "--out=cmg-agile", option]).exits(2);
        assert_mentions(&said.stderr, &[cause]);
    }
}

#[test]
fn a_frame_is_cobs_and_no_flipped_bit_gives_another() {
    let framed = |bytes: &[u8]| {
        let mut line = Vec::new();
        link::send(&mut [bytes, &[0; CHECK]].concat(), &mut |part| line.extend(part));
        line
    };
    // The check value of CRC-32C is 0xE3069283.
    assert_eq!(framed(b"123456789"), b"\x00\x0e123456789\x83\x92\x06\xe3\x00");
    let mut receiver = Receiver::new(600);
    let mut frames = |line: &[u8]| -> Vec<_> {
        line.iter().filter_map(|&byte| Some(receiver.push(byte)?.map(<[u8]>::to_vec))).collect()
    };
    for length in 1..=600 {
        for bytes in [vec![7; length], (0..length).map(|it| (it % 255) as u8).collect()] {
            assert_eq!(frames(&framed(&bytes)), [Ok(bytes)]);
        }
    }
    assert_eq!(frames(&framed(&[7; 700])), [Err(Damaged)]);
    let bytes: Vec<_> = (0..300).map(|it| (it % 7) as u8).collect();
    for bit in 0..8 * framed(&bytes).len() {
        let mut line = framed(&bytes);
        line[bit / 8] ^= 1 << (bit % 8);
        let found = frames(&[line, framed(&bytes)].concat());
        assert!(found.contains(&Err(Damaged)) && found.last() == Some(&Ok(bytes.clone())));
        assert!(found.iter().flatten().all(|frame| *frame == bytes));
    }
}

#[test]
fn a_plan_that_is_damaged_is_refused_and_a_main_of_ones_own_is_kept() {
    let ((graph, _), catalog) = (Stack::load("wheel-failure").build().unwrap(), polhode::catalog());
    let firmware = polhode_user_code::Firmware::new(&graph, &catalog, &[]).unwrap();
    firmware.with_image(|image| {
        for byte in 0..image.plan.len() {
            let mut plan = image.plan.to_vec();
            plan[byte] ^= 1;
            let damaged = polhode_onboard::firmware::Image { plan: &plan, ..*image };
            let cause = polhode_onboard::firmware::Nodes::check(&damaged).unwrap_err();
            assert_mentions(&cause.to_string(), &["damaged"]);
        }
    });

    let (folder, write) = (Folder::new(), ["firmware", "wheel-failure", "--out=image", "--force"]);
    folder.polhode(&write).exits(0);
    folder.write("image/src/main.rs", "mine");
    assert_mentions(&folder.polhode(&write).exits(2).stderr, &["main.rs is your own", "--main"]);
}
