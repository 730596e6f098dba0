//! Between Earth-fixed vectors and the WGS 84 coordinates in which receivers speak.

use polhode_gnc::environment::earth::{POLAR_RADIUS, RADIUS};
use polhode_interfaces::{EarthFixed, Vector};

/// The square of the ellipsoid's eccentricity.
const E2: f64 = 1.0 - (POLAR_RADIUS / RADIUS) * (POLAR_RADIUS / RADIUS);

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Geodetic {
    /// In rad.
    pub latitude: f64,
    /// In rad, to the east.
    pub longitude: f64,
    /// Above the ellipsoid, in m.
    pub height: f64,
}

impl Geodetic {
    pub fn from_position(position: Vector<EarthFixed>) -> Self {
        let (across, z) = (libm::hypot(position.x, position.y), position.z);
        // Each pass cuts the error by E2, or about 150 times.
        let latitude = (0..6).fold(libm::atan2(z, across), |latitude, _| {
            let sin = libm::sin(latitude);
            libm::atan2(z + E2 * normal_radius(sin) * sin, across)
        });
        let (sin, cos) = libm::sincos(latitude);
        let height = across * cos + z * sin - RADIUS * RADIUS / normal_radius(sin);
        Self { latitude, longitude: libm::atan2(position.y, position.x), height }
    }

    pub fn position(&self) -> Vector<EarthFixed> {
        let [_, _, up] = self.east_north_up();
        let radius = normal_radius(up.z);
        up * (radius + self.height) - Vector::new(0.0, 0.0, E2 * radius * up.z)
    }

    pub fn east_north_up(&self) -> [Vector<EarthFixed>; 3] {
        let (sin_lat, cos_lat) = libm::sincos(self.latitude);
        let (sin_lon, cos_lon) = libm::sincos(self.longitude);
        let east = Vector::new(-sin_lon, cos_lon, 0.0);
        let up = Vector::new(cos_lat * cos_lon, cos_lat * sin_lon, sin_lat);
        [east, up.cross(east), up]
    }
}

/// The distance from the ellipsoid to its axis along the normal, at a latitude with this sine.
fn normal_radius(sin: f64) -> f64 {
    RADIUS / libm::sqrt(1.0 - E2 * sin * sin)
}
