use core::f64::consts::FRAC_PI_2;

use polhode_interfaces::{EarthFixed, Vector};

use super::earth::{POLAR_RADIUS, RADIUS};

/// A place on the Earth.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    /// From the Earth's centre, in m.
    pub position: Vector<EarthFixed>,
    up: Vector<EarthFixed>,
}

impl Site {
    /// From its geodetic latitude and east longitude in rad, and its height above WGS 84 in m.
    pub fn new(latitude: f64, longitude: f64, height: f64) -> Self {
        let ((sin, cos), (east, ahead)) = (libm::sincos(latitude), libm::sincos(longitude));
        let up = Vector::new(cos * ahead, cos * east, sin);
        // The point of an ellipsoid x·A⁻¹·x = 1 whose normal is n lies at A·n / √(n·A·n).
        let squares = Vector::new(RADIUS, RADIUS, POLAR_RADIUS).map(|axis| axis * axis);
        let stretched = up.zip(squares, |part, square| part * square);
        Self { position: stretched / libm::sqrt(up.dot(stretched)) + up * height, up }
    }

    /// The angle of `position` above its horizon, in rad.
    pub fn elevation(&self, position: Vector<EarthFixed>) -> f64 {
        FRAC_PI_2 - self.up.angle_to(position - self.position)
    }
}
