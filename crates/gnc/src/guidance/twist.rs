//! The turn about a pointed axis is free, and can keep other boresights out of their cones.

use core::f64::consts::TAU;

use polhode_interfaces::messages::AttitudeTarget;
use polhode_interfaces::{Rotation, Target, Vector};
use serde::{Deserialize, Serialize};

use super::slew::{Cone, approach};

/// Further cones are left out.
const MAX_CONES: usize = 10;
/// The last of an approach is exponential, with a time constant of this many periods.
const TAIL: f64 = 4.0;

/// `goal`, turned by a fixed `offset` about its own axes.
pub fn offset_from(goal: &AttitudeTarget, offset: Rotation<Target, Target>) -> AttitudeTarget {
    AttitudeTarget {
        attitude: goal.attitude * offset,
        rate: offset.inverse() * goal.rate,
        acceleration: offset.inverse() * goal.acceleration,
    }
}

/// Turns a goal about one axis a, by as small an angle ψ as keeps each boresight b outside its cone.
///
/// ```text
/// b·s = (a·b)(a·s) + |a × b| |a × s| cos(ψ − ψ0)
/// ```
///
/// So each cone about a direction s forbids an arc of ψ around ψ0. It leaves an arc by the nearer
/// end, and goes back toward zero only as far as it can without entering one.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Twist {
    max_rate: f64,
    max_acceleration: f64,
    period: f64,
    angle: f64,
    rate: f64,
}

impl Twist {
    /// From ψ = 0, with a step every `period` seconds. It turns back only while the whole rate stays
    /// under `max_rate`.
    pub fn new(max_rate: f64, max_acceleration: f64, period: f64) -> Self {
        Self { max_rate, max_acceleration, period, angle: 0.0, rate: 0.0 }
    }

    /// The turned goal now. It leaves a cone at up to `leaving`, in rad/s, and ignores one that no
    /// turn about the unit `axis` leaves.
    pub fn step(
        &mut self,
        goal: &AttitudeTarget,
        axis: Vector<Target>,
        cones: &[Cone],
        leaving: f64,
    ) -> AttitudeTarget {
        let mut arcs = [None; MAX_CONES];
        for (arc, cone) in arcs.iter_mut().zip(cones) {
            *arc = self.arc(axis, cone, goal.attitude.inverse() * cone.centre);
        }
        let arcs = || arcs.iter().flatten();
        let is_inside = |turn: f64, by: f64| {
            arcs().any(|&(middle, half)| wrapped(turn - middle).abs() < half - by)
        };
        let ends = arcs().flat_map(|&(middle, half)| [middle - half, middle + half]).map(wrapped);
        let nearer = |a: f64, b: f64| if b.abs() < a.abs() { b } else { a };
        let (turn, speed) = if is_inside(0.0, 0.0) {
            let end = ends.filter(|&end| !is_inside(end, 1e-9)).reduce(nearer);
            (end.unwrap_or(0.0), leaving)
        } else {
            let (back, across) = (wrapped(-self.angle), axis.cross(goal.rate).norm());
            let room = libm::sqrt((self.max_rate * self.max_rate - across * across).max(0.0));
            let turn = ends.filter(|end| end * back > 0.0).fold(back, nearer);
            (turn, (room - axis.dot(goal.rate).abs()).max(0.0))
        };
        let (dt, most) = (self.period, self.max_acceleration);
        let wanted = approach(turn, 0.5 * most, TAIL * dt).min(speed).max(-speed);
        let acceleration = ((wanted - self.rate) / dt).min(most).max(-most);

        let turned = offset_from(goal, Rotation::from_rotation_vector(axis * self.angle));
        let target = AttitudeTarget {
            attitude: turned.attitude,
            rate: turned.rate + axis * self.rate,
            acceleration: turned.acceleration
                + axis * acceleration
                + turned.rate.cross(axis) * self.rate,
        };
        self.angle = wrapped(self.angle + (self.rate + 0.5 * acceleration * dt) * dt);
        self.rate += acceleration * dt;
        target
    }

    /// The middle of the arc that `cone` forbids, counted from the present ψ, and half its length.
    fn arc(&self, axis: Vector<Target>, cone: &Cone, centre: Vector<Target>) -> Option<(f64, f64)> {
        let (own, other) = (axis.cross(cone.boresight), axis.cross(centre));
        let along = axis.dot(cone.boresight) * axis.dot(centre);
        let cos = (libm::cos(cone.angle) - along) / (own.norm() * other.norm());
        let middle = || libm::atan2(axis.dot(own.cross(other)), own.dot(other));
        (cos.abs() < 1.0).then(|| (middle() - self.angle, libm::acos(cos)))
    }
}

/// The same angle, from −π to π.
fn wrapped(angle: f64) -> f64 {
    angle - TAU * libm::round(angle / TAU)
}
