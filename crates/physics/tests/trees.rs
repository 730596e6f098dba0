//! Conservation laws on trees of bodies drawn at random. Momentum and energy are summed here from
//! the reported angles and rates, body by body, with none of the plant's own matrices.

use nalgebra::{Isometry3, Matrix3, Point3, Translation3, UnitQuaternion, Vector3};
use polhode_interfaces::messages::{Bodies, Truth};
use polhode_interfaces::{Body, Rotation, Vector};
use polhode_physics::actuators::{Drive, IdealCmg, Joint, JointDrive, Latch, Mount, Wheel};
use polhode_physics::dynamics::{
    Cluster, Hardware, Link, Parts, Spacecraft, Structure, Support, Tank,
};
use proptest::prelude::*;
use proptest::sample::Index;

const HUB_MASS: f64 = 80.0;

fn vector(size: f64) -> impl Strategy<Value = Vector<Body>> {
    prop::array::uniform3(-size..size).prop_map(Vector::from_array)
}

fn axis() -> impl Strategy<Value = Vector<Body>> {
    vector(1.0).prop_filter_map("zero", Vector::unit)
}

/// On the hub; `pivot` makes it an appendage.
fn link(pivot: bool) -> impl Strategy<Value = Link> {
    let start = if pivot { (-3.0..3.0, -0.5..0.5) } else { (-0.1..0.1, -0.1..0.1) };
    let stiffness = prop_oneof![Just(0.0), 0.0..5.0];
    (vector(1.0), axis(), 1.0..30.0, vector(1.0), [axis(), axis()], start, stiffness).prop_map(
        move |(point, axis, mass, arm, spread, (position, rate), stiffness)| {
            let rod = |it: Vector<Body>| Matrix3::identity() - it.raw() * it.raw().transpose();
            let inertia =
                (Matrix3::identity() * 0.1 + rod(spread[0]) + rod(spread[1])) * 0.2 * mass;
            Link {
                parent: None,
                pivot: pivot.then_some(point),
                axis,
                mass,
                centre: point + arm,
                inertia: inertia * f64::from(pivot),
                start: [position, rate],
                joint: Joint::sprung(stiffness, 0.0),
            }
        },
    )
}

/// Up to eight appendages, each on the hub or on any earlier one, with slosh, tanks and wheels.
fn hardware() -> impl Strategy<Value = Hardware> {
    use prop::collection::vec;
    let tank = (vector(1.0), 0.0..50.0).prop_map(|(centre, propellant)| Tank {
        centre,
        gyration_squared: 0.04,
        propellant,
    });
    let wheel = (axis(), -100.0..100.0).prop_map(|(axis, speed)| Wheel {
        axis,
        inertia: 0.02,
        speed,
        max_torque: 1.0,
        max_speed: 1e3,
        dry_friction: 0.0,
        viscous_friction: 0.0,
        power: 0.0,
        drive: Drive::Torque { lag: 0.0 },
    });
    let links = (vec((link(true), any::<Index>()), 1..=8), vec(link(false), 0..4));
    (links, vec(tank, 0..3), vec(wheel, 0..4), vector(0.5)).prop_map(
        |((appendages, slosh), tanks, wheels, hub_centre)| {
            let attach = |(index, (link, parent)): (usize, (Link, Index))| Link {
                parent: parent.index(index + 1).checked_sub(1),
                ..link
            };
            let links = appendages.into_iter().enumerate().map(attach).chain(slosh).collect();
            Hardware {
                inertia: Matrix3::new(12.0, -1.1, 0.7, -1.1, 17.0, -1.6, 0.7, -1.6, 23.0),
                wheels,
                cmgs: Cluster::Ideal(Vec::new()),
                coils: Vec::new(),
                parts: Some(Parts { hub_centre, links, tanks, ..Parts::default() }),
                support: Support::Free,
                structure: Structure { mass: Some(HUB_MASS), ..Structure::default() },
            }
        },
    )
}

/// One rigid body in the hub's axes, with its velocities as if the origin were at rest.
#[derive(Clone, Copy)]
struct Moving {
    pose: Isometry3<f64>,
    mass: f64,
    inertia: Matrix3<f64>,
    centre: Vector3<f64>,
    velocity: Vector3<f64>,
    rate: Vector3<f64>,
}

