//! `polhode search`, on stacks whose chance of failure has a closed form.

use serde_json::Value;

use super::{dispersion, polhode, read};
use crate::support::{Folder, assert_mentions};

const RARE: &str = include_str!("rare.toml");

fn folder_with(stack: &str) -> Folder {
    let folder = Folder::new();
    folder.write("stack.toml", stack);
    folder
}

/// The coasting body, with other dispersions and requirements.
fn coasting(parts: &[&str]) -> Folder {
    folder_with(&[RARE.split("[[dispersions]]").next().unwrap(), &parts.concat()].concat())
}

fn requirement(keys: &str) -> String {
    format!("[[requirements]]\nname = 'It'\n{}\n", keys.replace("; ", "\n"))
}

fn findings(folder: &Folder, out: &str) -> Value {
    serde_json::from_str(&read(folder, &format!("{out}/search.json"))).unwrap()
}

/// Searches, and checks the estimate and that the worst run fails when it is flown alone.
#[track_caller]
fn assert_estimates(folder: &Folder, runs: u64, truth: f64) -> Value {
    let said = polhode(folder, &format!("search stack.toml --runs {runs} --out a")).exits(1).stdout;
    let found = findings(folder, "a");
    let ratio = found["probability"].as_f64().unwrap() / truth;
    assert!((1.0 / 3.0..3.0).contains(&ratio), "{truth}: {said}");
    assert!(found["runs"].as_u64().unwrap() <= runs);
    for file in ["worst", "shrunk"] {
        polhode(folder, &format!("run a/{file}.toml --in-process --no-record --no-report"))
            .exits(1);
    }
    found
}

#[test]
fn two_regions_of_failure_are_found_estimated_and_shrunk() {
    let found = assert_estimates(&folder_with(RARE), 5000, 1e-5);
    let [low, high] = [0, 1].map(|end| found["interval"][end].as_f64().unwrap());
    assert!(low < 1e-5 && 1e-5 < high && high < 20.0 * low, "{found}");
    assert_eq!(found["needs"].as_array().unwrap().len(), 1);
    assert_mentions(found["needs"][0].as_str().unwrap(), &["spacecraft.rate"]);
}

#[test]
fn the_time_of_a_fault_is_searched() {
    // The gyro is wrong from the fault on, and by too much with a chance of 1e-3. It must not be
    // at 1 s, by when the fault has come with a chance of a tenth.
    let folder = coasting(&[
        "gyro.kind = 'gyro'\n",
        "[[faults]]\nat = 5\ntarget = 'gyro'\nkind = 'bias'\nvalue = [0, 0, 0]\n",
        &dispersion("faults.1.at", "uniform", "from = 0; to = 10"),
        &dispersion("faults.1.value.1", "normal", "sigma = 0.01"),
        &requirement(
            "signal = 'sensors/gyro.rate.x'; metric = 'maximum'; until = 1; below = 0.0309023",
        ),
    ]);
    folder.write(
        "stack.toml",
        read(&folder, "stack.toml").replace("duration = \"1 s\"", "duration = 10"),
    );
    let found = assert_estimates(&folder, 3000, 1e-4);
    assert!(found["worst"]["faults.1.at"].as_f64().unwrap() <= 1.0);
}

#[test]
fn a_requirement_of_yes_or_no_is_searched_by_narrowing() {
    // The tracker is blinded beyond 5.0 sigma of a Maxwell distribution.
    let folder = coasting(&[
        "tracker = { kind = 'star-tracker', max_rate = 0.05 }\n",
        &dispersion("spacecraft.rate", "normal", "sigma = 0.01"),
        &requirement("event = 'blinded'; metric = 'count'; below = 0"),
    ]);
    let tail = (2.0 / std::f64::consts::PI).sqrt() * 5.0 * libm::exp(-12.5);
    let found = assert_estimates(&folder, 2000, libm::erfc(5.0 / 2f64.sqrt()) + tail);
    assert_mentions(found["method"].as_str().unwrap(), &["narrowing"]);
}

/// Beside the closed forms: the laws are reached by another path than in a campaign.
#[test]
fn every_law_is_drawn_as_in_a_campaign() {
    let rate = |keys: &str| {
        requirement(&format!("signal = 'sim/truth.rate.x'; metric = 'maximum'; {keys}"))
    };
    let x = "spacecraft.rate.1";
    let both = "['spacecraft.rate.1', 'spacecraft.rate.2']";
    let cases = [
        // 2 (Φ(2) − Φ(1)) / (2 Φ(2) − 1)
        (dispersion(x, "normal", "sigma = 0.1; from = 0; to = 0.2"), rate("below = 0.1"), 0.2848),
        (dispersion(x, "list", "values = [0, 0.1, 0.2, 0.3]"), rate("below = 0.25"), 0.25),
        (dispersion(x, "grid", "from = 0; to = 0.4; points = 5"), rate("below = 0.25"), 0.4),
        (
            dispersion("spacecraft.rate", "direction", "from = 0.1; to = 0.1"),
            rate("below = 0.05"),
            0.25,
        ),
        (
            dispersion("both", "uniform", "from = 0; to = 0.1; tied = true")
                .replace("'both'", both),
            requirement("signal = 'sim/truth.rate'; below = 0.1"),
            1.0 - 0.5_f64.sqrt(),
        ),
    ];
    for (law, limit, truth) in cases {
        let folder = coasting(&[&law, &limit]);
        polhode(&folder, "search stack.toml --runs 800 --out a").exits(1);
        let estimate = findings(&folder, "a")["probability"].as_f64().unwrap();
        // Three and a half standard errors.
        assert!((estimate - truth).abs() < 0.06, "{law}: {estimate}");
    }
}

