//! `cubesat-mission`, and the models and laws that it flies.

mod coils;
mod conditions;
mod consistency;
mod disturbances;
mod keys;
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
    let is_shown = |name: &str| ["mode-change", "fault-start", "fault-found"].contains(&name);
    let rows = run.events.iter().filter(|event| is_shown(&event.name)).map(|event| {
        format!("{:.1} | `{}` | {}", event.time.seconds() / 60.0, event.node, event.text)
    });
    assert_documented("mission.md", "timeline", &markdown_table("Minute | Node | Event", rows));
}

#[test]
fn the_mission_meets_them_from_other_starts() {
    for (seed, attitude, rate) in [
        (2, "[0, 1, 0, 0]", r#"[0, 0, "10 deg/s"]"#),
        (3, "[0.5, -0.5, 0.5, 0.5]", r#"["-10 deg/s", 0, 0]"#),
        (4, "[0.1, 0.7, -0.1, 0.7]", r#"["-5.8 deg/s", "5.8 deg/s", "-5.8 deg/s"]"#),
    ] {
        let stack = Stack::load("cubesat-mission")
            .set(format!("seed={seed}"))
            .set(format!("spacecraft.attitude={attitude}"))
            .set(format!("spacecraft.rate={rate}"))
            .set(format!("faults.1.target=wheel.{}", [3, 4, 1][seed - 2]));
        stack.run_keeping(&[]).assert_passed();
    }
}

#[test]
fn with_two_wheels_and_the_gyro_lost_it_holds_the_sun_on_coils() {
    let run = Stack::load("cubesat-safe").run_keeping(&["mode", "actuators/wheels"]);
    run.assert_passed();
    assert_eq!(modes(&run), ["detumble", "sun", "nadir", "safe"]);
    assert!(run.signal("actuators/wheels.torque").between(82.0 * 60.0, 1e9).is_empty());
}
