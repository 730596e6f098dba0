use alloc::vec::Vec;

use polhode_gnc::guidance::{TimedTarget, target_at};
use polhode_interfaces::Time;
use polhode_interfaces::messages::AttitudeTarget;
use polhode_node::units::{Attitude, NonNegative, Seconds};
use polhode_node::{Failure, Keeper, Node, Output, Refusal, Role, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::commands::Commands;

/// Points at each of a list of inertial attitudes in turn. Before the first there is no target.
/// A commanded target holds until the next of the list.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// In order of time. Each holds until the next.
    targets: Vec<Row>,
}

/// One target.
#[derive(Deserialize, JsonSchema)]
struct Row {
    /// When it takes over.
    #[serde(default)]
    at: NonNegative<Seconds>,
    /// Target to inertial.
    attitude: Attitude,
}

pub struct TimedTargets {
    targets: Vec<TimedTarget>,
    commanded: Option<TimedTarget>,
    commands: Commands,
    target: Output<AttitudeTarget>,
}

impl Node for TimedTargets {
    const KIND: &str = "timed-targets";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let target =
            |row: &Row| TimedTarget { at: row.at.time(), attitude: row.attitude.rotation() };
        let targets: Vec<_> = settings.targets.iter().map(target).collect();
        if targets.is_empty() {
            let cure = "the list is empty; add a target such as { attitude = [1, 0, 0, 0] }";
            return Err(Refusal::new("targets", cure));
        }
        let mut pairs = targets.array_windows().enumerate();
        if let Some((index, [before, _])) = pairs.find(|(_, [a, b])| b.at <= a.at) {
            let cure = format!("give a time after {}, that of the target before", before.at);
            return Err(Refusal::new(format!("targets.{}.at", index + 2), cure));
        }
        Ok(Self {
            targets,
            commanded: None,
            commands: Commands::new(setup),
            target: setup.output("target", "guidance/target"),
        })
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        let mut commanded = self.commanded.map(|target| (target.at, target.attitude));
        keeper.keep("commanded", &mut commanded);
        self.commanded = commanded.map(|(at, attitude)| TimedTarget { at, attitude });
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if let Some((_, attitude)) = self.commands.take() {
            self.commanded = Some(TimedTarget { at: now, attitude });
        }
        let is_overtaken = |commanded: &mut TimedTarget| {
            self.targets.iter().any(|timed| commanded.at < timed.at && timed.at <= now)
        };
        self.commanded.take_if(is_overtaken);
        let targets = self.commanded.as_ref().map_or(&self.targets[..], core::slice::from_ref);
        if let Some(target) = target_at(targets, now) {
            self.target.put(target);
        }
        Ok(())
    }
}
