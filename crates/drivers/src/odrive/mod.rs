//! An ODrive v3 motor controller with a flywheel, as a laboratory's reaction wheel.

pub mod codec;
mod driver;
mod emulator;

pub use driver::Driver;
pub use emulator::Board;
