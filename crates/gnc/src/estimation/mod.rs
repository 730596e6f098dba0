//! Filters that turn sensor samples into an attitude and a rate.

mod field_rate;
mod mekf;
mod orbit_attitude;
mod pass_through;

pub use field_rate::FieldRate;
pub use mekf::{Measurement, Mekf, MekfTuning, Verdict};
pub use orbit_attitude::orbit_attitude;
pub use pass_through::pass_through;
