//! The VectorNav VN-100 inertial measurement unit.

pub mod codec;
mod driver;
mod emulator;

pub use driver::Driver;
pub use emulator::EmulatorNode;
use polhode_interfaces::{Frame, Inertial, Rotation};

/// North, east and down, against which the unit gives its attitude.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
struct Ned;

impl Frame for Ned {}

/// In a laboratory the inertial frame is north, west and up, as that of an air bearing has z up.
const NED_TO_INERTIAL: Rotation<Ned, Inertial> = Rotation::from_unit([0.0, 1.0, 0.0, 0.0]);
/// In T.
const GAUSS: f64 = 1e-4;
