//! A launch file's nodes as a [`Graph`], and the executor that runs them in one thread.
//!
//! Nothing here knows what a spacecraft is, or needs an operating system.
#![no_std]

#[macro_use]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod abort;
mod checkpoint;
mod devices;
mod events;
mod gate;
mod graph;
mod in_process;
mod kept;
mod launch_file;
mod messages;
mod observer;
mod order;
mod parameters;
pub mod parts;
mod placement;
pub mod process_events;
mod relay;
mod replay;
mod share;
mod state_record;
mod timing;
mod unwired;
mod versions;
mod wiring;

pub use abort::Abort;
pub use events::EVENTS;
pub use graph::Graph;
pub use launch_file::common_schemas;
pub use observer::Observer;
pub use replay::{Departure, Replay};
pub use share::{Exchange, Halt, Link, Share};
pub use state_record::{StateRecord, Unusable};
pub use versions::Converted;
