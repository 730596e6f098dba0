//! A stack's flight nodes, stepped by other flight software: a framework's task or a bare main loop.
//!
//! They are also the [`firmware`] of a board.
//!
//! A [`Flight`]'s launch file is the one that `polhode library` writes. There each node that stays outside is a
//! stand-in, which keeps that node's name, period, topics and data sheets. So the flight nodes are
//! wired and seeded as in the whole stack.
#![no_std]

#[macro_use]
extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

#[cfg(feature = "std")]
pub mod c;
mod element_set;
pub mod firmware;
mod flight;
mod ports;
mod stand_in;

pub use element_set::state_as_text;
pub use flight::{Flight, StepError};
use polhode_node::Catalog;
use polhode_node::host::CatalogExt;
pub use ports::{Port, Ports};
pub use stand_in::STAND_IN;
pub use {polhode_interfaces as interfaces, polhode_node as node};

/// The kinds and tables that its launch files may use.
pub fn catalog() -> Catalog {
    let mut catalog = Catalog::default();
    polhode_vehicle::register(&mut catalog);
    polhode_flight::register(&mut catalog);
    catalog.node::<stand_in::StandIn>();
    catalog.extend(polhode_vehicle::ElementSetReader(element_set::read_state));
    catalog
}
