//! Launch files and the command line: what runs, what is refused, and with which words.

use polhode_launch::BuiltIn;

use crate::support::*;

const OPEN_LOOP: &str = include_str!("fixtures/open-loop.toml");

fn digest(folder: &Folder, args: &[&str]) -> serde_json::Value {
    folder.polhode(&[&["run", "--in-process", "--out=run", "--force"], args].concat()).exits(0);
    folder.summary("run")["digest"].clone()
}

#[test]
fn every_built_in_stack_wires_and_has_a_title() {
    for file in BuiltIn::ALL {
        assert!(!file.title().is_empty(), "{} does not start with a comment", file.name);
        if file.is_stack() {
            Stack::load(file.name).build().unwrap_or_else(|refusal| panic!("{refusal}"));
        }
    }
}

#[test]
fn the_smallest_launch_file_runs_and_exports_its_truth() {
    let folder = Folder::new();
    folder.write("open loop.toml", OPEN_LOOP);
    folder.polhode(&["run", "open loop.toml", "--out", "run"]).exits(0);
    let truth =
        Table::parse(&folder.polhode(&["export", "run", "--topic", "sim/truth"]).exits(0).stdout);
    let times = truth.column("t_s");
    assert_eq!((times.len(), times[0], times[600]), (601, 0.0, 60.0));
    assert_eq!(truth.column("rate.x")[0], 4.0_f64.to_radians());
    assert_eq!(truth.column("position.x")[0], 6_878_137.0);
    assert_near(
        truth.column("wheel_speed.1")[0],
        100.0 * std::f64::consts::TAU / 60.0,
        1e-14,
        "rpm",
    );
    let is_absent = |name: &str| !truth.names.iter().any(|column| column == name);
    assert!(["wheel_speed.3", "gimbal_angle.1", "magnetic_field.x"].map(is_absent) == [true; 3]);
}

#[test]
fn a_bad_file_is_refused_with_its_line_key_and_cure_before_anything_starts() {
    let inertia = "[[200, 5, -3], [5, 300, 8], [-3, 8, 400]]";
    let script = "period = \"100 ms\"\nsteps";
    for (good, bad, expected) in [
        ("seed = 1", "sede = 1", &["sede: unknown key", "did you mean `seed`"][..]),
        ("seed = 1", "seed = 0,5", &["seed", "decimal comma"]),
        ("format = 1", "format = 2", &["format", "reads format 1"]),
        ("\"60 s\"", "60 s", &["duration", "in quotes: \"60 s\""]),
        ("\"60 s\"", "\"60 kg\"", &["duration", "wrong dimension", "`s`"]),
        ("\"60 s\"", "“60 s”", &["duration", "straight quotes"]),
        ("\"60 s\"", "-1", &["duration", "zero or more"]),
        ("\"60 s\"", "nan", &["duration", "finite"]),
        ("\"1 deg/s\"", "\"1,5 deg/s\"", &["spacecraft.rate.2", "decimal comma"]),
        ("\"1 deg/s\", ", "", &["spacecraft.rate", "found 2 items; write 3"]),
        ("[1, 0, 0, 0]", "[0, 0, 0, 0]", &["spacecraft.attitude", "length 1"]),
        ("[0, 0.6, 0.8]", "[0, 0, 0]", &["spacecraft.wheels.2.axis", "zero length"]),
        ("speed = \"100", "sped = \"100", &["spacecraft.wheels.1.sped", "`speed`"]),
        (inertia, "[1, 1, 3]", &["spacecraft.inertia"]),
        ("\"point-mass\"", "\"pointmass\"", &["orbit.gravity", "`point-mass`"]),
        ("\"wheel-script\"", "\"wheelscript\"", &["nodes.script.kind", "`wheel-script`"]),
        (script, "peroid = 1\nsteps", &["nodes.script.peroid", "`period`"]),
        (script, "period = \"150 ms\"\nsteps", &["150 ms", "of 100 ms", "100 ms or 200 ms"]),
        (script, "period = \"10 ms\"\nsteps", &["10 ms", "`plant`; use 100 ms"]),
        (script, "period = 0\nsteps", &["nodes.script.period", "use 100 ms"]),
    ] {
        let folder = Folder::new();
        folder.write("bad.toml", OPEN_LOOP.replacen(good, bad, 1));
        let line = 1 + OPEN_LOOP[..OPEN_LOOP.find(good).unwrap()].matches('\n').count();
        let stderr = folder.polhode(&["run", "bad.toml"]).exits(2).stderr;
        assert_mentions(&stderr, &[&format!("bad.toml:{line}: ")]);
        assert_mentions(&stderr, expected);
        assert!(!folder.path("runs").exists());
    }
}

