//! Nodes that run users' own code, and the export of flight nodes to users' own programs and to boards.

mod board;
mod c_types;
mod export;
mod fmu;
mod library;
mod native;
mod parameters;
mod program;
mod table;

pub use board::Board;
pub use export::{Export, Firmware, Hardware, Target};
pub use library::header;
use polhode_node::Catalog;

/// Adds every kind, one line each.
pub fn register(catalog: &mut Catalog) {
    catalog.node::<program::Program<false>>();
    catalog.node::<program::Program<true>>();
    catalog.node::<program::DriverProgram>();
    catalog.node::<library::Library<false>>();
    catalog.node::<library::Library<true>>();
    catalog.node::<fmu::Fmu<false>>();
    catalog.node::<fmu::Fmu<true>>();
    catalog.events(fmu::EVENTS);
}
