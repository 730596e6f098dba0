//! Slews that a spacecraft can fly, toward a goal that may move.
//!
//! The planner is a reference governor. In each period it wants the goal's own rate, plus a turn
//! about the eigenaxis as fast as it could still brake from. The limits then cut that rate, and how
//! fast it is taken up. Near the Sun, the same braking law bounds the boresight's approach to the
//! cone, and the speed that this takes away is spent in going round.

use nalgebra::Matrix3;
use polhode_interfaces::messages::AttitudeTarget;
use polhode_interfaces::{Inertial, Rotation, Target, Vector};

/// The share of the torque with which it plans to brake at the goal. The rest is for the goal's
/// own acceleration.
const BRAKING: f64 = 0.8;
/// The share with which it plans to brake at the cone. The rest is for the path's curve.
const CONE_BRAKING: f64 = 0.4;
/// It aims this far outside the cone, in rad, which covers what a step can overshoot.
const GUARD: f64 = 0.2_f64.to_radians();
/// The last of an approach is exponential, with a time constant of this many periods.
const TAIL: f64 = 2.0;

/// What a slew must keep to.
#[derive(Clone, Copy, Debug)]
pub struct SlewLimits {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// On |J ω̇|, in N·m.
    pub max_torque: f64,
    /// On |J ω|, in N·m·s. May be infinite.
    pub max_momentum: f64,
    /// On |ω|, in rad/s. May be infinite.
    pub max_rate: f64,
    /// What must not look at the Sun.
    pub keep_out: Option<KeepOut>,
}

/// A cone around the Sun.
#[derive(Clone, Copy, Debug)]
pub struct KeepOut {
    /// The unit vector that must stay outside it.
    pub boresight: Vector<Target>,
    /// Its half-angle, in rad, up to π/2.
    pub angle: f64,
}

impl KeepOut {
    /// Whether `attitude` is too near the cone to be reached.
    pub fn blocks(&self, attitude: Rotation<Target, Inertial>, sun: Vector<Inertial>) -> bool {
        (attitude * self.boresight).angle_to(sun) < self.angle + GUARD
    }
}

/// A target that moves within [`SlewLimits`].
#[derive(Clone, Copy, Debug)]
pub struct Slew {
    limits: SlewLimits,
    period: f64,
    /// An acceleration that the torque can give about any axis.
    sure_acceleration: f64,
    attitude: Rotation<Target, Inertial>,
    rate: Vector<Target>,
}

impl Slew {
    /// From `attitude` and `rate`, with a step every `period` seconds. A start beyond the limits,
    /// or inside the cone, is left as fast as the torque allows.
    pub fn new(
        mut limits: SlewLimits,
        period: f64,
        attitude: Rotation<Target, Inertial>,
        rate: Vector<Target>,
    ) -> Self {
        // No principal moment exceeds the largest sum of a column.
        let sums = limits.inertia.data.0.map(|column| column.iter().map(|j| j.abs()).sum());
        let sure_acceleration = limits.max_torque / sums.into_iter().fold(0.0, f64::max);
        if limits.keep_out.is_some() {
            // A turn at the rate ω can bend the boresight's path toward the cone by ω²/2.
            limits.max_rate = limits.max_rate.min(libm::sqrt(sure_acceleration));
        }
        Self { limits, period, sure_acceleration, attitude, rate }
    }

    /// The target now, with the acceleration that it will have through the next period. Without a
    /// `sun`, there is no cone.
    pub fn step(&mut self, goal: &AttitudeTarget, sun: Option<Vector<Inertial>>) -> AttitudeTarget {
        let (dt, rate) = (self.period, self.rate);
        // Half of this step's turn is settled already, so the plan starts from there.
        let ahead = turned(self.attitude, rate * (0.5 * dt));
        let error = ahead.inverse() * turned(goal.attitude, goal.rate * (0.5 * dt));
        let turn = error.rotation_vector();
        let closing = turn.unit().map_or(Vector::ZERO, |axis| {
            axis * self.approach(turn.norm(), BRAKING * self.limits.max_torque / self.weigh(axis))
        });
        let carried = error * (goal.rate + goal.acceleration * dt);
        let mut wanted = self.limit(carried + self.limit(closing));
        let mut safe = rate;
        if let Some((cone, sun)) = self.limits.keep_out.zip(sun) {
            let beyond = (!cone.blocks(goal.attitude, sun)).then(|| error * cone.boresight);
            (wanted, safe) = self.avoid(&cone, ahead.inverse() * sun, beyond, wanted);
        }

        // Safety has the first call on the torque.
        let (mut next, mut impulse) = (rate, self.limits.max_torque * dt);
        for aim in [safe, wanted] {
            let change = self.limit(aim) - next;
            let cost = self.weigh(change);
            next += if cost > impulse { change * (impulse / cost) } else { change };
            impulse = (impulse - cost).max(0.0);
        }

        let target =
            AttitudeTarget { attitude: self.attitude, rate, acceleration: (next - rate) / dt };
        let turn = (rate + next) * (0.5 * dt) + rate.cross(next) * (dt * dt / 12.0);
        let attitude = Rotation::normalized(turned(self.attitude, turn).to_array());
        (self.attitude, self.rate) = (attitude.unwrap_or(self.attitude), next);
        target
    }

    /// `wanted` and the present rate, each without what would carry the boresight into the cone.
    /// `beyond` is where the goal has the boresight, if that can be reached.
    fn avoid(
        &self,
        cone: &KeepOut,
        sun: Vector<Target>,
        beyond: Option<Vector<Target>>,
        wanted: Vector<Target>,
    ) -> (Vector<Target>, Vector<Target>) {
        let (boresight, braking) = (cone.boresight, CONE_BRAKING * self.sure_acceleration);
        let across = boresight.cross(sun);
        // A turn about `inward` brings the boresight straight at the Sun, and one about `round` past it.
        let inward = across.unit().unwrap_or_else(|| boresight.perpendicular());
        let round = inward.cross(boresight);
        let allowed = self.approach(boresight.angle_to(sun) - cone.angle - GUARD, braking);
        let excess = |rate: Vector<Target>| (rate.dot(inward) - allowed).max(0.0);

        let detour = beyond.map_or(0.0, |goal| {
            let there = goal.cross(sun);
            let azimuth = libm::atan2(sun.dot(across.cross(there)), across.dot(there));
            let speed = self.approach(azimuth * across.norm(), braking);
            speed.abs().min(excess(wanted)).copysign(speed)
        });
        (wanted - inward * excess(wanted) + round * detour, self.rate - inward * excess(self.rate))
    }

    /// The speed from which `braking` stops in `distance`, with the sign of that.
    fn approach(&self, distance: f64, braking: f64) -> f64 {
        let tail = TAIL * self.period;
        2.0 * distance / (tail + libm::sqrt(tail * tail + 2.0 * distance.abs() / braking))
    }

    /// `rate`, shrunk to the limits of rate and momentum.
    fn limit(&self, rate: Vector<Target>) -> Vector<Target> {
        let load =
            (rate.norm() / self.limits.max_rate).max(self.weigh(rate) / self.limits.max_momentum);
        rate / load.max(1.0)
    }

    /// |J v|.
    fn weigh(&self, vector: Vector<Target>) -> f64 {
        (self.limits.inertia * Vector::from_array(vector.to_array())).norm()
    }
}

fn turned(
    attitude: Rotation<Target, Inertial>,
    turn: Vector<Target>,
) -> Rotation<Target, Inertial> {
    attitude * Rotation::<Target, Target>::from_rotation_vector(turn)
}
