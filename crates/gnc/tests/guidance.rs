//! Goals against finite differences and known geometry, and slews against their limits.

use nalgebra::Matrix3;
use polhode_gnc::environment::earth::{
    GRAVITATIONAL_PARAMETER, POLAR_RADIUS, RADIUS, ROTATION_RATE,
};
use polhode_gnc::environment::{OrbitState, Site};
use polhode_gnc::guidance::{
    Cone, Goal, Heading, KeepOut, Scene, Slew, SlewLimits, Twist, offset_from, orbit_after,
};
use polhode_interfaces::messages::{AttitudeTarget, OrbitEstimate};
use polhode_interfaces::{Body, Frame, Inertial, Rotation, Target, Vector};
use proptest::prelude::*;

const X: Vector<Target> = Vector::new(1.0, 0.0, 0.0);
const Z: Vector<Target> = Vector::new(0.0, 0.0, 1.0);
const SUN: Vector<Inertial> = Vector::new(0.6, 0.0, 0.8);
const PERIOD: f64 = 0.25;

/// Kepler's solution for an ellipse of 7,200 km and e = 0.05, over a turning Earth.
fn scene(seconds: f64) -> Scene {
    let (a, e) = (7.2e6_f64, 0.05_f64);
    let n = (GRAVITATIONAL_PARAMETER / (a * a * a)).sqrt();
    let anomaly = (0..30).fold(0.0, |anomaly, _| n * seconds + e * libm::sin(anomaly));
    let ((sin, cos), b) = (libm::sincos(anomaly), a * (1.0 - e * e).sqrt());
    let (first, second) = (Vector::new(1.0, 0.0, 0.0), Vector::new(0.0, 0.6, 0.8));
    let position = first * (a * (cos - e)) + second * (b * sin);
    let velocity = (second * (b * cos) - first * (a * sin)) * (n / (1.0 - e * cos));
    let acceleration =
        position * (-GRAVITATIONAL_PARAMETER / position.norm() / position.dot(position));
    let orbit = Some(OrbitEstimate { position, velocity, acceleration, ..Default::default() });
    let earth = Rotation::from_rotation_vector(Vector::new(0.0, 0.0, ROTATION_RATE * seconds));
    Scene { orbit, sun: SUN, earth }
}

fn site() -> Site {
    Site::new(0.3, 0.2, 500.0)
}

fn gap(a: Rotation<Target, Inertial>, b: Rotation<Target, Inertial>) -> f64 {
    (a.inverse() * b).angle()
}

#[test]
fn a_site_lies_on_wgs_84() {
    let position = |latitude: f64, longitude: f64, height| {
        Site::new(latitude.to_radians(), longitude.to_radians(), height).position
    };
    assert!((position(0.0, 90.0, 10.0) - Vector::new(0.0, RADIUS + 10.0, 0.0)).norm() < 1e-6);
    assert!((position(-90.0, 0.0, 0.0) - Vector::new(0.0, 0.0, -POLAR_RADIUS)).norm() < 1e-6);
    // The textbook form, by the radius of curvature in the prime vertical.
    let squared = 1.0 - (POLAR_RADIUS / RADIUS) * (POLAR_RADIUS / RADIUS);
    let (prime, half) = (RADIUS / (1.0 - 0.5 * squared).sqrt(), 0.5_f64.sqrt());
    let expected = Vector::new(prime + 100.0, 0.0, prime * (1.0 - squared) + 100.0) * half;
    assert!((position(45.0, 0.0, 100.0) - expected).norm() < 1e-6);
    let overhead = Site::new(0.3, 0.2, 5e5).position;
    assert!((site().elevation(overhead).to_degrees() - 90.0).abs() < 1e-9);
}

