//! `polhode design`, and that what it prints can be pasted.

use crate::support::*;

/// Arguments are written with `|` between them, because values hold spaces.
fn design(arguments: &str) -> Finished {
    Folder::new().polhode(&format!("design|{arguments}").split('|').collect::<Vec<_>>())
}

const PITCH: &str =
    "pitch|--inertia|3555 in·lbf·s²|--momentum-per-volt|0.0792 in lbf s/V|--time-constant|1660 ms";

#[test]
fn pitch_gains_are_checked_or_found() {
    let checked = design(&format!("{PITCH}|--pitch-gain|14 kV/rad|--rate-gain|10000")).exits(0);
    assert_mentions(&checked.stdout, &["[[2.76654", "2.66112", "4.2914", "damping ratio 0.85"]);
    Stack::load("koreasat-pitch").overlay(&checked.stdout).run_keeping(&[]).assert_passed();

    let found = design(&format!("{PITCH}|--lqr-pitch|1|--lqr-rate|1|--lqr-voltage|14 kV")).exits(0);
    assert_mentions(&found.stdout, &["pitch_gain = \"14000 V/rad\"", "rate_gain = \"20665."]);

    for (arguments, words) in [
        ("--pitch-gain|14000|--rate-gain|-5e4", "no positive definite solution"),
        ("--pitch-gain|14000", "give either"),
        ("--pitch-gain|14 kg|--rate-gain|1", "wrong dimension"),
        ("--lqr-pitch|0|--lqr-rate|1|--lqr-voltage|1", "above zero"),
        ("--pitch-gain|1e300|--rate-gain|1", "check the unit"),
    ] {
        assert_mentions(&design(&format!("{PITCH}|{arguments}")).exits(2).stderr, &[words]);
    }
}

#[test]
fn the_cascade_s_gains_are_those_of_its_stack() {
    let rig = "cascade|--inertia|0.3|0.35|0.4|--wheel-inertia|1 g·m²|--resistance|2 ohm|\
               --torque-constant|50 mN·m/A|--wheel-time|500 ms|--attitude-time";
    let gains = design(&format!("{rig}|4 s")).exits(0);
    let stack = Stack::load("air-bearing-type2").set("duration=10").set("requirements=[]");
    assert!(stack.run().is_same_as(&stack.overlay(&gains.stdout).run()));
    assert_eq!(gains.stderr, "");
    assert_mentions(&design(&format!("{rig}|1 s")).exits(0).stderr, &["only 2 times"]);
}

/// The numbers of the row `name` in the table `title`.
fn row(text: &str, title: &str, name: &str) -> Vec<f64> {
    let (_, rest) = text.split_once(title).unwrap().1.split_once(&format!("  {name} ")).unwrap();
    rest.lines().next().unwrap().split_whitespace().map(|cell| cell.parse().unwrap()).collect()
}

#[track_caller]
fn assert_row(found: Vec<f64>, expected: &[f64]) {
    for (found, expected) in found.into_iter().zip(expected) {
        assert_near(found, *expected, 5e-4 * expected, "the reach");
    }
}

#[test]
fn a_wheel_envelope_has_its_closed_form() {
    let limits = (1..=4).map(|i| format!("|--set|spacecraft.wheels.{i}.max_torque=2"));
    let text = design(&format!("envelope|air-bearing-type2{}", limits.collect::<String>()))
        .exits(0)
        .stdout;
    let (side, up) = ((2.0f64 / 3.0).sqrt(), (1.0f64 / 3.0).sqrt());
    assert_mentions(&text, &["Wheel momentum, in one wheel's", "below = \"1.633 N·m\""]);
    assert_row(row(&text, "Wheel torque", "all"), &[4.0 * side, 4.0 * side, 8.0 * up, 4.0 * side]);
    assert_row(row(&text, "Wheel momentum", "without 1"), &[side, 2.0 * side, 2.0 * up, side]);
    assert!(Stack::load("air-bearing-type2").overlay(&text).build().is_ok());
}

#[test]
fn a_cmg_envelope_has_its_closed_form() {
    let text =
        design("envelope|cmg-escape|--set|spacecraft.cmg_pyramid.momentum=1").exits(0).stdout;
    let (sin, cos) = ((2.0f64 / 3.0).sqrt(), (1.0f64 / 3.0).sqrt());
    let all = row(&text, "CMG momentum", "all");
    // Along a gimbal axis the convex hull reaches 2.83, but the other three must cancel that rotor.
    assert!((2.5..2.7).contains(&all[3]), "{text}");
    assert_row(all, &[2.0 + 2.0 * cos, 2.0 + 2.0 * cos, 4.0 * sin]);
    assert_row(row(&text, "CMG torque", "all"), &[1.4 * cos, 1.4 * cos, 2.8 * sin]);
    assert_documented(
        "design.md",
        "envelope",
        &format!("```toml\n{}```", design("envelope|cmg-escape").stdout),
    );
}
