use nalgebra::{Matrix3, Matrix4};
use polhode_interfaces::{Body, Inertial, Rotation, Vector};
use serde::{Deserialize, Serialize};

/// Each squaring doubles the gap between the eigenvalues' logarithms, so this many part two that
/// differ by rounding error alone.
const SQUARINGS: usize = 56;

/// One direction, known in two frames.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct VectorObservation {
    /// The unit vector as measured.
    pub measured: Vector<Body>,
    /// The unit vector as a model gives it.
    pub reference: Vector<Inertial>,
    /// Standard deviation of the angle between the two, about each axis, in rad.
    pub sigma: f64,
}

/// The attitude that fits some observations best.
#[derive(Clone, Copy, Debug)]
pub struct AttitudeFix {
    /// It minimises Wahba's loss.
    pub attitude: Rotation<Body, Inertial>,
    /// Of its error about the body axes, in rad².
    pub covariance: Matrix3<f64>,
    /// Twice that loss. For n sound observations it is χ², with 2n − 3 degrees of freedom.
    pub misfit: f64,
}

/// Davenport's q-method, which gives the attitude that QUEST does: the leading eigenvector of
///
/// ```text
/// K = [tr B, zᵀ; z, B + Bᵀ − I tr B],    B = Σ w r bᵀ,    z = Σ w b × r,    w = 1/σ²
/// ```
///
/// It is found by squaring, which takes a fixed time and has no trouble at 180°. `None` if the
/// directions are so nearly parallel that the error may exceed `max_sigma`, in rad.
pub fn q_method(observations: &[VectorObservation], max_sigma: f64) -> Option<AttitudeFix> {
    let weighted = || observations.iter().map(|seen| (1.0 / (seen.sigma * seen.sigma), seen));
    let b: Matrix3<f64> = weighted()
        .map(|(w, seen)| (seen.reference * w).raw() * seen.measured.raw().transpose())
        .sum();
    let (s, trace) = (b + b.transpose(), b.trace());
    let z = [b.m32 - b.m23, b.m13 - b.m31, b.m21 - b.m12];
    #[rustfmt::skip]
    let k = Matrix4::new(
        trace, z[0], z[1], z[2],
        z[0], s.m11 - trace, s.m12, s.m13,
        z[1], s.m21, s.m22 - trace, s.m23,
        z[2], s.m31, s.m32, s.m33 - trace,
    );
    // No eigenvalue is below −Σw, so after this shift the one wanted is the largest in size.
    let mut power = k + Matrix4::from_diagonal_element(weighted().map(|(w, _)| w).sum());
    for _ in 0..SQUARINGS {
        power /= power.trace();
        power *= power;
    }
    let length = |column: &[f64; 4]| column.iter().map(|a| a * a).sum::<f64>();
    let longest = power.data.0.into_iter().max_by(|a, b| length(a).total_cmp(&length(b)))?;
    let attitude = Rotation::<Body, Inertial>::normalized(longest)?;

    // The references are used here, since noise would make two observations of one thing look apart.
    let (mut information, mut misfit) = (Matrix3::zeros(), 0.0);
    for (weight, seen) in weighted() {
        let expected = attitude.inverse() * seen.reference;
        information += (Matrix3::identity() - expected.raw() * expected.raw().transpose()) * weight;
        misfit += weight * (seen.measured - expected).dot(seen.measured - expected);
    }
    let covariance = information.try_inverse()?;
    let is_sure = covariance.m11.min(covariance.m22).min(covariance.m33) > 0.0
        && covariance.trace() <= max_sigma * max_sigma
        && covariance.trace() * information.trace() < 1e13;
    is_sure.then_some(AttitudeFix { attitude, covariance, misfit })
}
