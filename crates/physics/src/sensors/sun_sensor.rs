use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, Rotation, Vector};

use super::Noise;

/// With less of the Sun's disc in view than this, the sensor does not trigger.
const LEAST_SUNLIGHT: f64 = 0.5;

/// A fine Sun sensor, which gives the Sun's direction within a cone.
#[derive(Clone, Debug)]
pub struct SunSensor {
    /// The unit vector along which it looks.
    pub boresight: Vector<Body>,
    /// The cosine of the cone's half-angle.
    pub least_cosine: f64,
    /// Takes the sensor's true axes to the body's, which it is taken to share.
    pub misalignment: Rotation<Body, Body>,
    /// The standard deviation of the error about each axis across the Sun's direction, in rad.
    pub sigma: f64,
    /// The source of the errors.
    pub noise: Noise,
}

impl SunSensor {
    /// The next unit vector; `None` in eclipse, or with the Sun outside the cone.
    pub fn read(&mut self, truth: &Truth) -> Option<Vector<Body>> {
        let sun = (truth.attitude * self.misalignment).inverse() * truth.sun_direction?;
        if truth.sunlight? < LEAST_SUNLIGHT || sun.dot(self.boresight) < self.least_cosine {
            return None;
        }
        Some(Rotation::<Body, Body>::from_rotation_vector(self.noise.vector() * self.sigma) * sun)
    }
}
