//! `cubesat-mission` and `imager-mission`, and the models and laws that they fly.

mod coils;
mod conditions;
mod consistency;
mod disturbances;
mod keys;
mod make_up;
mod navigation;
mod pointing;
mod sensors;
mod tumble;

use polhode_interfaces::messages::{Mode, Truth};

use crate::support::{Run, Series, Stack, assert_documented, markdown_table};

/// A small satellite at 1 Hz, over the sunlit equator, with `overlay` on it. The Sun is near
/// inertial x, and the first eclipse is from about 1,800 s to 3,900 s.
fn satellite(overlay: &str) -> Stack {
    let base = r#"
        format = 1
        duration = 60
        epoch = 2026-03-20T15:00:00Z
        spacecraft.inertia = [0.32, 0.3, 0.42]
        orbit = { altitude = "520 km", inclination = "97 deg" }
        environment = { sun = true, magnetic_field = "igrf14" }
        nodes.plant = { kind = "plant", period = 1 }
    "#;
    Stack::parse(base).overlay(overlay)
}

/// Three wheels and a stiff controller on perfect sensors, at 4 Hz. It lacks only guidance.
fn steered(overlay: &str) -> Stack {
    satellite(
        r#"
        spacecraft.wheels = [
          { axis = [1, 0, 0], inertia = 1e-4, max_torque = 0.005 },
          { axis = [0, 1, 0], inertia = 1e-4, max_torque = 0.005 },
          { axis = [0, 0, 1], inertia = 1e-4, max_torque = 0.005 },
        ]
        [nodes]
        plant.period = 0.25
        gyro.kind = "gyro"
        tracker.kind = "star-tracker"
        tachometers.kind = "tachometers"
        estimator.kind = "pass-through"
        orbit = { kind = "orbit-propagator", period = 1, preloaded = true }
        controller = { kind = "mrp-feedback", attitude_gain = 0.3, rate_gain = 0.25 }
        allocator.kind = "wheel-allocator"
        "#,
    )
    .overlay(overlay)
}

fn truths(run: &Run) -> Vec<(f64, Truth)> {
    run.messages("sim/truth")
}

fn modes(run: &Run) -> Vec<String> {
    let modes = run.messages::<Mode>("mode");
    let mut names: Vec<_> = modes.iter().map(|(_, mode)| mode.name.to_string()).collect();
    names.dedup();
    names
}

#[test]
fn the_mission_meets_its_requirements_as_the_manual_says() {
    let run = Stack::load("cubesat-mission").run_keeping(&["mode"]);
    run.assert_passed();
    assert_eq!(modes(&run), ["detumble", "sun", "nadir", "target", "nadir"]);
    assert_eq!(run.times_of("restart"), [0.0; 0]);
    assert_timeline(&run, "timeline");
}

fn assert_timeline(run: &Run, name: &str) {
    let is_shown = |name: &str| ["mode-change", "fault-start", "fault-found"].contains(&name);
    let rows = run.events.iter().filter(|event| is_shown(&event.name)).map(|event| {
        format!("{:.1} | `{}` | {}", event.time.seconds() / 60.0, event.node, event.text)
    });
    assert_documented("mission.md", name, &markdown_table("Minute | Node | Event", rows));
}

#[test]
fn the_imager_meets_every_requirement_on_its_own_date_as_the_manual_says() {
    let run = Stack::load("imager-mission").run_keeping(&[]);
    run.assert_passed();
    assert!(run.verdicts.iter().all(|verdict| verdict.arose));
    let cities = run.verdicts.iter().find(|verdict| verdict.name == "City APE").unwrap();
    assert_eq!(cities.judged_s.as_ref().unwrap().len(), 3);
    assert_eq!(run.times_of("restart"), [0.0; 0]);
    assert_timeline(&run, "imager");
}

#[test]
fn the_imager_is_short_and_leaves_its_gains_to_tune() {
    let text = |name| polhode_launch::BuiltIn::find(name).unwrap().text;
    let stack = text("imager-mission");
    assert!(stack.lines().count() < 170 && stack.lines().all(|line| line.chars().count() <= 100));
    assert!(!stack.contains("gain =") && !stack.contains("slew ="));
    assert!(text("imager-gains").starts_with("# Written by `polhode tune`"));
}

#[test]
fn the_missions_meet_them_on_other_dates_and_from_other_starts() {
    for (name, runs) in [("cubesat-mission", 6), ("imager-mission", 1)] {
        Stack::load(name).draws(runs).iter().for_each(|it| it.run_keeping(&[]).assert_passed());
    }
}

#[test]
fn with_two_wheels_and_the_gyro_lost_it_holds_the_sun_on_coils() {
    let run = Stack::load("cubesat-safe").run_keeping(&["mode", "actuators/wheels"]);
    run.assert_passed();
    assert_eq!(modes(&run), ["detumble", "sun", "nadir", "safe"]);
    assert!(run.signal("actuators/wheels.torque").between(82.0 * 60.0, 1e9).is_empty());
}
