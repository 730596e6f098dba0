//! The ground gateway, its dictionaries, and attitude files.

mod abuse;
mod aem;
mod bench;
mod peers;
mod services;
mod settings;
