//! Margins, gains and actuator envelopes.

pub mod cascade;
mod cmg_reach;
mod control_loop;
pub mod envelope;
pub mod margins;
pub mod tune;
