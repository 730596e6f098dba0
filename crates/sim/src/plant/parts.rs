//! The plant's ports for thrusters and appendages.

use polhode_interfaces::Time;
use polhode_interfaces::messages::{
    Bodies, BranchCommand, JointRateCommand, JointTorqueCommand, ReleaseCommand, ThrusterCommand,
};
use polhode_node::{Input, Output, Port, Refusal, Setup};
use polhode_physics::dynamics::Spacecraft;

use super::channel::Channel;
use crate::events::TankEmpty;

pub(super) struct Parts {
    on_time: Channel<ThrusterCommand>,
    joint_torque: Channel<JointTorqueCommand>,
    joint_rate: Channel<JointRateCommand>,
    branches: Input<BranchCommand>,
    releases: Input<ReleaseCommand>,
    output: Output<Bodies>,
    /// For each tank, whether it is known to be empty.
    empty: Vec<bool>,
    emptied: TankEmpty,
}

impl Parts {
    pub fn new(table: &polhode_vehicle::Spacecraft, setup: &mut Setup<'_>) -> Self {
        let (thrusters, joints) = (table.thrusters.len(), table.appendages.len());
        let steppers = table.appendages.iter().filter(|it| it.stepper.is_some()).count();
        let port = |name| Port::new(name).delayed().optional().under("actuators/");
        Self {
            on_time: Channel::new(setup, thrusters, thrusters > 0),
            joint_torque: Channel::new(setup, joints, steppers < joints),
            joint_rate: Channel::new(setup, joints, steppers > 0),
            branches: setup.input(port("branches")),
            releases: setup.input(port("releases").many()),
            output: setup.output("bodies", "sim/bodies"),
            empty: vec![false; table.tanks.len()],
            emptied: TankEmpty::declare(setup),
        }
    }

    pub fn wired(&mut self, timeout: Option<Time>) -> Result<(), Refusal> {
        let joints = self.joint_torque.wired(timeout)?.or(self.joint_rate.wired(timeout)?);
        self.on_time.wired(timeout)?.or(joints).map_or(Ok(()), Err)
    }

    /// Brings the commands up to date for the interval that begins at `start`.
    pub fn apply(&mut self, start: Time, spacecraft: &mut Spacecraft) {
        self.on_time.poll(start, |command| match command {
            Some(command) => spacecraft.command_thrusters(command.stamp, command),
            None => spacecraft.command_thrusters(start, &ThrusterCommand::default()),
        });
        for command in self.releases.sources().iter().filter_map(|source| source.fresh()) {
            spacecraft.release(&command.release);
        }
        self.joint_torque.poll(start, |command| {
            spacecraft.command_joints(false, command.map_or(&[], |command| &command.torque));
        });
        self.joint_rate.poll(start, |command| {
            spacecraft.command_joints(true, command.map_or(&[], |command| &command.rate));
        });
        if let Some(command) = self.branches.fresh() {
            spacecraft.command_branches(command.shut);
        }
    }

    pub fn publish(&mut self, frequency: f64, spacecraft: &mut Spacecraft) {
        self.output.put_with(|message| {
            spacecraft.bodies(frequency, message);
            for (index, (left, empty)) in message.propellant.iter().zip(&mut self.empty).enumerate()
            {
                if *left <= 0.0 && !std::mem::replace(empty, true) {
                    self.emptied.report(index + 1);
                }
            }
        });
    }
}
