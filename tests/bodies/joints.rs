//! Joints against closed forms.

use polhode_interfaces::messages::Wrench;

use super::{bodies, disc, end};
use crate::support::{Series, Stack, assert_near};

/// The disc's inertia against a hub that is free to turn the other way.
const REDUCED: f64 = 10.0 * 40.0 / 50.0;

fn with(keys: &[&str], script: &str) -> Stack {
    let stack =
        keys.iter().fold(disc(), |it, key| it.set(format!("spacecraft.appendages.1.{key}")));
    stack.overlay(&format!("nodes.script = {{ kind = 'joint-script', steps = {script} }}"))
}

/// With no momentum, the hub turns back by a fifth of what the disc turns.
#[track_caller]
fn assert_ends_at(stack: &Stack, [start, angle]: [f64; 2], tolerance: f64) {
    let (truth, bodies) = end(stack);
    assert_near(bodies.joint_angle[0], angle, tolerance, "the disc");
    assert_near(truth.attitude.euler()[2], (start - bodies.joint_angle[0]) / 5.0, 1e-4, "the hub");
}

#[test]
fn a_spring_swings_at_the_frequency_of_the_free_hub_or_of_the_fixed_one() {
    let stack = with(&["stiffness=8", "angle=0.3", "rest_angle=0.1"], "[]");
    assert_ends_at(&stack, [0.3, 0.1 + 0.2 * libm::cos(10.0 * (8.0 / REDUCED).sqrt())], 1e-6);
    let (_, fixed) = end(&stack.set("spacecraft.fixed_base=true"));
    assert_near(fixed.joint_angle[0], 0.1 + 0.2 * libm::cos(10.0 * 0.8_f64.sqrt()), 1e-6, "fixed");
}

#[test]
fn a_stiff_spring_or_damper_is_stable_at_any_period() {
    for keys in [["stiffness=8e4", "damping=80"], ["stiffness=8e3", "damping=4e3"]] {
        let stack = with(&keys, "[]").set("spacecraft.appendages.1.angle=0.01");
        assert_ends_at(&stack.set("nodes.plant.period=1"), [0.01, 0.0], 1e-9);
    }
}

#[test]
fn a_stowed_appendage_waits_for_its_release_and_then_latches() {
    let keys = ["stiffness=8", "angle=1", "stowed=true", "latch={ angle = 0 }"];
    let stack = with(&keys, "[{ at = 2, release = [1] }]");
    let angle = stack.run().signal("joint_angle.1");
    assert!(angle.between(0.0, 2.05).iter().all(|&(_, angle)| angle == 1.0));
    assert_near(angle.first_time(|it| it == 0.0), 3.6, 1e-9, "the tick after a quarter swing");
    assert_ends_at(&stack, [1.0, 0.0], 0.0);
    assert_near(end(&stack).0.rate.norm(), 0.0, 1e-12, "the hub's rate");

    // The speed of 1 rad/s with which it meets a sprung latch is that of a swing at 10 rad/s.
    let sprung = stack.set("spacecraft.appendages.1.latch.stiffness=800");
    let swing = sprung.set("nodes.plant.period=0.01").run().signal("joint_angle.1");
    assert_near(swing.between(3.6, 10.0).peak(), 0.1, 1e-4, "the swing");
}

#[test]
fn a_joint_rests_on_its_limit_until_it_is_pulled_away() {
    let script = "[{ at = 0, torque = [9] }, { at = 8, torque = [-0.8] }]";
    let stack = with(&["limits=[-1, 0.5]", "max_torque=1"], script).set("nodes.plant.period=0.01");
    let angle = stack.run().signal("joint_angle.1");
    assert_near(angle.between(2.0, 2.001).end(), 0.5 * 4.0 / REDUCED, 1e-9, "at its most torque");
    assert!(angle.between(2.9, 8.0).iter().all(|&(_, angle)| angle == 0.5));
    // It leaves one step late.
    assert_ends_at(&stack, [0.0, 0.5 - 0.5 * 0.8 / REDUCED * 4.0], 0.003);
}

