use polhode_interfaces::messages::TargetCommand;
use polhode_interfaces::{Inertial, Rotation, Target, Time};
use polhode_node::{Input, Port, Setup, Source};

use crate::events::{TargetCommanded, TargetRefused};

/// The targets that people ask for while a stack runs.
pub(super) struct Commands {
    input: Input<TargetCommand>,
    commanded: TargetCommanded,
    refused: TargetRefused,
}

impl Commands {
    pub fn new(setup: &mut Setup<'_>) -> Self {
        Self {
            input: setup.input(Port::new("commands").optional().many().delayed()),
            commanded: TargetCommanded::declare(setup),
            refused: TargetRefused::declare(setup),
        }
    }

    /// The attitude that has just been commanded, if any, and when. Call it once in a step.
    #[inline]
    pub fn take(&self) -> Option<(Time, Rotation<Target, Inertial>)> {
        if self.input.sources().is_empty() { None } else { self.take_newest() }
    }

    #[inline(never)]
    fn take_newest(&self) -> Option<(Time, Rotation<Target, Inertial>)> {
        let commands = self.input.sources().iter().filter_map(Source::fresh);
        let command = commands.max_by_key(|command| command.stamp)?;
        let Some(attitude) = Rotation::normalized(command.attitude.to_array()) else {
            self.refused.report();
            return None;
        };
        let [roll, pitch, yaw] = attitude.euler();
        self.commanded.report(roll, pitch, yaw);
        Some((command.stamp, attitude))
    }
}
