//! The control laws and the wheel allocator, with no middleware.

use nalgebra::{Matrix3, Vector3};
use polhode_gnc::allocation::{AllocatedWheel, Limiter, WheelAllocator};
use polhode_gnc::control::{
    Adaptation, AdaptiveSlidingMode, AttitudeMeasure, Feedback, Integral, SlidingMode, Tracking,
};
use polhode_interfaces::messages::{AllocatorStatus, AttitudeEstimate, AttitudeTarget};
use polhode_interfaces::{Body, Frame, Rotation, Vector};
use proptest::prelude::*;

const INERTIA: Matrix3<f64> = Matrix3::new(200.0, 5.0, -3.0, 5.0, 300.0, 8.0, -3.0, 8.0, 400.0);

fn feedback(measure: AttitudeMeasure) -> Feedback {
    let integral = Some(Integral::new(0.002, 0.3));
    Feedback { inertia: INERTIA, measure, attitude_gain: 3.5, rate_gain: 30.0, integral }
}

fn adaptive(inertia: Matrix3<f64>) -> AdaptiveSlidingMode {
    let reaching_gain = Vector::new(2.0, 3.0, 4.0);
    AdaptiveSlidingMode {
        nominal: SlidingMode { inertia, slope: 0.24, reaching_gain, boundary_layer: 0.5 },
        adaptation: Adaptation { constant_gain: 1.0, rate_gain: 1.0, leakage: 0.0 },
        smoothing: 0.1,
        constant_bound: 0.03,
        rate_bound: 0.0,
    }
}

fn torques(tracking: &Tracking, momentum: Vector<Body>) -> [Vector<Body>; 4] {
    [
        feedback(AttitudeMeasure::Mrp).torque(tracking, momentum),
        feedback(AttitudeMeasure::Quaternion).torque(tracking, momentum),
        adaptive(INERTIA).nominal.torque(tracking, momentum),
        adaptive(INERTIA).torque(tracking, momentum),
    ]
}

fn tracking(attitude: [f64; 4], rate: Vector<Body>, target: &AttitudeTarget) -> Option<Tracking> {
    let attitude = Rotation::from_unit(attitude);
    Tracking::new(&AttitudeEstimate { attitude, rate, attitude_sigma: None }, target)
}

/// At rest, turned from the target by `turn`.
fn off_by(turn: Vector<Body>) -> Tracking {
    let attitude = Rotation::<Body, Body>::from_rotation_vector(turn).to_array();
    tracking(attitude, Vector::ZERO, &AttitudeTarget::default()).unwrap()
}

fn wheel(axis: [f64; 3], effectiveness: f64) -> AllocatedWheel {
    let axis = Vector::from_array(axis);
    AllocatedWheel { axis, max_torque: f64::INFINITY, max_speed: 600.0, effectiveness }
}

#[test]
fn mrp_feedback_matches_basilisk_on_moving_targets() {
    let table = include_str!("../../../tests/reference/mrp-feedback/tracking.csv");
    let mut law = feedback(AttitudeMeasure::Mrp);
    assert_eq!(table.lines().count(), 21);
    for (index, line) in table.lines().skip(1).enumerate() {
        let row: Vec<f64> = line.split(',').map(|cell| cell.parse().unwrap()).collect();
        let three = |at: usize| [row[at], row[at + 1], row[at + 2]];
        let target = AttitudeTarget {
            attitude: Rotation::from_unit([row[7], row[8], row[9], row[10]]),
            rate: Vector::from_array(three(11)),
            acceleration: Vector::from_array(three(14)),
        };
        let attitude = [row[0], row[1], row[2], row[3]];
        let tracking = tracking(attitude, Vector::from_array(three(4)), &target).unwrap();
        law.integrate(&tracking, if index < 2 { 0.0 } else { 0.1 }, None);
        let torque = law.torque(&tracking, Vector::from_array(three(17)));
        assert!((torque - Vector::from_array(three(20))).norm() < 1e-9, "row {index}: {torque:?}");
    }
}

#[test]
fn the_first_sliding_mode_commands_match_the_reference() {
    let law = adaptive(Matrix3::from_diagonal(&Vector3::new(200.0, 300.0, 400.0)));
    let attitude = Rotation::normalized([0.8698, 0.1921, 0.4119, 0.1921]).unwrap();
    let target = AttitudeTarget { attitude, ..AttitudeTarget::default() };
    let rate = Vector::new(4.0, 1.0, -2.0).map(f64::to_radians);
    let tracking = tracking([1.0, 0.0, 0.0, 0.0], rate, &target).unwrap();
    let wheels = [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)]
        .map(|(x, y)| wheel([0.5657 * x, 0.5657 * y, 0.6], 1.0));
    let allocator = WheelAllocator::new(&wheels, Limiter::Clip, 0.01);
    for (request, on_body) in [
        (law.nominal.torque(&tracking, Vector::ZERO), [163.969, 182.452, 52.358, 33.875]),
        (law.torque(&tracking, Vector::ZERO), [169.648, 189.203, 53.587, 34.032]),
    ] {
        let motor = allocator.allocate(request, &[]).0.torque;
        assert!((0..4).all(|i| (motor[i] + on_body[i]).abs() < 0.001), "{motor:?}");
    }
}

