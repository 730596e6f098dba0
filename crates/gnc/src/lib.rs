//! Attitude estimation, guidance, control and allocation, without std or an allocator.
#![no_std]
#![cfg_attr(
    not(test),
    deny(
        clippy::expect_used,
        clippy::indexing_slicing,
        clippy::missing_panics_doc,
        clippy::panic,
        clippy::panic_in_result_fn,
        clippy::string_slice,
        clippy::todo,
        clippy::unimplemented,
        clippy::unreachable,
        clippy::unwrap_used
    )
)]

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
