use polhode_gnc::momentum_bias::PitchHold;
use polhode_interfaces::messages::OrbitAttitude;
use polhode_interfaces::{Time, Vector};
use polhode_node::units::{Damping, Direction, NonNegative, Stiffness};
use polhode_node::{Failure, Input, Node, Refusal, Role, Setup, Tuner};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Request, across, bias_axis};

/// Turns the body about the bias axis until it faces the Earth, by a PD law on the pitch θ and its
/// rate against the orbit frame: −Kθ·θ − Kd·ω. It works from any pitch.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The bias axis, in body axes. The default is the axis of the only wheel.
    axis: Option<Direction>,
    /// The body axis that is to face the Earth. The default is z.
    nadir_axis: Option<Direction>,
    /// Kθ.
    pitch_gain: NonNegative<Stiffness>,
    /// Kd.
    rate_gain: NonNegative<Damping>,
}

pub struct PitchHoldNode {
    law: PitchHold,
    attitude: Input<OrbitAttitude>,
    request: Request,
}

impl Node for PitchHoldNode {
    const KIND: &str = "pitch-hold";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let axis = bias_axis(settings.axis, setup)?;
        let nadir_axis = settings.nadir_axis.map_or(Vector::new(0.0, 0.0, 1.0), Direction::vector);
        let law = PitchHold {
            axis,
            nadir_axis: across(axis, nadir_axis, "nadir_axis")?,
            pitch_gain: settings.pitch_gain.si(),
            rate_gain: settings.rate_gain.si(),
        };
        Ok(Self { law, attitude: setup.input("attitude"), request: Request::new(setup) })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("pitch_gain", "N·m/rad", &mut self.law.pitch_gain);
        tuner.gain("rate_gain", "N·m·s/rad", &mut self.law.rate_gain);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.request.put(self.attitude.current().map(|state| self.law.torque(&state)));
        Ok(())
    }
}
