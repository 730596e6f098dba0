//! The accelerometer, the Earth sensor, and sensors that ride on appendages.

use polhode_interfaces::messages::{
    AccelerometerSample, EarthSample, GyroSample, JointAngles, StarTrackerSample,
};
use polhode_interfaces::{Body, Inertial, Rotation, Vector};

use super::{disc, hub, rocket};
use crate::support::assert_near;

#[test]
fn an_accelerometer_misses_no_pulse_and_feels_no_gravity() {
    let stack = rocket().overlay(
        "orbit.altitude = '500 km'\nnodes.accelerometer = { kind = 'accelerometer', period = 1 }",
    );
    let samples = stack.run().messages::<AccelerometerSample>("sensors/accelerometer");
    let expected = [0.0, 0.97, 1.0, 0.03, 0.0].map(|share| share * 0.02);
    for ((time, sample), expected) in samples.iter().zip(expected) {
        assert_near(sample.specific_force.x, expected, 1e-12, &format!("at {time} s"));
    }
}

#[test]
fn off_the_centre_of_mass_it_feels_the_spin() {
    let stack = hub("spacecraft = { rate = [0, 0, 0.1], centre_of_mass = [1, 0, 0] }
        nodes.accelerometer = { kind = 'accelerometer', position = [3, 0, 0] }");
    let (_, last) = stack.run().messages::<AccelerometerSample>("sensors/accelerometer")[50];
    assert!((last.specific_force - Vector::new(-0.02, 0.0, 0.0)).norm() < 1e-7, "{last:?}");
}

#[test]
fn an_earth_sensor_sees_nadir_within_its_view_unless_the_sun_is_there_too() {
    let stack = hub(r#"
        epoch = 2026-03-20T12:00:00Z
        environment.sun = true
        orbit = { altitude = "35786 km", true_anomaly = "165 deg" }
        spacecraft = { relative_to = "orbit", attitude = { roll = "5 deg" } }
        nodes.earth = { kind = "earth-sensor", field_of_view = "6 deg", sun_exclusion = "12 deg" }
    "#);
    let seen =
        |change: &str| stack.clone().set(change).run().messages::<EarthSample>("sensors/earth");
    let (sin, cos) = libm::sincos(5_f64.to_radians());
    assert!((seen("seed=1")[100].1.nadir - Vector::new(0.0, sin, cos)).norm() < 1e-6);
    assert!(seen("spacecraft.attitude.roll=7 deg").is_empty());
    assert!(seen("orbit.true_anomaly=170 deg").is_empty());
    assert!(!seen("orbit.true_anomaly=180 deg").is_empty(), "the Earth hides the Sun");
}

#[test]
fn sensors_ride_on_a_chain_of_appendages() {
    let stack = disc().overlay(
        r#"
        spacecraft.fixed_base = true
        spacecraft.appendages = [
            { joint = [0, 0, 1], axis = [0, 0, 1], mass = 1, centre_of_mass = [0, 0, 1], inertia = [1, 1, 1], stepper.max_rate = 1 },
            { parent = 1, joint = [0, 0, 2], axis = [1, 0, 0], mass = 1, centre_of_mass = [0, 0, 2], inertia = [1, 1, 1], stepper.max_rate = 1 },
        ]
        [nodes]
        script = { kind = "joint-script", steps = [{ at = 0, rate = [0.1, 0.05] }] }
        gyro = { kind = "gyro", appendage = 2 }
        tracker = { kind = "star-tracker", appendage = 2 }
        encoders = { kind = "joint-encoders", quantisation = 0.3 }
        "#,
    );
    let run = stack.run();
    let rate = run.messages::<GyroSample>("sensors/gyro")[100].1.rate;
    let expected = Vector::new(0.05, 0.1 * libm::sin(0.5), 0.1 * libm::cos(0.5));
    assert!((rate - expected).norm() < 1e-12, "{rate:?}");
    let attitude = run.messages::<StarTrackerSample>("sensors/tracker")[100].1.attitude;
    let expected = Rotation::<Body, Inertial>::from_euler([0.5, 0.0, 1.0]);
    assert!((expected.inverse() * attitude).angle() < 1e-12);
    assert_eq!(*run.messages::<JointAngles>("sensors/encoders")[100].1.angle, [3.0 * 0.3, 0.6]);
}
