use polhode_gnc::estimation::pass_through;
use polhode_interfaces::Time;
use polhode_interfaces::messages::{AttitudeEstimate, GyroSample, StarTrackerSample};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events;
use crate::health::DeviceStates;
use crate::outage::Outage;

/// Takes a gyro and a star tracker at their word, for studies without noise. While either is stale,
/// marked bad or not finite, it gives no estimate.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {}

pub struct PassThrough {
    gyro: Input<GyroSample>,
    star_tracker: Input<StarTrackerSample>,
    estimate: Output<AttitudeEstimate>,
    states: DeviceStates,
    outage: Outage,
}

impl PassThrough {
    #[inline(never)]
    fn has_bad_sensor(&self) -> bool {
        self.gyro.sources().iter().any(|it| self.states.is_bad(it.device()))
            || self.star_tracker.sources().iter().any(|it| self.states.is_bad(it.device()))
    }
}

impl Node for PassThrough {
    const KIND: &str = "pass-through";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self {
            gyro: setup.input("gyro"),
            star_tracker: setup.input("star_tracker"),
            estimate: setup.output("estimate", "nav/attitude"),
            states: DeviceStates::new(setup),
            outage: Outage::new(
                setup,
                &events::NO_ESTIMATE,
                "a sensor is silent, bad or not finite",
            ),
        })
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if !(self.states.is_wired() && self.has_bad_sensor())
            && let Some(gyro) = self.gyro.current()
            && let Some(tracker) = self.star_tracker.current()
            && let Some(estimate) = pass_through(&gyro, &tracker, now)
        {
            self.estimate.put(estimate);
            self.outage.update(false);
        } else {
            self.outage.update(true);
        }
        Ok(())
    }
}
