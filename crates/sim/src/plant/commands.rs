use polhode_interfaces::messages::{
    CoilCommand, GimbalCommand, GimbalTorqueCommand, WheelCommand, WheelSpeedCommand,
    WheelVoltageCommand,
};
use polhode_interfaces::{PerDevice, Time};
use polhode_node::{Refusal, Setup};
use polhode_physics::actuators::Drive;
use polhode_physics::dynamics::{Cluster, Hardware, Spacecraft};

use super::channel::{Channel, Command};

/// Takes the commands of each kind to the devices that they are for.
pub(super) struct Commands {
    wheel_torque: WheelChannel<WheelCommand>,
    wheel_voltage: WheelChannel<WheelVoltageCommand>,
    wheel_speed: WheelChannel<WheelSpeedCommand>,
    gimbal_rate: Channel<GimbalCommand>,
    gimbal_torque: Channel<GimbalTorqueCommand>,
    coil_dipole: Channel<CoilCommand>,
    /// Whether any channel but the first is in use. Most stacks need not look at them.
    has_others: bool,
    /// The coils' command, and when it ends.
    pub coils: (PerDevice, Time),
}

impl Commands {
    pub fn new(hardware: &Hardware, setup: &mut Setup<'_>) -> Self {
        let (gimbals, by_torque) = match &hardware.cmgs {
            Cluster::Ideal(cmgs) => (cmgs.len(), false),
            Cluster::Massive(cmgs) => (cmgs.len(), cmgs.iter().any(|cmg| cmg.servo.is_none())),
        };
        let coils = hardware.coils.len();
        Self {
            wheel_torque: WheelChannel::new(hardware, setup),
            wheel_voltage: WheelChannel::new(hardware, setup),
            wheel_speed: WheelChannel::new(hardware, setup),
            gimbal_rate: Channel::new(setup, gimbals, gimbals > 0 && !by_torque),
            gimbal_torque: Channel::new(setup, gimbals, by_torque),
            coil_dipole: Channel::new(setup, coils, coils > 0),
            has_others: true,
            coils: (PerDevice::default(), Time::MIN),
        }
    }

    /// Refuses commands that reach no device, unless they may be on their way to an inner loop
    /// whose own commands do.
    pub fn wired(&mut self, timeout: Option<Time>) -> Result<(), Refusal> {
        let (torque, voltage, speed) = (
            &mut self.wheel_torque.channel,
            &mut self.wheel_voltage.channel,
            &mut self.wheel_speed.channel,
        );
        let wheels = torque.wired(timeout)?.or(voltage.wired(timeout)?).or(speed.wired(timeout)?);
        let wheels = wheels.filter(|_| !(torque.is_used || voltage.is_used || speed.is_used));

        let (rate, torque) = (&mut self.gimbal_rate, &mut self.gimbal_torque);
        let gimbals = rate.wired(timeout)?.or(torque.wired(timeout)?);
        let gimbals = gimbals.filter(|_| !(rate.is_used || torque.is_used));
        let coils = self.coil_dipole.wired(timeout)?;
        let others = [voltage.is_used, speed.is_used, rate.is_used, torque.is_used];
        self.has_others = others.contains(&true) || self.coil_dipole.is_used;
        wheels.or(gimbals).or(coils).map_or(Ok(()), Err)
    }

    /// Brings the commands up to date for the interval that begins at `start`.
    #[inline]
    pub fn apply(&mut self, start: Time, spacecraft: &mut Spacecraft) {
        self.wheel_torque.apply(start, spacecraft);
        if !self.has_others {
            return;
        }
        self.wheel_voltage.apply(start, spacecraft);
        self.wheel_speed.apply(start, spacecraft);
        self.gimbal_rate.poll(start, |command| {
            spacecraft.command_cmgs(command.map_or(&[], |command| &command.rate), &[]);
        });
        self.gimbal_torque.poll(start, |command| match command {
            Some(command) => spacecraft.command_cmgs(&command.gimbal, &command.rotor),
            None => spacecraft.command_cmgs(&[], &[]),
        });
        self.coil_dipole.poll(start, |command| match command {
            Some(on) => self.coils = (on.dipole, on.duration.map_or(Time::MAX, |t| on.stamp + t)),
            None => self.coils.1 = Time::MIN,
        });
    }
}

/// A channel, and the indices of the wheels whose drive takes its commands.
struct WheelChannel<M> {
    channel: Channel<M>,
    wheels: Vec<usize>,
}

impl<M: Command> WheelChannel<M> {
    fn new(hardware: &Hardware, setup: &mut Setup<'_>) -> Self {
        let port = |index: usize| match hardware.wheels[index].drive {
            Drive::Torque { .. } => WheelCommand::PORT,
            Drive::Servo { speed_per_volt: None, .. } => WheelSpeedCommand::PORT,
            Drive::Servo { .. } | Drive::Motor { .. } => WheelVoltageCommand::PORT,
        };
        let count = hardware.wheels.len();
        let wheels: Vec<_> = (0..count).filter(|&index| port(index) == M::PORT).collect();
        Self { channel: Channel::new(setup, count, !wheels.is_empty()), wheels }
    }

    #[inline]
    fn apply(&mut self, start: Time, spacecraft: &mut Spacecraft) {
        self.channel.poll(
            start,
            #[inline(always)]
            |command| {
                let values = command.map_or(&[][..], |command| command.values());
                for &index in &self.wheels {
                    spacecraft.command_wheel(index, values.get(index).copied());
                }
            },
        );
    }
}
