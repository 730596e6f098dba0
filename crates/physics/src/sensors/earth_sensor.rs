use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, Rotation, Vector};

use super::Noise;

/// A horizon sensor, which gives the direction of the Earth's centre within a cone.
#[derive(Clone, Debug)]
pub struct EarthSensor {
    /// The unit vector along which it looks.
    pub boresight: Vector<Body>,
    /// The cosine of the cone's half-angle.
    pub least_cosine: f64,
    /// And of that within which the Sun blinds it.
    pub sun_cosine: f64,
    /// Takes the sensor's true axes to the body's, which it is taken to share.
    pub misalignment: Rotation<Body, Body>,
    /// The standard deviation of the error about each axis across the Earth's direction, in rad.
    pub sigma: f64,
    /// The source of the errors.
    pub noise: Noise,
}

impl EarthSensor {
    /// The next unit vector; `None` with the Earth outside its cone, or the Sun inside the other.
    pub fn read(&mut self, truth: &Truth) -> Option<Vector<Body>> {
        let to_sensor = (truth.attitude * self.misalignment).inverse();
        let nadir = to_sensor * -truth.position?.unit()?;
        let sun = truth.sun_direction.filter(|_| truth.sunlight > Some(0.0));
        let is_blind =
            sun.is_some_and(|sun| (to_sensor * sun).dot(self.boresight) > self.sun_cosine);
        if is_blind || nadir.dot(self.boresight) < self.least_cosine {
            return None;
        }
        Some(Rotation::<Body, Body>::from_rotation_vector(self.noise.vector() * self.sigma) * nadir)
    }
}
