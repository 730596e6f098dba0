//! The battery, and what drains it.

use alloc::string::String;
use alloc::vec::Vec;

use polhode_node::units::{NonNegative, Positive, Power, Quantity, Ratio};
use polhode_node::{Refusal, quantity, require};
use schemars::JsonSchema;
use serde::Deserialize;

quantity! {
    /// An energy.
    pub Energy = "J";
}

/// A store of energy.
#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[schemars(inline)]
pub struct Battery {
    /// When full, as in "80 Wh".
    pub capacity: Positive<Energy>,
    /// The share of that which it holds at t = 0. By default it is full.
    charge: Option<NonNegative<Ratio>>,
    /// The share of the power put in that it stores. By default all.
    efficiency: Option<Positive<Ratio>>,
    /// The most power that may be put in.
    pub max_charge_power: Option<Positive<Power>>,
}

impl Battery {
    /// From 0 to 1.
    pub fn charge(&self) -> f64 {
        self.charge.map_or(1.0, Quantity::value)
    }

    /// From 0 to 1.
    pub fn efficiency(&self) -> f64 {
        self.efficiency.map_or(1.0, Quantity::value)
    }

    pub(crate) fn check(&self) -> Result<(), Refusal> {
        let problem = "a bare number is a share; write at most 1, or add %";
        require(self.charge() <= 1.0, "charge", problem)?;
        require(self.efficiency() <= 1.0, "efficiency", problem)
    }
}

/// A device that draws a steady power.
#[derive(Clone, Deserialize, JsonSchema)]
pub struct PowerLoad {
    /// What it is. If that is a node which has `modes`, it draws only in those.
    pub name: Option<String>,
    /// While it is on.
    pub power: NonNegative<Power>,
    /// The modes in which it is on. By default all.
    pub modes: Option<Vec<String>>,
}