#[test]
fn nadir_with_x_ahead_is_the_orbit_frame() {
    let scene = scene(700.0);
    let OrbitEstimate { position, velocity, .. } = scene.orbit.unwrap();
    let state = OrbitState { position, velocity };
    let target =
        Goal::Aligned([(Z, Heading::Nadir), (X, Heading::Velocity)]).target(&scene).unwrap();
    assert!((state.frame().unwrap().inverse() * target.attitude).angle() < 1e-14);
    assert!((target.attitude * target.rate - state.frame_rate()).norm() < 1e-17);
    // The area rate r²·θ̇ is constant.
    let slowing = state.frame_rate() * (-2.0 * position.dot(velocity) / position.dot(position));
    assert!((target.attitude * target.acceleration - slowing).norm() < 1e-19);
}

#[test]
fn every_goal_points_and_its_rate_and_acceleration_are_the_derivatives() {
    use Heading::{Fixed, Nadir, OrbitNormal, Sun, Velocity};
    let (axis, second) = (Vector::new(0.0, 0.6, -0.8), Vector::new(0.6, 0.0, 0.8));
    let ground = Heading::Site(site());
    let star = Fixed(Vector::new(0.0, 0.0, 1.0));
    for (first, other) in
        [(Nadir, Sun), (ground, Velocity), (ground, OrbitNormal), (Sun, Nadir), (Velocity, star)]
    {
        let goal = Goal::Aligned([(axis, first), (second, other)]);
        for seconds in [100.0, 330.0, 2000.0] {
            let [before, now, after] =
                [-1e-3, 0.0, 1e-3].map(|dt| goal.target(&scene(seconds + dt)).unwrap());
            let rate = (before.attitude.inverse() * after.attitude).rotation_vector() / 2e-3;
            assert!((rate - now.rate).norm() < 1e-10, "{first:?} at {seconds}");
            assert!(((after.rate - before.rate) / 2e-3 - now.acceleration).norm() < 1e-11);
        }
    }
    let scene = scene(330.0);
    let sight = scene.earth * site().position - scene.orbit.unwrap().position;
    let attitude = Goal::Aligned([(axis, ground), (second, Sun)]).target(&scene).unwrap().attitude;
    assert!((attitude * axis).angle_to(sight) < 1e-14);
    let least = (axis.angle_to(second) - sight.angle_to(SUN)).abs();
    assert!(((attitude * second).angle_to(SUN) - least).abs() < 1e-14);
}

#[test]
fn parallel_headings_still_point_and_a_missing_orbit_gives_nothing() {
    let target = Goal::Aligned([(Z, Heading::Sun), (X, Heading::Fixed(-SUN))]).target(&scene(0.0));
    assert!((target.unwrap().attitude * Z).angle_to(SUN) < 1e-14);
    let blind = Scene { orbit: None, ..scene(0.0) };
    assert_eq!(Goal::Aligned([(Z, Heading::Nadir), (X, Heading::Sun)]).target(&blind), None);
}

#[test]
fn an_orbit_is_carried_a_few_seconds_to_centimetres() {
    let (carried, truth) =
        (orbit_after(&scene(900.0).orbit.unwrap(), 3.0), scene(903.0).orbit.unwrap());
    assert!((carried.position - truth.position).norm() < 0.01);
    assert!((carried.velocity - truth.velocity).norm() < 0.01);
}

fn limits(keep_out: Option<KeepOut>) -> SlewLimits {
    let inertia = Matrix3::new(0.2, 0.02, -0.01, 0.02, 0.3, 0.03, -0.01, 0.03, 0.45);
    SlewLimits { inertia, max_torque: 2e-3, max_momentum: 0.012, max_rate: 0.04, keep_out }
}

