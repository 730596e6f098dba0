use core::f64::consts::{PI, TAU};

/// The same angle, from −π to π.
#[inline]
pub(crate) fn wrap(angle: f64) -> f64 {
    if angle.abs() <= PI { angle } else { libm::remainder(angle, TAU) }
}
