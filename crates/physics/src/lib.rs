//! The simulated spacecraft of Polhode: dynamics, actuators, sensors and environment.

pub mod environment;