/// Flies for `seconds` toward `goal`, and checks each step against the limits and against the last.
fn fly(
    limits: SlewLimits,
    start: Rotation<Target, Inertial>,
    seconds: f64,
    goal: impl Fn(f64) -> AttitudeTarget,
) -> Vec<AttitudeTarget> {
    let mut slew = Slew::new(limits, PERIOD, start, Vector::ZERO);
    let steps = 0..=(seconds / PERIOD) as u32;
    let path: Vec<_> =
        steps.map(|step| slew.step(&goal(f64::from(step) * PERIOD), Some(SUN))).collect();
    let weigh =
        |v: Vector<Target>| (limits.inertia * Vector::<Body>::from_array(v.to_array())).norm();
    for pair in path.windows(2) {
        let (now, next) = (pair[0], pair[1]);
        let slack = 1.0 + 1e-9;
        assert!(weigh(now.acceleration) <= limits.max_torque * slack);
        assert!(
            weigh(now.rate) <= limits.max_momentum * slack
                && now.rate.norm() <= limits.max_rate * slack
        );
        assert!((now.rate + now.acceleration * PERIOD - next.rate).norm() < 1e-15);
        let turn = (now.attitude.inverse() * next.attitude).rotation_vector();
        let coning = now.rate.cross(next.rate).norm() * PERIOD * PERIOD / 12.0;
        assert!((turn - (now.rate + next.rate) * (0.5 * PERIOD)).norm() < coning + 1e-14);
    }
    path
}

fn at_rest(attitude: Rotation<Target, Inertial>) -> impl Fn(f64) -> AttitudeTarget {
    move |_| AttitudeTarget { attitude, ..Default::default() }
}

fn turn(x: f64, y: f64, z: f64) -> Rotation<Target, Inertial> {
    Rotation::from_rotation_vector(Vector::new(x, y, z).map(f64::to_radians))
}

fn sun_angles(path: &[AttitudeTarget]) -> impl Iterator<Item = f64> {
    path.iter().map(|target| (target.attitude * Z).angle_to(SUN).to_degrees())
}

#[test]
fn a_slew_takes_little_more_than_the_least_time_and_does_not_overshoot() {
    let limits = SlewLimits { inertia: Matrix3::identity() * 0.25, ..limits(None) };
    for degrees in [20.0, 90.0, 179.0, 180.0, 181.0_f64] {
        let goal = turn(0.0, degrees, 0.0);
        let path = fly(limits, Rotation::IDENTITY, 120.0, at_rest(goal));
        let left: Vec<_> = path.iter().map(|target| gap(target.attitude, goal)).collect();
        assert!(left.windows(2).all(|pair| pair[1] <= pair[0] + 1e-12));
        let taken = left.iter().position(|&angle| angle < 1e-4).unwrap() as f64 * PERIOD;
        // Full torque to the top rate, a coast, and full torque to rest.
        let least = degrees.min(360.0 - degrees).to_radians() / 0.04 + 0.04 / (2e-3 / 0.25);
        assert!((least..least + 4.0).contains(&taken), "{degrees}°: {taken} s against {least} s");
    }
}

#[test]
fn a_slew_catches_a_moving_goal_and_then_has_its_rate_and_acceleration() {
    let goal = |seconds: f64| {
        let goal = Goal::Aligned([(Z, Heading::Site(site())), (X, Heading::Velocity)]);
        goal.target(&scene(100.0 + seconds)).unwrap()
    };
    let path = fly(limits(None), Rotation::IDENTITY, 400.0, goal);
    for (step, target) in (0..).zip(&path).skip(600) {
        let goal = goal(f64::from(step) * PERIOD);
        assert!(
            gap(target.attitude, goal.attitude) < 1e-6 && (target.rate - goal.rate).norm() < 1e-6
        );
        assert!((target.acceleration - goal.acceleration).norm() < 1e-6);
    }
}

#[test]
fn a_slew_straight_through_the_sun_goes_round_it() {
    let limits = limits(Some(KeepOut { boresight: Z, angle: 30_f64.to_radians() }));
    let (start, goal) = (turn(0.0, -20.0, 0.0), turn(0.0, 100.0, 0.0));
    let free = fly(SlewLimits { keep_out: None, ..limits }, start, 200.0, at_rest(goal));
    assert!(sun_angles(&free).any(|angle| angle < 1.0));
    let path = fly(limits, start, 200.0, at_rest(goal));
    assert!(sun_angles(&path).all(|angle| angle >= 30.0));
    assert!(gap(path.last().unwrap().attitude, goal) < 1e-9);
}

