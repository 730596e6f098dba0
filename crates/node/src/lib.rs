//! What a node's author needs.
//!
//! A [`Node`] declares its ports on a [`Setup`] and is stepped at its period. A [`Catalog`] lists the
//! kinds that launch files may name. A [`Harness`] steps one node in a test. Nothing here knows what a
//! spacecraft is, or needs an operating system.
//!
//! ```
//! use polhode_interfaces::Time;
//! use polhode_interfaces::messages::{GyroSample, TorqueRequest};
//! use polhode_node::units::{Damping, Positive};
//! use polhode_node::{Failure, Harness, Input, Node, Output, Refusal, Role, Setup};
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
//!
//! let mut damper = Harness::new::<RateDamper>("gain = 2", "")?;
//! let rate = polhode_interfaces::Vector::from_array([0.1, 0.0, 0.0]);
//! damper.put("gyro", GyroSample { rate, ..GyroSample::default() }).step()?;
//! assert_eq!(damper.get::<TorqueRequest>("torque").unwrap().torque.x, -0.2);
//! # Ok::<(), Failure>(())
//! ```
#![no_std]

#[macro_use]
extern crate alloc;
#[cfg(any(feature = "std", test))]
extern crate std;

mod catalog;
mod events;
mod harness;
pub mod host;
mod keeper;
mod node;
mod ports;
mod run;
pub mod settings;
mod setup;
mod tuner;
pub mod units;

pub use catalog::Catalog;
pub use events::Events;
pub use harness::Harness;
pub use keeper::Keeper;
pub use node::{Failure, Node, Role};
pub use ports::{Input, Output, Port, Probe, Sample, Source};
pub use run::RunSettings;
#[doc(inline)]
pub use settings::{Refusal, require};
pub use setup::Setup;
pub use tuner::Tuner;

use host::LEAN;
