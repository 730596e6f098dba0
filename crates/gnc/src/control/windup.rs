use polhode_interfaces::messages::AllocatorStatus;
use polhode_interfaces::{Body, Vector};

/// The part of `error` that more torque could correct, and so the part that may be integrated:
/// nothing while the actuators are saturated, and nothing about a lost axis.
pub(super) fn correctable(error: Vector<Body>, status: Option<&AllocatorStatus>) -> Vector<Body> {
    let Some(status) = status else { return error };
    let rest = status.lost_axes.iter().fold(error, |rest, &axis| rest - axis * axis.dot(rest));
    if status.saturated || !rest.is_finite() { Vector::ZERO } else { rest }
}
