//! The vehicle's small motions, as a rigid body and the modes of the free whole.
//!
//! With the hub's rate ω, and a coordinate q for each flexible mode, slosh mass and free joint:
//!
//! ```text
//! J ω̇ + H q̈ = τ        Hᵀ ω̇ + M q̈ + C q̇ + K q = 0
//! ω / τ = J⁻¹ / s + Σ b bᵀ s / (s² + c s + Ω²)
//! ```
//!
//! The modes φ solve K φ = Ω² (M − Hᵀ J⁻¹ H) φ, and b = J⁻¹ H φ. Damping between modes is left out.

use nalgebra::{Matrix3, Vector3};
use polhode_interfaces::{Body, Vector};
use polhode_node::units::vector;
use polhode_vehicle::{Appendage, Spacecraft};

/// So that a mode with no damping still has a response at its own frequency.
const LEAST_DAMPING: f64 = 1e-6;

#[derive(Clone, PartialEq)]
pub struct Structure {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    pub modes: Vec<Mode>,
}

#[derive(Clone, PartialEq)]
pub struct Mode {
    /// The key of what moves most in it.
    pub name: String,
    /// Ω, in rad/s.
    pub frequency: f64,
    /// c = 2 ζ Ω.
    pub damping: f64,
    /// b.
    pub shape: Vector3<f64>,
}

/// A rigid part, with its inertia about its own centre.
struct Part {
    mass: f64,
    centre: Vector3<f64>,
    inertia: Matrix3<f64>,
}

struct Coordinate {
    name: String,
    stiffness: f64,
    damping: f64,
    /// The index of each part that it moves, with its velocity and rate for a unit of q̇.
    motions: Vec<(usize, Vector3<f64>, Vector3<f64>)>,
    /// A flexible mode's column of H. It has a mass of one, and moves no part.
    coupling: Option<Vector3<f64>>,
}

impl Structure {
    /// Each joint is at its `angle`, and is rigid if it is stowed or has a stepper.
    pub fn of(spacecraft: &Spacecraft) -> Self {
        let (parts, coordinates) = describe(spacecraft);
        let mass: f64 = parts.iter().map(|part| part.mass).sum();
        let centre = parts.iter().map(|it| it.centre * it.mass).sum::<Vector3<f64>>() / mass;
        let about_centre = |part: &Part| {
            let arm = part.centre - centre;
            part.inertia + (Matrix3::identity() * arm.dot(&arm) - arm * arm.transpose()) * part.mass
        };
        // A rotor that is driven by torque does not turn with the body about its own axis.
        let rotors = spacecraft.wheels.iter().filter(|wheel| wheel.is_torque_driven());
        let rotors = rotors.map(|it| it.axis().raw() * it.axis().raw().transpose() * it.inertia());
        let inertia =
            parts.iter().map(about_centre).sum::<Matrix3<f64>>() - rotors.sum::<Matrix3<f64>>();
        let inverse = inertia.try_inverse().unwrap_or_default();

        // The linear momentum of each coordinate, and its column of H.
        let momenta = coordinates.iter().map(|coordinate| {
            let (mut linear, mut angular) = (Vector3::zeros(), Vector3::zeros());
            for (index, velocity, rate) in &coordinate.motions {
                let part = &parts[*index];
                linear += velocity * part.mass;
                angular += (part.centre - centre).cross(velocity) * part.mass + part.inertia * rate;
            }
            (linear, coordinate.coupling.unwrap_or(angular))
        });
        let momenta: Vec<(Vector3<f64>, Vector3<f64>)> = momenta.collect();
        let free_mass = |j: usize, k: usize| {
            let mut own = f64::from(j == k && coordinates[j].coupling.is_some());
            for (index, velocity, rate) in &coordinates[j].motions {
                let part = &parts[*index];
                let same = coordinates[k].motions.iter().filter(|it| it.0 == *index);
                own += same
                    .map(|it| part.mass * velocity.dot(&it.1) + rate.dot(&(part.inertia * it.2)))
                    .sum::<f64>();
            }
            own - momenta[j].0.dot(&momenta[k].0) / mass
                - momenta[j].1.dot(&(inverse * momenta[k].1))
        };
        let indices = || 0..coordinates.len();
        let masses: Vec<Vec<_>> =
            indices().map(|j| indices().map(|k| free_mass(j, k)).collect()).collect();
        let stiffness: Vec<_> = coordinates.iter().map(|it| it.stiffness).collect();
        let damping: Vec<_> = coordinates.iter().map(|it| it.damping).collect();

        let mode = |shape: Vec<f64>| {
            let energy = |index: &usize| masses[*index][*index] * shape[*index] * shape[*index];
            let largest = indices().max_by(|a, b| energy(a).total_cmp(&energy(b)));
            let frequency = weighted(&stiffness, &shape, &shape).sqrt();
            let momentum = momenta.iter().zip(&shape).map(|((_, angular), share)| angular * *share);
            Mode {
                name: coordinates[largest.unwrap_or_default()].name.clone(),
                frequency,
                damping: weighted(&damping, &shape, &shape).max(2.0 * LEAST_DAMPING * frequency),
                shape: inverse * momentum.sum::<Vector3<f64>>(),
            }
        };
        Self { inertia, modes: normal_modes(&masses, &stiffness).into_iter().map(mode).collect() }
    }

    /// The same, with each mode's frequency times `factor`.
    pub fn detuned(&self, factor: f64) -> Self {
        let detuned = |mode: &Mode| Mode { frequency: mode.frequency * factor, ..mode.clone() };
        Self { inertia: self.inertia, modes: self.modes.iter().map(detuned).collect() }
    }
}

