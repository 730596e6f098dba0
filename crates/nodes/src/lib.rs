//! The built-in nodes of Polhode. Each is thin: it takes inputs, calls a law or model, puts outputs.

mod environment;
mod spacecraft;

use polhode_runtime::Catalog;

/// Every built-in node kind and shared table, one line each.
pub fn catalog() -> Catalog {
    let mut catalog = Catalog::default();

    // Shared tables
    catalog.table::<spacecraft::Spacecraft>("spacecraft");
    catalog.table::<environment::OrbitTable>("orbit");
    catalog.table::<environment::EnvironmentTable>("environment");

    // The simulated spacecraft

    // Sensors

    // Estimation

    // Modes and guidance

    // Control

    // Allocation

    // Analysis

    catalog
}
