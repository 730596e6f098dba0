//! Slews that a spacecraft can fly, toward a goal that may move.
//!
//! The planner is a reference governor. In each period it wants the goal's own rate, plus a turn
//! about the eigenaxis as fast as it could still brake from. The limits then cut that rate, and how
//! fast it is taken up. Near the Sun, the same braking law bounds the boresight's approach to the
//! cone, and the speed that this takes away is spent in going round.
//!
//! A goal that turns too fast about its first axis, as in a yaw flip, would drag that axis off its
//! heading. So while the axis is on its heading and a limit binds, the axis has the first call on the
//! rate and the torque, and only the turn about it lags.
//!
//! A limit on the jerk adds a third stage of the same kind: the torque is the most that could still be
//! taken off by the time that the wanted rate is reached. The stages above it allow for that delay.

use nalgebra::Matrix3;
use polhode_interfaces::messages::AttitudeTarget;
use polhode_interfaces::{Body, Inertial, Rotation, Target, Vector};
use serde::{Deserialize, Serialize};

/// The share of the torque with which it plans to brake at the goal. The rest is for the goal's
/// own acceleration.
const BRAKING: f64 = 0.8;
/// The share with which it plans to brake at the cone. The rest is for the path's curve.
const CONE_BRAKING: f64 = 0.4;
/// It aims this far outside the cone, in rad, which covers what a step can overshoot.
const GUARD: f64 = 0.2_f64.to_radians();
/// The last of an approach is exponential, with a time constant of this many periods.
const TAIL: f64 = 2.0;
/// A limit on the jerk adds to it this many times the time that the full torque takes to build.
const JERK_TAIL: f64 = 1.25;
/// How often a rate is cut by each of several cones in turn, to find one that suits them all.
const SWEEPS: usize = 8;
/// The first axis is on its heading within this angle, in rad.
const ON_HEADING: f64 = 0.25_f64.to_radians();
/// The turn about it has caught up within this one.
const CAUGHT_UP: f64 = 1e-4;

/// What a slew must keep to.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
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
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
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

/// A cone around any direction, at one moment.
#[derive(Clone, Copy, Debug)]
pub struct Cone {
    /// The unit vector that must stay outside it.
    pub boresight: Vector<Target>,
    /// The unit vector along its axis.
    pub centre: Vector<Inertial>,
    /// Its half-angle, in rad.
    pub angle: f64,
    /// The angular velocity with which its axis moves, in rad/s.
    pub rate: Vector<Inertial>,
}

/// A target that moves within [`SlewLimits`].
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Slew {
    limits: SlewLimits,
    period: f64,
    /// An acceleration that the torque can give about any axis.
    sure_acceleration: f64,
    attitude: Rotation<Target, Inertial>,
    rate: Vector<Target>,
    /// Whether the goal's first axis has the first call.
    is_holding: bool,
    /// On the rate of change of J ω̇, in N·m/s. May be infinite.
    max_jerk: f64,
    /// Through the last period.
    acceleration: Vector<Target>,
}

impl Slew {
    /// A slew has ended when the target is within this angle of the goal, in rad.
    pub const ENDED: f64 = 0.01_f64.to_radians();

    /// From `attitude` and `rate`, with a step every `period` seconds. A start beyond the limits,
    /// or inside the cone, is left as fast as the torque allows.
    pub fn new(
        limits: SlewLimits,
        period: f64,
        attitude: Rotation<Target, Inertial>,
        rate: Vector<Target>,
    ) -> Self {
        // No principal moment exceeds the largest sum of a column.
        let sums = limits.inertia.data.0.map(|column| column.iter().map(|j| j.abs()).sum());
        let sure_acceleration = limits.max_torque / sums.into_iter().fold(0.0, f64::max);
        let slew = Self {
            limits,
            period,
            sure_acceleration,
            attitude,
            rate,
            is_holding: false,
            max_jerk: f64::INFINITY,
            acceleration: Vector::ZERO,
        };
        if limits.keep_out.is_some() { slew.with_cones() } else { slew }
    }

    /// The same, with the torque J ω̇ changing by at most `max_jerk`, in N·m/s.
    #[must_use]
    pub fn with_max_jerk(self, max_jerk: f64) -> Self {
        Self { max_jerk, ..self }
    }

