//! Attitude estimation, guidance, control and allocation, without std or an allocator.
#![no_std]

pub mod allocation;
pub mod control;
pub mod environment;
pub mod estimation;
pub mod guidance;
