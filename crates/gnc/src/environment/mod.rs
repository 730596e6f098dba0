//! Time, frames, the geomagnetic field, the Sun and the Moon: the models that fly, and that the simulator shares.

pub mod earth;
mod frames;
mod gauss_coefficients;
mod hourly;
mod igrf;
mod moon;
mod orbit_frame;
mod site;
mod sun;

pub use frames::{EarthRotation, Teme, inertial_to_earth_fixed, inertial_to_teme};
pub use igrf::{GeomagneticField, Igrf};
pub use moon::moon_position;
pub use orbit_frame::OrbitState;
pub use polhode_interfaces::Epoch;
pub use site::Site;
pub use sun::{ASTRONOMICAL_UNIT, SunEphemeris, Sunlight, mean_sun_longitude, sun_position};