    /// The same, slow enough for [`Slew::step_among`] to keep it out of cones.
    #[must_use]
    pub fn with_cones(mut self) -> Self {
        // A turn at the rate ω can bend the boresight's path toward the cone by ω²/2.
        self.limits.max_rate = self.limits.max_rate.min(libm::sqrt(self.sure_acceleration));
        self
    }

    /// The target's attitude at the next step.
    pub fn attitude(&self) -> Rotation<Target, Inertial> {
        self.attitude
    }

    /// An acceleration that its limits allow about any axis, in rad/s².
    pub fn sure_acceleration(&self) -> f64 {
        self.sure_acceleration
    }

    /// A rate that they allow about any axis, in rad/s.
    pub fn sure_rate(&self) -> f64 {
        let SlewLimits { max_rate, max_momentum, max_torque, .. } = self.limits;
        max_rate.min(max_momentum * self.sure_acceleration / max_torque)
    }

    /// The seconds in which it surely gets from the centre of a cone of this `angle` to its edge.
    pub fn time_to_leave(&self, angle: f64) -> f64 {
        let turning = 2.0 * libm::sqrt(angle / (CONE_BRAKING * self.sure_acceleration));
        turning + angle / self.sure_rate() + 4.0 * self.tail()
    }

    /// Whether `goal` is inside `cone`, or nears it so fast that the target must brake.
    pub fn is_blocked(&self, goal: &AttitudeTarget, cone: &Cone) -> bool {
        let (inward, allowed) = self.allowed(cone, goal.attitude);
        is_inside(cone, goal.attitude) || goal.rate.dot(inward) > allowed
    }

    /// The target now, with the acceleration that it will have through the next period. Without a
    /// `sun`, there is no cone.
    pub fn step(&mut self, goal: &AttitudeTarget, sun: Option<Vector<Inertial>>) -> AttitudeTarget {
        self.step_holding(goal, None, sun)
    }

    /// As [`Slew::step`]. Once the unit `axis` points as the goal has it, it is kept there even if
    /// the turn about it must lag.
    pub fn step_holding(
        &mut self,
        goal: &AttitudeTarget,
        axis: Option<Vector<Target>>,
        sun: Option<Vector<Inertial>>,
    ) -> AttitudeTarget {
        let cone = self.limits.keep_out.zip(sun).map(|(KeepOut { boresight, angle }, centre)| {
            Cone { boresight, centre, angle, rate: Vector::ZERO }
        });
        self.step_among(goal, axis, cone.as_slice())
    }

    /// As [`Slew::step_holding`], with `cones` in place of the one in its limits. It looks no further
    /// than it needs to brake, so it can come to rest where two cones meet.
    pub fn step_among(
        &mut self,
        goal: &AttitudeTarget,
        axis: Option<Vector<Target>>,
        cones: &[Cone],
    ) -> AttitudeTarget {
        let (dt, rate) = (self.period, self.rate);
        // Half of this step's turn is settled already, so the plan starts from there.
        let ahead = turned(self.attitude, rate * (0.5 * dt));
        let error = ahead.inverse() * turned(goal.attitude, goal.rate * (0.5 * dt));
        let turn = error.rotation_vector();
        let closing = turn.unit().map_or(Vector::ZERO, |axis| {
            axis * self.approach(turn.norm(), BRAKING * self.limits.max_torque / self.weigh(axis))
        });
        let carried = error * (goal.rate + goal.acceleration * dt);
        let wanted = self.limit(carried + self.limit(closing));
        let avoid = |wanted| {
            let (wanted, safe) = cones.iter().fold((wanted, rate), |rates, cone| {
                let beyond = (!is_inside(cone, goal.attitude)).then(|| error * cone.boresight);
                self.avoid(cone, ahead, beyond, rates)
            });
            (self.reconcile(cones, ahead, wanted), self.reconcile(cones, ahead, safe))
        };

        let (mut next, mut impulse) = (rate, self.limits.max_torque * dt);
        let is_limited = wanted != carried + closing || self.weigh(wanted - rate) > impulse;
        let lags = is_limited || (self.is_holding && turn.norm() > CAUGHT_UP);
        let held = axis.filter(|_| lags).and_then(|axis| self.hold(axis, goal, ahead, error));
        // The cone comes before the axis.
        let held = held.filter(|&[_, wanted]| avoid(wanted) == (wanted, rate));
        let (wanted, safe) = avoid(wanted);
        self.is_holding = held.is_some();

        if self.max_jerk.is_finite() {
            // The goal's own acceleration is fed forward, so that the target does not lag it.
            let is_free = !is_limited && held.is_none();
            let steady = if is_free { error * goal.acceleration } else { Vector::ZERO };
            next += self.smooth(held.unwrap_or([safe + steady * dt, wanted]), steady) * dt;
        } else {
            // The first aim has the first call on the torque.
            for aim in held.unwrap_or([safe, wanted]) {
                let change = self.limit(aim) - next;
                let cost = self.weigh(change);
                next += if cost > impulse { change * (impulse / cost) } else { change };
                impulse = (impulse - cost).max(0.0);
            }
        }

        let target =
            AttitudeTarget { attitude: self.attitude, rate, acceleration: (next - rate) / dt };
        let turn = (rate + next) * (0.5 * dt) + rate.cross(next) * (dt * dt / 12.0);
        let attitude = Rotation::normalized(turned(self.attitude, turn).to_array());
        (self.attitude, self.rate) = (attitude.unwrap_or(self.attitude), next);
        target
    }

