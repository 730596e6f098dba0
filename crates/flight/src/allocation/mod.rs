//! Nodes that share a torque request among actuators.

mod cmg_steering;
mod coils;
mod make_up;
#[cfg(test)]
mod tests;
mod wheel_speeds;
mod wheels;

use alloc::vec::Vec;

pub use cmg_steering::CmgSteering;
pub use coils::CoilAllocatorNode;
use polhode_gnc::allocation;
use polhode_interfaces::messages::AllocatorStatus;
use polhode_node::units::{NonNegative, Ratio};
use polhode_node::{Refusal, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::events::LostAxis;
pub use wheel_speeds::WheelSpeedAllocator;
pub use wheels::WheelAllocatorNode;

/// An axis is given up when the wheels' authority about it is under this share of the best axis's.
pub const MIN_AUTHORITY: f64 = 0.01;

/// Which commands to choose, where more than three wheels leave a choice.
#[derive(Clone, Copy, Default, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
enum Sharing {
    /// Those with the least sum of squares.
    #[default]
    PseudoInverse,
    /// Those whose largest is least.
    Minimax,
}

impl From<Sharing> for allocation::Sharing {
    fn from(sharing: Sharing) -> Self {
        match sharing {
            Sharing::PseudoInverse => Self::PseudoInverse,
            Sharing::Minimax => Self::Minimax,
        }
    }
}

/// Reports the axes that an allocator has lost, each time that there are more.
pub struct LostAxes {
    controlled: u32,
    lost: LostAxis,
}

impl LostAxes {
    pub fn new(setup: &Setup<'_>) -> Self {
        Self { controlled: 3, lost: LostAxis::declare(setup) }
    }

    #[inline]
    pub fn update(&mut self, status: &AllocatorStatus) {
        if status.controlled_axes < self.controlled {
            status.lost_axes.iter().for_each(|axis| self.lost.report(axis.x, axis.y, axis.z));
        }
        self.controlled = status.controlled_axes;
    }
}

/// The key `effectiveness`, for `count` of these `devices`. If it is left out, all are healthy.
fn effectiveness(
    given: Option<&[NonNegative<Ratio>]>,
    count: usize,
    devices: &str,
) -> Result<Vec<f64>, Refusal> {
    let shares = given.map_or(vec![1.0; count], |given| given.iter().map(|e| e.si()).collect());
    if shares.len() != count || shares.iter().any(|&share| share > 1.0) {
        let cure = format!("give one number from 0 to 1 for each of the {count} {devices}");
        return Err(Refusal::new("effectiveness", cure));
    }
    Ok(shares)
}
