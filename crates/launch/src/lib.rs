//! Reads, checks, starts and supervises Polhode stacks.

mod built_in;
mod load;
mod recorder;

pub use built_in::BuiltIn;
pub use load::load;
pub use recorder::{Recorder, Wiring};