#[test]
fn a_start_inside_the_cone_leaves_it_and_a_goal_inside_is_met_at_its_edge() {
    let limits = limits(Some(KeepOut { boresight: Z, angle: 30_f64.to_radians() }));
    let at_sun = libm::atan2(0.6, 0.8).to_degrees();
    let away = turn(0.0, -60.0, 0.0);
    let out = fly(limits, turn(0.0, at_sun, 0.0), 300.0, at_rest(away));
    assert!(sun_angles(&out).skip(100).all(|angle| angle >= 30.0));
    assert!(gap(out.last().unwrap().attitude, away) < 1e-9);
    for short in [0.0, 10.0] {
        let goal = turn(0.0, at_sun - short, 0.0);
        let path = fly(limits, away, 300.0, at_rest(goal));
        let end = path.last().unwrap();
        assert!(sun_angles(&path).all(|angle| angle >= 30.0) && end.rate.norm() < 1e-9);
        assert!((gap(end.attitude, goal).to_degrees() - (30.2 - short)).abs() < 1e-6);
    }
}

fn torque(limits: &SlewLimits, acceleration: Vector<Target>) -> f64 {
    (limits.inertia * Vector::<Body>::from_array(acceleration.to_array())).norm()
}

#[test]
fn a_limit_on_the_jerk_quiets_a_flexible_mode_and_costs_little_time() {
    let limits = SlewLimits { inertia: Matrix3::identity() * 0.25, ..limits(None) };
    let goal = at_rest(turn(0.0, 60.0, 0.0))(0.0);
    // When the slew ends, and the swing that it leaves in an undamped mode η̈ + Ω² η = ω̇.
    let fly = |max_jerk, frequency: f64| {
        let mut slew =
            Slew::new(limits, PERIOD, Rotation::IDENTITY, Vector::ZERO).with_max_jerk(max_jerk);
        let path: Vec<_> = (0..600).map(|_| slew.step(&goal, None)).collect();
        let left: Vec<_> = path.iter().map(|target| gap(target.attitude, goal.attitude)).collect();
        assert!(left.windows(2).all(|pair| pair[1] <= pair[0] + 1e-9), "it overshoots");
        let [sin, cos] = [libm::sin, libm::cos].map(|wave| {
            let phases = (0..).map(|step| frequency * PERIOD * f64::from(step));
            path.iter()
                .zip(phases)
                .map(|(it, phase)| it.acceleration.to_array()[1] * wave(phase))
                .sum::<f64>()
        });
        (
            left.iter().position(|&angle| angle < Slew::ENDED).unwrap() as f64 * PERIOD,
            libm::hypot(sin, cos),
        )
    };
    let swing = |max_jerk| {
        (30..60).map(|tenths| fly(max_jerk, f64::from(tenths) / 10.0).1).fold(0.0, f64::max)
    };
    assert!(swing(1e-3) < 0.4 * swing(f64::INFINITY), "{} {}", swing(1e-3), swing(f64::INFINITY));
    // The torque takes 2 s to build.
    let delay = fly(1e-3, 1.0).0 - fly(f64::INFINITY, 1.0).0;
    assert!((2.0..20.0).contains(&delay), "{delay} s");
}

#[test]
fn a_slew_with_a_limit_on_the_jerk_does_not_lag_a_site() {
    let goal = Goal::Aligned([(Z, Heading::Site(site())), (X, Heading::Velocity)]);
    let mut slew =
        Slew::new(limits(None), PERIOD, Rotation::IDENTITY, Vector::ZERO).with_max_jerk(1e-3);
    for step in 0..1600 {
        let goal = goal.target(&scene(100.0 + f64::from(step) * PERIOD)).unwrap();
        let lag = gap(slew.step_holding(&goal, Some(Z), None).attitude, goal.attitude);
        assert!(step < 600 || lag < 1e-5, "{lag} at step {step}");
    }
}

