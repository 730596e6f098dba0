//! The wheels and gimbals, with the sensors that read them.

use alloc::boxed::Box;
use alloc::vec::Vec;

use polhode_gnc::allocation::cmg::{Cluster, SteeredCmg};
use polhode_gnc::health::{Bank, BodyModel, SampleWatch, Torquers, WatchedActuator};
use polhode_interfaces::messages::{
    ActuatorHealth, DeviceState, GimbalAngles, GimbalCommand, GyroSample, WheelCommand, WheelSpeeds,
};
use polhode_interfaces::{Body, Message, PerDevice, Time, Vector};
use polhode_node::units::Quantity;
use polhode_node::{Input, Keeper, Port, Refusal, Setup, require};
use polhode_vehicle::{Cmg, Devices, Family, Spacecraft, Wheel};

use super::settings::Settings;

/// By default an actuator may miss its command by this share of its limit.
const COMMAND_ERROR: f64 = 0.01;
/// A reading that is up to so many periods old is set against the commands up to its own time.
const MAX_LAG: usize = 4;

pub(super) struct Actuators {
    wheels: Channel<WheelCommand, WheelSpeeds>,
    gimbals: Channel<GimbalCommand, GimbalAngles>,
    /// In place of the wheels' bank, if none of them stores momentum.
    torquers: Option<Torquers>,
    /// Each wheel's momentum for a unit of its speed.
    moments: Vec<Vector<Body>>,
    cmgs: Vec<SteeredCmg>,
    period: Time,
}

/// Actuators that take commands `C` and are read by samples `S`.
struct Channel<C, S> {
    sample_port: &'static str,
    command_port: &'static str,
    models: Vec<WatchedActuator>,
    commands: Input<C>,
    samples: Input<S>,
    bank: Option<Box<Bank>>,
    /// The commands of the last periods, the newest first.
    history: [Option<PerDevice>; MAX_LAG + 1],
    /// By how many periods the bank is behind: the age of the last reading.
    lag: usize,
}

impl Actuators {
    pub fn new(
        settings: &Settings,
        spacecraft: &Spacecraft,
        disturbance: f64,
        setup: &mut Setup<'_>,
    ) -> Self {
        let wheels = &spacecraft.wheels;
        let cmgs: Vec<_> = spacecraft.cmgs().iter().map(|cmg| cmg.steered(1.0)).collect();
        let models: Vec<_> = wheels.iter().map(|wheel| wheel_model(wheel, settings)).collect();
        let are_torquers = cmgs.is_empty() && wheels.iter().all(|wheel| wheel.inertia() == 0.0);
        let torquers = are_torquers.then(|| {
            let torquer = |(wheel, &model): (&Wheel, &WatchedActuator)| {
                (
                    wheel.axis(),
                    WatchedActuator { gain: 1.0, max_command: wheel.max_torque(), ..model },
                )
            };
            Torquers::new(&wheels.iter().zip(&models).map(torquer).collect::<Vec<_>>(), disturbance)
        });
        Self {
            wheels: Channel::new("wheel_speeds", "wheel_commands", models, setup),
            gimbals: Channel::new(
                "gimbal_angles",
                "gimbal_commands",
                spacecraft.cmgs().iter().map(|cmg| gimbal_model(cmg, settings)).collect(),
                setup,
            ),
            torquers,
            moments: wheels.iter().map(|wheel| wheel.axis() * wheel.inertia()).collect(),
            cmgs,
            period: setup.period(),
        }
    }

    pub fn wired(&mut self, settings: &Settings, devices: &Devices) -> Result<(), Refusal> {
        self.wheels.check_period(self.period)?;
        self.gimbals.check_period(self.period)?;
        if self.torquers.is_none() {
            self.wheels.watch(settings, devices, "tachometers", true)?;
        }
        self.gimbals.watch(settings, devices, "gimbal-encoders", false)
    }

