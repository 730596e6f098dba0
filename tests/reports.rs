//! Reports and comparisons, in a real browser.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::{
    Finished, Folder, MARKUP, Stack, assert_mentions, chromium, python, run_python,
};

/// Runs one check of `browser/report.py` on a page.
#[track_caller]
fn browse(check: &str, page: &Path, args: &[&str]) {
    if chromium().is_some() {
        let args = [Path::new(check), page].into_iter().chain(args.iter().map(Path::new));
        run_python("browser/report.py", &args.collect::<Vec<_>>());
    }
}

/// Records a run in the folder `out`.
fn run(folder: &Folder, stack: &str, out: &str, more: &[&str]) -> Finished {
    folder.polhode(&[&["run", stack, "--in-process", "--out", out], more].concat())
}

#[track_caller]
fn report_works(stack: &str, charts: &[&str]) -> Folder {
    let folder = Folder::new();
    run(&folder, stack, "run", &[]).exits(0);
    browse("works", &folder.path("run/report.html"), charts);
    folder
}

#[test]
#[ignore = "needs Chromium and Python"]
fn the_report_of_wheel_failure_works_offline() {
    let shown = ["Timeline", "Pointing error", "Estimation error", "Wheel speed", "!Gimbal angle"];
    let folder = report_works("wheel-failure", &shown);
    browse("turns", &folder.path("run/report.html"), &[]);
    browse("zooms_to", &folder.path("run/report.html"), &["Settles within", "170", "200"]);
}

#[test]
#[ignore = "needs Chromium and Python"]
fn the_report_of_cmg_escape_works_offline() {
    let folder =
        report_works("cmg-escape", &["Gimbal angle", "Singularity measure", "!Wheel speed"]);

    // The line that marks a singularity is where the steering law reports one.
    let page = fs::read_to_string(folder.path("run/report.html")).unwrap();
    let (_, rest) = page.split_once("\"singularity_measure\":").unwrap();
    let limit: f64 = rest.split([',', '}']).next().unwrap().parse().unwrap();
    let run = Stack::load("cmg-escape").run();
    let crossing = run.signal("singularity_measure").into_iter().find(|&(_, value)| value < limit);
    assert_eq!(crossing.unwrap().0, run.times_of("singularity")[0]);
}

#[test]
#[ignore = "needs Chromium and Python"]
fn the_report_of_hausat2_proposed_works_offline() {
    let shown = ["Timeline", "Body rate", "Coil dipole", "!Gimbal angle"];
    let folder = report_works("hausat2-proposed", &shown);
    let page = fs::read_to_string(folder.path("run/report.html")).unwrap();
    assert_mentions(&page, &["\"ground_track\":[{\"title\":[\"Ground track\""]);
}

#[test]
#[ignore = "needs Chromium and Python"]
fn a_comparison_shows_the_adaptive_law_settling_sooner_and_what_differs() {
    let folder = Folder::new();
    run(&folder, "smc-faulty", "a", &["--no-report"]).exits(0);
    run(&folder, "asmc-faulty", "b", &["--no-report"]).exits(0);
    assert!(!folder.path("a/report.html").exists());
    folder.polhode(&["compare", "a", "b"]).exits(0);
    let texts = [
        ["h1", "smc-faulty vs asmc-faulty"],
        ["#pointing-error .legend", "asmc-faulty"],
        ["#verdicts tr:has-text('stays within 1°') em", "−"],
        ["#settings tr", "nodes.controller.kindsliding-modeadaptive-sliding-mode"],
    ];
    browse("says", &folder.path("compare.html"), texts.as_flattened());
}

