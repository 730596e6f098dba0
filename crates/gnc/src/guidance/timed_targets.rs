use polhode_interfaces::messages::AttitudeTarget;
use polhode_interfaces::{Inertial, Rotation, Target, Time};

/// An attitude to hold from a given time on.
#[derive(Clone, Copy, Debug)]
pub struct TimedTarget {
    /// When it takes over.
    pub at: Time,
    /// At rest in inertial space.
    pub attitude: Rotation<Target, Inertial>,
}

/// The target in force at `now`, of `targets` in order of time; `None` before the first.
#[inline]
pub fn target_at(targets: &[TimedTarget], now: Time) -> Option<AttitudeTarget> {
    let begun = targets.partition_point(|target| target.at <= now);
    let attitude = targets.get(begun.checked_sub(1)?)?.attitude;
    Some(AttitudeTarget { attitude, ..AttitudeTarget::default() })
}
