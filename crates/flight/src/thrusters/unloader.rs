use polhode_gnc::thrusters::Unloading;
use polhode_interfaces::messages::TorqueRequest;
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::units::{Momentum, Positive, Torque, vector};
use polhode_node::{Failure, Keeper, Node, Output, Refusal, Role, Setup, Tuner, require};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events::{UnloadingEnded, UnloadingStarted};
use crate::stored_momentum::StoredMomentum;

/// Unloads the wheels by thrusters, while a controller holds the attitude with the wheels. Wire a
/// `thruster-allocator` to its request. With stale tachometers it asks for no torque.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// It begins when the wheels' momentum is this far from `momentum`.
    start: Positive<Momentum>,
    /// It ends when that is this near.
    stop: Positive<Momentum>,
    /// The mean torque. Keep it well within what the wheels can give.
    torque: Positive<Torque>,
    /// What the wheels should hold, in body axes. The default is zero.
    #[serde(default)]
    momentum: [Momentum; 3],
}

pub struct Unloader {
    law: Unloading,
    momentum: Vector<Body>,
    stored: StoredMomentum,
    request: Output<TorqueRequest>,
    started: UnloadingStarted,
    ended: UnloadingEnded,
}

impl Node for Unloader {
    const KIND: &str = "thruster-unloader";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (start, stop) = (settings.start.si(), settings.stop.si());
        require(stop < start, "stop", "must be less than `start`")?;
        Ok(Self {
            law: Unloading { torque: settings.torque.si(), start, stop, is_active: false },
            momentum: vector(settings.momentum),
            stored: StoredMomentum::required(setup)?,
            request: setup.output("torque", "control/thruster-torque"),
            started: UnloadingStarted::declare(setup),
            ended: UnloadingEnded::declare(setup),
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.limit("start", "N·m·s", &mut self.law.start);
        tuner.limit("stop", "N·m·s", &mut self.law.stop);
        tuner.limit("torque", "N·m", &mut self.law.torque);
    }

    fn resume(&mut self) {
        self.law.is_active = false;
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.law.is_active);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let (was_active, mut torque) = (self.law.is_active, Vector::ZERO);
        if let Some(excess) = self.stored.current().map(|stored| stored - self.momentum) {
            torque = self.law.torque(excess);
            match (was_active, self.law.is_active) {
                (false, true) => self.started.report(excess.norm()),
                (true, false) => self.ended.report(),
                _ => {}
            }
        }
        self.request.put(TorqueRequest { torque });
        Ok(())
    }
}
