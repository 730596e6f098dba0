//! Thrusters and tanks against closed forms.

use super::{bodies, end, rocket};
use crate::support::{Series, Stack, assert_near};

fn impulse(stack: &Stack) -> f64 {
    let (_, bodies) = end(stack);
    bodies.delta_v.x * bodies.mass
}

fn pulse(duration: f64) -> Stack {
    rocket().set(format!("nodes.valves.firings.1.duration={duration}"))
}

#[test]
fn a_valve_stays_open_for_its_least_time() {
    let impulse = |time| impulse(&pulse(time).set("spacecraft.thrusters.1.min_on_time=0.15"));
    assert_near(impulse(0.001), 0.3, 1e-12, "a short pulse");
    assert_near(impulse(0.16), 0.32, 1e-12, "a longer one");
}

#[test]
fn thrust_rises_and_falls_evenly() {
    let ramps = |time| {
        pulse(time)
            .set("spacecraft.thrusters.1.rise_time=0.2")
            .set("spacecraft.thrusters.1.fall_time=0.5")
    };
    assert_near(impulse(&ramps(2.0)), 2.0 * (2.0 - 0.1 + 0.25), 1e-9, "a trapezium");
    // It reaches a quarter of its thrust, and falls from there in a quarter of the time.
    assert_near(impulse(&ramps(0.05)), 0.5 * 0.5 * (0.05 + 0.125), 1e-9, "a triangle");
}

#[test]
fn several_pulses_of_one_thruster_fit_in_a_period_and_may_overlap() {
    let firings = "[{ thruster = 1, at = 1.06, duration = 0.02 }, { thruster = 1, at = 0.95, duration = 0.06 },
        { thruster = 1, at = 1.03, duration = 0.01 }, { thruster = 1, at = 1.07, duration = 0.04 }]";
    let stack = rocket().overlay(&format!("nodes.valves.firings = {firings}"));
    assert_near(impulse(&stack), 2.0 * (0.06 + 0.01 + 0.05), 1e-12, "the impulse");
}

#[test]
fn errors_change_the_force_and_so_turn_the_body() {
    let stack = pulse(0.01)
        .set("spacecraft.thrusters.1.thrust_error=10 %")
        .set("spacecraft.thrusters.1.misalignment=[0, 0, 0.02]");
    let expected = -2.2 * 0.01 * libm::sin(0.02) / 40.0;
    assert_near(end(&stack).0.rate.z, expected, 1e-15, "the rate");
}

#[test]
fn each_fault_gives_its_impulse() {
    let cases = [
        ("stuck-open'", 2.0 * (10.0 - 1.03)),
        ("stuck-shut'", 2.0 * 0.97),
        ("effectiveness', value = 0.25", 2.0 * (0.97 + 0.25 * 1.03)),
        ("leak', value = 0.1", 4.0 + 0.2 * 6.97),
    ];
    for (kind, expected) in cases {
        let fault = format!("faults = [{{ at = 2, target = 'thruster.1', kind = '{kind} }}]");
        assert_near(impulse(&rocket().overlay(&fault)), expected, 1e-9, kind);
    }
}

#[test]
fn a_tank_runs_dry_by_the_rocket_equation_and_the_others_stay_full() {
    let stack = pulse(8.0).overlay(
        r#"
        [spacecraft]
        tanks = [
            { centre = [0, 0, 0], radius = 0.3, propellant = 20 },
            { centre = [0.5, 0, 0], radius = 0.3, propellant = 1 },
        ]
        thrusters = [{ position = [-1, 0, 0], direction = [1, 0, 0], thrust = 500, isp = 200, tank = 2, rise_time = 0.3 }]
        "#,
    );
    let run = stack.run();
    let (first, last) = (bodies(&run)[0].1, bodies(&run).pop().unwrap().1);
    assert_eq!(*last.propellant, [20.0, 0.0]);
    assert_eq!(run.times_of("tank-empty").len(), 1);
    assert_near(last.delta_v.x, 200.0 * 9.80665 * libm::log(121.0 / 120.0), 1e-7, "the Δv");
    assert_near(first.centre_of_mass.x - last.centre_of_mass.x, 0.5 / 121.0, 1e-12, "the shift");
    assert_eq!(run.signal("sim/bodies.thrust.1").between(5.3, 11.0).peak(), 0.0);
}

#[test]
fn valves_shut_when_their_commands_stop() {
    let silence =
        "faults = [{ at = 1.5, target = 'actuators/thrusters', kind = 'drop', value = 1 }]";
    let run = pulse(8.0).overlay(silence).run();
    assert_eq!(run.times_of("command-timeout").len(), 1);
    assert_eq!(run.signal("sim/bodies.thrust.1").between(2.7, 11.0).peak(), 0.0);
}
