//! Finds, names and sizes faults from flight data alone.
//!
//! Each test forms a residual: what a device did, less what the commands and the other devices
//! predict. A residual beyond the bound on the errors of that prediction shows a fault.
//!
//! Source of the method: E. Y. Chow and A. S. Willsky, "Analytical Redundancy and the Design of
//! Robust Failure Detection Systems", doi:10.1109/TAC.1984.1103593, whose parity relations are
//! equations that hold among sound devices. The bounds and thresholds are Polhode's own.

mod actuator;
mod bank;
mod effectiveness;
mod flexing;
mod jumps;
mod motion;
mod repeats;
mod samples;
mod sensor;
mod torquers;
mod view;

pub use actuator::WatchedActuator;
pub use bank::Bank;
pub use flexing::Flexing;
pub use motion::{BodyModel, Motion};
pub use samples::{Pair, SampleWatch, Watched};
pub use sensor::{SensorLimits, SensorWatch};
use serde::{Deserialize, Serialize};
pub use torquers::Torquers;
pub use view::View;

/// The numbers of one reading, padded with zeros.
type Channels = nalgebra::SVector<f64, { polhode_interfaces::MAX_DEVICES }>;

fn channels(values: impl IntoIterator<Item = f64>) -> Channels {
    let mut channels = Channels::zeros();
    channels.iter_mut().zip(values).for_each(|(channel, value)| *channel = value);
    channels
}

/// The residual of a sensor from one sample to the next, and what may excuse it.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Step {
    /// The change of the reading, less the predicted change.
    residual: Channels,
    /// A bound on the error of the prediction.
    bound: f64,
    /// A part of the prediction that may be wholly wrong. Unlike `bound`, it can cancel over steps.
    unverified: Channels,
    /// In s.
    span: f64,
}