    /// The acceleration that leads to each of `aims` in turn, within the limit on the jerk.
    fn smooth(&mut self, aims: [Vector<Target>; 2], steady: Vector<Target>) -> Vector<Target> {
        let (dt, most) = (self.period, self.limits.max_torque);
        let (mut wanted, mut reached, mut left) = (steady, self.rate + steady * dt, most);
        for aim in aims {
            let change = self.limit(aim) - reached;
            let cost = self.weigh(change);
            let torque = approach(cost, BRAKING * self.max_jerk, dt).min(left);
            if cost > 0.0 {
                wanted += change * (torque / cost);
            }
            (reached, left) = (reached + change, left - torque);
        }
        let cut = |vector: Vector<Target>, most: f64| vector / (self.weigh(vector) / most).max(1.0);
        let change = cut(cut(wanted, most) - self.acceleration, self.max_jerk * dt);
        self.acceleration += change;
        self.acceleration
    }

    /// The rates that keep `axis` on its heading: with the present spin about it, and with the spin
    /// that is wanted. `None` if it is not on its heading.
    fn hold(
        &self,
        axis: Vector<Target>,
        goal: &AttitudeTarget,
        ahead: Rotation<Target, Inertial>,
        error: Rotation<Target, Target>,
    ) -> Option<[Vector<Target>; 2]> {
        // The heading u and its derivatives stay small however fast the goal turns about it.
        let (dt, velocity) = (self.period, goal.rate.cross(axis));
        let acceleration = goal.acceleration.cross(axis) + goal.rate.cross(velocity);
        let heading = ahead.inverse() * (goal.attitude * (axis + velocity * (0.5 * dt)));
        let tilt = axis.angle_to(heading);
        if tilt > ON_HEADING {
            return None;
        }
        let closing = |about: Vector<Target>, angle| {
            let braking = BRAKING * self.limits.max_torque / self.weigh(about);
            self.limit(about * self.approach(angle, braking))
        };
        let carried = turned(self.attitude, self.rate * dt).inverse()
            * (goal.attitude * axis.cross(velocity + acceleration * dt));
        let back = axis.cross(heading).unit().map_or(Vector::ZERO, |about| closing(about, tilt));
        let across = self.limit(carried - axis * axis.dot(carried) + back);

        let side = axis.perpendicular();
        let twist = libm::atan2(axis.dot(side.cross(error * side)), side.dot(error * side));
        let spin = axis.dot(goal.rate + goal.acceleration * dt + closing(axis, twist));
        Some([axis.dot(self.rate), spin].map(|spin| self.fill(across, axis * spin)))
    }

    /// `first`, which is within the limits of rate and momentum, plus as much of `second` as fits.
    fn fill(&self, first: Vector<Target>, second: Vector<Target>) -> Vector<Target> {
        // The greater root of |a + t b| = limit.
        let share = |a: Vector<Body>, b: Vector<Body>, limit: f64| {
            let (along, room) = (a.dot(b), (limit * limit - a.dot(a)).max(0.0));
            (libm::sqrt(along * along + b.dot(b) * room) - along) / b.dot(b)
        };
        let [a, b] = [first, second].map(|rate| Vector::from_array(rate.to_array()));
        let SlewLimits { inertia, max_rate, max_momentum, .. } = self.limits;
        // `min` passes over the NaN that a zero `second` gives.
        first
            + second
                * share(a, b, max_rate).min(share(inertia * a, inertia * b, max_momentum)).min(1.0)
    }

