use polhode_gnc::environment::OrbitState;
use polhode_gnc::environment::earth::{RADIUS, ROTATION_RATE};
use polhode_interfaces::{Inertial, Vector};

/// Air that thins exponentially above a spherical Earth, and turns with it.
#[derive(Clone, Copy, Debug)]
pub struct Atmosphere {
    /// At `altitude`, in kg/m³.
    pub density: f64,
    /// Above the equatorial radius, in m.
    pub altitude: f64,
    /// The rise over which the density falls by a factor e, in m.
    pub scale_height: f64,
}

/// A stream of air or light, as the spacecraft meets it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Flow {
    /// The unit vector to where it comes from.
    pub source: Vector<Inertial>,
    /// In Pa: ½ρv² for air, and the flux over the speed of light for light.
    pub pressure: f64,
}

impl Atmosphere {
    /// The wind at `orbit`.
    pub fn wind(&self, orbit: &OrbitState) -> Flow {
        let rise = orbit.position.norm() - RADIUS - self.altitude;
        let density = self.density * libm::exp(-rise / self.scale_height);
        let velocity = orbit.velocity - Vector::new(0.0, 0.0, ROTATION_RATE).cross(orbit.position);
        let pressure = 0.5 * density * velocity.dot(velocity);
        Flow { source: velocity.unit().unwrap_or_default(), pressure }
    }
}