/// The angular momentum in inertial axes, and the energy.
fn totals(hardware: &Hardware, truth: &Truth, bodies: &Bodies) -> (Vector3<f64>, f64) {
    let (parts, rate) = (hardware.parts.as_ref().unwrap(), truth.rate.raw());
    let fixed = |mass, inertia, centre: Vector3<f64>| {
        let (pose, velocity) = (Isometry3::identity(), rate.cross(&centre));
        Moving { pose, mass, inertia, centre, velocity, rate }
    };
    let hub = fixed(HUB_MASS, hardware.inertia, parts.hub_centre.raw());
    let (mut all, mut energy) = (Vec::<Moving>::new(), 0.0);
    let positions = bodies.joint_angle.iter().chain(bodies.slosh.iter());
    let speeds = bodies.joint_rate.iter().chain(bodies.slosh_rate.iter());
    for ((link, &position), &speed) in parts.links.iter().zip(positions).zip(speeds) {
        energy += 0.5 * link.joint.stiffness * position * position;
        let Some(pivot) = link.pivot.map(Vector::raw) else {
            let body = fixed(link.mass, link.inertia, (link.centre + link.axis * position).raw());
            all.push(Moving { velocity: body.velocity + link.axis.raw() * speed, ..body });
            continue;
        };
        let parent = link.parent.map_or(hub, |index| all[index]);
        let turn = UnitQuaternion::from_scaled_axis(link.axis.raw() * position);
        let pose = parent.pose * Translation3::from(pivot) * turn * Translation3::from(-pivot);
        let [pivot, centre] = [pivot, link.centre.raw()].map(|it| (pose * Point3::from(it)).coords);
        let rate = parent.rate + pose * link.axis.raw() * speed;
        let carried = parent.velocity + parent.rate.cross(&(pivot - parent.centre));
        let axes = pose.rotation.to_rotation_matrix().into_inner();
        let (inertia, velocity) =
            (axes * link.inertia * axes.transpose(), carried + rate.cross(&(centre - pivot)));
        all.push(Moving { pose, mass: link.mass, inertia, centre, velocity, rate });
    }
    all.push(hub);
    for Tank { centre, gyration_squared, propellant } in &parts.tanks {
        all.push(fixed(
            *propellant,
            Matrix3::identity() * *propellant * *gyration_squared,
            centre.raw(),
        ));
    }
    let mass: f64 = all.iter().map(|it| it.mass).sum();
    let mean: Vector3<f64> = all.iter().map(|it| it.velocity * (it.mass / mass)).sum();
    let mut momentum = truth.cmg_momentum.unwrap_or_default().raw();
    for body in &all {
        let (spin, velocity) = (body.inertia * body.rate, body.velocity - mean);
        momentum += spin + body.centre.cross(&velocity) * body.mass;
        energy += 0.5 * (spin.dot(&body.rate) + body.mass * velocity.norm_squared());
    }
    for (wheel, speed) in hardware.wheels.iter().zip(truth.wheel_speed.iter()) {
        momentum += wheel.axis.raw() * wheel.inertia * *speed;
        energy += wheel.inertia * speed * (0.5 * speed + wheel.axis.dot(truth.rate));
    }
    (truth.attitude.matrix() * momentum, energy)
}

/// The worst drifts of the momentum and the energy in `count` periods, as shares of each.
fn drifts(
    hardware: &Hardware,
    rate: Vector<Body>,
    (period, count): (f64, usize),
    command: impl Fn(usize, &mut Spacecraft),
) -> [f64; 2] {
    let mut craft = Spacecraft::new(hardware, Rotation::IDENTITY, rate, None, &Default::default());
    let (mut first, mut worst) = (None, [0.0_f64; 2]);
    for step in 0..=count {
        if step % (count / 10) == 0 {
            let (mut truth, mut bodies) = Default::default();
            craft.report(1.0, &mut truth, |_, _| {});
            craft.bodies(1.0, &mut bodies);
            let now = totals(hardware, &truth, &bodies);
            let (momentum, energy) = *first.get_or_insert(now);
            let drifts =
                [(now.0 - momentum).norm() / momentum.norm(), (now.1 / energy - 1.0).abs()];
            assert!(drifts.iter().all(|it| it.is_finite()));
            worst = [0, 1].map(|index| worst[index].max(drifts[index]));
        }
        command(step, &mut craft);
        craft.advance(period).unwrap();
    }
    worst
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 40,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_free_tree_keeps_its_momentum_and_energy(hardware in hardware(), rate in vector(0.5)) {
        let [momentum, energy] = drifts(&hardware, rate, (0.005, 2000), |_, _| {});
        prop_assert!(momentum < 1e-9 && energy < 1e-9, "{momentum:e} {energy:e}");
    }

    #[test]
    fn no_motor_damper_stop_latch_stepper_wheel_or_cmg_changes_its_momentum(
        mut hardware in hardware(),
        rate in vector(0.5),
        kinds in prop::array::uniform8(0..5),
        commands in prop::array::uniform8(-1.0..1.0_f64),
    ) {
        let mount = Mount { gimbal_axis: Vector::new(1.0, 0.0, 0.0), spin_axis: Vector::new(0.0, 1.0, 0.0) };
        hardware.cmgs = Cluster::Ideal(vec![IdealCmg { mount, momentum: 2.0, angle: 0.0, max_rate: 1.0, lag: 0.1 }]);
        let links = hardware.parts.iter_mut().flat_map(|parts| &mut parts.links);
        for (Link { joint, start, .. }, kind) in links.filter(|it| it.pivot.is_some()).zip(kinds) {
            match kind {
                0 => joint.damping = 2.0,
                1 => joint.limits = [start[0] - 0.1, start[0] + 0.1],
                2 => joint.latch = Some(Latch { position: start[0] + 0.1, spring: None }),
                3 => (joint.is_stowed, start[1]) = (true, 0.0),
                _ => (joint.drive, start[1]) = (JointDrive::Stepper { max_rate: 0.3, power: 0.0 }, 0.0),
            }
        }
        let [momentum, _] = drifts(&hardware, rate, (0.1, 50), |step, craft| {
            let commands = commands.map(|it| if step < 30 { it } else { -it });
            craft.command_joints(false, &commands);
            craft.command_joints(true, &commands);
            craft.command_cmgs(&commands, &[]);
            craft.command_wheel(0, Some(commands[0]));
            craft.release(&[step > 10; 8]);
        });
        prop_assert!(momentum < 1e-9, "{momentum:e}");
    }
}
