//! Nodes that estimate attitude and rate.

mod mekf;
mod pass_through;

pub use mekf::MekfNode;
pub use pass_through::PassThrough;
