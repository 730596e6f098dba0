//! Modes, and the changes between them.

mod blender;
mod manager;
#[cfg(test)]
mod tests;

pub use blender::TorqueBlender;
pub use manager::ModeManager;
