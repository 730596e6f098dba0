//! The ports that every attitude controller has.

use nalgebra::Matrix3;
use polhode_gnc::control::Tracking;
use polhode_interfaces::messages::{
    AllocatorStatus, AttitudeEstimate, AttitudeTarget, TorqueRequest,
};
use polhode_interfaces::{Body, Vector};
use polhode_node::{Input, Keeper, Output, Port, Refusal, Setup};
use polhode_vehicle::Spacecraft;

use super::fallback::{Fallback, FallbackSettings};
use crate::events;
use crate::outage::Outage;
use crate::stored_momentum::StoredMomentum;

/// The text of a controller's event `idle`.
pub const IDLE: &str = "the estimate or the target is stale or not finite; asking for no torque";

/// An estimate and a target in, a torque out.
pub struct ControllerPorts {
    /// The spacecraft's, as this node believes it.
    pub inertia: Matrix3<f64>,
    estimate: Input<AttitudeEstimate>,
    target: Input<AttitudeTarget>,
    stored: StoredMomentum,
    torque: Output<TorqueRequest>,
    outage: Outage,
    fallback: Fallback,
}

impl ControllerPorts {
    pub fn new(fallback: &FallbackSettings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft: Spacecraft = setup.required_table("spacecraft")?;
        Ok(Self {
            inertia: spacecraft.inertia(),
            estimate: setup.input("estimate"),
            target: setup.input("target"),
            stored: StoredMomentum::optional(setup)?,
            torque: setup.output("torque", "control/torque"),
            outage: Outage::new(setup, &events::IDLE, IDLE),
            fallback: Fallback::new(fallback, spacecraft.inertia(), setup)?,
        })
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.fallback.keep(keeper);
    }

    /// Publishes the torque that `law` gives for the tracking error and the stored momentum.
    /// Without a usable estimate and target, `law` is not called and the fallback gives the torque.
    /// Tells whether the torque was the law's.
    #[inline(always)]
    pub fn step(&mut self, law: impl FnOnce(&Tracking, Vector<Body>) -> Vector<Body>) -> bool {
        let stored = self.stored.current().unwrap_or_default();
        if let Some(estimate) = self.estimate.current()
            && let Some(target) = self.target.current()
            && let Some(tracking) = Tracking::new(&estimate, &target)
            && let torque = law(&tracking, stored)
            && torque.is_finite()
        {
            self.torque.put(TorqueRequest { torque });
            self.outage.update(false);
            self.fallback.end();
            true
        } else {
            self.outage.update(true);
            self.torque.put(TorqueRequest { torque: self.fallback.torque(&self.estimate, stored) });
            false
        }
    }
}

/// The allocator's report on the last request, if `wanted` and the stack has one.
pub fn allocator_input(setup: &mut Setup<'_>, wanted: bool) -> Option<Input<AllocatorStatus>> {
    wanted.then(|| setup.input(Port::new("allocator").delayed().optional()))
}