#[test]
fn every_law_turns_the_short_way_and_acts_at_a_half_turn() {
    let axis = Vector::new(0.0, 0.6, 0.8);
    for (degrees, sign) in [(179.0_f64, -1.0), (181.0, 1.0)] {
        for torque in torques(&off_by(axis * degrees.to_radians()), Vector::ZERO) {
            assert!(sign * torque.dot(axis) > 1.0, "{degrees}°: {torque:?}");
        }
    }
    let [one, other] = [[0.0, 0.0, 0.6, 0.8], [0.0, 0.0, -0.6, -0.8]].map(|half_turn| {
        let tracking = tracking(half_turn, Vector::ZERO, &AttitudeTarget::default()).unwrap();
        torques(&tracking, Vector::ZERO)
    });
    assert_eq!(one, other);
    assert!(one.iter().all(|torque| torque.dot(axis).abs() > 1.0));
}

#[test]
fn on_target_there_is_no_torque_and_bad_input_gives_no_tracking() {
    assert_eq!(torques(&off_by(Vector::ZERO), Vector::ZERO), [Vector::ZERO; 4]);
    let (level, still) = ([1.0, 0.0, 0.0, 0.0], AttitudeTarget::default());
    assert!(tracking([0.0; 4], Vector::ZERO, &still).is_none());
    for bad in [f64::NAN, f64::INFINITY] {
        assert!(tracking([bad, 0.0, 0.0, 0.0], Vector::ZERO, &still).is_none());
        assert!(tracking(level, Vector::new(0.0, bad, 0.0), &still).is_none());
        let bad = Vector::new(0.0, 0.0, bad);
        assert!(tracking(level, Vector::ZERO, &AttitudeTarget { rate: bad, ..still }).is_none());
        let target = AttitudeTarget { acceleration: bad, ..still };
        assert!(tracking(level, Vector::ZERO, &target).is_none());
    }
}

#[test]
fn a_nearly_coplanar_wheel_is_not_asked_for_the_lost_axis_and_nothing_winds_up() {
    let diagonal = core::f64::consts::FRAC_1_SQRT_2;
    let wheels = [
        wheel([1.0, 0.0, 0.0], 1.0),
        wheel([0.0, 1.0, 0.0], 1.0),
        wheel([0.0, 0.0, 1.0], 0.0),
        wheel([diagonal, diagonal, 0.0001], 1.0),
    ];
    let about_z = Vector::new(0.0, 0.0, 0.01);
    let (command, status) =
        WheelAllocator::new(&wheels, Limiter::Clip, 0.01).allocate(about_z, &[]);
    assert!(command.torque.iter().all(|u| u.abs() < 1e-6), "{command:?}");
    assert!((status.unmet_torque - about_z).norm() < 1e-6);
    assert_eq!((status.controlled_axes, status.saturated), (2, false));
    assert!(status.lost_axes[0].z.abs() > 0.9999);

    let saturated = AllocatorStatus { saturated: true, ..AllocatorStatus::default() };
    let (yaw, roll) = (off_by(about_z), off_by(Vector::new(0.01, 0.0, 0.0)));
    for (error, status, grows) in
        [(yaw, status, false), (roll, saturated, false), (roll, status, true)]
    {
        let (mut pid, mut asmc) = (feedback(AttitudeMeasure::Mrp), adaptive(INERTIA));
        let before = pid.torque(&error, Vector::ZERO);
        for _ in 0..1000 {
            pid.integrate(&error, 0.1, Some(&status));
            asmc.adapt(&error, 0.1, Some(&status));
        }
        assert_eq!((pid.torque(&error, Vector::ZERO) - before).norm() > 1e-4, grows);
        assert_eq!(asmc.constant_bound > 0.0301, grows);
    }
}

#[test]
fn leakage_holds_the_adaptive_bound_at_its_closed_form() {
    let mut law = adaptive(INERTIA);
    law.adaptation.leakage = 0.5;
    let error = off_by(Vector::new(0.2, 0.0, 0.0));
    (0..1000).for_each(|_| law.adapt(&error, 0.1, None));
    assert!((law.constant_bound - 0.24 * libm::sin(0.1) / 0.5).abs() < 1e-12);
}

