//! What operators have put in place of the rows of `pointing`.

use core::f64::consts::FRAC_PI_2;

use polhode_gnc::environment::Site;
use polhode_gnc::guidance::{Goal, Heading};
use polhode_interfaces::messages::{CommandedGoal, GoalCommand};
use polhode_interfaces::{Inertial, Rotation, Target, Vector};
use polhode_node::{Input, Keeper, Port, Setup, Source};
use serde::{Deserialize, Serialize};

use super::commands::Commands;
use super::settings::{ECLIPTIC_POLE, usual_second_axis};
use crate::events::{GoalCommanded, GoalRefused};
use crate::receipt::Receipt;

#[derive(Clone, Copy, Serialize, Deserialize)]
enum Command {
    Attitude(Rotation<Target, Inertial>),
    Goal(GoalCommand),
}

pub(super) struct Commanded {
    command: Option<Command>,
    attitudes: Commands,
    goals: Input<GoalCommand>,
    receipt: Receipt,
    commanded: GoalCommanded,
    refused: GoalRefused,
}

impl Commanded {
    pub fn new(setup: &mut Setup<'_>) -> Self {
        Self {
            command: None,
            attitudes: Commands::new(setup),
            goals: setup.input(Port::new("goals").optional().many().delayed()),
            receipt: Receipt::new(setup, "commands/receipts/guidance/{node}"),
            commanded: GoalCommanded::declare(setup),
            refused: GoalRefused::declare(setup),
        }
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep("commanded", &mut self.command);
        self.receipt.keep(keeper);
    }

    pub fn clear(&mut self) {
        self.command = None;
        self.receipt.end();
    }

    /// Takes any new command, and gives the goal in force. Call it once in a step.
    pub fn step(&mut self, has_orbit: bool) -> Option<Goal> {
        if let Some((sent, attitude)) = self.attitudes.take() {
            self.command = Some(Command::Attitude(attitude));
            self.receipt.note(sent, true);
        }
        let goals = self.goals.sources().iter().filter_map(Source::fresh);
        if let Some(new) = goals.max_by_key(|goal| goal.stamp) {
            let is_possible = new.toward == CommandedGoal::Planned
                || (goal(&new).is_some() && (has_orbit || new.toward == CommandedGoal::Sun));
            if is_possible {
                self.command = Some(Command::Goal(*new));
                self.commanded.report(&new.toward);
            } else {
                self.refused.report();
            }
            self.receipt.note(new.stamp, is_possible);
        }
        self.receipt.publish();
        match self.command.as_ref()? {
            Command::Attitude(attitude) => Some(Goal::Inertial(*attitude)),
            Command::Goal(command) => goal(command),
        }
    }
}

/// The turn about the axis is fixed as for a row that leaves it out.
fn goal(command: &GoalCommand) -> Option<Goal> {
    let GoalCommand { toward, axis, latitude, longitude, height } = *command;
    let is_place = latitude.abs() <= FRAC_PI_2 && (longitude + height).is_finite();
    let (heading, second) = match toward {
        CommandedGoal::Sun => (Heading::Sun, Heading::Fixed(Vector::from_array(ECLIPTIC_POLE))),
        CommandedGoal::Nadir => (Heading::Nadir, Heading::Velocity),
        CommandedGoal::Site if is_place => {
            (Heading::Site(Site::new(latitude, longitude, height)), Heading::Velocity)
        }
        _ => return None,
    };
    let axis = Vector::from_array(axis.to_array()).unit()?;
    Some(Goal::Aligned([(axis, heading), (usual_second_axis(axis), second)]))
}
