//! Nodes that estimate attitude and rate.

mod field;
mod mekf;
mod orbit_attitude;
mod pass_through;

pub use field::FieldEstimator;
pub use mekf::MekfNode;
pub use orbit_attitude::OrbitAttitudeNode;
pub use pass_through::PassThrough;