    pub fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.torquers);
        self.wheels.keep(keeper);
        self.gimbals.keep(keeper);
    }

    pub fn resume(&mut self, now: Time) {
        self.wheels.bank.iter_mut().chain(&mut self.gimbals.bank).for_each(|bank| bank.resume(now));
        (self.wheels.lag, self.gimbals.lag) = (0, 0);
        self.torquers.iter_mut().for_each(Torquers::resume);
    }

    pub fn update(&mut self, now: Time) {
        self.wheels.update(
            (now, self.period),
            |command| &command.torque,
            |read| (read.sampled, &read.speed),
        );
        self.gimbals.update(
            (now, self.period),
            |command| &command.rate,
            |read| (read.sampled, &read.angle),
        );
    }

    /// Ideal torquers are judged by a gyro, so this comes after the gyros' own update.
    pub fn update_torquers(
        &mut self,
        now: Time,
        gyro: Option<&SampleWatch<GyroSample>>,
        body: &BodyModel,
    ) {
        if let Some(torquers) = &mut self.torquers {
            let command = self.wheels.commands.current();
            torquers.update(now, command.as_ref().map(|command| &*command.torque), gyro, body);
        }
    }

    /// The momentum in the wheels and CMGs and when it was measured, if trusted sensors give it.
    pub fn stored_momentum(&self, now: Time) -> Option<(Vector<Body>, Time)> {
        let (mut momentum, mut sampled) = (Vector::ZERO, now);
        if self.moments.iter().any(|&moment| moment != Vector::ZERO) {
            let (time, speeds) = self.wheels.trusted()?;
            momentum = self.wheel_momentum(speeds);
            sampled = time;
        }
        if !self.cmgs.is_empty() {
            let (time, angles) = self.gimbals.trusted()?;
            momentum += Cluster::at(&self.cmgs, angles)?.momentum();
            sampled = sampled.min(time);
        }
        Some((momentum, sampled))
    }

    /// The part of this period's measured change of that momentum which no command explains.
    pub fn uncommanded_momentum(&self) -> Vector<Body> {
        let wheels = self.wheels.bank.as_ref().map(|bank| {
            let [measured, commanded] = bank.measured_and_commanded();
            self.wheel_momentum(&measured) - self.wheel_momentum(&commanded)
        });
        let cmgs = self.gimbals.bank.as_ref().and_then(|bank| {
            let momentum = |angles: &PerDevice| Some(Cluster::at(&self.cmgs, angles)?.momentum());
            let [measured, commanded] = bank.measured_and_commanded();
            Some(momentum(&measured)? - momentum(&commanded)?)
        });
        wheels.unwrap_or_default() + cmgs.unwrap_or_default()
    }

    fn wheel_momentum(&self, speeds: &[f64]) -> Vector<Body> {
        self.moments.iter().zip(speeds).map(|(&moment, &speed)| moment * speed).sum()
    }

    pub fn wheels(&self) -> PerDevice<ActuatorHealth> {
        self.torquers.as_ref().map_or_else(|| self.wheels.health(), Torquers::health)
    }

    pub fn gimbals(&self) -> PerDevice<ActuatorHealth> {
        self.gimbals.health()
    }

    /// Calls `visit` with the name and state of the tachometers and of the encoders.
    pub fn each_sensor(&self, visit: &mut dyn FnMut(&str, DeviceState)) {
        for (name, state) in [self.wheels.sensor(), self.gimbals.sensor()].into_iter().flatten() {
            visit(name, state);
        }
    }
}

