//! When to change modes, and how to do so smoothly.

mod blend;
mod transition;

pub use blend::Blend;
pub use transition::{Band, Dwell};
