//! Writing a launch file of one's own: `new`, `schema`, `timing` and the tutorial.

use std::fs;
use std::path::Path;

use polhode_launch::BuiltIn;
use polhode_node::settings::Document;

use crate::support::{Folder, Stack, assert_mentions, project_path, run_python};

fn template(folder: &Folder) -> String {
    folder.polhode(&["new", "first"]).exits(0);
    fs::read_to_string(folder.path("first.toml")).unwrap()
}

#[test]
fn a_new_file_passes_also_with_its_fault_uncommented() {
    let text = template(&Folder::new());
    let run = Stack::parse(&text).run_keeping(&[]);
    run.assert_passed();
    assert!(run.times_of("fault-found").is_empty());

    let (head, fault) = text.split_once("# [[faults]]").unwrap();
    let (fault, tail) = fault.split_once("\n\n").unwrap();
    let text = format!("{head}[[faults]]{}\n\n{tail}", fault.replace("# ", ""));
    let run = Stack::parse(&text).run_keeping(&[]);
    run.assert_passed();
    assert_eq!(run.times_of("fault-found").len(), 1);
}

#[test]
fn new_overwrites_nothing() {
    let folder = Folder::new();
    folder.write("mine.toml", "mine");
    folder.write("é b/polhode.schema.json", "older");
    assert_mentions(&folder.polhode(&["new", "mine"]).exits(2).stderr, &["mine.toml exists"]);
    assert_mentions(&folder.polhode(&["new", "é b"]).exits(2).stderr, &["folder"]);
    assert_mentions(&folder.polhode(&["new", "mine.toml/x"]).exits(2).stderr, &["cannot write"]);
    folder.polhode(&["new", "é b/sat.toml"]).exits(0);
    folder.polhode(&["check", "é b/sat.toml"]).exits(0);
    assert_eq!(fs::read(folder.path("mine.toml")).unwrap(), b"mine");
    assert_eq!(fs::read(folder.path("é b/polhode.schema.json")).unwrap(), b"older");
}

#[test]
#[ignore = "needs Python"]
fn an_independent_validator_passes_every_built_in_file_and_fails_slips() {
    let folder = Folder::new();
    let template = template(&folder);
    let schema = folder.path("polhode.schema.json");
    assert_eq!(fs::read_to_string(&schema).unwrap(), folder.polhode(&["schema"]).exits(0).stdout);

    let mut files = vec![("first".to_owned(), template.clone())];
    for file in BuiltIn::ALL {
        files.push((file.name.into(), file.text.into()));
        if file.is_stack() {
            let whole = polhode_launch::load(file.name, &[], &[]).unwrap();
            files.push((format!("{}-resolved", file.name), whole.to_toml()));
        }
    }
    let slips = [
        ("duration =", "durations ="),
        ("duration = \"240 s\"", ""),
        ("[1, 1, 1], data_sheet", "[1, 1, 1], max_tork = 1, data_sheet"),
        ("axis = [1, 1, 1]", "axis = [1, 1]"),
        ("[1, 1, 1], data_sheet", "[1, 1, 1], inertia = -5e-5, data_sheet"),
        ("\"mekf\"", "\"mekff\""),
        ("kind = \"gyro\"", "kind = \"tachometers\""),
        ("kind = \"gyro\"", ""),
        ("rate_gain = 0.06", ""),
        ("gravity_gradient = true", "gravity_gradient = 1"),
        ("roll = \"30", "rol = \"30"),
    ];
    let mut expected = Vec::new();
    for (index, (from, to)) in slips.into_iter().enumerate() {
        let text = template.replacen(from, to, 1);
        // The schema must not be stricter than the program.
        Stack::parse(&text).refusal();
        expected.push(format!("slip-{index}"));
        files.push((format!("slip-{index}"), text));
    }
    for slip in
        ["spacecraft.wheels.2.sped = 1", "nodes.a.no_such_key = 1", "belief.spacecraf.a = 1"]
    {
        expected.push(format!("overlay-slip-{}", expected.len()));
        files.push((expected.last().unwrap().clone(), slip.into()));
    }

    files.iter().for_each(|(name, text)| folder.write(name, text));
    let paths: Vec<_> = files.iter().map(|(name, _)| folder.path(name)).collect();
    let args: Vec<&Path> = [&schema].into_iter().chain(&paths).map(AsRef::as_ref).collect();
    let Some(errors) = run_python("peers/validate_schema.py", &args) else { return };
    let mut failed: Vec<_> = errors.lines().map(|line| line.split(':').next().unwrap()).collect();
    failed.dedup();
    assert_eq!(failed, expected, "{errors}");
}

/// Each TOML block is laid over the file, and each command must exit as its comment says.
#[test]
fn the_tutorial_goes_as_it_says() {
    let page = fs::read_to_string(project_path("docs/tutorial.md")).unwrap().replace("\r\n", "\n");
    let folder = Folder::new();
    let (mut commands, mut log) = (0, String::new());
    for block in page.split("```").skip(1).step_by(2) {
        if let Some(change) = block.strip_prefix("toml\n") {
            let text = fs::read_to_string(folder.path("my-sat.toml")).unwrap();
            let mut document = Document::parse(&text, "my-sat.toml").unwrap();
            document.overlay(Document::parse(change, "tutorial.md").unwrap()).unwrap();
            folder.write("my-sat.toml", document.to_toml());
            continue;
        }
        for line in block.strip_prefix("sh\npolhode ").unwrap().split("\npolhode ") {
            let (command, comment) = line.split_once('#').unwrap_or((line, ""));
            let mut args: Vec<_> = command.split_whitespace().collect();
            // The first run is across processes. The rest give the same bits sooner.
            if args[0] == "run" && commands > 1 {
                args.extend(["--in-process", "--no-record"]);
            }
            log += &folder.polhode(&args).exits(comment.contains("exits 1").into()).stderr;
            commands += 1;
        }
    }
    assert_eq!(commands, 8);
    assert_mentions(&log, &["wheel.2 found dead"]);
}

#[test]
fn timing_gives_each_flight_node_a_worst_step_that_is_no_less_than_its_mean() {
    let folder = Folder::new();
    let args = ["timing", "wheel-failure", "--with", "health-monitor", "--runs", "2"];
    let table = folder.polhode(&args).exits(0).stdout;
    let rows: Vec<Vec<_>> = (table.lines().skip(1).take_while(|line| !line.is_empty()))
        .map(|line| line.split_whitespace().collect())
        .collect();
    let mut names: Vec<_> = rows.iter().map(|row| row[0]).collect();
    names.sort_unstable();
    assert_eq!(names, ["allocator", "controller", "estimator", "guidance", "health"]);
    for row in &rows {
        let [mean, worst] = [row[4], row[6]].map(|micros| micros.parse::<f64>().unwrap());
        assert!(mean <= worst && (row[0] != "estimator" || mean > 0.0), "{table}");
    }
    let too_long = folder.polhode(&["timing", "wheel-failure", "--set", "duration=1e8"]).exits(2);
    assert_mentions(&too_long.stderr, &["shorten `duration`"]);
}
