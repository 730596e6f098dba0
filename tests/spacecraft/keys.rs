//! No key of the spacecraft or of a sensor is read and then ignored.

use super::everything;
use crate::support::assert_each_changes_the_run;

#[test]
fn every_key_of_the_body_counts() {
    let changes = [
        "inertia=[3, 3, 4]",
        "attitude=[0, 1, 0, 0]",
        "rate=[0, 0.1, 0]",
        "relative_to=orbit",
        "air_bearing={ mass = 1, centre_of_mass = [0.01, 0, 0] }",
        "air_bearing.mass=2",
        "air_bearing.drag=0.1",
    ];
    assert_each_changes_the_run(everything(), "spacecraft", &changes);
}

#[test]
fn every_key_of_a_wheel_counts() {
    let changes = [
        "axis=[1, 1, 0]",
        "inertia=0.02",
        "speed=11",
        "max_torque=0.008",
        "max_speed=12",
        "dry_friction=1e-4",
        "viscous_friction=1e-5",
        "lag=0.1",
        "power=1",
    ];
    assert_each_changes_the_run(everything(), "spacecraft.wheels.1", &changes);

    let by_voltage = everything().set("nodes.wheels.steps=[{ at = 0, voltage = [1, 1] }]");
    let motor = by_voltage
        .clone()
        .set("spacecraft.wheels.1.motor={ resistance = 1, torque_constant = 0.01 }");
    let changes = ["resistance=2", "torque_constant=0.02", "back_emf=0.01", "max_voltage=0.5"];
    assert_each_changes_the_run(motor, "spacecraft.wheels.1.motor", &changes);
    let servo =
        by_voltage.set("spacecraft.wheels.1.servo={ time_constant = 1, momentum_per_volt = 0.1 }");
    let changes = ["time_constant=2", "momentum_per_volt=0.2"];
    assert_each_changes_the_run(servo, "spacecraft.wheels.1.servo", &changes);
}

#[test]
fn every_key_of_a_cmg_or_coil_counts() {
    let changes = [
        "skew=1",
        "angles=[0, 1, 0, 0]",
        "momentum=0.2",
        "max_rate=0.15",
        "lag=0.1",
        "lag=0",
        "dynamics={ rotor_inertia = [0.002, 0.001], servo_time_constant = 0.1 }",
        "dynamics.rotor_inertia=[0.002, 0.0015]",
        "dynamics.frame_inertia=[0.001, 0.001, 0.001]",
        "dynamics.servo_time_constant=0.2",
        "dynamics.max_torque=1e-3",
    ];
    assert_each_changes_the_run(everything(), "spacecraft.cmg_pyramid", &changes);
    let changes = ["axis=[1, 0, 0]", "max_dipole=2", "power=1", "stray_field=[1e-6, 0, 0]"];
    assert_each_changes_the_run(everything(), "spacecraft.coils.1", &changes);
}

#[test]
fn every_key_of_a_sensor_counts() {
    let triad =
        ["bias=1e-6", "scale_error=0.01", "misalignment=0.01", "quantisation=1e-7", "range=1e-5"];
    for (node, changes) in [
        ("gyro", &["angle_random_walk=1e-4", "rate_random_walk=1e-5"][..]),
        ("gyro", &["bias_instability=1e-5", "latency=0.15"]),
        ("gyro", &triad),
        ("tracker", &["misalignment=1e-4"]),
        ("magnetometer", &["noise=1e-7"]),
        ("magnetometer", &triad),
        (
            "tracker",
            &[
                "noise_across=1e-5",
                "noise_about=1e-4",
                "boresight=[1, 0, 0]",
                "latency=0.2",
                "interval=1",
            ],
        ),
        ("tachometers", &["noise=0.1", "quantisation=0.5"]),
        ("encoders", &["noise=1e-3", "quantisation=0.01"]),
    ] {
        assert_each_changes_the_run(everything(), &format!("nodes.{node}"), changes);
    }
}