#[test]
fn a_twist_keeps_a_tracker_off_the_earth_and_its_rates_are_the_derivatives() {
    let aside = Site::new(0.2, 0.32, 0.0);
    let goal = Goal::Aligned([(Z, Heading::Site(aside)), (X, Heading::Velocity)]);
    let offset = Rotation::from_rotation_vector(Vector::new(0.1, 0.0, 0.0));
    let mut needs = 0;
    for side in [-0.866, 0.866] {
        let (boresight, angle) = (Vector::new(0.0, side, -0.5), 95_f64.to_radians());
        let (mut twist, mut last) = (Twist::new(0.03, 2e-3, PERIOD), None::<AttitudeTarget>);
        for step in 0..3000 {
            let scene = scene(f64::from(step) * PERIOD);
            let (goal, centre) = (goal.target(&scene).unwrap(), -scene.orbit.unwrap().position);
            let goal = offset_from(&goal, offset);
            let cone =
                Cone { boresight, centre: centre.unit().unwrap(), angle, rate: Vector::ZERO };
            let target = twist.step(&goal, Z, &[cone], 0.02);
            assert!((target.attitude * Z).angle_to(goal.attitude * Z) < 1e-12);
            let clearance =
                |it: &AttitudeTarget| (it.attitude * boresight).angle_to(centre) - angle;
            needs += u32::from(clearance(&goal) < -0.1);
            assert!(step < 400 || clearance(&target) > -0.02, "{} at {step}", clearance(&target));
            if let Some(last) = last.replace(target) {
                let turn = (last.attitude.inverse() * target.attitude).rotation_vector();
                assert!((turn - (last.rate + target.rate) * (0.5 * PERIOD)).norm() < 1e-6);
                assert!((last.rate + last.acceleration * PERIOD - target.rate).norm() < 3e-6);
            }
        }
    }
    assert!(needs > 500, "{needs}");
}

