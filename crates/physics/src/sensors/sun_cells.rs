use std::f64::consts::PI;

use polhode_gnc::environment::earth::RADIUS;
use polhode_interfaces::messages::Truth;
use polhode_interfaces::{Body, PerDevice, Vector};

use super::{Noise, Readout};

/// Coarse Sun sensors: cells whose signal is the cosine of the Sun's angle, plus earthshine.
#[derive(Clone, Debug)]
pub struct SunCells {
    /// The unit vector along which each looks.
    pub normals: PerDevice<Vector<Body>>,
    /// Each reads too high by this part.
    pub scale_errors: PerDevice,
    /// The cosine of the largest angle at which a cell sees the Sun.
    pub least_cosine: f64,
    /// The part of the sunlight that the Earth scatters back.
    pub albedo: f64,
    /// The same for each cell.
    pub readout: Readout,
    /// The source of the errors.
    pub noise: Noise,
}

impl SunCells {
    /// The next signals; `None` if the truth has no Sun.
    ///
    /// The Earth is a Lambertian sphere, all as bright as the ground straight below.
    pub fn read(&mut self, truth: &Truth) -> Option<PerDevice> {
        let (sun, sunlight, position) = (truth.sun_direction?, truth.sunlight?, truth.position?);
        let (to_body, up) = (truth.attitude.inverse(), position.unit()?);
        let brightness = self.albedo * up.dot(sun);
        let (sun, nadir, height) = (to_body * sun, to_body * -up, position.norm() / RADIUS);
        let signal = |(normal, scale_error): (&Vector<Body>, &f64)| {
            let cosine = normal.dot(sun);
            let mut light = if cosine > self.least_cosine { sunlight * cosine } else { 0.0 };
            if brightness > 0.0 {
                light += brightness * view_factor(normal.dot(nadir), height);
            }
            self.readout.read(light * (1.0 + scale_error), &mut self.noise)
        };
        Some(self.normals.iter().zip(self.scale_errors.iter()).map(signal).collect())
    }
}

/// From a small plate to a sphere whose centre is `height` radii away, at an angle of this `cosine`
/// from the plate's normal.
fn view_factor(cosine: f64, height: f64) -> f64 {
    let square = (height * height).max(1.0);
    if cosine * cosine * square >= 1.0 {
        // The plate's plane does not cut the sphere.
        return cosine.max(0.0) / square;
    }
    let (sine, tangent) = ((1.0 - cosine * cosine).sqrt(), (square - 1.0).sqrt());
    let arc = libm::acos((-tangent * cosine / sine).clamp(-1.0, 1.0));
    let chord = tangent * (1.0 - square * cosine * cosine).sqrt();
    let rim = libm::asin((tangent / (height * sine)).min(1.0));
    0.5 - rim / PI + (cosine * arc - chord) / (PI * square)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_view_factor_is_the_integral_of_the_cosine_over_the_earth_s_disc() {
        const STEPS: u32 = 300;
        for height in [1.08, 1.5, 6.6] {
            for degrees in [0.0, 20.0, 60.0, 85.0, 90.0, 97.0, 140.0, 180.0_f64] {
                let (sin, cos) = libm::sincos(degrees.to_radians());
                let (ring, arc) = (libm::asin(1.0 / height), PI);
                let mut sum = 0.0;
                for (i, j) in (0..STEPS).flat_map(|i| (0..STEPS).map(move |j| (i, j))) {
                    let part = |step: u32| (f64::from(step) + 0.5) / f64::from(STEPS);
                    let (across, along) = libm::sincos(ring * part(i));
                    sum +=
                        (cos * along + sin * across * libm::cos(arc * part(j))).max(0.0) * across;
                }
                let integral = 2.0 * sum * ring * arc / f64::from(STEPS * STEPS) / PI;
                let error = view_factor(cos, height) - integral;
                assert!(error.abs() < 1e-5, "{error} at {degrees}° and {height} radii");
            }
        }
    }
}