    /// The axis of a turn straight at the cone's centre, and the fastest turn about it that is safe.
    fn allowed(&self, cone: &Cone, attitude: Rotation<Target, Inertial>) -> (Vector<Target>, f64) {
        let (boresight, centre) = (cone.boresight, attitude.inverse() * cone.centre);
        let inward = boresight.cross(centre).unit().unwrap_or_else(|| boresight.perpendicular());
        let room = boresight.angle_to(centre) - cone.angle - GUARD;
        let allowed = self.approach(room, CONE_BRAKING * self.sure_acceleration);
        (inward, allowed + (attitude * inward).dot(cone.rate))
    }

    /// The wanted and the present rate, each without what would carry the boresight into the cone.
    /// `beyond` is where the goal has the boresight, if that can be reached.
    fn avoid(
        &self,
        cone: &Cone,
        attitude: Rotation<Target, Inertial>,
        beyond: Option<Vector<Target>>,
        (wanted, present): (Vector<Target>, Vector<Target>),
    ) -> (Vector<Target>, Vector<Target>) {
        let (centre, (inward, allowed)) =
            (attitude.inverse() * cone.centre, self.allowed(cone, attitude));
        // A turn about `round` carries the boresight past the cone.
        let (across, round) = (cone.boresight.cross(centre), inward.cross(cone.boresight));
        let excess = |rate: Vector<Target>| (rate.dot(inward) - allowed).max(0.0);

        let detour = beyond.filter(|_| excess(wanted) > 0.0).map_or(0.0, |goal| {
            let there = goal.cross(centre);
            let azimuth = libm::atan2(centre.dot(across.cross(there)), across.dot(there));
            let speed =
                self.approach(azimuth * across.norm(), CONE_BRAKING * self.sure_acceleration);
            speed.abs().min(excess(wanted)).copysign(speed)
        });
        (wanted - inward * excess(wanted) + round * detour, present - inward * excess(present))
    }

    /// The way round one cone may lead into another. This projects `rate` on each in turn (Kaczmarz),
    /// and slows it if that does not settle.
    fn reconcile(
        &self,
        cones: &[Cone],
        attitude: Rotation<Target, Inertial>,
        mut rate: Vector<Target>,
    ) -> Vector<Target> {
        // An excess this small ends within the guard.
        let slight = 0.25 * GUARD / self.tail();
        for sweep in (0..=SWEEPS).take_while(|_| cones.len() > 1) {
            let before = rate;
            for cone in cones {
                let (inward, allowed) = self.allowed(cone, attitude);
                let speed = rate.dot(inward);
                if speed > allowed + slight && sweep == SWEEPS && allowed + slight > 0.0 {
                    rate = rate * ((allowed + slight) / speed);
                } else if speed > allowed + slight {
                    rate -= inward * (speed - allowed);
                }
            }
            if rate == before {
                break;
            }
        }
        rate
    }

    /// The time constant of the last of an approach, in s.
    fn tail(&self) -> f64 {
        TAIL * self.period + JERK_TAIL * self.limits.max_torque / self.max_jerk
    }

    fn approach(&self, distance: f64, braking: f64) -> f64 {
        approach(distance, braking, self.tail())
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

/// The speed from which `braking` stops in `distance` after a delay of `tail`, with the sign of that.
pub(super) fn approach(distance: f64, braking: f64, tail: f64) -> f64 {
    2.0 * distance / (tail + libm::sqrt(tail * tail + 2.0 * distance.abs() / braking))
}

fn is_inside(cone: &Cone, attitude: Rotation<Target, Inertial>) -> bool {
    KeepOut { boresight: cone.boresight, angle: cone.angle }.blocks(attitude, cone.centre)
}

fn turned(
    attitude: Rotation<Target, Inertial>,
    turn: Vector<Target>,
) -> Rotation<Target, Inertial> {
    attitude * Rotation::<Target, Target>::from_rotation_vector(turn)
}
