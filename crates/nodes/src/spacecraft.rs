//! The `[spacecraft]` table: the plant's truth, and the flight nodes' default belief.

use polhode_runtime::units::{Attitude, Rate};
use schemars::JsonSchema;
use serde::Deserialize;

/// The hardware and its initial state.
#[derive(Deserialize, JsonSchema)]
#[allow(dead_code)]
pub struct Spacecraft {
    /// Body to inertial, at t = 0.
    #[serde(default)]
    pub attitude: Attitude,
    /// Body rate at t = 0.
    #[serde(default)]
    pub rate: [Rate; 3],
}