#[test]
#[ignore = "needs Chromium and Python"]
fn a_day_at_10_hz_gives_a_small_report_that_shows_a_spike_of_one_sample() {
    let folder = Folder::new();
    folder.write(
        "day.toml",
        "duration = '24 h'\n\
         faults = [{ at = 64800, until = 64800.1, target = 'wheel.1', kind = 'bias', value = -5 }]",
    );
    run(&folder, "wheel-failure", "run", &["--with", "day.toml", "--no-report"]);
    let capped =
        ["-c", "ulimit -d 200000 && exec \"$0\" report run", env!("CARGO_BIN_EXE_polhode")];
    let output = Command::new("sh").args(capped).current_dir(folder.path("")).output().unwrap();
    Finished::from(output).exits(0);
    let page = folder.path("run/report.html");
    assert!(fs::metadata(&page).unwrap().len() < 5_000_000);
    browse("spikes", &page, &["torque-on-the-body", "0.75"]);
}

#[test]
#[ignore = "needs Chromium and Python"]
fn markup_in_names_stays_text_in_the_report_the_csv_and_the_xml() {
    let folder = Folder::new();
    let overlay = format!(
        "duration = 30\nnodes.'{MARKUP}'.kind = 'magnetometer'\n\
         environment.magnetic_field = 'igrf14'\n\
         faults = [{{ at = 1, target = '{MARKUP}', kind = 'freeze' }}]\n\
         requirements = [{{ name = '{MARKUP}', signal = 'rate', below = 0 }},\n\
                         {{ name = \"<!--<script> & \\\" \\u0001\", signal = 'rate', below = 1 }}]"
    );
    folder.write("names.toml", overlay);
    run(&folder, "wheel-failure", "run", &["--with", "names.toml"]).exits(1);
    let places = [".verdicts a", "#graph .node", ".events td", "pre"];
    let texts = places.map(|place| [place, MARKUP]);
    browse("says", &folder.path("run/report.html"), texts.as_flattened());

    let csv = folder.polhode(&["export", "run", "--topic", "sim/faults"]).exits(0).stdout;
    let row = csv::Reader::from_reader(csv.as_bytes()).into_records().next().unwrap().unwrap();
    assert!(row.iter().any(|cell| cell == MARKUP), "{row:?}");
    let expected =
        format!("The run finishes:\n{MARKUP}:failure\n<!--<script> & \" \u{fffd}:system-out\n");
    junit_cases(&folder).inspect(|cases| assert_eq!(**cases, expected));
}

/// A line for each test of `run/junit.xml` with the tag of its result, as Python's parser reads it.
fn junit_cases(folder: &Folder) -> Option<String> {
    let script = "import sys, xml.etree.ElementTree as xml\n\
                  for case in xml.parse(sys.argv[1]).iter('testcase'):\n \
                  print(case.get('name'), ''.join(part.tag for part in case), sep=':')";
    let output =
        python()?.args(["-Xutf8", "-c", script]).arg(folder.path("run/junit.xml")).output();
    Some(Finished::from(output.unwrap()).exits(0).stdout)
}

#[test]
#[ignore = "needs Chromium and Python"]
fn a_run_that_breaks_off_gets_a_report_that_says_so_first() {
    let folder = Folder::new();
    let overlay = "spacecraft.wheels = [{ axis = [1, 0, 0], inertia = 1 }]\n\
                   nodes.controller.rate_gain = 1e6";
    folder.write("unstable.toml", overlay);
    run(&folder, "benchmark", "run", &["--with", "unstable.toml"]).exits(3);
    let cause = folder.summary("run")["aborted"]["cause"].as_str().unwrap().to_owned();
    let first = "main > :first-child > :first-child";
    browse("says", &folder.path("run/report.html"), &[first, "This run broke off", first, &cause]);
    junit_cases(&folder).inspect(|cases| assert_mentions(cases, &["finishes:error", ":skipped"]));
}