impl<C: Message, S: Message> Channel<C, S> {
    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut self.bank);
        keeper.keep_working(&mut self.history);
        keeper.keep_working(&mut self.lag);
    }

    fn new(
        sample_port: &'static str,
        command_port: &'static str,
        models: Vec<WatchedActuator>,
        setup: &mut Setup<'_>,
    ) -> Self {
        let commands = Port::new(command_port).delayed().optional().under("actuators/");
        let (commands, samples) =
            (setup.input(commands), setup.input(Port::new(sample_port).optional()));
        Self {
            sample_port,
            command_port,
            models,
            commands,
            samples,
            bank: None,
            history: Default::default(),
            lag: 0,
        }
    }

    fn check_period(&self, own: Time) -> Result<(), Refusal> {
        self.commands.sources().iter().try_for_each(|source| {
            let (topic, period) = (source.topic(), source.period());
            let cure = format!(
                "every command on `{topic}` must be seen; write {period}, or a whole part of it"
            );
            require(period.nanos() % own.nanos() == 0, "period", &cure)
        })
    }

    fn watch(
        &mut self,
        settings: &Settings,
        devices: &Devices,
        model: &str,
        are_wheels: bool,
    ) -> Result<(), Refusal> {
        let Some(source) = self.samples.sources().first() else {
            let cure = format!(
                "nothing reads these actuators; add a node of kind `{model}`, or write inputs.{} = [] \
                 to leave them unwatched",
                self.command_port
            );
            let key = format!("inputs.{}", self.sample_port);
            return require(self.commands.sources().is_empty(), &key, &cure);
        };
        let limits =
            settings.limits((source.device(), source.period(), Family::of::<S>()), devices)?;
        self.bank = Some(Box::new(Bank::new(&self.models, are_wheels, limits)));
        Ok(())
    }

    fn update(
        &mut self,
        (now, period): (Time, Time),
        values: fn(&C) -> &PerDevice,
        reading: fn(&S) -> (Time, &PerDevice),
    ) {
        let Some(bank) = &mut self.bank else { return };
        let (command, sample) = (self.commands.current(), self.samples.fresh());
        let sample = sample.as_deref().map(reading).map(|(sampled, values)| (sampled, &**values));
        let command = command.as_deref().map(values);
        let age = sample.and_then(|(sampled, _)| {
            usize::try_from((now - sampled).nanos() / period.nanos()).ok()
        });
        // The bank's time stands still for at most one period, and never runs back.
        let lag = age.filter(|&age| age <= MAX_LAG).map_or(self.lag, |age| age.min(self.lag + 1));
        if lag == 0 && self.lag == 0 {
            return bank.update(now, command.map(|command| &**command), sample);
        }
        self.history.rotate_right(1);
        self.history[0] = command.copied();
        for behind in (lag..=self.lag.max(lag)).rev() {
            let commands = self.history.get(behind).and_then(Option::as_deref);
            bank.update(now - period * behind as i64, commands, sample.filter(|_| behind == lag));
        }
        self.lag = lag;
    }

    fn trusted(&self) -> Option<(Time, &[f64])> {
        self.samples.current()?;
        self.bank.as_ref()?.trusted()
    }

    fn health(&self) -> PerDevice<ActuatorHealth> {
        let unknown = ActuatorHealth { state: DeviceState::Unknown, effectiveness: 1.0 };
        self.bank
            .as_deref()
            .map_or_else(|| self.models.iter().map(|_| unknown).collect(), Bank::health)
    }

    fn sensor(&self) -> Option<(&str, DeviceState)> {
        Some((self.samples.sources().first()?.device(), self.bank.as_ref()?.sensor.state()))
    }
}

fn command_error<Q: Quantity>(given: Option<Q>, limit: f64) -> f64 {
    given.map_or(if limit.is_finite() { COMMAND_ERROR * limit } else { 0.0 }, Quantity::value)
}

fn wheel_model(wheel: &Wheel, settings: &Settings) -> WatchedActuator {
    let gain = if wheel.inertia() > 0.0 { 1.0 / wheel.inertia() } else { 0.0 };
    let mut model = WatchedActuator {
        gain,
        dry: gain * wheel.dry_friction.si(),
        viscous: gain * wheel.viscous_friction.si(),
        max_reading: wheel.max_speed(),
        ..WatchedActuator::default()
    };
    if wheel.is_torque_driven() {
        model.lag = wheel.lag.si();
        if gain > 0.0 {
            model.max_command = wheel.max_torque();
            model.error = gain * command_error(settings.wheel_torque_error, wheel.max_torque());
        }
    } else {
        // All that is known of a motor or servo is its limit.
        model.error = gain * wheel.max_torque();
    }
    model
}

fn gimbal_model(cmg: &Cmg, settings: &Settings) -> WatchedActuator {
    let servo = cmg.dynamics.and_then(|dynamics| dynamics.servo_time_constant);
    WatchedActuator {
        gain: 1.0,
        max_command: cmg.max_rate(),
        lag: servo.map_or(cmg.lag.si(), Quantity::value),
        error: command_error(settings.gimbal_rate_error, cmg.max_rate()),
        max_reading: f64::INFINITY,
        ..WatchedActuator::default()
    }
}