#[test]
fn a_wheel_at_top_speed_is_only_slowed() {
    let allocator = WheelAllocator::new(&[wheel([1.0, 0.0, 0.0], 1.0)], Limiter::Scale, 0.01);
    for (request, motor, saturated) in [(-0.1, 0.0, true), (0.1, -0.1, false)] {
        let (command, status) = allocator.allocate(Vector::new(request, 0.0, 0.0), &[599.0]);
        assert_eq!((command.torque[0], status.saturated), (motor, saturated));
    }
}

fn vector<F: Frame>(size: f64) -> impl Strategy<Value = Vector<F>> {
    prop::array::uniform3(-size..size).prop_map(Vector::from_array)
}

fn quaternion() -> impl Strategy<Value = [f64; 4]> {
    vector(4.0).prop_map(|turn| Rotation::<Body, Body>::from_rotation_vector(turn).to_array())
}

fn moving_target() -> impl Strategy<Value = AttitudeTarget> {
    (quaternion(), vector(0.1), vector(0.01)).prop_map(|(q, rate, acceleration)| AttitudeTarget {
        attitude: Rotation::from_unit(q),
        rate,
        acceleration,
    })
}

/// Often with parallel, coplanar and failed wheels.
fn any_wheels() -> impl Strategy<Value = Vec<AllocatedWheel>> {
    let component = prop_oneof![Just(0.0), Just(1.0), -1e-4..1e-4, -1.0..1.0];
    let axis =
        prop::array::uniform3(component).prop_filter_map("zero", |a| Vector::from_array(a).unit());
    let effectiveness = prop_oneof![Just(0.0), Just(1.0), 0.0..1.0];
    let wheel = (axis, 0.01..1.0, effectiveness).prop_map(|(axis, max_torque, effectiveness)| {
        AllocatedWheel { axis, max_torque, max_speed: 600.0, effectiveness }
    });
    prop::collection::vec(wheel, 0..=8)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn q_and_minus_q_give_one_torque(q in quaternion(), rate in vector(0.1), target in moving_target()) {
        let of = |q, target| torques(&tracking(q, rate, &target).unwrap(), Vector::ZERO);
        prop_assert_eq!(of(q, target), of(q.map(|a| -a), target));
        prop_assert_eq!(of(q, target), of(q, AttitudeTarget { attitude: -target.attitude, ..target }));
    }

    /// On a moving target, each law gives just what Euler's equation needs to stay there.
    #[test]
    fn every_law_feeds_the_target_forward(target in moving_target(), stored in vector(20.0)) {
        let rate = Vector::from_array(target.rate.to_array());
        let needed = INERTIA * Vector::from_array(target.acceleration.to_array())
            + rate.cross(INERTIA * rate + stored);
        for torque in torques(&tracking(target.attitude.to_array(), rate, &target).unwrap(), stored) {
            prop_assert!((torque - needed).norm() < 1e-10);
        }
    }

    #[test]
    fn no_request_gives_a_command_beyond_a_limit(
        wheels in any_wheels(),
        request in prop::array::uniform3(prop_oneof![prop::num::f64::ANY, -2.0..2.0]),
        limiter in prop_oneof![Just(Limiter::Clip), Just(Limiter::Scale)],
    ) {
        let allocator = WheelAllocator::new(&wheels, limiter, 0.01);
        let (command, status) = allocator.allocate(Vector::from_array(request), &[]);
        prop_assert_eq!(command.torque.len(), wheels.len());
        prop_assert!(command.torque.iter().zip(&wheels).all(|(u, wheel)| u.abs() <= wheel.max_torque));
        prop_assert!(status.unmet_torque.is_finite());
    }

    #[test]
    fn scaling_gives_the_request_s_direction_less_the_lost_axes(wheels in any_wheels(), request in vector(0.5)) {
        let (command, status) = WheelAllocator::new(&wheels, Limiter::Scale, 0.01).allocate(request, &[]);
        let given: Vector<Body> =
            wheels.iter().zip(command.torque.iter()).map(|(w, u)| w.axis * (-w.effectiveness * u)).sum();
        let lost: Vector<Body> = status.lost_axes.iter().map(|&axis| axis * axis.dot(request)).sum();
        prop_assert!((given + status.unmet_torque - request).norm() < 1e-12);
        prop_assert!(given.cross(request - lost).norm() < 1e-10);
        prop_assert!(status.saturated || (status.unmet_torque - lost).norm() < 1e-10);
    }
}