#[test]
#[ignore = "needs Chromium and Python"]
fn a_recording_that_was_cut_short_gets_a_report_that_says_so_first() {
    let folder = Folder::new();
    run(&folder, "wheel-failure", "run", &["--no-report"]).exits(0);
    let recording = fs::read(folder.path("run/run.mcap")).unwrap();
    folder.write("cut/run.mcap", &recording[..recording.len() / 2]);
    folder.polhode(&["report", "cut"]).exits(0);
    let texts = ["main > :first-child > :first-child", "has no end", "h3", "Pointing error"];
    browse("says", &folder.path("cut/report.html"), &texts);

    folder.write("cut/run.mcap", "no recording");
    assert_mentions(&folder.polhode(&["report", "cut"]).exits(2).stderr, &["not an MCAP"]);
}

#[test]
fn a_page_replaces_no_file_but_a_report() {
    let folder = Folder::new();
    let short = ["--set=duration=1", "--set=requirements=[]", "--in-process", "--out=a"];
    folder.polhode(&[&["run", "benchmark"][..], &short].concat()).exits(0);
    let recording = fs::read(folder.path("a/run.mcap")).unwrap();
    let refused = folder.polhode(&["compare", "a", "a", "--out=a/run.mcap"]).exits(2);
    assert_mentions(&refused.stderr, &["a/run.mcap exists"]);
    assert_eq!(fs::read(folder.path("a/run.mcap")).unwrap(), recording);

    folder.write("copy.mcap", &recording);
    folder.write("report.html", "mine");
    folder.polhode(&["report", "copy.mcap"]).exits(0);
    folder.polhode(&["compare", "a", "copy.mcap", "--out=copy.html"]).exits(0);
    assert_eq!(fs::read(folder.path("report.html")).unwrap(), b"mine");
}

#[test]
#[ignore = "needs Chromium and Python"]
fn a_comparison_has_a_row_for_each_of_two_requirements_on_one_measure() {
    let folder = Folder::new();
    let limit = |name, below| format!("{{ name = '{name}', signal = 'rate', below = {below} }}");
    let limits = [limit("Goal", 1e-9), limit("Threshold", 9.0)].join(", ");
    folder.write("two.toml", format!("duration = 5\nrequirements = [{limits}]"));
    run(&folder, "benchmark", "a", &["--with=two.toml"]).exits(1);
    run(&folder, "benchmark", "b", &["--with=two.toml", "--set=duration=6"]).exits(1);
    folder.polhode(&["compare", "a", "b"]).exits(0);
    let texts = [
        ["#verdicts tr:has-text('Goal') .failed", "fail"],
        ["#verdicts tr:has-text('Threshold') .passed", "pass"],
        ["header dl", "RunbWithtwo.tomlSetduration=6"],
    ];
    browse("says", &folder.path("compare.html"), texts.as_flattened());
}

#[test]
#[ignore = "needs Chromium and Python"]
fn a_limit_is_drawn_and_zoomed_to_only_in_its_mode_and_a_pinned_time_holds() {
    let folder = Folder::new();
    folder.write("modes.toml", include_str!("fixtures/two-stays.toml"));
    run(&folder, "modes.toml", "run", &["--draw=3"]).exits(0);
    let page = folder.path("run/report.html");
    browse("follows_modes", &page, &[]);
    let texts = [
        ["header dl", "Draw3"],
        ["#verdicts dl", "Settling time (stays within 1°)"],
        [".events", "gyro: bias 1 deg/h starts"],
        [".events", "wheel.1: bias 0.000001 N·m starts"],
    ];
    browse("says", &page, texts.as_flattened());
}

#[test]
#[ignore = "needs Chromium and Python"]
fn the_cursor_of_a_thinned_run_gives_a_range_that_holds_the_true_value() {
    let folder = Folder::new();
    // The rate across the spin axis swings from end to end within each bucket.
    let spinner = "format = 1\nduration = 3000\nnodes.plant = { kind = 'plant', period = 0.1 }\n\
                   spacecraft = { inertia = [1, 1, 2], rate = [0.1, 0, 5] }";
    folder.write("spinner.toml", spinner);
    run(&folder, "spinner.toml", "run", &[]).exits(0);
    browse("bounds_a_spinner", &folder.path("run/report.html"), &[]);
}
