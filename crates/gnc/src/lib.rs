//! Attitude estimation, guidance, control and allocation, without std or an allocator.
#![no_std]

pub mod environment;
