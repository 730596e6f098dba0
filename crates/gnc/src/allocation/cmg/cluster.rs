use nalgebra::Matrix3;
use polhode_interfaces::{Body, List, PerDevice, Vector};
use serde::{Deserialize, Serialize};

use crate::allocation::inverse::truncated_inverse;

/// An axis is reported as lost when the square of its authority is under this share of the best's.
const LOST: f64 = 1e-4;

/// What the steering believes of one CMG.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct SteeredCmg {
    /// The unit gimbal axis g.
    pub gimbal_axis: Vector<Body>,
    /// The unit spin axis s at an angle of zero, square to g. At δ it is s cos δ + g × s sin δ.
    pub spin_axis: Vector<Body>,
    /// Of the rotor, in N·m·s.
    pub momentum: f64,
    /// Of the gimbal, in rad/s. May be infinite.
    pub max_rate: f64,
    /// The share of its command at which the gimbal turns: 1 if healthy, 0 if locked. A locked
    /// gimbal's rotor still counts in the momentum.
    pub effectiveness: f64,
}

/// A cluster of any geometry at one set of gimbal angles.
///
/// ```text
/// ḣ = h0 D δ̇,    m = det(D Dᵀ)
/// ```
///
/// h0 is the largest rotor's momentum, so D and the singularity measure m have no dimension.
#[derive(Clone, Copy, Debug)]
pub struct Cluster {
    pub(super) gimbals: PerDevice<Gimbal>,
    /// h0, in N·m·s.
    pub(super) unit_momentum: f64,
    /// D Dᵀ.
    gram: Matrix3<f64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Gimbal {
    pub angle: f64,
    /// Its rotor's momentum over h0.
    pub spin: Vector<Body>,
    /// Its column of D.
    pub column: Vector<Body>,
    pub max_rate: f64,
    pub effectiveness: f64,
}

impl Cluster {
    /// `None` unless there is a finite angle for each CMG, and some rotor spins.
    #[inline]
    pub fn at(cmgs: &[SteeredCmg], angles: &[f64]) -> Option<Self> {
        let unit_momentum = cmgs.iter().fold(0.0, |most, cmg| cmg.momentum.max(most));
        let gimbal = |(cmg, &angle): (&SteeredCmg, &f64)| {
            let (sin, cos) = libm::sincos(angle);
            let along = cmg.spin_axis * (cmg.momentum / unit_momentum);
            let across = cmg.gimbal_axis.cross(along);
            Gimbal {
                angle,
                spin: along * cos + across * sin,
                column: (across * cos - along * sin) * cmg.effectiveness,
                max_rate: cmg.max_rate,
                effectiveness: cmg.effectiveness,
            }
        };
        let gimbals: PerDevice<_> = cmgs.iter().zip(angles).map(gimbal).collect();
        let gram: Matrix3<f64> = gimbals.iter().map(Gimbal::outer_product).sum();
        (cmgs.len() == angles.len() && unit_momentum > 0.0 && gram.trace().is_finite())
            .then_some(Self { gimbals, unit_momentum, gram })
    }

    /// h, in N·m·s.
    #[inline]
    pub fn momentum(&self) -> Vector<Body> {
        self.gimbals.iter().map(|gimbal| gimbal.spin).sum::<Vector<Body>>() * self.unit_momentum
    }

    /// ḣ, in N·m, for these rate commands.
    #[inline]
    pub fn momentum_rate(&self, rates: &[f64]) -> Vector<Body> {
        let parts = self.gimbals.iter().zip(rates).map(|(gimbal, &rate)| gimbal.column * rate);
        parts.sum::<Vector<Body>>() * self.unit_momentum
    }

    /// The ḣ that puts `torque` on a body that turns at `rate`: −τ − ω × h.
    #[inline]
    pub fn momentum_rate_for(&self, torque: Vector<Body>, rate: Vector<Body>) -> Vector<Body> {
        -torque - rate.cross(self.momentum())
    }

    /// m, which is zero where no gimbal can give torque about some axis.
    #[inline]
    pub fn singularity_measure(&self) -> f64 {
        self.gram.determinant().max(0.0)
    }

    /// The rate of m for a unit command to each gimbal: 2 dᵢᵀ adj(D Dᵀ) ḋᵢ, which needs no inverse.
    #[inline]
    pub fn measure_gradient(&self) -> PerDevice {
        let adjugate = adjugate(self.gram);
        let slope = |gimbal: &Gimbal| {
            let column_rate = gimbal.spin * (-gimbal.effectiveness * gimbal.effectiveness);
            2.0 * gimbal.column.dot(adjugate * column_rate)
        };
        self.gimbals.iter().map(slope).collect()
    }

    #[inline]
    pub(super) fn lost_axes(&self) -> List<Vector<Body>, 3> {
        // The least eigenvalue over the largest is at least 27 m / (4 trace³).
        let trace = self.gram.trace();
        if 27.0 * self.singularity_measure() > 4.0 * LOST * trace * trace * trace {
            return List::default();
        }
        truncated_inverse(self.gram, LOST).1
    }
}

impl Gimbal {
    #[inline]
    pub fn outer_product(&self) -> Matrix3<f64> {
        self.column.raw() * self.column.raw().transpose()
    }
}

/// The inverse of a symmetric matrix, times its determinant.
#[inline]
pub(super) fn adjugate(matrix: Matrix3<f64>) -> Matrix3<f64> {
    let [x, y, z] = matrix.data.0.map(Vector::<Body>::from_array);
    Matrix3::from_columns(&[y.cross(z).raw(), z.cross(x).raw(), x.cross(y).raw()])
}
