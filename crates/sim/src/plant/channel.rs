use polhode_interfaces::messages::{
    CoilCommand, GimbalCommand, GimbalTorqueCommand, JointRateCommand, JointTorqueCommand,
    ThrusterCommand, WheelCommand, WheelSpeedCommand, WheelVoltageCommand,
};
use polhode_interfaces::{Message, Time};
use polhode_node::{Input, Port, Refusal, Sample, Setup};

use crate::events::{CommandRejected, CommandTimeout, CommandsResumed};

/// The shortest timeout that is not asked for. It rides out jitter in real time.
const LEAST_TIMEOUT: Time = Time::from_nanos(1_000_000_000);

/// A message with a command for each actuator of one kind.
pub(super) trait Command: Message {
    /// The name of the plant's input.
    const PORT: &'static str;

    fn values(&self) -> &[f64];

    /// Whether all else that it holds can be followed.
    fn are_others_sound(&self) -> bool {
        true
    }
}

macro_rules! commands {
    ($($message:ty: $port:literal, $values:ident $(, $others:ident)?;)*) => {$(
        impl Command for $message {
            const PORT: &'static str = $port;

            #[inline]
            fn values(&self) -> &[f64] {
                &self.$values
            }

            $(fn are_others_sound(&self) -> bool {
                self.$others.iter().all(|value| value.is_finite())
            })?
        }
    )*};
}

commands! {
    WheelCommand: "wheel_torque", torque;
    WheelVoltageCommand: "wheel_voltage", voltage;
    WheelSpeedCommand: "wheel_speed", speed;
    GimbalCommand: "gimbal_rate", rate;
    GimbalTorqueCommand: "gimbal_torque", gimbal, rotor;
    CoilCommand: "coil_dipole", dipole;
    JointTorqueCommand: "joint_torque", torque;
    JointRateCommand: "joint_rate", rate;
}

impl Command for ThrusterCommand {
    const PORT: &'static str = "thruster_on_time";

    fn values(&self) -> &[f64] {
        &self.on_time
    }

    fn are_others_sound(&self) -> bool {
        let numbers = 1..=self.on_time.len() as u32;
        let mut pulses = self.pulses.iter();
        pulses.all(|it| numbers.contains(&it.thruster) && (it.delay + it.duration).is_finite())
    }
}

/// One input of commands, which keeps bad ones out and notices when good ones stop.
pub(super) struct Channel<M> {
    input: Input<M>,
    /// Whether any device takes this kind of command and, once wired, whether any node sends it.
    pub is_used: bool,
    devices: usize,
    timeout: Time,
    /// When the command in force runs out; `Time::MAX` if none is.
    expires: Time,
    timed_out: bool,
    /// Since the last good command.
    rejected: usize,
    on_timeout: CommandTimeout,
    on_rejection: CommandRejected,
    on_resuming: CommandsResumed,
}

impl<M: Command> Channel<M> {
    /// For a spacecraft with so many `devices`, some of which take this command if `is_used`.
    pub fn new(setup: &mut Setup<'_>, devices: usize, is_used: bool) -> Self {
        Self {
            input: setup.input(Port::new(M::PORT).delayed().optional().under("actuators/")),
            is_used,
            devices,
            timeout: Time::MAX,
            expires: Time::MAX,
            timed_out: false,
            rejected: 0,
            on_timeout: CommandTimeout::declare(setup),
            on_rejection: CommandRejected::declare(setup),
            on_resuming: CommandsResumed::declare(setup),
        }
    }

    /// Sets the timeout. If commands come that no device takes, returns why that may be refused.
    pub fn wired(&mut self, timeout: Option<Time>) -> Result<Option<Refusal>, Refusal> {
        let Some(source) = self.input.sources().first() else {
            self.is_used = false;
            return Ok(None);
        };
        let (topic, period) = (source.topic(), source.period());
        self.timeout = timeout.unwrap_or((period * 3).max(LEAST_TIMEOUT));
        if !self.is_used {
            let problem = format!(
                "no device in [spacecraft] takes the commands on `{topic}`; add one that does, or \
                 write inputs.{} = [] to ignore them",
                M::PORT
            );
            Ok(Some(Refusal::new(format!("inputs.{}", M::PORT), problem)))
        } else if self.timeout < period {
            let problem = format!("`{topic}` comes every {period}; write at least that");
            Err(Refusal::new("command_timeout", problem))
        } else {
            Ok(None)
        }
    }

    /// Calls `apply` if the command changes for the interval that begins at `start`: with the new
    /// one, or with `None` if the devices are to be made safe.
    #[inline]
    pub fn poll(&mut self, start: Time, apply: impl FnOnce(Option<&Sample<'_, M>>)) {
        if !self.is_used {
            return;
        }
        if let Some(command) = self.input.fresh() {
            let is_finite = |values: &[f64]| values.iter().all(|value| value.is_finite());
            let values = command.values();
            if values.len() == self.devices && is_finite(values) && command.are_others_sound() {
                if self.timed_out || self.rejected > 0 {
                    self.on_resuming.report(M::PORT, self.rejected);
                    (self.timed_out, self.rejected) = (false, 0);
                }
                self.expires = command.stamp + self.timeout;
                return apply(Some(&command));
            }
            if self.rejected == 0 {
                self.on_rejection.report(M::PORT, self.devices);
            }
            self.rejected += 1;
        }
        if start >= self.expires {
            self.on_timeout.report(M::PORT, self.timeout);
            (self.expires, self.timed_out) = (Time::MAX, true);
            apply(None);
        }
    }
}
