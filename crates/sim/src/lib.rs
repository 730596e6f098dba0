//! The simulator's nodes: the plant, sensor models, faults, scripts and derived signals.

mod analysis;
mod events;
mod faults;
mod plant;
mod power;
mod scripts;
mod sensors;

pub use plant::{AddDisturbance, Disturbance, State};
use polhode_node::Catalog;
use polhode_node::host::CatalogExt;
pub use polhode_physics::sensors::Noise;
use polhode_vehicle::ElementSetReader;
use scripts::Script;
pub use sensors::{Reading, Sensor};

/// Adds every kind, one line each.
pub fn register(catalog: &mut Catalog) {
    catalog.events(events::EVENTS);
    catalog.table::<Vec<faults::Fault>>("faults");
    catalog.extend(ElementSetReader(plant::environment::read_element_set));

    // The simulated spacecraft
    catalog.node::<plant::Plant>();
    catalog.node::<power::Power>();
    catalog.implied_by::<faults::Injector>("faults");
    catalog.implied_by_message::<polhode_interfaces::messages::FaultCommand>("faults");
    catalog.node::<Script<scripts::wheel::Settings>>();
    catalog.node::<Script<scripts::gimbal::Settings>>();
    catalog.node::<Script<scripts::coil::Settings>>();
    catalog.node::<Script<scripts::thruster::Settings>>();
    catalog.node::<Script<scripts::joint::Settings>>();
    catalog.node::<Script<scripts::request::Settings<true>>>();
    catalog.node::<Script<scripts::request::Settings<false>>>();

    // Sensors
    catalog.node::<sensors::Gyro>();
    catalog.node::<sensors::StarTracker>();
    catalog.node::<sensors::SunSensor>();
    catalog.node::<sensors::CoarseSunSensors>();
    catalog.node::<sensors::Magnetometer>();
    catalog.node::<sensors::Gnss>();
    catalog.node::<sensors::Tachometers>();
    catalog.node::<sensors::GimbalEncoders>();
    catalog.node::<sensors::JointEncoders>();
    catalog.node::<sensors::Accelerometer>();
    catalog.node::<sensors::EarthSensor>();
    catalog.node::<sensors::BatteryGauge>();

    // Analysis
    catalog.node::<analysis::PointingErrorNode>();
    catalog.node::<analysis::EstimationErrorNode>();
    catalog.node::<analysis::OrbitPointingNode>();
    catalog.node::<analysis::SightLineNode>();
}
