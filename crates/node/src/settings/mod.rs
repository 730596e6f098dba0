//! Launch files as data that remembers where each value was written.
//!
//! This serves Polhode's other crates, and may change in a later release.

mod data_sheets;
mod document;
mod packed;
mod reader;
#[cfg_attr(all(feature = "lean", not(feature = "std")), path = "lean_refusal.rs")]
mod refusal;
#[cfg(feature = "std")]
mod text;
mod value;

pub use data_sheets::DATA_SHEETS;
pub use document::{Document, MAX_FILES};
pub use packed::{pack, unpack};
pub use reader::{OtherKeys, read};
pub use refusal::{Refusal, nearest, require, suggest};
#[cfg(feature = "std")]
pub use text::read_text;
pub use value::{Data, Value};
