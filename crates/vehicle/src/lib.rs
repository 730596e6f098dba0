//! The spacecraft as a launch file describes it: the plant's truth, and the flight nodes' belief.
//!
//! [`Devices`] lists its actuators and sensors, for health, marks, faults and the ground alike.
#![no_std]

#[macro_use]
extern crate alloc;

mod appendage;
mod cmg;
mod coil;
mod data_sheet;
mod devices;
mod elements;
mod environment;
mod family;
pub mod fault;
mod figures;
mod inertia;
mod orbit;
mod power;
mod propulsion;
mod site;
mod spacecraft;
mod structure;
mod wheel;

use alloc::collections::BTreeMap;
use alloc::string::String;
pub use appendage::{Appendage, Latch, Stepper};
pub use cmg::{Cmg, Dynamics};
pub use coil::Coil;
pub use data_sheet::DataSheet;
pub use devices::{Device, Devices, LaterDevices, SensorDescription};
pub use environment::{AtmosphereTable, EnvironmentTable};
pub use family::Family;
pub use fault::FaultKind;
pub use figures::{AngleRandomWalk, RateRandomWalk, cone, limit, one_of};
pub use orbit::{ElementSetReader, GravityModel, Notice, OrbitTable, ThirdBody};
use polhode_node::Catalog;
use polhode_node::settings::DATA_SHEETS;
pub use power::{Battery, PowerLoad};
pub use propulsion::{Acceleration, Force, Slosh, Tank, Thruster};
pub use site::{NamedSite, SiteKey, SiteTable, Sites};
pub use spacecraft::{AirBearing, Spacecraft};
pub use structure::{Face, FlexibleMode, Surface};
pub use wheel::{Imbalance, Motor, Servo, Wheel};

/// Adds the shared tables that describe the spacecraft and where it is.
pub fn register(catalog: &mut Catalog) {
    catalog.table::<Spacecraft>("spacecraft");
    catalog.table::<BTreeMap<String, DataSheet>>(DATA_SHEETS);
    catalog.table::<OrbitTable>("orbit");
    catalog.table::<EnvironmentTable>("environment");
    catalog.table::<Sites>(site::SITES);
}
