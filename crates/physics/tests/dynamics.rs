//! Conservation laws and convergence, for spacecraft drawn at random.

use nalgebra::Matrix3;
use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, Inertial, Rotation, Vector};
use polhode_physics::actuators::{Drive, Health, IdealCmg, Mount, Wheel};
use polhode_physics::dynamics::{Cluster, Hardware, Spacecraft, Support};
use proptest::prelude::*;

fn vector(size: f64) -> impl Strategy<Value = Vector<Body>> {
    prop::array::uniform3(-size..size).prop_map(Vector::from_array)
}

fn axis() -> impl Strategy<Value = Vector<Body>> {
    vector(1.0).prop_filter_map("zero", Vector::unit)
}

fn maybe(size: f64) -> impl Strategy<Value = f64> {
    prop_oneof![Just(0.0), 0.0..size]
}

/// With a command that suits its drive. Time constants run from a nanosecond to a second.
fn wheel() -> impl Strategy<Value = (Wheel, f64)> {
    let time = || (-9.0..0.0).prop_map(libm::exp10);
    let motor =
        Drive::Motor { resistance: 2.0, torque_constant: 0.05, back_emf: 0.05, max_voltage: 6.0 };
    let drive = prop_oneof![
        (Just(Drive::Torque { lag: 0.0 }), -0.1..0.1),
        (time().prop_map(|lag| Drive::Torque { lag }), -0.1..0.1),
        (Just(motor), -9.0..9.0),
        (
            time().prop_map(|time_constant| Drive::Servo { time_constant, speed_per_volt: None }),
            -30.0..30.0
        ),
    ];
    (axis(), -20.0..20.0, maybe(0.03), maybe(1e-3), drive).prop_map(
        |(axis, speed, dry_friction, viscous_friction, (drive, command))| {
            let (inertia, max_torque, max_speed, power) = (0.01, 0.08, 25.0, 0.0);
            let wheel = Wheel {
                axis,
                inertia,
                speed,
                max_torque,
                max_speed,
                dry_friction,
                viscous_friction,
                power,
                drive,
            };
            (wheel, command)
        },
    )
}

fn cmg() -> impl Strategy<Value = IdealCmg> {
    (axis(), axis(), -3.0..3.0, maybe(0.5)).prop_map(|(gimbal_axis, other, angle, lag)| {
        let mount = Mount { gimbal_axis, spin_axis: gimbal_axis.cross(other).unit().unwrap() };
        IdealCmg { mount, momentum: 0.5, angle, max_rate: 1.0, lag }
    })
}

fn hardware(wheels: &[(Wheel, f64)], cmgs: &[IdealCmg]) -> Hardware {
    Hardware {
        inertia: Matrix3::new(12.0, -1.1, 0.7, -1.1, 17.0, -1.6, 0.7, -1.6, 23.0),
        wheels: wheels.iter().map(|&(wheel, _)| wheel).collect(),
        cmgs: Cluster::Ideal(cmgs.to_vec()),
        coils: Vec::new(),
        parts: None,
        support: Support::Free,
        structure: Default::default(),
    }
}

/// The truth at the start and after each of `count` periods. From half way, `fault` is on wheel 1.
fn fly(
    wheels: &[(Wheel, f64)],
    cmgs: &[IdealCmg],
    rate: Vector<Body>,
    (period, count): (f64, usize),
    fault: Health,
) -> Vec<Truth> {
    let mut spacecraft = Spacecraft::new(
        &hardware(wheels, cmgs),
        Rotation::IDENTITY,
        rate,
        None,
        &Default::default(),
    );
    for (index, &(_, command)) in wheels.iter().enumerate() {
        spacecraft.command_wheel(index, Some(command));
    }
    spacecraft.command_cmgs(&[0.3, -2.0], &[]);
    let step = |k| {
        let mut truth = Truth::default();
        spacecraft.report(1.0 / period, &mut truth, |_, _| {});
        if k == count / 2 {
            spacecraft.set_health(|_, index| if index == 0 { fault } else { Health::SOUND });
        }
        spacecraft.advance(period).unwrap();
        truth
    };
    (0..=count).map(step).collect()
}

/// From the speeds and angles, as a user would add it up.
fn momentum(hardware: &Hardware, truth: &Truth) -> Vector<Inertial> {
    let wheels = hardware.wheels.iter().zip(truth.wheel_speed.iter());
    let stored: Vector<Body> =
        wheels.map(|(wheel, speed)| wheel.axis * (wheel.inertia * speed)).sum();
    truth.attitude
        * (hardware.inertia * truth.rate + stored + truth.cmg_momentum.unwrap_or_default())
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 64,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_drive_friction_limit_or_fault_changes_the_total_momentum(
        wheels in prop::collection::vec(wheel(), 1..=8),
        cmgs in prop::collection::vec(cmg(), 0..3),
        rate in vector(0.5),
        (effectiveness, bias, friction) in (0.0..1.0, -0.1..0.1, maybe(0.1)),
        seizure in prop_oneof![Just(0.0), Just(0.5), Just(1.0)],
    ) {
        let fault = Health { effectiveness, bias, friction, seizure };
        let truths = fly(&wheels, &cmgs, rate, (0.1, 200), fault);
        let hardware = hardware(&wheels, &cmgs);
        for truth in &truths {
            prop_assert!((momentum(&hardware, truth) - momentum(&hardware, &truths[0])).norm() < 1e-12);
            prop_assert!(truth.wheel_speed.iter().all(|speed| speed.abs() < 25.01));
        }
    }

    #[test]
    fn a_long_period_gives_what_a_short_one_does(
        wheels in prop::collection::vec(wheel(), 1..=4),
        cmgs in prop::collection::vec(cmg(), 0..3),
        rate in vector(0.5),
    ) {
        let [long, short] = [(1.0, 10), (0.002, 5000)]
            .map(|periods| fly(&wheels, &cmgs, rate, periods, Health::SOUND).pop().unwrap());
        prop_assert!((long.attitude.inverse() * short.attitude).angle() < 1e-5);
        for (a, b) in long.wheel_speed.iter().zip(short.wheel_speed.iter()) {
            prop_assert!((a - b).abs() < 5e-3);
        }
    }
}
