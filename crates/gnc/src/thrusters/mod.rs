//! Flying on thrusters: allocation, modulation, attitude control, unloading, burns and faults.

mod allocation;
mod burn;
mod modulator;
mod monitor;
mod phase_plane;
mod unloading;

pub use allocation::{Jet, allocate};
pub use burn::DeltaV;
pub use modulator::PulseModulator;
pub use monitor::{Finding, Interval, ModelErrors, ThrusterWatch};
pub use phase_plane::PhasePlane;
pub use unloading::Unloading;
