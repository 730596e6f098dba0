//! Sensor models. Each reads `sim/truth`, and publishes what a driver of the real device would.

mod accelerometer;
mod battery;
mod earth;
mod encoders;
mod gnss;
mod gyro;
mod magnetometer;
mod mount;
mod sensor;
mod sight;
mod star_tracker;
mod sun;

pub use accelerometer::Accelerometer;
pub use battery::BatteryGauge;
pub use earth::EarthSensor;
pub use encoders::{GimbalEncoders, JointEncoders, Tachometers};
pub use gnss::Gnss;
pub use gyro::Gyro;
pub use magnetometer::Magnetometer;
use polhode_interfaces::{Body, Rotation};
use polhode_node::units::{Angle, Axes, NonNegative, Positive, Quantity, Ratio};
use polhode_physics::sensors::{Readout, Triad};
use polhode_vehicle::limit;
pub(crate) use sensor::degrade;
pub use sensor::{Reading, Sensor};
pub use star_tracker::StarTracker;
pub use sun::{CoarseSunSensors, SunSensor};

fn readout<Q: Quantity>(
    noise: f64,
    quantisation: NonNegative<Q>,
    range: Option<Positive<Q>>,
) -> Readout {
    Readout { noise, quantisation: quantisation.value(), range: limit(range) }
}

fn triad<Q: Quantity>(
    misalignment: Axes<Angle>,
    scale_error: Axes<Ratio>,
    bias: Axes<Q>,
    readout: Readout,
) -> Triad {
    let misalignment = Rotation::<Body, Body>::from_rotation_vector(misalignment.vector());
    Triad { misalignment, scale_error: scale_error.vector(), bias: bias.vector(), readout }
}
