use polhode_gnc::momentum_bias::SignLaw;
use polhode_interfaces::Time;
use polhode_interfaces::messages::FieldEstimate;
use polhode_node::units::{Direction, Positive, Torque};
use polhode_node::{Failure, Input, Node, Refusal, Role, Setup, Tuner};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Request, bias_axis};

/// Takes the spin about an axis a into the wheels, with a magnetometer alone. The torque on the body
/// is −Kw·sgn(a·(Ḃ × B))·a.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// a, in body axes. The default is the axis of the only wheel.
    axis: Option<Direction>,
    /// Kw.
    torque: Positive<Torque>,
}

pub struct SignLawNode {
    law: SignLaw,
    field: Input<FieldEstimate>,
    request: Request,
}

impl Node for SignLawNode {
    const KIND: &str = "wheel-detumble";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let law = SignLaw { axis: bias_axis(settings.axis, setup)?, torque: settings.torque.si() };
        Ok(Self { law, field: setup.input("field"), request: Request::new(setup) })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("torque", "N·m", &mut self.law.torque);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        // The sign would hide a NaN.
        let field = self.field.current().filter(|b| (b.field + b.field_rate).is_finite());
        self.request.put(field.map(|field| self.law.torque(field.field, field.field_rate)));
        Ok(())
    }
}
