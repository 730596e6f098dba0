use polhode_gnc::environment::{EarthRotation, OrbitState};
use polhode_gnc::estimation::orbit_attitude;
use polhode_interfaces::Time;
use polhode_interfaces::messages::{AttitudeEstimate, GnssFix, OrbitAttitude};
use polhode_node::units::{NonNegative, Seconds};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

/// Restates the estimated attitude and rate against the orbit frame, which it takes from the last
/// good GNSS fix. It publishes nothing without a new, valid estimate.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// How long it goes on without a fix, turning the frame at the last orbit rate.
    max_fix_age: NonNegative<Seconds>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { max_fix_age: NonNegative(Seconds(300.0)) }
    }
}

pub struct OrbitAttitudeNode {
    max_fix_age: Time,
    earth: EarthRotation,
    orbit: Option<(Time, OrbitState)>,
    estimate: Input<AttitudeEstimate>,
    fix: Input<GnssFix>,
    output: Output<OrbitAttitude>,
}

impl Node for OrbitAttitudeNode {
    const KIND: &str = "orbit-attitude";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self {
            max_fix_age: settings.max_fix_age.time(),
            earth: EarthRotation::new(setup.run().epoch),
            orbit: None,
            estimate: setup.input("estimate"),
            fix: setup.input("fix"),
            output: setup.output("attitude", "nav/orbit-attitude"),
        })
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.orbit);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if let Some(fix) = self.fix.fresh()
            && fix.sampled <= now
            && fix.position.cross(fix.velocity).is_finite()
            && fix.position.unit().is_some()
        {
            let orbit = self.earth.inertial(fix.sampled, [fix.position, fix.velocity]);
            self.orbit = Some((fix.sampled, orbit));
        }
        if let (Some(estimate), Some((sampled, orbit))) = (self.estimate.fresh(), &self.orbit)
            && now - *sampled <= self.max_fix_age
            && let Some(state) =
                orbit_attitude(estimate.attitude, estimate.rate, orbit, estimate.stamp - *sampled)
        {
            self.output.put(state);
        }
        Ok(())
    }
}
