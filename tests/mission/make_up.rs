//! The wheels make up the torque that one of them fails to give.

use super::{satellite, truths};
use crate::support::{Series, Stack, assert_mentions, assert_near};

const MAKE_UP: &str = "nodes.allocator.make_up={ time_constant = 0.15, max_torque = 1e-3 }";

/// Four wheels whose momenta cancel, under a controller too soft to matter within seconds.
fn pyramid(fault: &str) -> Stack {
    satellite(&format!(
        r#"
        duration = 6
        faults = [{{ at = 2, {fault} }}]
        data_sheets.wheel = {{ inertia = 1e-4, max_torque = 0.005, dry_friction = 1e-4, lag = 0.02 }}
        [spacecraft]
        inertia = [2, 2, 2]
        wheels = [
          {{ data_sheet = "wheel", axis = [1, 1, 1], speed = 100 }},
          {{ data_sheet = "wheel", axis = [-1, 1, 1], speed = -100 }},
          {{ data_sheet = "wheel", axis = [-1, -1, 1], speed = 100 }},
          {{ data_sheet = "wheel", axis = [1, -1, 1], speed = -100 }},
        ]
        [nodes]
        plant.period = 0.1
        gyro.kind = "gyro"
        tracker.kind = "star-tracker"
        tachometers.kind = "tachometers"
        estimator.kind = "pass-through"
        guidance = {{ kind = "timed-targets", targets = [{{ at = 0, attitude = [1, 0, 0, 0] }}] }}
        controller = {{ kind = "mrp-feedback", attitude_gain = 1e-9, rate_gain = 1e-9 }}
        allocator = {{ kind = "wheel-allocator", cancel_friction = true }}
        "#
    ))
}

/// How far the body's rate moves from just before the fault to the end.
fn jolt(stack: &Stack) -> f64 {
    let truths = truths(&stack.run());
    (truths[truths.len() - 1].1.rate - truths[19].1.rate).norm()
}

#[test]
fn a_dead_wheel_gives_the_body_its_friction_only_until_the_estimate_has_followed() {
    for wheel in 1..=4 {
        let stack =
            pyramid(&format!("target = 'wheel.{wheel}', kind = 'effectiveness', value = 0"));
        assert_near(jolt(&stack), 1e-4 * 4.0 / 2.0, 6e-6, "alone");
        // f T Σ (1 − α)ᵏ, and the lag of the other motors.
        let delay = 0.1 / (1.0 - libm::exp(-0.1 / 0.15)) + 0.02;
        assert_near(jolt(&stack.set(MAKE_UP)), 1e-4 * delay / 2.0, 3e-7, "made up");
    }
}

#[test]
fn the_monitor_s_finding_does_not_jolt_the_body_again() {
    // Null motion asks a torque of the dead wheel, by which the monitor finds it.
    let stack = pyramid("target = 'wheel.1', kind = 'effectiveness', value = 0")
        .set("nodes.health.kind='health-monitor'")
        .set("nodes.allocator.preferred={ speeds = [200], time_constant = 20 }")
        .set("duration=20");
    let run = stack.set(MAKE_UP).run();
    let [found] = run.times_of("fault-found")[..] else { panic!("not one finding") };
    assert!(found > 3.0, "{found}");
    let rates: Vec<_> = truths(&run).iter().map(|(_, truth)| truth.rate).collect();
    let (first, second) = ((rates[30] - rates[19]).norm(), (rates[200] - rates[30]).norm());
    assert!(second < 0.1 * first, "{second} after {first}");
}

#[test]
fn frozen_tachometers_cost_no_more_than_the_limit_and_silent_ones_are_reported() {
    let steep = "nodes.controller={ kind = 'mrp-feedback', attitude_gain = 1, rate_gain = 2 }";
    let run = |kind: &str| {
        let stack = pyramid(&format!("target = 'tachometers', kind = '{kind}'")).set(MAKE_UP);
        stack.set(steep).set("duration=60").set("spacecraft.rate=[1e-4, 0, 0]").run()
    };
    // The four limits give at most 4/√3 of one, against a stiffness of K/4.
    let error = run("freeze").signal("pointing_error").peak();
    assert!(error < 1.5 * 4.0 / 3f64.sqrt() * 1e-3 / 0.25, "{error}");
    assert_eq!(run("silence").times_of("no-wheel-speeds"), [2.0]);
}

#[test]
fn speeds_that_come_too_seldom_are_refused() {
    let stack = pyramid("target = 'wheel.1', kind = 'effectiveness', value = 0").set(MAKE_UP);
    let refusal = stack.set("nodes.tachometers.period=0.2").refusal();
    assert_mentions(&refusal, &["make_up", "`sensors/tachometers` every 100 ms"]);
}
