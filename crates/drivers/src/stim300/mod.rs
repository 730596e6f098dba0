//! The Safran (Sensonor) STIM300 inertial measurement unit.

pub mod codec;
mod driver;
mod emulator;

pub use driver::Driver;
pub use emulator::EmulatorNode;
