use polhode_interfaces::PerBody;
use polhode_interfaces::messages::{JointRateCommand, JointTorqueCommand, ReleaseCommand};
use polhode_node::units::{NonNegative, Rate, Seconds, Torque};
use polhode_node::{Refusal, Setup, require};
use polhode_vehicle::{Spacecraft, one_of};
use schemars::JsonSchema;
use serde::Deserialize;

use super::{Play, Steps, alone, each, script};

/// Commands the appendages' joints in open loop. All rows give the same one of the three keys.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// In order of time. Each row is held until the next.
    steps: Vec<Step>,
}

#[derive(Deserialize, JsonSchema)]
#[schemars(inline)]
struct Step {
    /// When it begins.
    at: NonNegative<Seconds>,
    /// The motor's torque on each appendage. One with a stepper ignores it.
    torque: Option<Vec<Torque>>,
    /// The rate of each appendage. One without a stepper ignores it.
    rate: Option<Vec<Rate>>,
    /// The stowed appendages, from 1, that are freed.
    release: Option<Vec<usize>>,
}

impl Steps for Settings {
    const KIND: &'static str = "joint-script";

    fn rows(&self, setup: &mut Setup<'_>) -> Result<Box<dyn Play>, Refusal> {
        let all = setup.required_table::<Spacecraft>("spacecraft")?.appendages;
        let count = all.len();
        require(count > 0, "", "the spacecraft has no appendages; add [[spacecraft.appendages]]")?;
        match self.steps.first() {
            Some(Step { release: Some(_), .. }) => {
                script(&self.steps, "actuators/releases", setup, |step| {
                    alone("release", step.torque.is_some() || step.rate.is_some())?;
                    let mut release = PerBody::from_fn(count, |_| false);
                    for &number in step.release.iter().flatten() {
                        one_of("release", Some(number), count, "appendages")?;
                        let problem = format!("appendage {number} is not `stowed`; remove it");
                        require(all[number - 1].stowed, "release", &problem)?;
                        release[number - 1] = true;
                    }
                    Ok((step.at, ReleaseCommand { release }))
                })
            }
            Some(Step { rate: Some(_), .. }) => {
                script(&self.steps, "actuators/joint-rates", setup, |step| {
                    alone("rate", step.torque.is_some() || step.release.is_some())?;
                    Ok((step.at, JointRateCommand { rate: each("rate", &step.rate, count)? }))
                })
            }
            _ => script(&self.steps, "actuators/joints", setup, |step| {
                alone("torque", step.rate.is_some() || step.release.is_some())?;
                Ok((step.at, JointTorqueCommand { torque: each("torque", &step.torque, count)? }))
            }),
        }
    }
}
