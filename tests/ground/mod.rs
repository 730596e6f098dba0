//! The ground gateway, its dictionaries, and attitude files.

mod abuse;
mod aem;
pub mod bench;
mod disk;
mod operations;
mod peers;
mod restarts;
mod services;
mod settings;
mod thrusters;