fn rotation<A: Frame, B: Frame>() -> impl Strategy<Value = Rotation<A, B>> {
    prop::array::uniform4(-1.0..1.0).prop_filter_map("zero", Rotation::normalized)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        max_global_rejects: 10_000,
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// The second heading passes `miss` from nadir at 200 s.
    #[test]
    fn any_yaw_flip_keeps_its_limits_and_its_first_axis(
        mount in rotation::<Target, Target>(),
        decades in -5.0..-1.0,
        max_torque in 1e-4..5e-2,
        max_rate in 0.01..0.2,
    ) {
        let (orbit, axis) = (scene(200.0).orbit.unwrap(), mount * Z);
        let miss = orbit.position.cross(orbit.velocity).unit().unwrap() * libm::exp10(decades);
        let star = Heading::Fixed(orbit.position.unit().unwrap() + miss);
        let goal = Goal::Aligned([(axis, Heading::Nadir), (mount * X, star)]);
        let goal = |step: u32| goal.target(&scene(f64::from(step) * PERIOD)).unwrap();
        let limits = SlewLimits { max_torque, max_rate, ..limits(None) };
        let weigh = |v: Vector<Target>| (limits.inertia * Vector::<Body>::from_array(v.to_array())).norm();
        let mut slew = Slew::new(limits, PERIOD, goal(0).attitude, goal(0).rate);
        let mut lag = 0.0;
        for goal in (0..2400).map(goal) {
            let target = slew.step_holding(&goal, Some(axis), None);
            let load = (weigh(target.acceleration) / max_torque)
                .max(weigh(target.rate) / limits.max_momentum)
                .max(target.rate.norm() / max_rate);
            let tilt = (target.attitude * axis).angle_to(goal.attitude * axis);
            prop_assert!(load < 1.0 + 1e-9 && tilt < 1e-4, "{load}, {tilt}");
            lag = gap(target.attitude, goal.attitude);
        }
        prop_assert!(lag < 1e-5, "{lag}");
    }

    #[test]
    fn any_slew_keeps_its_limits_stays_out_of_the_cone_and_arrives(
        (start, goal) in (rotation(), rotation()),
        degrees in 5.0..90.0_f64,
        max_torque in 5e-4..5e-2,
        is_limited: bool,
    ) {
        let cone = KeepOut { boresight: Z, angle: degrees.to_radians() };
        prop_assume!(!cone.blocks(start, SUN) && !cone.blocks(goal, SUN));
        let mut limits = SlewLimits { max_torque, ..limits(Some(cone)) };
        if !is_limited {
            (limits.max_rate, limits.max_momentum) = (f64::INFINITY, f64::INFINITY);
        }
        let mut slew = Slew::new(limits, PERIOD, start, Vector::ZERO);
        let goal = at_rest(goal)(0.0);
        let path: Vec<_> = (0..1600).map(|_| slew.step(&goal, Some(SUN))).collect();
        let nearest = sun_angles(&path).fold(180.0, f64::min);
        prop_assert!(nearest >= degrees, "{nearest}");
        prop_assert!(gap(path.last().unwrap().attitude, goal.attitude) < 1e-6);
        if is_limited {
            fly(limits, start, 200.0, |_| goal);
        }
    }

    #[test]
    fn any_slew_keeps_its_jerk_and_stays_out_of_several_moving_cones(
        (start, goal) in (rotation(), rotation()),
        cones in prop::collection::vec((rotation(), rotation(), 5.0..50.0_f64), 0..4),
        max_torque in 1e-3..2e-2,
        rise in prop_oneof![Just(0.0), 0.1..4.0],
    ) {
        let rate = Vector::new(0.0, 5e-4, 0.0);
        let cones = |step: u32| -> Vec<Cone> {
            let moved = Rotation::<Inertial, Inertial>::from_rotation_vector(rate * (f64::from(step) * PERIOD));
            let cone = |&(mount, place, degrees): &(Rotation<Target, Target>, Rotation<Target, Inertial>, f64)| {
                Cone { boresight: mount * Z, centre: moved * (place * Z), angle: degrees.to_radians(), rate }
            };
            cones.iter().map(cone).collect()
        };
        let room = |attitude: Rotation<Target, Inertial>, step| {
            cones(step).iter().map(|it| (attitude * it.boresight).angle_to(it.centre) - it.angle).fold(1.0, f64::min)
        };
        prop_assume!(room(start, 0) > 0.01);
        let (limits, max_jerk) = (SlewLimits { max_torque, ..limits(None) }, max_torque / rise);
        let mut slew = Slew::new(limits, PERIOD, start, Vector::ZERO).with_cones().with_max_jerk(max_jerk);
        let (goal, mut last) = (at_rest(goal)(0.0), AttitudeTarget::default());
        for step in 0..800 {
            let target = slew.step_among(&goal, None, &cones(step));
            let jerk = torque(&limits, target.acceleration - last.acceleration) / PERIOD;
            let load = (torque(&limits, target.acceleration) / max_torque).max(jerk / max_jerk);
            let speed = (target.rate.norm() / limits.max_rate).max(torque(&limits, target.rate) / limits.max_momentum);
            prop_assert!(load < 1.0 + 1e-9 && speed < 1.02, "{load}, {speed} at step {step}");
            prop_assert!(room(target.attitude, step) >= 0.0, "{} at step {step}", room(target.attitude, step));
            last = target;
        }
        prop_assert!(!cones(0).is_empty() || gap(last.attitude, goal.attitude) < 1e-6);
    }
}
