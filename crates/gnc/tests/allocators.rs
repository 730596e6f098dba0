//! CMG steering, minimax sharing and speed allocation, on any geometry.

use std::f64::consts::{FRAC_PI_2, PI};

use polhode_gnc::allocation::cmg::{
    Cluster, Damping, Dither, NullMotion, SteeredCmg, Steering, SteeringLaw,
};
use polhode_gnc::allocation::{
    AllocatedCoil, AllocatedWheel, CoilAllocator, Limiter, Sharing, SpeedAllocator, SpeedWheel,
    WheelAllocator, least_reach, reach,
};
use polhode_interfaces::messages::DipoleRequest;
use polhode_interfaces::{Body, Time, Vector};
use proptest::prelude::*;

const UNLIMITED: f64 = f64::INFINITY;

/// The Moore-Penrose, singularity-robust and escape/avoidance laws, with the paper's numbers.
fn laws() -> [Steering; 3] {
    let dither = Dither { amplitude: 0.01, frequency: 1.0, phases: [0.0, FRAC_PI_2, PI] };
    let damping = |dither| Some(Damping { peak: 0.01, decay: 10.0, dither });
    let unequal = [1.0, 2.0, 2.0, 3.0, 1.0, 1.0, 1.0, 1.0];
    [([1.0; 8], None), ([1.0; 8], damping(None)), (unequal, damping(Some(dither)))].map(
        |(weights, damping)| Steering {
            law: SteeringLaw { weights, damping },
            null_motion: NullMotion::default(),
        },
    )
}

fn pyramid() -> [SteeredCmg; 4] {
    [[1.0, 0.0], [0.0, 1.0], [-1.0, 0.0], [0.0, -1.0]].map(|[x, y]| SteeredCmg {
        gimbal_axis: Vector::new(x * 2f64.sqrt(), y * 2f64.sqrt(), 1.0) / 3f64.sqrt(),
        spin_axis: Vector::new(-y, x, 0.0),
        momentum: 0.0866,
        max_rate: 0.7,
        effectiveness: 1.0,
    })
}

#[test]
fn one_step_of_each_steering_law_matches_the_reference() {
    let cluster = Cluster::at(&pyramid(), &[-1.4, 0.1, 1.5, -0.05]).unwrap();
    assert!((cluster.singularity_measure() - 0.037767).abs() < 1e-6);
    let expected = [
        [-0.391006, 0.021116, 0.420704, 0.001548],
        [-0.235268, 0.009147, 0.259337, 0.000954],
        [-0.228885, 0.068860, 0.326230, -0.065037],
    ];
    for (law, expected) in laws().iter().zip(expected) {
        let wanted = Vector::new(0.005, 0.002, -0.001);
        let rates = law.steer(&cluster, wanted, Time::from_seconds(1.0)).0.rate;
        assert!(rates.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5), "{rates:?}");
    }
}

#[test]
fn at_a_singularity_the_pseudo_inverse_stops_and_names_the_lost_axis() {
    let cluster = Cluster::at(&pyramid(), &[-FRAC_PI_2, 0.0, FRAC_PI_2, 0.0]).unwrap();
    let wanted = Vector::new(0.05, 0.01, 0.0);
    let (command, status, _) = laws()[0].steer(&cluster, wanted, Time::ZERO);
    assert_eq!((&*command.rate, status.unmet_torque), (&[0.0; 4][..], -wanted));
    assert_eq!(status.controlled_axes, 2);
    assert!(status.lost_axes[0].x.abs() > 1.0 - 1e-12);
}

#[test]
fn bad_angles_give_no_cluster() {
    for angles in [&[0.0; 3][..], &[0.0; 5], &[0.0, f64::NAN, 0.0, 0.0], &[UNLIMITED; 4]] {
        assert!(Cluster::at(&pyramid(), angles).is_none());
    }
}

/// Four wheels on a cube's diagonals reach a rhombic dodecahedron.
#[test]
fn a_pyramid_of_wheels_reaches_its_closed_forms() {
    let axes = pyramid().map(|cmg| cmg.gimbal_axis);
    assert!((reach(&axes, Vector::new(0.0, 0.0, 1.0)) - 4.0 / 3f64.sqrt()).abs() < 1e-12);
    assert!((least_reach(&axes) - (8.0f64 / 3.0).sqrt()).abs() < 1e-12);
    assert!((least_reach(&axes[1..]) - (2.0f64 / 3.0).sqrt()).abs() < 1e-12);
    assert!(least_reach(&axes[2..]) < 1e-12);
    assert!((reach(&axes[3..], axes[3]) - 1.0).abs() < 1e-12 && reach(&axes[3..], axes[0]) == 0.0);
}

fn vector(size: f64) -> impl Strategy<Value = Vector<Body>> {
    prop::array::uniform3(-size..size).prop_map(Vector::from_array)
}

fn any_vector() -> impl Strategy<Value = Vector<Body>> {
    prop::array::uniform3(prop_oneof![prop::num::f64::ANY, -2.0..2.0]).prop_map(Vector::from_array)
}

