//! Momentum dumping, and the Sun-safe mode.

use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, Inertial, Rotation, Vector};

use super::{satellite, steered, truths};
use crate::support::{Series, Stack};

const COILS: &str = r#"
    spacecraft.coils = [
      { axis = [1, 0, 0], max_dipole = 1.2 },
      { axis = [0, 1, 0], max_dipole = 1.2 },
      { axis = [0, 0, 1], max_dipole = 1.2 },
    ]
    [nodes]
    magnetometer.kind = "magnetometer"
    field.kind = "field-estimator"
    coils.kind = "coil-allocator"
"#;

pub fn dumping() -> Stack {
    steered(COILS)
        .set("nodes.guidance={ kind = \"timed-targets\", targets = [{ attitude = [1, 0, 0, 0] }] }")
        .set("nodes.dump={ kind = \"momentum-dump\", gain = 0.002 }")
        .set("spacecraft.wheels.1.speed=80")
        .set("spacecraft.wheels.2.speed=-60")
}

#[test]
fn the_momentum_across_the_field_decays_at_the_gain_and_all_of_it_within_an_orbit() {
    let run = dumping().set("duration=5700").run_keeping(&["sim/truth", "signals/pointing"]);
    let truths = truths(&run);
    let expected = truths.iter().fold(truths[0].1.momentum, |momentum, (_, truth)| {
        let along = truth.magnetic_field.unwrap().unit().unwrap();
        momentum - (momentum - along * along.dot(momentum)) * (0.002 * 0.25)
    });
    let end = truths.last().unwrap().1.momentum;
    assert!(
        (end - expected).norm() < 2e-6 && end.norm() < 0.05 * truths[0].1.momentum.norm(),
        "{end:?}, {expected:?}"
    );
    assert!(run.signal("pointing_error").peak().to_degrees() < 0.02);
}

pub fn safe() -> Stack {
    satellite(COILS).overlay(
        r#"
        duration = 11000
        environment.gravity_gradient = true
        orbit.true_anomaly = "-100 deg"
        spacecraft.residual_dipole = [0.02, -0.015, 0.01]
        [nodes]
        magnetometer.noise = 5e-8
        cells = { kind = "coarse-sun-sensors", albedo = 0.3, noise = 0.01 }
        sun.kind = "sun-estimator"
        rate = { kind = "rate-estimator", field_noise = 2e-7, sun_noise = 0.09 }
        safe = { kind = "sun-safe", axis = [0, 0, -1], spin = "1.5 deg/s", gain = 0.004 }
        panels = { kind = "sight-line", boresight = [0, 0, -1] }
        "#,
    )
}

#[test]
fn sun_safe_finds_the_sun_from_exactly_behind_from_a_reversed_spin_and_from_a_tumble() {
    let Truth { sun_direction, .. } = truths(&safe().set("duration=0").run())[0].1;
    let z: Vector<Inertial> = sun_direction.unwrap();
    let behind =
        Rotation::<Body, Inertial>::from_axes([z.perpendicular(), z.cross(z.perpendicular()), z]);
    let stack = safe().set(format!("spacecraft.attitude={:?}", behind.to_array()));
    for rate in ["[0, 0, 0]", "[0, 0, 0.026]", "[0, 0, -0.026]", "[0.1, -0.11, 0.08]"] {
        // Perfect sensors leave nothing to break the symmetry.
        let perfect = stack
            .clone()
            .set("nodes.cells={ kind = \"sun-sensor\" }")
            .set("nodes.magnetometer.noise=0");
        for stack in [stack.clone(), perfect] {
            let angle = stack
                .set(format!("spacecraft.rate={rate}"))
                .run_keeping(&["signals/panels"])
                .signal("sun_angle");
            let (first, held) = (
                angle.first_time(|a| a.to_degrees() < 20.0),
                angle.between(7000.0, 1e9).peak().to_degrees(),
            );
            println!("{rate}: within 20° at {first} s, then {held:.1}°");
            assert!(
                angle[0].1.to_degrees() > 179.999_999 && first < 3300.0 && held < 15.0,
                "{rate}: {first} s, {held}°"
            );
        }
    }
}
