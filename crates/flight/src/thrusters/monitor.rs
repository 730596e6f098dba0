use alloc::vec::Vec;

use nalgebra::Matrix3;
use polhode_gnc::thrusters::{Finding, Interval, Jet, ModelErrors, ThrusterWatch};
use polhode_interfaces::messages::{
    AccelerometerSample, BranchCommand, GyroSample, ThrusterCommand, ThrusterHealth, ThrusterState,
};
use polhode_interfaces::{Body, PerDevice, PerThruster, Time, Vector};
use polhode_node::units::{Length, NonNegative, Positive, Quantity, Ratio, Seconds, Torque};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, require};
use polhode_vehicle::Force;
use schemars::JsonSchema;
use serde::Deserialize;

use crate::events::{BranchOpened, BranchShut, FaultFound};
use crate::health::DeviceStates;
use crate::stored_momentum::StoredMomentum;

/// Names a thruster that is stuck, leaking or weak, from the gyro, the tachometers and, if there is
/// one, the accelerometer. It then shuts that branch and opens one of `spare_branches`. With no spare
/// left, it shuts a branch only to stop a thrust. Give it the period of the thrusters' commands.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The standard deviation of the torque that noise and disturbances leave unexplained over
    /// `time_constant`. By default 1 % of the greatest that a thruster gives.
    torque_error: Option<Positive<Torque>>,
    /// Likewise of the force. By default 5 %.
    force_error: Option<Positive<Force>>,
    /// That of each thruster's size and direction, as a share of it. By default 3 %.
    thrust_error: NonNegative<Ratio>,
    /// That of the centre of mass, slosh included. By default 1 cm.
    centre_error: NonNegative<Length>,
    /// Over which it averages. By default two of its periods.
    time_constant: Option<Positive<Seconds>>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            torque_error: None,
            force_error: None,
            thrust_error: NonNegative(Ratio(0.03)),
            centre_error: NonNegative(Length(0.01)),
            time_constant: None,
        }
    }
}

pub struct ThrusterMonitor {
    errors: ModelErrors,
    inertia: Matrix3<f64>,
    mass: Option<f64>,
    has_wheels: bool,
    /// Each thruster with its branch, and what it can give now.
    all: Vec<(Jet, usize)>,
    jets: Vec<Jet>,
    period: Time,
    found: PerThruster<ThrusterState>,
    shut: PerDevice<bool>,
    /// The branches that have not yet been opened.
    spare: PerDevice<bool>,
    watch: ThrusterWatch,
    /// When the gyro was last read, the rate, and the wheels' momentum.
    last: Option<(Time, Vector<Body>, Vector<Body>)>,
    gyro: Input<GyroSample>,
    accelerometer: Input<AccelerometerSample>,
    stored: StoredMomentum,
    commands: Input<ThrusterCommand>,
    states: DeviceStates,
    health: Output<ThrusterHealth>,
    branches: Output<BranchCommand>,
    events: (FaultFound, BranchShut, BranchOpened),
}

impl Node for ThrusterMonitor {
    const KIND: &str = "thruster-monitor";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft = super::spacecraft(setup)?;
        let problem = "it does not count the momentum of CMGs, and would blame it on a thruster";
        require(spacecraft.cmgs().is_empty(), "", problem)?;
        let (jets, period) = (super::jets(&spacecraft), setup.period());
        let greatest = |of: fn(&Jet) -> f64| jets.iter().map(of).fold(1e-9, f64::max);
        let (torque, force) = (greatest(|it| it.torque.norm()), greatest(|it| it.force.norm()));
        let errors = ModelErrors {
            torque: settings.torque_error.map_or(0.01 * torque, Quantity::value),
            force: settings.force_error.map_or(0.05 * force, Quantity::value),
            thrust: settings.thrust_error.si(),
            centre: settings.centre_error.si(),
            time_constant: settings.time_constant.map_or(2.0 * period.seconds(), Quantity::value),
        };
        let sensor = |name| Port::new(name).under("sensors/");
        let mut monitor = Self {
            errors,
            inertia: spacecraft.inertia(),
            mass: spacecraft.whole_mass(),
            has_wheels: !spacecraft.wheels.is_empty(),
            all: jets
                .iter()
                .copied()
                .zip(spacecraft.thrusters.iter().map(|it| it.branch()))
                .collect(),
            found: jets.iter().map(|_| ThrusterState::Good).collect(),
            jets,
            period,
            shut: spacecraft.shut_branches(),
            spare: spacecraft.shut_branches(),
            watch: ThrusterWatch::default(),
            last: None,
            gyro: setup.input(sensor("gyro").many()),
            accelerometer: setup.input(sensor("accelerometer").optional()),
            stored: match spacecraft.wheels.is_empty() {
                true => StoredMomentum::optional(setup)?,
                false => StoredMomentum::required(setup)?,
            },
            commands: setup.input(Port::new("commands").delayed().under("actuators/")),
            states: DeviceStates::new(setup),
            health: setup.output("thrusters", "health/thrusters"),
            branches: setup.output("branches", "actuators/branches"),
            events: (
                FaultFound::declare(setup),
                BranchShut::declare(setup),
                BranchOpened::declare(setup),
            ),
        };
        monitor.renew();
        Ok(monitor)
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let commands = self.commands.sources().iter().map(|it| (it.topic(), it.period()));
        let gyros = self.gyro.sources().iter().map(|it| (it.topic(), it.period()));
        let forces = self.accelerometer.sources().iter().map(|it| (it.topic(), it.period()));
        let gyros = gyros.filter(|(_, period)| self.period.nanos() % period.nanos() != 0);
        let mut others =
            commands.chain(forces).filter(|&(_, period)| period != self.period).chain(gyros);
        others.next().map_or(Ok(()), |(topic, period)| {
            Err(Refusal::new("period", format!("`{topic}` comes every {period}; write the same")))
        })
    }

    fn resume(&mut self) {
        self.last = None;
        self.watch.restart();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        let mut kept = (self.found, self.shut, self.spare);
        if keeper.keep("findings", &mut kept) && kept.0.len() == self.found.len() {
            (self.found, self.shut, self.spare) = kept;
            self.renew();
        }
        keeper.keep_working(&mut self.watch);
        keeper.keep_working(&mut self.last);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        if let Some(measured) = self.measure()
            && let duties = self.duties()
            && let Some(finding) = self.watch.update(&self.errors, &measured, &self.jets, &duties)
        {
            self.act_on(finding);
        }
        let state = |(&found, &(_, branch)): (&ThrusterState, &(Jet, usize))| match found {
            ThrusterState::Good if self.is_shut(branch) => ThrusterState::Isolated,
            found => found,
        };
        let thrusters = self.found.iter().zip(&self.all).map(state).collect();
        self.health.put(ThrusterHealth { by_operator: false, thrusters });
        self.branches.put(BranchCommand { shut: self.shut });
        Ok(())
    }
}

