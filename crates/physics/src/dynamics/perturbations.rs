//! What gravity has besides the point mass and J2.

use polhode_gnc::environment::earth::{GRAVITATIONAL_PARAMETER, RADIUS};
use polhode_gnc::environment::{Epoch, moon_position, sun_position};
use polhode_interfaces::{Inertial, Time, Vector};

/// J3 to J6, unnormalised (EGM96).
const ZONAL_TERMS: [f64; 4] =
    [-2.532_656_49e-6, -1.619_621_59e-6, -2.272_960_83e-7, 5.406_812_39e-7];
/// A third body moves in a straight line for this many seconds. The Moon strays 1 km from it.
const SPAN: f64 = 1800.0;

/// The pull of J3 to J6, about the inertial z axis.
///
/// ```text
/// a = μ/r² · Σ Jn (R/r)ⁿ [P′ₙ₊₁(u) r̂ − P′ₙ(u) ẑ],    u = z/r
/// ```
pub(super) fn higher_zonals(position: Vector<Inertial>) -> Vector<Inertial> {
    let inverse = 1.0 / position.norm();
    let (u, ratio) = (position.z * inverse, RADIUS * inverse);
    // Legendre's polynomials of the degrees 2 and 3, and the derivative of the last.
    let (mut before, mut value) = (1.5 * u * u - 0.5, u * (2.5 * u * u - 1.5));
    let (mut slope, mut scale) = (7.5 * u * u - 1.5, ratio * ratio);
    let (mut radial, mut polar) = (0.0, 0.0);
    for (term, n) in ZONAL_TERMS.into_iter().zip([3.0, 4.0, 5.0, 6.0]) {
        let next_slope = (n + 1.0) * value + u * slope;
        scale *= ratio;
        radial += term * scale * next_slope;
        polar -= term * scale * slope;
        (before, value) = (value, ((2.0 * n + 1.0) * u * value - n * before) / (n + 1.0));
        slope = next_slope;
    }
    (position * (radial * inverse) + Vector::new(0.0, 0.0, polar))
        * (GRAVITATIONAL_PARAMETER * inverse * inverse)
}

/// The Sun or the Moon, whose pull on the spacecraft differs from its pull on the Earth.
#[derive(Clone, Copy, Debug)]
pub struct ThirdBody {
    /// GM, in m³/s².
    parameter: f64,
    ephemeris: fn(Epoch) -> Vector<Inertial>,
    epoch: Epoch,
    /// The start of its straight line in seconds, where it then is, and its velocity.
    line: (f64, Vector<Inertial>, Vector<Inertial>),
}

impl ThirdBody {
    /// For a run that starts at `epoch`.
    pub fn sun(epoch: Epoch) -> Self {
        Self::new(1.327_124_400_18e20, sun_position, epoch)
    }

    /// Likewise.
    pub fn moon(epoch: Epoch) -> Self {
        Self::new(4.902_800_066e12, moon_position, epoch)
    }

    fn new(parameter: f64, ephemeris: fn(Epoch) -> Vector<Inertial>, epoch: Epoch) -> Self {
        Self { parameter, ephemeris, epoch, line: (f64::NAN, Vector::ZERO, Vector::ZERO) }
    }

    /// μ·((s − r)/|s − r|³ − s/|s|³), for the body at s, `time` seconds into the run.
    pub(super) fn pull(&mut self, position: Vector<Inertial>, time: f64) -> Vector<Inertial> {
        if !(0.0..SPAN).contains(&(time - self.line.0)) {
            let start = libm::floor(time / SPAN) * SPAN;
            let at = |time: f64| (self.ephemeris)(self.epoch + Time::from_seconds(time));
            let first = at(start);
            self.line = (start, first, (at(start + SPAN) - first) / SPAN);
        }
        let body = self.line.1 + self.line.2 * (time - self.line.0);
        let toward = |v: Vector<Inertial>| v * (self.parameter / (v.dot(v) * v.norm()));
        toward(body - position) - toward(body)
    }
}