/// Half lie on a lattice, so that parallel and coplanar ones are common.
fn axis() -> impl Strategy<Value = Vector<Body>> {
    let lattice = prop::array::uniform3(-1..=1).prop_map(|a| Vector::from_array(a.map(f64::from)));
    prop_oneof![vector(1.0), lattice].prop_filter_map("zero", Vector::unit)
}

fn limit() -> impl Strategy<Value = f64> {
    prop_oneof![4 => 0.05..2.0, 1 => Just(UNLIMITED)]
}

fn effectiveness() -> impl Strategy<Value = f64> {
    prop_oneof![4 => Just(1.0), 1 => Just(0.0), 1 => 0.2..1.0]
}

/// CMGs and their angles. Half of the clusters are at a singularity, or very near to one.
fn cluster() -> impl Strategy<Value = (Vec<SteeredCmg>, Vec<f64>)> {
    let cmg = (axis(), axis(), 0.1..2.0, limit(), effectiveness()).prop_filter_map(
        "parallel",
        |(gimbal_axis, other, momentum, max_rate, effectiveness)| {
            let across = Some(gimbal_axis.cross(other)).filter(|across| across.norm() > 0.01);
            let spin_axis = across?.unit()?;
            Some(SteeredCmg { gimbal_axis, spin_axis, momentum, max_rate, effectiveness })
        },
    );
    let cmgs = prop::collection::vec((cmg, -7.0..7.0), 1..=8);
    (cmgs, prop::option::of(axis()), -18.0..-2.0).prop_map(|(cmgs, singular, decades)| {
        let nearness = libm::pow(10.0, decades);
        let angle = |cmg: SteeredCmg, angle: f64| {
            singular.map_or(angle, |u: Vector<Body>| {
                let across = cmg.gimbal_axis.cross(cmg.spin_axis);
                libm::atan2(u.dot(across), u.dot(cmg.spin_axis)) + nearness * angle
            })
        };
        cmgs.into_iter().map(|(cmg, at)| (cmg, angle(cmg, at))).unzip()
    })
}

fn null_motion() -> impl Strategy<Value = NullMotion> {
    (0.0..2.0, 0.0..2.0, prop::array::uniform8(-7.0..7.0)).prop_map(|(gradient, gain, angles)| {
        let preferred_angles = angles.into_iter().collect();
        NullMotion { gradient_gain: gradient, preferred_gain: gain, preferred_angles }
    })
}

fn wheels() -> impl Strategy<Value = Vec<AllocatedWheel>> {
    let wheel = (axis(), limit(), effectiveness()).prop_map(|(axis, max_torque, effectiveness)| {
        AllocatedWheel { axis, max_torque, max_speed: 600.0, effectiveness }
    });
    prop::collection::vec(wheel, 1..=8)
}

