use nalgebra::Matrix3;
use polhode_interfaces::{Body, MAX_DEVICES, PerDevice, Time, Vector};

use super::cluster::{Cluster, adjugate};

/// Below this singularity measure an undamped inverse is mostly rounding error.
const SINGULAR: f64 = 1e-12;

/// The weighted and damped inverse of a cluster's Jacobian.
///
/// ```text
/// δ̇ = W Dᵀ (D W Dᵀ + V)⁻¹ ḣ / h0
/// ```
///
/// With W = I and no damping it is the Moore-Penrose law. Damping makes it singularity-robust
/// (Nakamura and Hanafusa, 1986), and weights and dither make that the escape/avoidance law
/// (Wie, 2005), both as stated by Lee, Seo, Rhee and Son (2008).
#[derive(Clone, Copy, Debug)]
pub struct SteeringLaw {
    /// The diagonal of W. A gimbal of greater weight does more of the work.
    pub weights: [f64; MAX_DEVICES],
    /// Without it V = 0, and the gimbals stop at a singularity.
    pub damping: Option<Damping>,
}

/// V = α [1 ε3 ε2; ε3 1 ε1; ε2 ε1 1], with α = α0 exp(−μ m).
#[derive(Clone, Copy, Debug)]
pub struct Damping {
    /// α0.
    pub peak: f64,
    /// μ.
    pub decay: f64,
    /// Without it every ε is zero.
    pub dither: Option<Dither>,
}

/// εi = ε0 sin(ω t + φi).
#[derive(Clone, Copy, Debug)]
pub struct Dither {
    /// ε0. V is positive definite while this is under ½.
    pub amplitude: f64,
    /// ω, in rad/s.
    pub frequency: f64,
    /// φ, in rad.
    pub phases: [f64; 3],
}

impl SteeringLaw {
    /// The rates for the momentum rate `wanted`, before any limit; `None` if there is no inverse.
    #[inline]
    pub(super) fn rates(
        &self,
        cluster: &Cluster,
        wanted: Vector<Body>,
        now: Time,
    ) -> Option<PerDevice> {
        let measure = cluster.singularity_measure();
        let damping = match self.damping {
            Some(damping) => damping.matrix(measure, now),
            None if measure < SINGULAR => return None,
            None => Matrix3::zeros(),
        };
        let weighted = || cluster.gimbals.iter().zip(self.weights);
        let matrix =
            weighted().fold(damping, |sum, (gimbal, weight)| sum + gimbal.outer_product() * weight);
        let solution = adjugate(matrix) * wanted / (matrix.determinant() * cluster.unit_momentum);
        Some(weighted().map(|(gimbal, weight)| weight * gimbal.column.dot(solution)).collect())
    }
}

impl Damping {
    #[inline]
    fn matrix(&self, measure: f64, now: Time) -> Matrix3<f64> {
        let [a, b, c] = self.dither.map_or([0.0; 3], |Dither { amplitude, frequency, phases }| {
            phases.map(|phase| amplitude * libm::sin(frequency * now.seconds() + phase))
        });
        let level = self.peak * libm::exp(-self.decay * measure);
        Matrix3::new(1.0, c, b, c, 1.0, a, b, a, 1.0) * level
    }
}
