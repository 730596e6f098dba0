//! The errors of sensors.

mod earth_sensor;
mod flicker;
mod gyro;
mod lock;
mod noise;
mod readout;
mod star_tracker;
mod sun_cells;
mod sun_sensor;
mod triad;

pub use earth_sensor::EarthSensor;
pub use gyro::Gyro;
pub use lock::{Blinding, Lock, View};
pub use noise::Noise;
pub use readout::Readout;
pub use star_tracker::StarTracker;
pub use sun_cells::SunCells;
pub use sun_sensor::SunSensor;
pub use triad::Triad;
