//! Typed inputs and outputs. Within a process they meet in a shared slot, with no lock or encoding.

mod input;
mod output;
mod probe;
mod raw;
mod slot;

pub(crate) use input::{AnyInput, Feed};
pub use input::{Input, Port, Sample, Source};
pub(crate) use output::AnyOutput;
pub use output::Output;
pub use probe::Probe;
pub use raw::{RawInputs, RawSource};
pub(crate) use slot::{AnySlot, MessageType, Slot};
