//! From the spacecraft's description to its physical model.

use nalgebra::Matrix3;
use polhode_interfaces::{Body, Rotation, Vector};
use polhode_node::units::{Quantity, vector};
use polhode_node::{Refusal, require};
use polhode_physics::actuators::{
    Coil, Drive, IdealCmg, Joint, JointDrive, Latch, MassiveCmg, Mount, Thruster, Wheel,
};
use polhode_physics::dynamics::{
    AirBearing, Cluster, Face, FlexibleMode, Hardware, Imbalance, Link, Parts, Structure, Support,
    Tank,
};
use polhode_vehicle::{self as vehicle, Spacecraft, limit};

/// Standard gravity, in m/s².
const GRAVITY: f64 = 9.806_65;

/// The model of a spacecraft that has been checked. It has `Parts` if it has any, or `needs_parts`.
pub fn hardware(spacecraft: &Spacecraft, needs_parts: bool) -> Result<Hardware, Refusal> {
    let parts = Some(parts(spacecraft)).filter(|it| {
        needs_parts || !(it.links.is_empty() && it.tanks.is_empty() && it.thrusters.is_empty())
    });
    let origin = if parts.is_some() { Vector::ZERO } else { spacecraft.hub_centre() };
    let coil = |coil: &vehicle::Coil| Coil {
        axis: coil.axis(),
        max_dipole: coil.max_dipole(),
        power: coil.power.map_or(0.0, Quantity::value),
    };
    let hardware = Hardware {
        inertia: spacecraft.hub_inertia(),
        wheels: spacecraft.wheels.iter().map(wheel).collect(),
        cmgs: cluster(&spacecraft.cmgs()),
        coils: spacecraft.coils.iter().map(coil).collect(),
        parts,
        support: match spacecraft.air_bearing {
            Some(it) => {
                Support::AirBearing(AirBearing { imbalance: it.imbalance(), drag: it.drag.si() })
            }
            None if spacecraft.fixed_base => Support::Fixed,
            None => Support::Free,
        },
        structure: structure(spacecraft, origin),
    };
    let hub = hardware.hub_inertia();
    require(
        spacecraft.fixed_base || (hub - hardware.inertia * 1e-9).cholesky().is_some(),
        "spacecraft.inertia",
        "it must include the wheels and CMGs, yet theirs is as large; check both, and the units",
    )?;
    Ok(hardware)
}

fn wheel(wheel: &vehicle::Wheel) -> Wheel {
    let drive = match (wheel.motor, wheel.servo) {
        (Some(motor), _) => Drive::Motor {
            resistance: motor.resistance.si(),
            torque_constant: motor.torque_constant.si(),
            back_emf: motor.back_emf(),
            max_voltage: limit(motor.max_voltage),
        },
        (_, Some(servo)) => Drive::Servo {
            time_constant: servo.time_constant.si(),
            speed_per_volt: servo.momentum_per_volt.map(|gain| gain.si() / wheel.inertia()),
        },
        (None, None) => Drive::Torque { lag: wheel.lag.si() },
    };
    Wheel {
        axis: wheel.axis(),
        inertia: wheel.inertia(),
        speed: wheel.speed.si(),
        max_torque: wheel.max_torque(),
        max_speed: wheel.max_speed(),
        dry_friction: wheel.dry_friction.si(),
        viscous_friction: wheel.viscous_friction.si(),
        power: wheel.power.map_or(0.0, Quantity::value),
        drive,
    }
}

fn cluster(cmgs: &[vehicle::Cmg]) -> Cluster {
    let mount =
        |cmg: &vehicle::Cmg| Mount { gimbal_axis: cmg.gimbal_axis(), spin_axis: cmg.spin_axis() };
    let ideal = |cmg: &vehicle::Cmg| {
        let (momentum, angle, lag) = (cmg.momentum.si(), cmg.angle.si(), cmg.lag.si());
        IdealCmg { mount: mount(cmg), momentum, angle, max_rate: cmg.max_rate(), lag }
    };
    let massive = |cmg: &vehicle::Cmg| {
        cmg.dynamics.map(|dynamics| MassiveCmg {
            mount: mount(cmg),
            rotor_inertia: dynamics.rotor_inertia.map(Quantity::value),
            frame_inertia: dynamics.frame_inertia.map(Quantity::value),
            speed: cmg.momentum.si() / dynamics.rotor_inertia[0].si(),
            angle: cmg.angle.si(),
            max_rate: cmg.max_rate(),
            max_torque: limit(dynamics.max_torque),
            servo: dynamics.servo_time_constant.map(Quantity::value),
        })
    };
    match cmgs.iter().filter_map(massive).collect::<Vec<_>>() {
        none if none.is_empty() => Cluster::Ideal(cmgs.iter().map(ideal).collect()),
        all => Cluster::Massive(all),
    }
}

