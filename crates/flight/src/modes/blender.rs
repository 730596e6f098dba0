use polhode_gnc::modes::Blend;
use polhode_interfaces::Time;
use polhode_interfaces::messages::{Mode, TorqueRequest};
use polhode_node::units::{Positive, Seconds};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

/// Stands between the controllers of several modes and their allocator. When the mode changes, the
/// torque goes on from where it was, and the step between the two laws fades away. While the
/// request is stale, nothing is published.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// How long the step takes to fade.
    time: Positive<Seconds>,
}

pub struct TorqueBlender {
    blend: Blend,
    /// When the mode of the last request began.
    since: Time,
    mode: Input<Mode>,
    request: Input<TorqueRequest>,
    output: Output<TorqueRequest>,
}

impl Node for TorqueBlender {
    const KIND: &str = "torque-blender";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        Ok(Self {
            blend: Blend::new(settings.time.time()),
            since: Time::ZERO,
            mode: setup.input("mode"),
            request: setup.input("request"),
            output: setup.output("request", "control/blended-torque"),
        })
    }

    fn resume(&mut self) {
        self.blend.rest();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.blend);
        keeper.keep_working(&mut self.since);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let Some(request) = self.request.current() else {
            self.blend.rest();
            return Ok(());
        };
        // A slow controller's first request may come some periods after its mode began.
        let began =
            self.mode.latest().map(|mode| mode.since).filter(|&since| since <= request.stamp);
        let switched =
            began.is_some_and(|since| since != core::mem::replace(&mut self.since, since));
        self.output
            .put(TorqueRequest { torque: self.blend.command(now, request.torque, switched) });
        Ok(())
    }
}
