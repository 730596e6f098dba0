use alloc::vec::Vec;

use polhode_gnc::thrusters::PulseModulator;
use polhode_interfaces::Time;
use polhode_interfaces::messages::{ThrusterCommand, ThrusterDuty};
use polhode_node::{Failure, Input, Keeper, Node, Output, Refusal, Role, Setup, require};
use schemars::JsonSchema;
use serde::Deserialize;

/// Makes each thruster's duty into one pulse in each of its periods. What is shorter than the
/// thruster's `min_on_time` is saved up for a later pulse. With stale duties it fires none.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {}

pub struct Modulator {
    each: Vec<PulseModulator>,
    period: f64,
    duty: Input<ThrusterDuty>,
    command: Output<ThrusterCommand>,
}

impl Node for Modulator {
    const KIND: &str = "pulse-modulator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(_: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let (thrusters, period) = (super::spacecraft(setup)?.thrusters, setup.period());
        let longest = thrusters.iter().map(|it| it.min_on_time.time()).max().unwrap_or_default();
        let problem = format!("a thruster's `min_on_time` is {longest}; write at least that");
        require(longest <= period, "period", &problem)?;
        let each = thrusters.iter().map(|it| it.min_on_time.si());
        Ok(Self {
            each: each.map(|min_on_time| PulseModulator { min_on_time, remainder: 0.0 }).collect(),
            period: period.seconds(),
            duty: setup.input("duty"),
            command: setup.output("command", "actuators/thrusters"),
        })
    }

    fn resume(&mut self) {
        self.each.iter_mut().for_each(|it| it.remainder = 0.0);
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.each.iter_mut().for_each(|it| keeper.keep_working(&mut it.remainder));
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        let request = self.duty.current();
        let duties =
            request.as_ref().map_or(&[][..], |it| &it.duty).iter().chain([0.0].iter().cycle());
        let on_times =
            self.each.iter_mut().zip(duties).map(|(it, &duty)| it.on_time(duty, self.period));
        let on_time = on_times.collect();
        self.command.put_with(|command| command.on_time = on_time);
        Ok(())
    }
}