impl ThrusterMonitor {
    fn is_shut(&self, branch: usize) -> bool {
        self.shut.get(branch) == Some(&true)
    }

    fn renew(&mut self) {
        for (jet, &(whole, branch)) in self.jets.iter_mut().zip(&self.all) {
            *jet = if self.shut.get(branch) == Some(&true) { Jet::default() } else { whole };
        }
    }

    /// The motion over the last period, if the sensors gave both of its ends.
    fn measure(&mut self) -> Option<Interval> {
        let last = self.last.take();
        let mut gyros = self.gyro.sources().iter().filter(|it| !self.states.is_bad(it.device()));
        let gyro = *gyros.find_map(|it| it.due()).filter(|it| it.rate.is_finite())?;
        let stored = if self.has_wheels { self.stored.current()? } else { Vector::ZERO };
        self.last = Some((gyro.sampled, gyro.rate, stored));
        let (_, rate, before) = last.filter(|&(time, ..)| time < gyro.sampled)?;
        let span = self.period.seconds();
        let (turning, mean) = (self.inertia * (gyro.rate - rate) / span, (gyro.rate + rate) * 0.5);
        let momentum = self.inertia * mean + (stored + before) * 0.5;
        let felt = self.states.current(&self.accelerometer).filter(|it| it.age < self.period);
        let force = felt.zip(self.mass).map(|(it, mass)| it.specific_force * mass);
        Some(Interval {
            span,
            torque: turning + (stored - before) / span + mean.cross(momentum),
            turning: turning + mean.cross(self.inertia * mean),
            force: force.filter(|it| it.is_finite()),
        })
    }

    /// The share of the last period for which each valve was told to be open.
    fn duties(&self) -> PerThruster {
        let (mut duties, period) = (PerThruster::default(), self.period.seconds());
        let command = self.commands.due();
        let on_times = command.as_ref().map_or(&[][..], |it| &it.on_time).iter();
        for (_, time) in self.all.iter().zip(on_times.chain([0.0].iter().cycle())) {
            _ = duties.push(if *time > 0.0 { (time / period).min(1.0) } else { 0.0 });
        }
        for pulse in command.iter().flat_map(|it| it.pulses.iter()) {
            if let Some(duty) = duties.get_mut((pulse.thruster as usize).wrapping_sub(1)) {
                *duty =
                    (*duty + pulse.duration.min(period - pulse.delay).max(0.0) / period).min(1.0);
            }
        }
        duties
    }

    fn act_on(&mut self, Finding { index, state, effectiveness }: Finding) -> Option<()> {
        self.watch.restart();
        if core::mem::replace(self.found.get_mut(index)?, state) != state {
            self.events.0.report(&format_args!("thruster.{}", index + 1), &state, effectiveness);
        }
        let spare = self.spare.iter().position(|&is_spare| is_spare);
        let pushes = matches!(state, ThrusterState::StuckOpen | ThrusterState::Leaking);
        if pushes || spare.is_some() {
            let &(_, branch) = self.all.get(index)?;
            *self.shut.get_mut(branch)? = true;
            self.events.1.report(branch + 1);
        }
        if let Some(spare) = spare {
            (*self.spare.get_mut(spare)?, *self.shut.get_mut(spare)?) = (false, false);
            self.events.2.report(spare + 1);
        }
        self.renew();
        Some(())
    }
}
