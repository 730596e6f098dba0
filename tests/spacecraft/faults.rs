//! Faults come and go when they should, and do what they say.

use polhode_interfaces::messages::GyroSample;

use super::{everything, truths};
use crate::support::{Run, assert_mentions, assert_near};

fn run_with(keys: &str) -> Run {
    everything().overlay(&format!("faults = [{{ {keys} }}]")).run()
}

#[test]
fn every_kind_changes_every_target_from_its_start_and_logs_both_ends() {
    let actuator = ["'effectiveness', value = 0.5", "'bias', value = 0.01"];
    let wheel = [actuator[0], actuator[1], "'friction', value = '1 mN·m'", "'seizure'"];
    let gimbal = [actuator[0], actuator[1], "'seizure'"];
    let sensor = ["'bias', value = 1e-3", "'noise', value = 1e-3", "'freeze'", "'silence'"];
    let sound = everything().run();
    for (target, signal, kinds) in [
        ("wheel.2", "sim/truth.wheel_speed.2", &wheel[..]),
        ("gimbal.4", "sim/truth.gimbal_angle.4", &gimbal),
        ("coil.1", "sim/truth.coil_dipole.1", &actuator),
        ("gyro", "sensors/gyro.rate.y", &sensor),
        ("tracker", "sensors/tracker.attitude.x", &sensor),
        ("magnetometer", "sensors/magnetometer.field.z", &sensor),
        ("tachometers", "sensors/tachometers.speed.2", &sensor),
        ("encoders", "sensors/encoders.angle.4", &sensor),
    ] {
        for kind in kinds {
            let run = run_with(&format!("at = 5, until = 10, target = '{target}', kind = {kind}"));
            let (faulty, sound) = (run.signal(signal), sound.signal(signal));
            let is_sensor = signal.starts_with("sensors/");
            // An actuator's fault shows after the period in which it first acts.
            let first = faulty.iter().zip(&sound).position(|(a, b)| a != b);
            assert_eq!(first, Some(if is_sensor { 50 } else { 51 }), "{target} {kind}");
            if is_sensor {
                assert!(faulty.ends_with(&sound[100..]), "{target} {kind} is not cleared");
            } else {
                let change = |signal: &[(f64, f64)]| signal[200].1 - signal[199].1;
                assert_near(
                    change(&faulty),
                    change(&sound),
                    1e-3,
                    &format!("{target} {kind}, cleared"),
                );
            }
            assert_eq!(
                (run.times_of("fault-start"), run.times_of("fault-end")),
                (vec![5.0], vec![10.0])
            );
            assert_mentions(&run.events[0].text, &[target]);
        }
    }
}

#[test]
fn commanded_true_and_measured_values_of_a_failed_wheel_differ() {
    let dead = "{ at = 0, target = 'wheel.1', kind = 'effectiveness', value = 0 }";
    let biased = "{ at = 0, target = 'tachometers', kind = 'bias', value = ['30 rpm', 0] }";
    let run = everything().overlay(&format!("faults = [{dead}, {biased}]")).run();
    let last = |signal| run.signal(signal).pop().unwrap().1;
    assert_eq!(last("actuators/wheels.torque.1"), 0.01);
    assert_near(last("sim/truth.wheel_torque.1"), 0.0, 1e-14, "true torque");
    let error = |k| {
        last(["sensors/tachometers.speed.1", "sensors/tachometers.speed.2"][k])
            - truths(&run)[200].1.wheel_speed[k]
    };
    assert_near(error(0), std::f64::consts::PI, 1e-12, "the biased tachometer");
    assert_eq!(error(1), 0.0);
}

#[test]
fn a_ramp_brings_a_fault_in_evenly() {
    let level = |time: f64| ((time - 5.0) / 10.0).clamp(0.0, 1.0);
    let weak =
        run_with("at = 5, ramp = 10, target = 'wheel.1', kind = 'effectiveness', value = 0.2");
    for (time, truth) in &truths(&weak)[1..] {
        assert_near(truth.wheel_torque[0], 0.01 * (1.0 - 0.8 * level(time - 0.1)), 1e-12, "torque");
    }

    let seized = truths(&run_with("at = 5, ramp = 10, target = 'wheel.1', kind = 'seizure'"));
    for (time, truth) in &seized[52..] {
        let expected = seized[51].1.wheel_speed[0] * (1.0 - level(time - 0.1));
        assert_near(truth.wheel_speed[0], expected, 1e-12, "speed");
    }

    let fading = run_with("at = 0, ramp = 15, target = 'gyro', kind = 'silence'");
    let samples = fading.messages::<GyroSample>("sensors/gyro");
    assert_near(samples.len() as f64, 75.0, 20.0, "samples");
    assert!(samples.last().unwrap().0 < 15.0);
}

#[test]
fn a_frozen_sensor_repeats_its_last_reading_with_the_present_time() {
    let samples =
        run_with("at = 5, target = 'gyro', kind = 'freeze'").messages::<GyroSample>("sensors/gyro");
    for (time, sample) in &samples[50..] {
        assert_eq!((sample.sampled.seconds(), sample.rate), (*time, samples[49].1.rate));
    }
}

#[test]
fn impossible_faults_are_refused() {
    for (keys, key, cure) in [
        ("at = 1, target = 'wheel.7', kind = 'seizure'", "target", "`wheel.1` to `wheel.2`"),
        ("at = 1, target = 'wheel.0', kind = 'seizure'", "target", "`wheel.1` to `wheel.2`"),
        ("at = 1, target = 'giro', kind = 'freeze'", "target", "did you mean `gyro`"),
        ("at = 1, target = 'plant', kind = 'freeze'", "target", "no actuator or sensor model"),
        ("at = 1, target = 'gyro', kind = 'seizure'", "kind", "choose from `bias`"),
        (
            "at = 1, target = 'coil.1', kind = 'friction', value = 1",
            "kind",
            "`effectiveness`, `bias`",
        ),
        ("at = 21, target = 'gyro', kind = 'freeze'", "at", "the run ends at 20 s"),
        ("at = 5, until = 4, target = 'gyro', kind = 'freeze'", "until", "end it later"),
        (
            "at = 5.01, until = 5.09, target = 'gyro', kind = 'freeze'",
            "until",
            "first acts at 5.1 s",
        ),
        ("at = 1, target = 'gyro', kind = 'bias'", "value", "is missing"),
        ("at = 1, target = 'gyro', kind = 'bias', value = '1 deg'", "value", "rad/s"),
        ("at = 1, target = 'gyro', kind = 'bias', value = [1, 2]", "value", "write one, or 3"),
        ("at = 1, target = 'gyro', kind = 'noise', value = -1", "value", "zero or more"),
        ("at = 1, target = 'gyro', kind = 'freeze', value = 1", "value", "remove it"),
        ("at = 1, target = 'wheel.1', kind = 'effectiveness', value = 50", "value", "from 0"),
    ] {
        let refusal = everything().overlay(&format!("faults = [{{ {keys} }}]")).refusal();
        assert_mentions(&refusal, &["overlay.toml:1", &format!("faults.1.{key}: "), cure]);
    }
    let many = "{ at = 1, target = 'gyro', kind = 'freeze' },".repeat(17);
    assert_mentions(
        &everything().overlay(&format!("faults = [{many}]")).refusal(),
        &["at most 16"],
    );
}
