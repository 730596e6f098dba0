//! The errors of sensors.

mod gyro;
mod noise;
mod readout;
mod star_tracker;
mod triad;

pub use gyro::Gyro;
pub use noise::Noise;
pub use readout::Readout;
pub use star_tracker::StarTracker;
pub use triad::Triad;
