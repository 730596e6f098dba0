//! What a controller on wheels does with no estimate or no target.

use polhode_interfaces::Vector;
use polhode_interfaces::messages::{SunSample, Truth};

use crate::support::{Run, Stack, assert_mentions, assert_near};

/// The main job, turning at 0.3°/s, with no fault and a target that never comes.
fn adrift() -> Stack {
    Stack::load("wheel-failure").overlay(
        r#"
        duration = 30
        faults = []
        requirements = []
        spacecraft.rate = ["0.2 deg/s", "-0.1 deg/s", "0.2 deg/s"]
        nodes.guidance.targets = [{ at = "1 d", attitude = [1, 0, 0, 0] }]
        "#,
    )
}

/// The rate at a time, against that at the start.
fn rate_left(run: &Run, time: f64) -> f64 {
    let truth = run.messages::<Truth>("sim/truth");
    truth.iter().find(|(at, _)| *at >= time).unwrap().1.rate.norm() / truth[0].1.rate.norm()
}

#[test]
fn with_no_target_or_no_estimate_the_rate_decays_with_its_time_constant_after_the_delay() {
    let no_estimate = [
        "nodes.guidance.targets=[{ attitude = [1, 0, 0, 0] }]",
        "faults=[{ at = 0, target = 'star_tracker', kind = 'silence' }]",
    ];
    for changes in [&[][..], &no_estimate] {
        let stack = changes.iter().fold(adrift(), Stack::set);
        let run = stack.clone().set("nodes.controller.fallback.time_constant=4").run();
        assert_eq!(run.times_of("fallback"), [5.0]);
        assert_near(rate_left(&run, 5.0), 1.0, 0.02, "the rate during the delay");
        assert_near(
            rate_left(&run, 13.0),
            libm::exp(-2.0),
            0.02,
            "the rate after two time constants",
        );
        let run = stack.set("nodes.controller.fallback.enabled=false").run();
        assert_near(rate_left(&run, 30.0), 1.0, 0.05, "the rate with no fallback");
    }
}

#[test]
fn turning_to_the_sun_needs_a_sun_estimator() {
    let refusal = adrift().set("nodes.controller.fallback.sun_axis=[0, 0, 1]").refusal();
    assert_mentions(&refusal, &["controller", "SunSample"]);
}

/// The mission's satellite in sunlight, on its wheels. Its gyro and star tracker are silent, and the
/// controller takes no rate from the field.
fn on_sun_sensors_alone() -> Stack {
    Stack::load("cubesat-mission").overlay(
        r#"
        duration = "10 min"
        requirements = []
        faults = [
            { at = 0, target = "gyro", kind = "silence" },
            { at = 0, target = "star-tracker", kind = "silence" },
            { at = 0, target = "magnetometer", kind = "silence" },
        ]
        spacecraft.rate = ["1 deg/s", "0 deg/s", "0 deg/s"]
        nodes.manager = { initial = "sun", transitions = [], delayed = [] }
        nodes.controller.inputs.rates = []
        dispersions = [
            { key = "spacecraft.attitude", kind = "attitude" },
            { key = "spacecraft.rate", kind = "direction" },
            { key = "spacecraft.inertia", kind = "inertia", sigma = "3 %", tilt = "1 deg" },
            { key = "spacecraft.wheels.*.dry_friction", kind = "uniform", spread = "30 %" },
        ]
        "#,
    )
}

#[test]
fn from_any_attitude_the_panels_turn_to_the_sun_on_sun_sensors_alone() {
    let mut worst: f64 = 0.0;
    for stack in on_sun_sensors_alone().draws(20) {
        let run = stack.run_keeping(&["sensors/sun-top", "nav/attitude"]);
        assert!(run.signal("nav/attitude.rate").is_empty());
        // The sensor on the panels errs by 0.2°.
        let seen = run.messages::<SunSample>("sensors/sun-top");
        let late: Vec<_> = seen.iter().filter(|(time, _)| *time > 300.0).collect();
        assert_eq!(late.len(), 300);
        let angles =
            late.iter().map(|(_, sun)| sun.direction.angle_to(Vector::new(0.0, 0.0, -1.0)));
        worst = angles.fold(worst, f64::max);
    }
    println!("at worst {:.2}° from the Sun", worst.to_degrees());
    assert!(worst.to_degrees() < 5.0);
}