/// With its faces measured from `origin`.
fn structure(spacecraft: &Spacecraft, origin: Vector<Body>) -> Structure {
    let face = |vehicle::Face { area, normal, centre, appendage, surface, .. }| Face {
        area: area.si(),
        normal: normal.vector(),
        centre: vector(centre) - origin,
        appendage: appendage.map(|number| number - 1),
        drag_coefficient: surface.drag_coefficient.si(),
        specular: surface.specular.si(),
        diffuse: surface.diffuse.si(),
    };
    let mode = |mode: &vehicle::FlexibleMode| {
        let (frequency, damping) = mode.pole();
        FlexibleMode { frequency, damping, coupling: mode.coupling() }
    };
    let imbalance = |(index, wheel): (usize, &vehicle::Wheel)| {
        wheel.imbalance.map(|imbalance| Imbalance {
            wheel: index,
            static_part: imbalance.static_part.si(),
            dynamic_part: imbalance.dynamic_part.si(),
            position: vector(imbalance.position.unwrap_or_default()),
        })
    };
    Structure {
        faces: spacecraft.faces().into_iter().map(face).collect(),
        mass: spacecraft.mass.map(Quantity::value),
        residual_dipole: vector(spacecraft.residual_dipole),
        modes: spacecraft.flexible_modes.iter().map(mode).collect(),
        imbalances: spacecraft.wheels.iter().enumerate().filter_map(imbalance).collect(),
    }
}

fn parts(spacecraft: &Spacecraft) -> Parts {
    let tank = |it: &vehicle::Tank| Tank {
        centre: vector(it.centre),
        gyration_squared: it.gyration_squared(),
        propellant: it.propellant.si(),
    };
    let thruster = |it: &vehicle::Thruster| Thruster {
        position: it.position(),
        direction: Rotation::<Body, Body>::from_rotation_vector(it.misalignment.vector())
            * it.direction(),
        thrust: it.thrust.si() * (1.0 + it.thrust_error.si()),
        feed: (it.isp.filter(|_| !spacecraft.tanks.is_empty()))
            .map(|isp| (it.tank(), 1.0 / (isp.si() * GRAVITY))),
        branch: it.branch(),
        min_on_time: it.min_on_time.time(),
        rise_time: it.rise_time.time(),
        fall_time: it.fall_time.time(),
        power: it.power.si(),
    };
    let slosh = |it: &vehicle::Slosh| Link {
        parent: None,
        pivot: None,
        axis: it.direction.vector(),
        mass: it.mass.si(),
        centre: vector(it.position),
        inertia: Matrix3::zeros(),
        start: [it.displacement.si(), it.rate.si()],
        joint: Joint::sprung(it.stiffness.si(), it.damping.si()),
    };
    let appendages = spacecraft.appendages.iter().map(appendage);
    Parts {
        hub_centre: spacecraft.hub_centre(),
        links: appendages.chain(spacecraft.slosh.iter().map(slosh)).collect(),
        tanks: spacecraft.tanks.iter().map(tank).collect(),
        thrusters: spacecraft.thrusters.iter().map(thruster).collect(),
        shut: spacecraft.shut_branches(),
    }
}

fn appendage(it: &vehicle::Appendage) -> Link {
    let plain = Joint::sprung(it.stiffness.si(), it.damping.si());
    let joint = Joint {
        rest: it.rest_angle.si(),
        limits: it.limits.map_or(plain.limits, |limits| limits.map(Quantity::value)),
        is_stowed: it.stowed,
        latch: it.latch.map(|latch| Latch {
            position: latch.angle.si(),
            spring: latch.stiffness.map(|stiffness| [stiffness.si(), latch.damping.si()]),
        }),
        drive: it.stepper.map_or(JointDrive::Motor(limit(it.max_torque)), |stepper| {
            JointDrive::Stepper { max_rate: stepper.max_rate.si(), power: stepper.power.si() }
        }),
        ..plain
    };
    Link {
        parent: it.parent(),
        pivot: Some(vector(it.joint)),
        axis: it.axis(),
        mass: it.mass.si(),
        centre: vector(it.centre_of_mass),
        inertia: it.inertia(),
        start: [it.angle.si(), it.rate.si()],
        joint,
    }
}
