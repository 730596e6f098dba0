//! Spacecraft attitude-control flight software, with the simulator that proves it.
//!
//! A program that adds its own node kinds to [`catalog`] and calls [`main`] has the whole command line.

mod commands;
mod interrupt;
mod terminal;

use std::process::ExitCode;

pub use polhode_interfaces as interfaces;
use polhode_node::Catalog;

/// What a node's author needs. A crate of nodes alone can depend on `polhode-node` for the same.
pub mod runtime {
    pub use polhode_node::{
        Catalog, Events, Failure, Harness, Input, Keeper, Node, Output, Port, Probe, Refusal, Role,
        RunSettings, Sample, Setup, Source, Tuner, events, quantity, require, units,
    };
}

/// For adding a disturbance to the plant, or a sensor model.
pub mod simulation {
    pub use polhode_sim::{AddDisturbance, Disturbance, Noise, Reading, Sensor, State};
    pub use polhode_vehicle::FaultKind;
}

/// Every built-in node kind and shared table.
pub fn catalog() -> Catalog {
    let mut catalog = Catalog::default();
    catalog.events(polhode_executor::EVENTS).events(polhode_executor::process_events::EVENTS);
    polhode_vehicle::register(&mut catalog);
    polhode_sim::register(&mut catalog);
    polhode_flight::register(&mut catalog);
    polhode_ground::register(&mut catalog);
    polhode_drivers::register(&mut catalog);
    polhode_launch::register(&mut catalog);
    polhode_user_code::register(&mut catalog);
    catalog.table::<Vec<polhode_requirements::Requirement>>("requirements");
    catalog.table::<Vec<polhode_campaign::Dispersion>>("dispersions");
    catalog.table::<polhode_campaign::Settings>("campaign");
    catalog.table::<polhode_bus::Network>("network");
    catalog.node::<polhode_report::live::Operator>();
    catalog
}

/// Runs the command line with the node kinds of `catalog`.
pub fn main(catalog: &Catalog) -> ExitCode {
    let command = commands::Command::read();
    terminal::init_log();
    command.execute(catalog).unwrap_or_else(commands::report).into()
}
