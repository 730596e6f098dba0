//! Filters that turn sensor samples into an attitude and a rate.

mod mekf;
mod pass_through;

pub use mekf::{Measurement, Mekf, MekfTuning, Verdict};
pub use pass_through::pass_through;
