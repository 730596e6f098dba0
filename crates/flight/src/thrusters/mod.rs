//! Nodes that fly on thrusters.

mod allocator;
mod burn;
mod modulator;
mod monitor;
#[cfg(test)]
mod tests;
mod unloader;

use alloc::vec::Vec;

pub use allocator::ThrusterAllocator;
pub use burn::Burn;
pub use modulator::Modulator;
pub use monitor::ThrusterMonitor;
use polhode_gnc::thrusters::Jet;
use polhode_node::{Refusal, Setup, require};
use polhode_vehicle::Spacecraft;
pub use unloader::Unloader;

/// The spacecraft as the node believes it, if that has thrusters.
fn spacecraft(setup: &Setup<'_>) -> Result<Spacecraft, Refusal> {
    let spacecraft = Spacecraft::read(setup)?;
    let problem = "the spacecraft has no thrusters; add [[spacecraft.thrusters]]";
    require(!spacecraft.thrusters.is_empty(), "", problem).map(|()| spacecraft)
}

/// What each thruster is meant to give.
fn jets(spacecraft: &Spacecraft) -> Vec<Jet> {
    let centre = spacecraft.centre_of_mass();
    let jet = |it: &polhode_vehicle::Thruster| {
        let force = it.direction() * it.thrust.si();
        Jet { torque: (it.position() - centre).cross(force), force }
    };
    spacecraft.thrusters.iter().map(jet).collect()
}