fn describe(spacecraft: &Spacecraft) -> (Vec<Part>, Vec<Coordinate>) {
    let (place, zero) = (|at| vector::<Body, _>(at).raw(), Vector3::zeros());
    let mut parts = vec![Part {
        // A hub with no mass carries nothing, so any will do.
        mass: spacecraft.mass.map_or(1.0, |mass| mass.si()),
        centre: spacecraft.hub_centre().raw(),
        inertia: spacecraft.hub_inertia(),
    }];
    for tank in &spacecraft.tanks {
        let mass = tank.propellant.si();
        let inertia = Matrix3::identity() * (mass * tank.gyration_squared());
        parts.push(Part { mass, centre: place(tank.centre), inertia });
    }
    let mut coordinates = Vec::new();
    for (number, mode) in (1..).zip(&spacecraft.flexible_modes) {
        let (frequency, ratio) = mode.pole();
        coordinates.push(Coordinate {
            name: format!("flexible_modes.{number}"),
            stiffness: frequency * frequency,
            damping: 2.0 * ratio * frequency,
            motions: Vec::new(),
            coupling: Some(mode.coupling().raw()),
        });
    }
    for (number, slosh) in (1..).zip(&spacecraft.slosh) {
        coordinates.push(Coordinate {
            name: format!("slosh.{number}"),
            stiffness: slosh.stiffness.si(),
            damping: slosh.damping.si(),
            motions: vec![(parts.len(), slosh.direction.vector::<Body>().raw(), zero)],
            coupling: None,
        });
        let (mass, centre) = (slosh.mass.si(), place(slosh.position));
        parts.push(Part { mass, centre, inertia: Matrix3::zeros() });
    }

    let (all, first) = (&spacecraft.appendages, parts.len());
    let angles: Vec<_> = all.iter().map(|it| it.angle.si()).collect();
    // Where each joint is, and its axis.
    let mut joints: Vec<(Vector3<f64>, Vector3<f64>)> = Vec::new();
    for (index, appendage) in all.iter().enumerate() {
        let turn =
            |index, arm| (Appendage::turn(all, index, &angles) * Vector::from_raw(arm)).raw();
        let from = |index: usize, joint: Vector3<f64>, point| {
            joint + turn(index, place(point) - place(all[index].joint))
        };
        let parent = appendage.parent();
        let joint =
            parent.map_or(place(appendage.joint), |it| from(it, joints[it].0, appendage.joint));
        joints.push((joint, turn(index, appendage.axis().raw())));
        let axes = Matrix3::from_columns(&[0, 1, 2].map(|it| turn(index, Vector3::ith(it, 1.0))));
        parts.push(Part {
            mass: appendage.mass.si(),
            centre: from(index, joint, appendage.centre_of_mass),
            inertia: axes * appendage.inertia() * axes.transpose(),
        });
    }
    for (index, (appendage, (joint, axis))) in all.iter().zip(joints).enumerate() {
        if appendage.stowed || appendage.stepper.is_some() {
            continue;
        }
        let is_carried = |other: &usize| Appendage::chain(all, *other).any(|it| it.0 == index);
        let motion = |part: usize| (part, axis.cross(&(parts[part].centre - joint)), axis);
        coordinates.push(Coordinate {
            name: format!("appendages.{}", index + 1),
            stiffness: appendage.stiffness.si(),
            damping: appendage.damping.si(),
            motions: (0..all.len()).filter(is_carried).map(|it| motion(first + it)).collect(),
            coupling: None,
        });
    }
    (parts, coordinates)
}

/// Σ w a b.
fn weighted(weights: &[f64], a: &[f64], b: &[f64]) -> f64 {
    weights.iter().zip(a).zip(b).map(|((weight, a), b)| weight * a * b).sum()
}

/// Shapes of unit mass that neither `masses` nor the diagonal `stiffness` couples: Gram and
/// Schmidt's method for the first, and Jacobi's rotations for the second.
fn normal_modes(masses: &[Vec<f64>], stiffness: &[f64]) -> Vec<Vec<f64>> {
    let count = stiffness.len();
    let mass = |a: &[f64], b: &[f64]| -> f64 {
        let row = |row: &Vec<f64>| row.iter().zip(b).map(|(mass, b)| mass * b).sum::<f64>();
        masses.iter().zip(a).map(|(masses, a)| a * row(masses)).sum()
    };
    let mix = |a: &[f64], of_a: f64, b: &[f64], of_b: f64| -> Vec<f64> {
        a.iter().zip(b).map(|(a, b)| a * of_a + b * of_b).collect()
    };
    let mut shapes: Vec<Vec<f64>> = Vec::new();
    for index in 0..count {
        let unit: Vec<_> = (0..count).map(|it| f64::from(it == index)).collect();
        let rest = shapes.iter().fold(unit, |rest, it| mix(&rest, 1.0, it, -mass(&rest, it)));
        let length = mass(&rest, &rest).sqrt();
        shapes.push(rest.iter().map(|it| it / length).collect());
    }
    // It converges quadratically, in some six sweeps.
    for _ in 0..12 {
        for (j, k) in (0..count).flat_map(|j| (0..j).map(move |k| (j, k))) {
            let (a, b) = (&shapes[j], &shapes[k]);
            let (across, apart) =
                (weighted(stiffness, a, b), weighted(stiffness, a, a) - weighted(stiffness, b, b));
            if across != 0.0 {
                let (sin, cos) = libm::sincos(0.5 * libm::atan(2.0 * across / apart));
                (shapes[j], shapes[k]) = (mix(a, cos, b, sin), mix(a, -sin, b, cos));
            }
        }
    }
    shapes
}
