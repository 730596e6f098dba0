//! The wheels make up the torque that one of them fails to give.

use super::{satellite, truths};
use crate::support::{Stack, assert_mentions, assert_near};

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
fn an_error_that_all_wheels_share_does_not_drive_them_in_the_null_space() {
    let stack = pyramid("target = 'wheel.1', kind = 'bias', value = 1e-9")
        .set("nodes.tachometers.noise=0.01")
        .set("duration=40");
    for error in [
        "belief.data_sheets.wheel.inertia=1.6e-4",
        "belief.data_sheets.wheel.lag=0.3",
        "nodes.allocator.effectiveness=[0.7, 0.7, 0.7, 0.7]",
        "nodes.allocator.cancel_friction=false",
        "faults=[{ at = 0, target = 'actuators/wheels', kind = 'delay', value = 0.1 }]",
    ] {
        let speed = |stack: Stack| truths(&stack.set(error).run())[400].1.wheel_speed[0];
        // The choice of the wheel that misses most can add up the noise: 0.01 rad/s in each period.
        assert_near(speed(stack.clone().set(MAKE_UP)), speed(stack.clone()), 4.0, error);
    }
}

#[test]
fn the_estimate_outlasts_lost_speeds_and_silent_ones_are_reported() {
    let stack = pyramid("target = 'wheel.1', kind = 'effectiveness', value = 0").set(MAKE_UP);
    let lost = |until: f64| {
        let dead = "{ at = 2, target = 'wheel.1', kind = 'effectiveness', value = 0 }";
        let silent =
            format!("{{ at = 4, until = {until}, target = 'tachometers', kind = 'silence' }}");
        stack.clone().set(format!("faults=[{dead}, {silent}]"))
    };
    assert_near(jolt(&lost(4.2)), jolt(&stack), 1e-6, "two periods");
    assert_eq!(lost(4.2).run().times_of("no-wheel-speeds"), [0.0; 0]);
    assert_eq!(lost(5.0).run().times_of("no-wheel-speeds"), [4.4]);
}

#[test]
fn the_limit_bounds_the_harm_of_wrong_speeds() {
    // One tachometer jumps, which looks like a great torque for one period.
    let stack = pyramid("target = 'tachometers', kind = 'bias', value = [500, 0, 0, 0]");
    let torque = |limit: f64| {
        let stack =
            stack.clone().set(MAKE_UP).set(format!("nodes.allocator.make_up.max_torque={limit}"));
        let truths = truths(&stack.run());
        truths.iter().map(|(_, truth)| truth.control_torque.norm()).fold(0.0, f64::max)
    };
    assert_near(torque(1e-3), 1e-3, 5e-5, "at the limit");
    assert!(torque(1.0) > 3e-3);
}

#[test]
fn speeds_that_come_too_seldom_are_refused() {
    let stack = pyramid("target = 'wheel.1', kind = 'effectiveness', value = 0").set(MAKE_UP);
    let refusal = stack.set("nodes.tachometers.period=0.2").refusal();
    assert_mentions(&refusal, &["make_up", "`sensors/tachometers` every 100 ms"]);
}
