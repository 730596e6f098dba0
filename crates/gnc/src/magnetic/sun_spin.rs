use nalgebra::Matrix3;
use polhode_interfaces::{Body, Vector};

use super::dipole_for;

/// The cosine and sine of 60°: the furthest from the axis that the law takes the Sun to be.
const REACH: (f64, f64) = (0.5, 0.866_025_403_784_438_6);
/// In the dark, an error under this share of the spin's momentum is left alone.
const DEAD_BAND: f64 = 0.5;

/// Points an axis a at the Sun s with coils alone, and spins slowly about it, so that it stays there
/// through an eclipse.
///
/// ```text
/// τ = k (H0 s − J ω − h) + k (H0 a − J ω),    H0 = ωs a·J a,    M = B × τ / B²
/// ```
///
/// The first term brings the momentum to the Sun, and the second the axis to the momentum. With
/// the Sun straight behind they would cancel, so s is drawn to within 60° of a.
#[derive(Clone, Copy, Debug)]
pub struct SunSpin {
    /// J, in kg·m².
    pub inertia: Matrix3<f64>,
    /// a, a unit vector. It should be the axis of the largest moment of inertia.
    pub axis: Vector<Body>,
    /// ωs, in rad/s.
    pub spin: f64,
    /// k, in 1/s.
    pub gain: f64,
}

impl SunSpin {
    /// The dipole in A·m², which should be scaled as a whole to the coils' limits.
    ///
    /// Without the Sun it only corrects a spin that is far out, since a rate that is found from the
    /// field alone is less true than the spin itself.
    pub fn dipole(
        &self,
        field: Vector<Body>,
        sun: Option<Vector<Body>>,
        rate: Vector<Body>,
        stored: Vector<Body>,
    ) -> Vector<Body> {
        let (wanted, own) =
            (self.spin * self.axis.dot(self.inertia * self.axis), self.inertia * rate);
        let spin_error = self.axis * wanted - own;
        let error = match sun.and_then(Vector::unit) {
            Some(sun) => self.within_reach(sun) * wanted - own - stored + spin_error,
            None => spin_error * (1.0 - DEAD_BAND * wanted.abs() / spin_error.norm()).max(0.0),
        };
        dipole_for(self.gain * error, field)
    }

    fn within_reach(&self, sun: Vector<Body>) -> Vector<Body> {
        if sun.dot(self.axis) >= REACH.0 {
            return sun;
        }
        let aside = self.axis.cross(sun).cross(self.axis).unit();
        self.axis * REACH.0 + aside.unwrap_or_else(|| self.axis.perpendicular()) * REACH.1
    }
}
