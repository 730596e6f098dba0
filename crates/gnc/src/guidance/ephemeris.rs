use polhode_interfaces::messages::AttitudeTarget;
use polhode_interfaces::{Inertial, Rotation, Target, Time, Vector};

/// One row of an attitude ephemeris.
#[derive(Clone, Copy, Debug)]
pub struct Waypoint {
    /// When it holds.
    pub at: Time,
    /// The attitude then.
    pub attitude: Rotation<Target, Inertial>,
    /// The rate then, in rad/s, if it is known.
    pub rate: Option<Vector<Target>>,
}

/// The attitude at `now`, which lies among `waypoints`. They are in order of time.
///
/// ```text
/// q(t) = q0 exp(θ(t)),    ω = J(θ) θ̇
/// ```
///
/// θ is the cubic that meets the attitude and the rate at both ends. An end with no rate takes that
/// of the steady turn between them, so with none at all this is spherical linear interpolation.
pub fn interpolate(waypoints: &[Waypoint], now: Time) -> Option<AttitudeTarget> {
    let next = waypoints.partition_point(|waypoint| waypoint.at <= now);
    let next = next.min(waypoints.len().checked_sub(1)?);
    let (from, to) = (waypoints.get(next.saturating_sub(1))?, waypoints.get(next)?);
    let span = (to.at - from.at).seconds();
    if span <= 0.0 {
        let (attitude, rate) = (from.attitude, from.rate.unwrap_or_default());
        return Some(AttitudeTarget { attitude, rate, acceleration: Vector::ZERO });
    }

    let whole = (from.attitude.inverse() * to.attitude).rotation_vector();
    let steady = whole / span;
    let first = from.rate.unwrap_or(steady);
    let last = to.rate.map_or(steady, |rate| turn_rate(whole, rate));
    let square = (3.0 * steady - 2.0 * first - last) / span;
    let cube = (first + last - 2.0 * steady) / (span * span);
    let turn = |t: f64| t * (first + t * (square + t * cube));
    let rate = |t: f64| body_rate(turn(t), first + t * (2.0 * square + 3.0 * t * cube));

    let (t, step) = ((now - from.at).seconds(), 1e-4 * span);
    Some(AttitudeTarget {
        attitude: from.attitude * Rotation::<Target, Target>::from_rotation_vector(turn(t)),
        rate: rate(t),
        acceleration: (rate(t + step) - rate(t - step)) / (2.0 * step),
    })
}

/// Below this angle, in rad, the coefficients are their limits to within rounding.
const SMALL: f64 = 1e-4;

/// ω = J(θ) θ̇.
fn body_rate(turn: Vector<Target>, change: Vector<Target>) -> Vector<Target> {
    let angle = turn.norm().max(SMALL);
    let half_sinc = libm::sin(0.5 * angle) / angle;
    let (a, b) = (2.0 * half_sinc * half_sinc, (1.0 - libm::sin(angle) / angle) / (angle * angle));
    change - a * turn.cross(change) + b * turn.cross(turn.cross(change))
}

/// θ̇ = J(θ)⁻¹ ω, for a turn of at most π.
fn turn_rate(turn: Vector<Target>, rate: Vector<Target>) -> Vector<Target> {
    let angle = turn.norm().max(SMALL);
    let b = (1.0 - 0.5 * angle / libm::tan(0.5 * angle)) / (angle * angle);
    rate + 0.5 * turn.cross(rate) + b * turn.cross(turn.cross(rate))
}
