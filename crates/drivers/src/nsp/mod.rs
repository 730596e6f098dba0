//! Rocket Lab (Sinclair) reaction wheels, which speak the Nanosatellite Protocol.

pub mod codec;
mod driver;
mod emulator;

pub use driver::Driver;
pub use emulator::Bus;
