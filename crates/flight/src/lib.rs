//! The flight nodes. Each is thin: it takes inputs, calls a law of `polhode-gnc`, and puts outputs.
//!
//! They need no operating system, allocate only before their first step, and cannot name the physics.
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

#[macro_use]
extern crate alloc;

mod allocation;
mod arrays;
mod condition;
mod control;
mod estimation;
mod events;
mod guidance;
mod health;
mod magnetic;
mod modes;
mod momentum_bias;
mod outage;
mod receipt;
mod stored_momentum;
#[cfg(test)]
mod testing;
mod thrusters;

use polhode_node::host::Registry;

/// Adds every kind, one line each.
pub fn register(catalog: &mut impl Registry) {
    catalog.events(events::EVENTS);
    events::OUTAGES.iter().for_each(|&kinds| _ = catalog.events(kinds));

    // Estimation
    catalog.node::<estimation::MekfNode>();
    catalog.node::<estimation::PassThrough>();
    catalog.node::<estimation::OrbitAttitudeNode>();
    catalog.node::<estimation::FieldEstimator>();
    catalog.node::<estimation::SunEstimator>();
    catalog.node::<estimation::RateEstimator>();
    catalog.node::<estimation::OrbitPropagator>();

    // Health
    catalog.node::<health::HealthMonitor>();
    catalog.node::<thrusters::ThrusterMonitor>();

    // Modes and guidance
    catalog.node::<guidance::TimedTargets>();
    catalog.node::<guidance::Pointing>();
    catalog.node::<modes::ModeManager>();
    catalog.node::<modes::TorqueBlender>();
    catalog.node::<thrusters::Burn>();
    catalog.node::<arrays::ArrayTracker>();

    // Control
    catalog.node::<control::MrpFeedback>();
    catalog.node::<control::QuaternionFeedback>();
    catalog.node::<control::SlidingModeNode>();
    catalog.node::<control::AdaptiveSlidingModeNode>();
    catalog.node::<control::EulerPdNode>();
    catalog.node::<control::WheelSpeedLoop>();
    catalog.node::<control::PitchFeedbackNode>();
    catalog.node::<control::PhasePlaneNode>();
    catalog.node::<thrusters::Unloader>();
    catalog.node::<magnetic::BDotNode>();
    catalog.node::<magnetic::SpinNode>();
    catalog.node::<magnetic::ChargeNode>();
    catalog.node::<magnetic::SteeringNode>();
    catalog.node::<magnetic::DumpNode>();
    catalog.node::<magnetic::SunSafeNode>();
    catalog.node::<momentum_bias::SignLawNode>();
    catalog.node::<momentum_bias::RampNode>();
    catalog.node::<momentum_bias::PitchHoldNode>();

    // Allocation
    catalog.node::<allocation::WheelAllocatorNode>();
    catalog.node::<allocation::CoilAllocatorNode>();
    catalog.node::<allocation::WheelSpeedAllocator>();
    catalog.node::<allocation::CmgSteering>();
    catalog.node::<thrusters::ThrusterAllocator>();
    catalog.node::<thrusters::Modulator>();
}
