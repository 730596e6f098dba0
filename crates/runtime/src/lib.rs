//! The node API, settings, schedule and executors of Polhode.
//!
//! A [`Node`] declares its ports on a [`Setup`] and is stepped at its period. A [`Graph`] is the
//! nodes of one launch file, wired and put in order. Nothing here knows what a spacecraft is.
//!
//! ```
//! use polhode_interfaces::Time;
//! use polhode_interfaces::messages::{GyroSample, TorqueRequest};
//! use polhode_runtime::units::{Damping, Positive};
//! use polhode_runtime::{Failure, Input, Node, Output, Refusal, Role, Setup};
//!
//! /// Damps the body rate. With no current gyro sample it asks for nothing.
//! #[derive(serde::Deserialize, schemars::JsonSchema)]
//! struct Settings {
//!     /// Torque for each unit of rate.
//!     gain: Positive<Damping>,
//! }
//!
//! struct RateDamper {
//!     gain: f64,
//!     gyro: Input<GyroSample>,
//!     torque: Output<TorqueRequest>,
//! }
//!
//! impl Node for RateDamper {
//!     const KIND: &str = "rate-damper";
//!     const ROLE: Role = Role::Flight;
//!     type Settings = Settings;
//!
//!     fn new(settings: Settings, setup: &mut Setup) -> Result<Self, Refusal> {
//!         Ok(Self {
//!             gain: settings.gain.si(),
//!             gyro: setup.input("gyro"),
//!             torque: setup.output("torque", "control/torque"),
//!         })
//!     }
//!
//!     fn step(&mut self, _now: Time) -> Result<(), Failure> {
//!         if let Some(gyro) = self.gyro.current() {
//!             self.torque.put(TorqueRequest { torque: -self.gain * gyro.rate });
//!         }
//!         Ok(())
//!     }
//! }
//! ```

#[doc(hidden)]
pub mod bus;
mod catalog;
mod events;
mod graph;
mod node;
mod observer;
mod parameters;
mod ports;
pub mod settings;
mod setup;
mod signal;
pub mod units;

pub use catalog::{Catalog, Kind, Table};
pub use events::{Event, Events, Level};
pub use graph::{Abort, Connection, Graph, NodeInfo, Outline, RunSettings, Topic};
#[doc(hidden)]
pub use graph::{Action, Departure, Program, Replay, Tamper};
pub use node::{Failure, Node, Role};
pub use observer::Observer;
pub use parameters::{Parameter, Tuner};
pub use ports::{Input, Output, Port, Probe, RawInputs, RawSource, Sample, Source};
pub use settings::{Document, Refusal};
pub use setup::Setup;
pub use signal::Signal;
#[doc(hidden)]
pub use {schemars, serde};
