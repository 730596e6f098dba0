//! Reads, checks, starts and supervises Polhode stacks.

mod built_in;
mod child;
mod load;
mod member;
mod processes;
mod recorder;
mod sockets;

pub use built_in::BuiltIn;
pub use load::load;
pub use member::serve_launcher;
pub use processes::Processes;
pub use recorder::{Recorder, Wiring};
