//! Attitude estimation, guidance, control and allocation, without std or an allocator.
#![no_std]

pub mod allocation;
mod angle;
pub mod cascade;
pub mod control;
pub mod environment;
pub mod estimation;
pub mod guidance;
pub mod health;
pub mod magnetic;
pub mod modes;
pub mod momentum_bias;
pub mod thrusters;
