//! One wheel on the x axis, against closed forms.

use std::f64::consts::PI;

use libm::exp;

use super::{end, plant, truths};
use crate::support::{Stack, assert_near};

/// The wheel's moment, and the spacecraft's about the same axis.
const WHEEL: f64 = 0.01;
const WHOLE: f64 = 2.0;
/// What resists a torque between the two.
const REDUCED: f64 = WHEEL * (WHOLE - WHEEL) / WHOLE;

fn wheel(keys: &str, steps: &str) -> Stack {
    plant(&format!(
        r#"
        spacecraft.wheels = [{{ axis = [1, 0, 0], inertia = {WHEEL}, {keys} }}]
        nodes.script = {{ kind = "wheel-script", steps = [{steps}] }}
        "#
    ))
}

#[track_caller]
fn assert_speed(stack: &Stack, tolerance: f64, expected: impl Fn(f64) -> f64) {
    for (time, truth) in truths(&stack.run()) {
        assert_near(truth.wheel_speed[0], expected(time), tolerance, &format!("speed at {time} s"));
    }
}

#[test]
fn dry_friction_stops_a_wheel_and_holds_it_without_chatter() {
    let steps = r#"{ at = 12, torque = ["0.5 mN·m"] }, { at = 18, torque = ["-1.5 mN·m"] }"#;
    for (time, truth) in truths(&wheel(r#"speed = 1, dry_friction = "1 mN·m""#, steps).run()) {
        let speed = truth.wheel_speed[0];
        match time {
            ..9.95 => assert_near(speed, 1.0 - 1e-3 * time / REDUCED, 1e-12, "coasting"),
            ..=18.0 => assert_eq!(speed, 0.0, "at {time} s"),
            _ => assert_near(speed, -0.5e-3 * (time - 18.0) / REDUCED, 1e-12, "breaking away"),
        }
        assert_near(WHOLE * truth.rate.x + WHEEL * speed, WHEEL, 1e-15, "momentum");
    }
}

#[test]
fn viscous_friction_slows_a_wheel_exponentially() {
    let stack = wheel("speed = 100, viscous_friction = 1e-4", "");
    assert_speed(&stack, 1e-5, |time| 100.0 * exp(-1e-4 * time / REDUCED));
}

#[test]
fn a_wheel_holds_at_its_speed_limit_and_comes_off_it() {
    let steps = "{ at = 0, torque = [5] }, { at = 15, torque = [-0.1] }";
    let stack = wheel(r#"max_speed = "6000 rpm", max_torque = 0.5"#, steps);
    assert_speed(&stack, 1e-9, |time| {
        (0.5 * time / REDUCED).min(200.0 * PI) - 0.1 * (time - 15.0).max(0.0) / REDUCED
    });
}

#[test]
fn a_lag_of_any_length_is_exact() {
    for lag in [1e-12, 1e-4, 0.03, 2.0] {
        let stack = wheel(&format!("lag = {lag:e}"), "{ at = 0, torque = [0.01] }");
        assert_speed(&stack, 1e-10, |time| {
            0.01 * (time - lag * (1.0 - exp(-time / lag))) / REDUCED
        });
    }
}

#[test]
fn a_dc_motor_runs_up_to_its_no_load_speed() {
    let motor = r#"motor = { resistance = "2 ohm", torque_constant = 0.05, back_emf = 0.04, max_voltage = "12 V" }"#;
    let stack = wheel(motor, r#"{ at = 0, voltage = ["24 V"] }"#);
    let run_up =
        |moment: f64| move |time: f64| 300.0 * (1.0 - exp(-0.05 * 0.04 * time / (2.0 * moment)));
    assert_speed(&stack.clone().set("spacecraft.fixed_base=true"), 1e-10, run_up(WHEEL));
    assert_speed(&stack, 2e-3, run_up(REDUCED));
}

#[test]
fn a_speed_servo_is_a_lag_within_the_torque_limit() {
    let fixed = |keys, steps| wheel(keys, steps).set("spacecraft.fixed_base=true");
    let by_speed = fixed("speed = 20, servo.time_constant = 1.66", "{ at = 0, speed = [50] }");
    let keys = "speed = 20, servo = { time_constant = 1.66, momentum_per_volt = 0.1 }";
    for stack in [by_speed, fixed(keys, "{ at = 0, voltage = [3] }")] {
        assert_speed(&stack, 1e-10, |time| 50.0 - 30.0 * exp(-time / 1.66));
    }
    let quick = wheel("max_torque = 0.1, servo.time_constant = 1e-9", "{ at = 0, speed = [50] }");
    assert_speed(&quick, 1e-6, |time| (0.1 * time / REDUCED).min(50.0));
}

#[test]
fn an_ideal_torquer_turns_the_body_and_stores_nothing() {
    let truth =
        end(&wheel("stores_momentum = false, max_torque = 0.01", "{ at = 0, torque = [1] }"));
    assert_eq!(truth.wheel_speed[0], 0.0);
    assert_near(truth.control_torque.x, -0.01, 1e-15, "torque");
    assert_near(truth.momentum.x, -0.2, 1e-13, "momentum");
    assert_near(truth.attitude.rotation_vector().x, -0.5 * 0.01 / WHOLE * 400.0, 1e-10, "angle");
}

#[test]
fn a_wheel_draws_power_in_proportion_to_its_speed() {
    let truth = end(&wheel("max_speed = 100, power = 4", "{ at = 0, torque = [-0.01] }"));
    let mean_speed = 0.01 * 10.0 / REDUCED;
    assert_near(truth.energy.unwrap().wheels, 4.0 * mean_speed / 100.0 * 20.0, 1e-10, "energy");
}

#[test]
fn the_example_launch_file_follows_its_script() {
    let truths = truths(&Stack::parse(include_str!("example.toml")).run());
    assert_eq!(truths.len(), 601);
    assert_near(truths[0].1.wheel_speed[0], 100.0 * PI / 30.0, 1e-14, "speed");
    for (index, torque) in [(300, [0.01, -0.02]), (301, [0.0, 0.01])] {
        for (&torque, expected) in truths[index].1.wheel_torque.iter().zip(torque) {
            assert_near(torque, expected, 1e-14, "torque");
        }
    }
}
