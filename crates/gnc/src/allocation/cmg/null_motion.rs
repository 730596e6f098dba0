use nalgebra::SVector;
use polhode_interfaces::{MAX_DEVICES, PerDevice};

use super::Cluster;
use crate::angle::wrap;

/// A row of D with no more than this left, after those before it, is taken to depend on them.
const DEPENDENT: f64 = 1e-10;

type Rates = SVector<f64, MAX_DEVICES>;

/// Gimbal motion that makes no torque.
///
/// ```text
/// δ̇ = (I − D⁺ D) (kn ∇m + kp (δp − δ))
/// ```
///
/// Both terms are local. The first cannot pass an elliptic singularity, and the second stops where
/// no null motion leads nearer to the preferred angles δp (Vadali, Oh and Walker, 1990).
#[derive(Clone, Copy, Debug, Default)]
pub struct NullMotion {
    /// kn, in rad²/s.
    pub gradient_gain: f64,
    /// kp, in 1/s.
    pub preferred_gain: f64,
    /// δp, in rad. Each is approached the short way round.
    pub preferred_angles: PerDevice,
}

impl NullMotion {
    /// The rates before any limit; `None` if both gains are zero.
    #[inline]
    pub(super) fn rates(&self, cluster: &Cluster) -> Option<PerDevice> {
        if self.gradient_gain == 0.0 && self.preferred_gain == 0.0 {
            return None;
        }
        let gimbals = || cluster.gimbals.iter();
        let errors = gimbals()
            .zip(self.preferred_angles.iter())
            .map(|(gimbal, preferred)| gimbal.effectiveness * wrap(preferred - gimbal.angle));
        let mut rates = padded(cluster.measure_gradient().iter().copied()) * self.gradient_gain
            + padded(errors) * self.preferred_gain;

        // Gram-Schmidt on the rows of D needs no inverse, so it stays exact at a singularity.
        let mut rows = [
            padded(gimbals().map(|gimbal| gimbal.column.x)),
            padded(gimbals().map(|gimbal| gimbal.column.y)),
            padded(gimbals().map(|gimbal| gimbal.column.z)),
        ];
        let mut basis = [Rates::zeros(); 3];
        for (index, row) in rows.iter_mut().enumerate() {
            // The second pass removes what rounding left of the first.
            for unit in basis.iter().chain(&basis) {
                *row -= unit * unit.dot(row);
            }
            if let Some((unit, slot)) = row.try_normalize(DEPENDENT).zip(basis.get_mut(index)) {
                rates -= unit * unit.dot(&rates);
                *slot = unit;
            }
        }
        Some(rates.iter().copied().take(cluster.gimbals.len()).collect())
    }
}

#[inline]
fn padded(values: impl Iterator<Item = f64>) -> Rates {
    Rates::from_iterator(values.chain(core::iter::repeat(0.0)))
}