fn sharing() -> impl Strategy<Value = Sharing> {
    prop_oneof![Just(Sharing::PseudoInverse), Just(Sharing::Minimax)]
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 4000,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn the_jacobian_and_the_gradient_are_derivatives(
        (cmgs, angles) in cluster(),
        rates in prop::array::uniform8(-1.0..1.0),
    ) {
        let after = |seconds: f64| {
            let moved = (0..cmgs.len()).map(|i| angles[i] + seconds * rates[i] * cmgs[i].effectiveness);
            Cluster::at(&cmgs, &moved.collect::<Vec<_>>()).unwrap()
        };
        let (now, ahead, behind) = (after(0.0), after(1e-5), after(-1e-5));
        let momentum_rate = (ahead.momentum() - behind.momentum()) / 2e-5;
        prop_assert!((now.momentum_rate(&rates) - momentum_rate).norm() < 1e-8);
        let slope: f64 = now.measure_gradient().iter().zip(rates).map(|(a, b)| a * b).sum();
        let measure_rate = (ahead.singularity_measure() - behind.singularity_measure()) / 2e-5;
        prop_assert!((slope - measure_rate).abs() < 1e-7);
    }

    #[test]
    fn null_motion_changes_no_torque(
        (cmgs, angles) in cluster(),
        null_motion in null_motion(),
        wanted in prop_oneof![Just(Vector::ZERO), vector(1.0)],
    ) {
        let cluster = Cluster::at(&cmgs, &angles).unwrap();
        for plain in laws() {
            let given = |law: Steering| cluster.momentum_rate(&law.steer(&cluster, wanted, Time::ZERO).0.rate);
            let change = given(Steering { null_motion, ..plain }) - given(plain);
            prop_assert!(change.norm() < 1e-8);
        }
    }

    #[test]
    fn gradient_null_motion_never_lowers_the_measure((cmgs, angles) in cluster()) {
        let cluster = Cluster::at(&cmgs, &angles).unwrap();
        let null_motion = NullMotion { gradient_gain: 1.0, ..NullMotion::default() };
        let rates = Steering { null_motion, ..laws()[1] }.steer(&cluster, Vector::ZERO, Time::ZERO).0.rate;
        let rise: f64 = cluster.measure_gradient().iter().zip(rates.iter()).map(|(a, b)| a * b).sum();
        prop_assert!(rise > -1e-12);
    }

    #[test]
    fn away_from_a_singularity_the_pseudo_inverse_keeps_the_torque_s_direction(
        (cmgs, angles) in cluster(),
        wanted in vector(1.0),
    ) {
        let cluster = Cluster::at(&cmgs, &angles).unwrap();
        let (command, status, _) = laws()[0].steer(&cluster, wanted, Time::ZERO);
        let given = cluster.momentum_rate(&command.rate);
        if cluster.singularity_measure() > 1e-6 {
            prop_assert!(given.angle_to(wanted) < 1e-8);
            prop_assert!(status.saturated || (given - wanted).norm() < 1e-8);
        }
    }

    #[test]
    fn no_steering_law_exceeds_a_limit_or_moves_a_locked_gimbal(
        (cmgs, angles) in cluster(),
        null_motion in null_motion(),
        wanted in any_vector(),
    ) {
        let cluster = Cluster::at(&cmgs, &angles).unwrap();
        for plain in laws() {
            let (command, status, _) = Steering { null_motion, ..plain }.steer(&cluster, wanted, Time::ZERO);
            prop_assert!(command.rate.len() == cmgs.len() && status.unmet_torque.is_finite());
            for (&rate, cmg) in command.rate.iter().zip(&cmgs) {
                prop_assert!(rate.is_finite() && rate.abs() <= cmg.max_rate);
                prop_assert!(cmg.effectiveness > 0.0 || rate == 0.0);
            }
        }
    }

    #[test]
    fn no_sharing_exceeds_a_wheel_s_torque(wheels in wheels(), sharing in sharing(), request in any_vector()) {
        let allocator = WheelAllocator::new(&wheels, Limiter::Scale, 0.01).sharing(sharing);
        let (command, status) = allocator.allocate(request, &[]);
        prop_assert!(command.torque.len() == wheels.len() && status.unmet_torque.is_finite());
        for (torque, wheel) in command.torque.iter().zip(&wheels) {
            prop_assert!(torque.is_finite() && torque.abs() <= wheel.max_torque);
        }
    }

    /// No commands can beat the ones from which the request was made.
    #[test]
    fn minimax_gives_the_torque_with_the_least_largest_command(
        axes in prop::collection::vec((axis(), 0.05..2.0), 1..=8),
        shares in prop::array::uniform8(prop_oneof![-0.5..0.5, Just(0.5), Just(-0.5)]),
    ) {
        let wheel = |&(axis, max_torque)| AllocatedWheel { axis, max_torque, max_speed: UNLIMITED, effectiveness: 1.0 };
        let wheels: Vec<_> = axes.iter().map(wheel).collect();
        let request = axes.iter().zip(shares).map(|(&(axis, most), share)| axis * (most * share)).sum();
        let allocator = WheelAllocator::new(&wheels, Limiter::Scale, 1e-6).sharing(Sharing::Minimax);
        let (command, status) = allocator.allocate(request, &[]);
        prop_assert!(status.unmet_torque.norm() < 1e-8, "{status:?}");
        prop_assert!(command.torque.iter().zip(&axes).all(|(u, (_, most))| u.abs() <= most * (0.5 + 1e-8)));
    }

    #[test]
    fn speed_commands_keep_their_limits_and_account_for_every_request(
        wheels in wheels(),
        sharing in sharing(),
        requests in prop::collection::vec(vector(2.0), 1..6),
        wild in any_vector(),
    ) {
        let wheel = |w: &AllocatedWheel| SpeedWheel {
            axis: w.axis,
            inertia: 0.1,
            speed: 0.03,
            max_speed: w.max_torque,
            is_dropped: w.effectiveness == 0.0,
        };
        let wheels: Vec<_> = wheels.iter().map(wheel).collect();
        let mut allocator = SpeedAllocator::new(&wheels, sharing, 0.01);
        let mut impulse = Vector::ZERO;
        for request in requests {
            let (command, status) = allocator.allocate(request, 0.1);
            impulse += (request - status.unmet_torque) * 0.1;
            let taken = wheels.iter().zip(command.speed.iter()).map(|(w, speed)| w.axis * (0.1 * (speed - 0.03)));
            prop_assert!((impulse + taken.sum()).norm() < 1e-10);
        }
        let (command, status) = allocator.allocate(wild, 0.1);
        prop_assert!(status.unmet_torque.is_finite());
        for (&speed, wheel) in command.speed.iter().zip(&wheels) {
            prop_assert!(speed.is_finite() && speed.abs() <= wheel.max_speed);
            prop_assert!(!wheel.is_dropped || speed == 0.03);
        }
    }

    #[test]
    fn no_request_exceeds_a_coil_s_dipole(
        coils in prop::collection::vec((axis(), limit()), 1..=8),
        dipole in any_vector(),
        keep_direction: bool,
    ) {
        let coils: Vec<_> = coils.into_iter().map(|(axis, max_dipole)| AllocatedCoil { axis, max_dipole }).collect();
        let commands = CoilAllocator::new(&coils).allocate(&DipoleRequest { dipole, keep_direction });
        prop_assert!(commands.iter().zip(&coils).all(|(m, coil)| m.is_finite() && m.abs() <= coil.max_dipole));
    }
}
