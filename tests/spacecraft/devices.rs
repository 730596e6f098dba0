//! CMG servos, coils and what holds the body, against closed forms.

use libm::{cos, exp, sin};
use polhode_interfaces::messages::MagnetometerSample;
use polhode_interfaces::{Body, Vector};

use super::{end, plant, truths};
use crate::support::{Stack, assert_near};

const DYNAMICS: &str = "rotor_inertia = [0.002, 0.001], frame_inertia = [0.001, 0.002, 0.003]";

fn pyramid(keys: &str) -> Stack {
    plant(&format!(
        r#"
        duration = 4
        spacecraft.cmg_pyramid = {{ momentum = 0.5, max_rate = 0.4, {keys} }}
        nodes.script = {{ kind = "gimbal-script", steps = [{{ at = 0, rate = [0.1, -0.2, 0.3, 9] }}] }}
        "#
    ))
}

#[test]
fn a_pyramid_on_a_fixed_base_has_the_textbook_momentum() {
    let truths = truths(&pyramid("").set("spacecraft.fixed_base=true").run());
    let (cos_skew, sin_skew) = ((1.0f64 / 3.0).sqrt(), (2.0f64 / 3.0).sqrt());
    let momentum = |time: f64| {
        let angles = [0.1, -0.2, 0.3, 0.4].map(|rate| rate * time);
        let ([s1, s2, s3, s4], [c1, c2, c3, c4]) = (angles.map(sin), angles.map(cos));
        let (x, y) = (cos_skew * (s3 - s1) - c2 + c4, c1 - c3 + cos_skew * (s4 - s2));
        Vector::<Body>::new(x, y, sin_skew * (s1 + s2 + s3 + s4)) * 0.5
    };
    for &(time, truth) in &truths[1..] {
        assert_eq!(truth.rate, Vector::ZERO);
        assert!((truth.cmg_momentum.unwrap() - momentum(time)).norm() < 1e-13);
        assert!(
            (truth.control_torque + (momentum(time) - momentum(time - 0.1)) * 10.0).norm() < 1e-12
        );
    }
}

#[test]
fn a_gimbal_lags_alike_with_and_without_inertia() {
    let servo = format!("dynamics = {{ {DYNAMICS}, servo_time_constant = 0.2 }}");
    // With inertia, the body's own acceleration disturbs the servo a little.
    for (keys, tolerance) in [("lag = 0.2", 1e-12), (&servo, 0.02)] {
        for (time, truth) in truths(&pyramid(keys).run()) {
            assert_near(truth.gimbal_rate[3], 0.4 * (1.0 - exp(-time / 0.2)), tolerance, keys);
        }
    }
    let truth = end(&pyramid(&servo).set("spacecraft.fixed_base=true"));
    assert_near(truth.gimbal_angle[3], 0.4 * (4.0 - 0.2), 1e-6, "angle");
}

#[test]
fn a_quick_servo_on_light_gimbals_is_an_ideal_cluster() {
    let light = "dynamics = { rotor_inertia = [2e-5, 1e-5], servo_time_constant = 1e-9 }";
    let (ideal, light) = (end(&pyramid("")), end(&pyramid(light)));
    assert!(ideal.attitude.angle() > 0.1);
    assert!((ideal.attitude.inverse() * light.attitude).angle() < 1e-3);
}

#[test]
fn a_locked_gimbal_stays_put_and_momentum_is_conserved() {
    let servo = format!("dynamics = {{ {DYNAMICS}, servo_time_constant = 0.05 }}");
    for keys in ["", &servo] {
        let fault = r#"faults = [{ at = 1, until = 3, target = "gimbal.3", kind = "lock" }]"#;
        let truths = truths(&pyramid(keys).overlay(fault).run());
        for (_, truth) in &truths[11..=30] {
            assert_eq!(
                (truth.gimbal_angle[2], truth.gimbal_rate[2]),
                (truths[10].1.gimbal_angle[2], 0.0)
            );
            assert!(truth.momentum.norm() < 1e-14);
        }
        assert_near(truths[40].1.gimbal_rate[2], 0.3, 0.01, "rate once freed");
    }
}

fn coil(row: &str) -> Stack {
    plant(&format!(
        r#"
        orbit = {{ altitude = "500 km", inclination = "50 deg" }}
        environment.magnetic_field = "igrf14"
        spacecraft.rate = [0.1, 0, 0.05]
        spacecraft.coils = [{{ axis = [0, 1, 0], max_dipole = 2, power = 1, stray_field = [0, "20 µT", 0] }}]
        nodes.script = {{ kind = "coil-script", steps = [{{ at = 0, {row} }}] }}
        nodes.magnetometer.kind = "magnetometer"
        "#
    ))
}

#[test]
fn a_coil_gives_the_impulse_of_its_dipole_across_the_field() {
    let truths = truths(&coil("dipole = [7]").run());
    let torque = |k: usize| {
        let truth = truths[k].1;
        (truth.attitude * Vector::new(0.0, 2.0, 0.0)).cross(truth.magnetic_field.unwrap())
    };
    let simpson = |k| (torque(k) + torque(k + 1) * 4.0 + torque(k + 2)) * (0.1 / 3.0);
    let impulse: Vector<_> = (0..200).step_by(2).map(simpson).sum();
    let (first, last) = (truths[0].1, truths[200].1);
    assert!((last.momentum - first.momentum - impulse).norm() < 1e-5 * impulse.norm());
    assert!((last.attitude * last.control_torque - torque(200)).norm() < 0.02 * torque(200).norm());
}

#[test]
fn a_magnetometer_sees_a_coil_only_while_it_is_on() {
    for (row, stray, energy) in [
        ("dipole = [-1]", -10e-6, 5.0),
        (r#"dipole = [-1], duration = "80 ms""#, 0.0, 4.0),
        (r#"dipole = [2], duration = "100 ms""#, 0.0, 20.0),
    ] {
        let run = coil(row).run();
        let truth = truths(&run).pop().unwrap().1;
        let (_, sample) = run.messages::<MagnetometerSample>("sensors/magnetometer").pop().unwrap();
        let extra = sample.field - truth.attitude.inverse() * truth.magnetic_field.unwrap();
        assert!((extra - Vector::new(0.0, stray, 0.0)).norm() < 1e-18, "{row}");
        assert_near(truth.energy.unwrap().total, energy, 1e-11, row);
    }
}

#[test]
fn an_air_bearing_table_is_a_damped_pendulum() {
    let stack = plant(
        r#"
        spacecraft.attitude = { roll = 1e-4 }
        spacecraft.air_bearing = { mass = "20 kg", centre_of_mass = [0, 0, "-10 mm"], drag = 0.2 }
        "#,
    );
    let decay = 0.2 / (2.0 * 2.0);
    let frequency = (20.0 * 9.806_65 * 0.01 / 2.0f64 - decay * decay).sqrt();
    for (time, truth) in truths(&stack.run()) {
        let swing = cos(frequency * time) + decay / frequency * sin(frequency * time);
        assert_near(truth.attitude.euler()[0], 1e-4 * exp(-decay * time) * swing, 1e-10, "roll");
    }
}

#[test]
fn a_start_at_rest_in_the_orbit_frame_stays_on_nadir() {
    let orbit = r#"orbit = { altitude = "500 km", inclination = "50 deg" }"#;
    let truth = end(&plant(orbit).set("spacecraft.relative_to=orbit").set("duration=1000"));
    let z = truth.attitude * Vector::new(0.0, 0.0, 1.0);
    assert!(z.angle_to(-truth.position.unwrap()) < 1e-9);
}