#[test]
fn a_search_repeats_from_its_seed_whatever_the_jobs() {
    let folder = folder_with(&RARE.replace("0.0441717", "0.03"));
    let files = |options: &str| {
        polhode(&folder, &format!("search stack.toml --runs 500 --out a --force {options}"))
            .exits(1);
        ["search.json", "worst.toml", "shrunk.toml"].map(|name| read(&folder, &format!("a/{name}")))
    };
    let first = files("--jobs 1");
    assert_eq!(first, files("--jobs 3"));
    assert_ne!(first, files("--seed 2"));
    let again = polhode(&folder, "search stack.toml --out a").exits(2);
    assert_mentions(&again.stderr, &["earlier search", "--force"]);
}

#[test]
fn a_stack_that_cannot_fail_has_only_a_bound() {
    let folder = coasting(&[
        &dispersion("spacecraft.rate", "uniform", "spread = 0.01"),
        &requirement("signal = 'sim/truth.rate'; below = 0.02"),
    ]);
    for runs in [1, 800] {
        let line = format!("search stack.toml --runs {runs} --out a --force");
        assert_mentions(&polhode(&folder, &line).exits(0).stdout, &["no estimate", "is below"]);
        let found = findings(&folder, "a");
        assert!(found["bound_only"] == true && found["interval"][1].as_f64().unwrap() > 0.0);
        polhode(&folder, "run a/worst.toml --in-process --no-record --no-report").exits(0);
    }
    // The corner of the cube is at 0.01732.
    assert!(findings(&folder, "a")["requirements"][0]["value"].as_f64().unwrap() > 0.017);
    assert!(!folder.path("a/shrunk.toml").exists());
}

#[test]
fn draws_that_the_stack_refuses_are_named() {
    let folder = coasting(&[
        "gyro.kind = 'gyro'\n",
        &dispersion("nodes.gyro.angle_random_walk", "normal", "mean = 1e-4; sigma = 1e-4"),
    ]);
    let said = polhode(&folder, "search stack.toml --runs 200 --out a").exits(1).stdout;
    assert_mentions(&said, &["a draw is refused", "angle_random_walk", "Bound that dispersion"]);
}

#[test]
fn the_cases_of_a_fault_matrix_are_drawn_evenly() {
    // A gyro has four faults. With the sound case, it is silent in one of five.
    let folder = coasting(&[
        "gyro.kind = 'gyro'\n[campaign]\nfaults = 'single'\nfault_at = 0\n",
        &requirement("signal = 'sensors/gyro.rate'; below = 100"),
    ]);
    polhode(&folder, "search stack.toml --runs 600 --out a").exits(1);
    let found = findings(&folder, "a");
    assert!((found["probability"].as_f64().unwrap() - 0.2).abs() < 0.06, "{found}");
    assert_mentions(found["needs"][0].as_str().unwrap(), &["gyro silence"]);
}

#[test]
fn a_run_that_breaks_off_is_a_failure() {
    let folder = coasting(&[
        &dispersion("spacecraft.rate", "list", "values = [[0, 0, 0], [1e9, 1e9, 1e9]]"),
        &requirement("signal = 'sim/truth.attitude.x'; below = 2"),
    ]);
    let said = polhode(&folder, "search stack.toml --runs 200 --out a").exits(1).stdout;
    assert_mentions(&said, &["does not reach its end", "breaks off"]);
    assert!((findings(&folder, "a")["aborted"].as_f64().unwrap() - 0.5).abs() < 0.13);
    polhode(&folder, "run a/worst.toml --in-process --no-record --no-report").exits(3);
}

#[test]
fn a_case_that_is_rare_is_sought_and_one_that_never_arises_is_not_shown() {
    let when = |above: f64| {
        let case = format!("when = [{{ signal = 'sim/truth.rate.y', above = {above} }}]");
        folder_with(&format!("{}{case}\nif_arises = true\n", RARE.replace("0.0441717", "0.02")))
    };
    // Φ(−3) times 2 Φ(−2).
    assert_estimates(&when(0.03), 2000, 1.3499e-3 * 0.0455);
    let said = polhode(&when(1.0), "search stack.toml --runs 300 --out a").exits(0).stdout;
    assert_mentions(&said, &["NOT SHOWN: the case of \"Slow about x\""]);
}
