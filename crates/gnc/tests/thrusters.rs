//! The thruster laws against brute force and closed forms.

use nalgebra::{Matrix3, Vector3};
use polhode_gnc::guidance::SunTracking;
use polhode_gnc::thrusters::{Jet, allocate};
use polhode_interfaces::{Body, Rotation, Vector};
use proptest::prelude::*;

fn vector() -> impl Strategy<Value = Vector<Body>> {
    prop::array::uniform3(-1.0..1.0).prop_map(Vector::from_array)
}

fn axis() -> impl Strategy<Value = Vector<Body>> {
    vector().prop_filter_map("zero", Vector::unit)
}

fn jets(count: std::ops::RangeInclusive<usize>) -> impl Strategy<Value = Vec<Jet>> {
    let jet = (vector(), axis()).prop_map(|(arm, force)| Jet { torque: arm.cross(force), force });
    prop::collection::vec(jet, count)
}

fn sum(jets: &[Jet], duties: &[f64], of: fn(&Jet) -> Vector<Body>) -> Vector<Body> {
    jets.iter().zip(duties).map(|(jet, &duty)| of(jet) * duty).sum()
}

/// The least sum of duties over every three thrusters that give `torque`, with no upper limit.
fn least_propellant(jets: &[Jet], torque: Vector<Body>) -> f64 {
    let (count, mut least) = (jets.len(), f64::INFINITY);
    for (a, b, c) in (0..count.pow(3)).map(|n| (n % count, n / count % count, n / count / count)) {
        let matrix = Matrix3::from_columns(&[a, b, c].map(|index| jets[index].torque.raw()));
        if let Some(inverse) = matrix.try_inverse().filter(|_| a < b && b < c) {
            let duties: Vector3<f64> = inverse * torque.raw();
            least = if duties.min() >= 0.0 { least.min(duties.sum()) } else { least };
        }
    }
    least
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 300,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_small_torque_takes_the_least_propellant_of_any_three_thrusters(jets in jets(8..=14), axis in axis()) {
        let (torque, least) = (axis * 1e-3, least_propellant(&jets, axis * 1e-3));
        prop_assume!(least < 0.1);
        let duties = allocate(&jets, torque, None);
        prop_assert!((sum(&jets, &duties, |it| it.torque) - torque).norm() < 1e-8);
        prop_assert!((duties.iter().sum::<f64>() - least).abs() < 1e-8);
    }

    #[test]
    fn a_torque_that_can_be_given_is_given_whatever_force_is_asked(
        jets in jets(12..=32),
        some in prop::array::uniform32(0.2..0.8),
        force in vector(),
    ) {
        let torque = sum(&jets, &some, |it| it.torque);
        let duties = allocate(&jets, torque, Some(force * 30.0));
        prop_assert!(duties.iter().all(|duty| (0.0..=1.0).contains(duty)));
        prop_assert!((sum(&jets, &duties, |it| it.torque) - torque).norm() < 1e-7);
    }

    #[test]
    fn no_request_and_no_layout_gives_a_duty_out_of_range(
        mut jets in jets(0..=40),
        torque in prop::array::uniform3(prop::num::f64::ANY),
        twins in any::<bool>(),
    ) {
        if twins {
            jets.extend_from_within(..);
        }
        let torque = Vector::from_array(torque);
        prop_assert!(allocate(&jets, torque, Some(torque)).iter().all(|it| (0.0..=1.0).contains(it)));
    }

    #[test]
    fn an_array_on_a_turning_body_comes_to_face_the_sun_as_nearly_as_it_can(
        axis in axis(), other in axis(), mut sun in axis(), wobble in vector(),
    ) {
        prop_assume!(axis.cross(sun).norm() > 0.5 && axis.cross(other).norm() > 0.1);
        let law = SunTracking { time_constant: 1.0, max_rate: 1.0, limits: [f64::MIN, f64::MAX] };
        let (rate, mut angle) = (axis * 0.1 + wobble * 0.01, 0.0);
        let turned = |by: Vector<Body>, it| Rotation::<Body, Body>::from_rotation_vector(by) * it;
        for _ in 0..1500 {
            angle += 0.01 * law.rate(angle, [axis, turned(axis * angle, other), sun, rate]);
            sun = turned(rate * -0.01, sun);
        }
        let facing = |by: f64| turned(axis * (angle + by), other).dot(sun);
        prop_assert!(facing(0.0) > facing(1e-3).max(facing(-1e-3)));
    }
}
