//! A stack's flight nodes as bare-metal firmware.
//!
//! The host checks and wires the stack, and writes the outcome as a [`plan`]. So the board needs no
//! launch file, and allocates only while it builds the nodes from that. It then steps them for a
//! host over a [`link`], or else [`fly`]s with its own [`Devices`].

mod alone;
mod board;
#[cfg(all(feature = "cortex-m", target_os = "none"))]
pub mod cortex_m;
mod image;
pub mod link;
mod nodes;
mod outbox;
pub mod plan;
pub mod protocol;
mod serve;
mod state;

pub use alone::{Devices, Topics, fly};
pub use board::{Board, Processor};
pub use image::{Image, Kinds, Linked, Selection};
pub use nodes::Nodes;
pub use serve::serve;