#[test]
fn a_file_gives_one_result_however_it_was_saved() {
    let folder = Folder::new();
    folder.write("clean.toml", OPEN_LOOP);
    let expected = digest(&folder, &["clean.toml"]);
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let crlf = format!("\u{feff}{}", OPEN_LOOP.replace('\n', "\r\n"));
    let variants: [Vec<u8>; 7] = [
        utf16(&crlf, u16::to_le_bytes),
        utf16(&crlf, u16::to_be_bytes),
        utf16(OPEN_LOOP, u16::to_le_bytes),
        crlf.into(),
        OPEN_LOOP.replace(" = ", "\t=   ").replace("\n[", "\n  [").into(),
        OPEN_LOOP.replace(" deg/s", "°/s").replace("100 ms", "100000 µs").into(),
        OPEN_LOOP
            .replace("rpm", "RPM")
            .replace("\"plant", "\"Plant")
            .replace("point-", "Point-")
            .into(),
    ];
    for (number, bytes) in variants.iter().enumerate() {
        folder.write("mes données/été 1.toml", bytes);
        assert_eq!(digest(&folder, &["mes données/été 1.toml"]), expected, "variant {number}");
    }
}

#[test]
fn a_base_an_overlay_and_set_all_give_what_editing_the_file_gives() {
    let folder = Folder::new();
    folder.write("edited.toml", OPEN_LOOP.replace("60 s", "40 s").replace("100 rpm", "7 rpm"));
    let expected = digest(&folder, &["edited.toml"]);
    folder.write("lab/first.toml", OPEN_LOOP);
    assert_ne!(digest(&folder, &["lab/first.toml"]), expected);

    let changes = "duration = '40 s'\nspacecraft.wheels.1.speed = '7 rpm'";
    folder.write("lab/second.toml", format!("base = 'first.toml'\n{changes}"));
    folder.write("overlay.toml", changes);
    let sets = ["lab/first.toml", "--set=duration=40 s", "--set=spacecraft.wheels.1.speed='7 rpm'"];
    folder.write(
        "resolved.toml",
        folder.polhode(&[&["check", "--resolved"], &sets[..]].concat()).stdout,
    );
    for args in [
        &["lab/second.toml"][..],
        &["lab/first.toml", "--with=overlay.toml"],
        &sets,
        &["resolved.toml"],
    ] {
        assert_eq!(digest(&folder, args), expected, "{args:?}");
    }
}

#[test]
fn an_overlay_that_changes_a_kind_replaces_the_node() {
    let stack = Stack::load("wheel-failure");
    let (graph, _) =
        stack.clone().overlay("nodes.estimator.kind = 'pass-through'").build().unwrap();
    assert!(!graph.document().to_toml().contains("bias_sigma"));
    let (graph, _) = stack.overlay("nodes.estimator.kind = 'mekf'").build().unwrap();
    assert!(graph.document().to_toml().contains("bias_sigma"));
}

#[test]
fn a_flight_node_can_believe_other_than_the_truth() {
    let stack = Stack::load("wheel-failure").set("duration=30 s").set("requirements=[]");
    let run = |change: &str| stack.clone().set(format!("{change}.inertia=[250, 300, 350]")).run();
    let [own, shared, truth] =
        ["nodes.controller.spacecraft", "belief.spacecraft", "spacecraft"].map(run);
    assert!(own.is_same_as(&shared));
    assert!(!own.is_same_as(&truth) && !own.is_same_as(&stack.run()));
}

#[test]
fn mistakes_on_the_command_line_are_refused() {
    let folder = Folder::new();
    folder.write("self.toml", "base = 'self.toml'");
    folder.write("huge.toml", "#".repeat(5 << 20));
    for (args, expected) in [
        (&["wheel-falure"][..], "did you mean `wheel-failure`"),
        (&["wheel-failure", "--set=duration"], "write KEY=VALUE"),
        (&["wheel-failure", "--set=spacecraft.wheels.7.speed=1"], "wheels.7: the list has 4 items"),
        (
            &["wheel-failure", "--set=spacecraft.rate=[1, 2"],
            "--set: spacecraft.rate: this is not valid",
        ),
        (&["wheel-failure", "--set=nodes.gyro.bais=1"], "--set: nodes.gyro.bais: unknown key"),
        (&["self.toml"], "self.toml:1: base"),
        (&["huge.toml"], "limit of 4 MiB"),
    ] {
        assert_mentions(&folder.polhode(&[&["check"], args].concat()).exits(2).stderr, &[expected]);
    }
}

#[test]
fn an_earlier_run_is_not_overwritten_unasked() {
    let folder = Folder::new();
    folder.write("a.toml", OPEN_LOOP);
    let run =
        |extra: &[&str]| folder.polhode(&[&["run", "a.toml", "--in-process"], extra].concat());
    run(&["--seed=5"]).exits(0);
    run(&["--no-record"]).exits(0);
    assert_eq!(std::fs::read_dir(folder.path("runs/a-2")).unwrap().count(), 1);
    assert_mentions(&run(&["--out=runs/a-1"]).exits(2).stderr, &["--force"]);
    assert_eq!(folder.summary("runs/a-1")["seed"], 5);
    run(&["--out=runs/a-1", "--force", "--no-record"]).exits(0);
    assert!(!folder.path("runs/a-1/run.mcap").exists());
}

#[test]
fn check_names_each_port_as_a_launch_file_must() {
    let shown = Folder::new().polhode(&["check", "benchmark"]).exits(0).stdout;
    let row = shown.lines().find(|row| row.contains("in  gyro")).unwrap();
    assert!(row.split_whitespace().rev().take(2).eq(["GyroSample", "sensors/gyro"]), "{row}");
    let rewired = Stack::load("benchmark").set("nodes.estimator.inputs.gyro=sensors/gyro");
    assert!(rewired.build().is_ok());
}