#[test]
fn a_stepper_gives_its_rate_within_its_limits_and_faults() {
    let script = "[{ at = 0, rate = [1] }, { at = 6, rate = [-0.05] }]";
    let stack = with(&["stepper={ max_rate = 0.1 }"], script);
    assert_ends_at(&stack, [0.0, 0.4], 1e-12);
    assert_ends_at(
        &stack.clone().set("spacecraft.appendages.1.limits=[0, 0.3]"),
        [0.0, 0.1],
        0.006,
    );
    let fault = |kind: &str| format!("faults = [{{ at = 2, target = 'joint.1', kind = {kind} }}]");
    assert_ends_at(&stack.clone().overlay(&fault("'seizure'")), [0.0, 0.2], 1e-12);
    assert_ends_at(&stack.overlay(&fault("'effectiveness', value = 0.5")), [0.0, 0.3], 1e-12);
}

/// A spacecraft whose appendage is latched at a quarter turn is one rigid body.
#[test]
fn faces_and_the_gravity_gradient_follow_an_appendage() {
    let common = r#"
        orbit = { altitude = "300 km", inclination = "40 deg" }
        environment = { gravity_gradient = true, sun = true, solar_pressure = true, atmosphere = { density = 1e-9, altitude = "300 km", scale_height = "50 km" } }
        spacecraft.attitude = { roll = 0.3, pitch = 0.5, yaw = 0.7 }
    "#;
    let hinged = super::hub(common).overlay(
        r#"
        [spacecraft]
        appendages = [{ joint = [1, 0, 0], axis = [0, 0, 1], mass = 25, centre_of_mass = [1, -4, 0], inertia = [3, 1, 4], angle = "90 deg", stowed = true }]
        faces = [
            { area = 5, normal = [1, 0, 0], centre = [1, -4, 0], appendage = 1, surface.specular = 0.5 },
            { area = 5, normal = [-1, 0, 0], centre = [1, -4, 0], appendage = 1 },
        ]
        "#,
    );
    let rigid = super::hub(common).overlay(
        r#"
        [spacecraft]
        mass = 125
        centre_of_mass = [1, 0, 0]
        inertia = [21, 533, 544]
        faces = [
            { area = 5, normal = [0, 1, 0], centre = [5, 0, 0], surface.specular = 0.5 },
            { area = 5, normal = [0, -1, 0], centre = [5, 0, 0] },
        ]
        "#,
    );
    let runs = [hinged.run(), rigid.run()];
    assert_near(bodies(&runs[0])[0].1.centre_of_mass.x, 1.0, 1e-12, "the centre of mass");
    for source in ["gravity_gradient", "drag", "solar_pressure"] {
        let last = |run: &crate::support::Run| {
            run.messages::<Wrench>(&format!("sim/torques/{source}")).pop().unwrap().1.torque
        };
        let [own, expected] = runs.each_ref().map(last);
        assert!((own - expected).norm() < 1e-8 * expected.norm(), "{source}: {own:?} {expected:?}");
    }
    let [own, expected] = runs.each_ref().map(|run| run.signal("sim/truth.velocity.y").end());
    assert_near(own, expected, 1e-9, "the orbit");
}

#[test]
fn the_wind_on_a_face_turns_its_joint() {
    let stack = disc().set("duration=0.1").overlay(
        r#"
        orbit.altitude = "300 km"
        environment.atmosphere = { density = 1e-9, altitude = "300 km", scale_height = "50 km" }
        spacecraft.faces = [{ area = 1, normal = [0, 1, 0], centre = [2, 0, 0], appendage = 1 }]
        "#,
    );
    let torque = stack.run().messages::<Wrench>("sim/torques/drag")[0].1.torque.z;
    let (truth, bodies) = end(&stack);
    assert!(torque < -0.1);
    assert_near(bodies.joint_rate[0], 0.1 * torque / 10.0, 1e-12, "the disc's rate");
    assert_near(truth.rate.z, 0.0, 1e-12, "the hub's");
}
