//! What surrounds the spacecraft, and the ways to state its orbit.

mod atmosphere;
mod mean_elements;
mod omm;
mod tle;
mod two_lines;

pub use atmosphere::{Atmosphere, Flow};
use polhode_gnc::environment::{ASTRONOMICAL_UNIT, GeomagneticField, SunEphemeris, Sunlight};
use polhode_interfaces::{Inertial, Time, Vector};
pub use tle::Tle;

/// At one astronomical unit, in W/m² (IAU 2015).
pub const SOLAR_IRRADIANCE: f64 = 1361.0;
/// That over the speed of light, in Pa.
const SOLAR_PRESSURE: f64 = SOLAR_IRRADIANCE / 299_792_458.0;

/// The models that a run uses. One that is left out gives `None` and costs nothing.
#[derive(Clone, Debug, Default)]
pub struct Environment {
    /// The Earth's magnetic field.
    pub field: Option<Box<GeomagneticField>>,
    /// The Sun, and the Earth's shadow.
    pub sun: Option<SunEphemeris>,
    /// Whether sunlight presses on the spacecraft's faces.
    pub solar_pressure: bool,
    /// The air that drags on them.
    pub atmosphere: Option<Atmosphere>,
}

impl Environment {
    /// The field in tesla at `position`, `now` after the run's epoch.
    #[inline]
    pub fn magnetic_field(
        &mut self,
        now: Time,
        position: Vector<Inertial>,
    ) -> Option<Vector<Inertial>> {
        Some(self.field.as_mut()?.at(now, position))
    }

    /// The Sun as seen from `position`, `now` after the run's epoch.
    #[inline]
    pub fn sunlight(&mut self, now: Time, position: Vector<Inertial>) -> Option<Sunlight> {
        Some(self.sun.as_mut()?.at(now, position))
    }

    /// The light that `sun` presses on the spacecraft, if that is modelled.
    pub fn light(&self, sun: &Sunlight) -> Option<Flow> {
        let nearness = ASTRONOMICAL_UNIT / sun.distance;
        let pressure = SOLAR_PRESSURE * nearness * nearness * sun.illumination;
        self.solar_pressure.then_some(Flow { source: sun.direction, pressure })
    }
}
