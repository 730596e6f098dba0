//! Spacecraft that cannot exist, and commands that cannot reach them.

use super::{end, everything, plant};
use crate::support::{assert_mentions, assert_near};

#[test]
fn a_bad_setting_is_refused_with_its_key_and_cure() {
    let nine = format!("spacecraft.wheels=[{}]", "{ axis = [1, 0, 0], inertia = 0.01 },".repeat(9));
    for (setting, key, cure) in [
        ("spacecraft.inertia=[1, 1, 3]", "spacecraft.inertia", "triangle inequality"),
        ("spacecraft.inertia=[0, 1, 1]", "spacecraft.inertia", "positive definite"),
        ("spacecraft.inertia=[-1, 2, 2]", "spacecraft.inertia", "positive definite"),
        (
            "spacecraft.inertia=[[2, 3, 0], [3, 2, 0], [0, 0, 2]]",
            "spacecraft.inertia",
            "positive definite",
        ),
        (
            "spacecraft.inertia=[[2, 0.1, 0], [0, 2, 0], [0, 0, 2]]",
            "spacecraft.inertia",
            "symmetric",
        ),
        ("spacecraft.inertia=['2 kg', 3, 4]", "spacecraft.inertia", "wrong dimension"),
        ("spacecraft.attitude=[0, 0, 0, 0]", "spacecraft.attitude", "length 1"),
        ("spacecraft.fixed_base=true", "spacecraft.fixed_base", "remove `rate`"),
        ("spacecraft.air_bearing={ mass = 1 }", "spacecraft.air_bearing", "both or neither"),
        (&nine, "spacecraft.wheels", "at most 8"),
        ("spacecraft.wheels.2.axis=[0, 0, 0]", "spacecraft.wheels.2.axis", "zero length"),
        ("spacecraft.wheels.1.inertia=2", "spacecraft.inertia", "must include the wheels"),
        ("spacecraft.wheels.1.inertia=1e308", "spacecraft.inertia", "must include the wheels"),
        ("spacecraft.wheels.1.speed=700", "spacecraft.wheels.1.speed", "beyond `max_speed`"),
        ("spacecraft.wheels.2.power=1", "spacecraft.wheels.2.power", "at `max_speed`"),
        (
            "spacecraft.wheels.1.stores_momentum=false",
            "spacecraft.wheels.1.stores_momentum",
            "remove its speed",
        ),
        (
            "spacecraft.cmg_pyramid.dynamics={ rotor_inertia = [1e-3, 1e-3] }",
            "inputs.gimbal_rate",
            "no device",
        ),
        ("nodes.plant.command_timeout=0.05", "nodes.plant.command_timeout", "every 100 ms"),
        ("nodes.wheels.steps=[{ at = 0, torque = [1] }]", "nodes.wheels.steps.1.torque", "write 2"),
        ("nodes.wheels.steps=[{ at = 0, speed = [1, 1] }]", "inputs.wheel_speed", "no device"),
        (
            "nodes.coils.steps=[{ at = 2, dipole = [1] }, { at = 1, dipole = [1] }]",
            "steps.2.at",
            "in order",
        ),
        ("nodes.tracker.latency=0.15", "nodes.tracker.latency", "whole multiple"),
        ("environment.magnetic_field=none", "nodes.magnetometer", "no field"),
    ] {
        assert_mentions(&everything().set(setting).refusal(), &[&format!("{key}: "), cure]);
    }
}

#[test]
fn a_quaternion_typed_to_four_digits_is_normalised() {
    let truth = end(&plant("spacecraft.attitude = [0.8698, 0.1921, 0.4119, 0.1921]"));
    assert_near(
        truth.attitude.to_array().iter().map(|part| part * part).sum(),
        1.0,
        1e-15,
        "length",
    );
}
