//! The messages that Polhode nodes exchange, and the frame-checked geometry inside them.
//!
//! Each message is defined once, by a file in `messages/`. Its Rust type is generated from that.
#![no_std]

#[cfg(feature = "schema")]
extern crate alloc;

mod columns;
mod epoch;
#[cfg(feature = "generator")]
pub mod generator;
mod geometry;
mod list;
mod name;
#[cfg(feature = "schema")]
pub mod schema;
mod time;
mod versions;

pub use columns::Columns;
pub use epoch::Epoch;
pub use geometry::{Body, EarthFixed, Frame, Inertial, Orbit, Rotation, Target, Vector};
pub use list::List;
pub use name::Name;
pub use time::Time;
pub use versions::NewVersion;

/// The most wheels, gimbals or coils that one spacecraft can have, of each.
pub const MAX_DEVICES: usize = 8;

/// One value for each device of a kind.
pub type PerDevice<T = f64> = List<T, MAX_DEVICES>;

/// The most thrusters.
pub const MAX_THRUSTERS: usize = 32;

/// One value for each thruster.
pub type PerThruster<T = f64> = List<T, MAX_THRUSTERS>;

/// The most appendages, slosh masses or tanks, of each.
pub const MAX_BODIES: usize = 16;

/// One value for each appendage, slosh mass or tank.
pub type PerBody<T = f64> = List<T, MAX_BODIES>;

/// What travels on a topic.
pub trait Message:
    Copy + Default + Columns + serde::Serialize + serde::de::DeserializeOwned + 'static
{
    /// The layout, units and frames, as the JSON form of `schema::Schema`.
    const SCHEMA: &'static str;
}

/// Work on a type of message that is known only by its name.
pub trait Visitor {
    /// Called for each type.
    fn visit<M: Message>(&mut self, name: &'static str);
}

/// The message types.
pub mod messages {
    use crate as interfaces;

    include!(concat!(env!("OUT_DIR"), "/messages.rs"));
}
