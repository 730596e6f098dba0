//! What surrounds the spacecraft, and the ways to state its orbit.

mod elements;
mod tle;

pub use elements::{Elements, node_at_local_time, sun_synchronous_inclination};
use polhode_gnc::environment::{GeomagneticField, SunEphemeris, Sunlight};
use polhode_interfaces::{Inertial, Time, Vector};
pub use tle::Tle;

/// The models that a run uses. One that is left out gives `None` and costs nothing.
#[derive(Clone, Debug, Default)]
pub struct Environment {
    /// The Earth's magnetic field.
    pub field: Option<Box<GeomagneticField>>,
    /// The Sun, and the Earth's shadow.
    pub sun: Option<SunEphemeris>,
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
}
