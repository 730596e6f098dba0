//! The simulated spacecraft.

mod bench;
mod channel;
mod commands;
mod disturbance;
pub(crate) mod environment;
mod hardware;
mod parts;
mod resume;
mod sources;
mod wrenches;

use polhode_interfaces::messages::{DeviceFaultsV2, Disturbances, Truth};
use polhode_interfaces::{Time, Vector};
use polhode_node::host::SetupExt;
use polhode_node::units::{Positive, Seconds};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, require};
pub use polhode_physics::dynamics::State;
use polhode_physics::dynamics::{self, Divergence, Orbit};
use polhode_vehicle::{Family, Spacecraft};
use schemars::JsonSchema;
use serde::Deserialize;

use self::bench::Bench;
use self::commands::Commands;
pub use self::disturbance::{AddDisturbance, Disturbance};
use self::environment::{OrbitNotice, Surroundings};
use self::parts::Parts;
use self::resume::{Resume, catch_up};
use self::sources::Sources;
use self::wrenches::Wrenches;
use crate::faults::{health, health_of};
use crate::sensors::Accelerometer;

/// Integrates the spacecraft of `[spacecraft]`, `[orbit]` and `[environment]`, and publishes its
/// true state. Over each period it holds the commands, wrenches and faults from that period's start.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// Actuators whose command is this old are made safe: motors and coils off, gimbals stopped.
    /// By default it is 1 s, or three periods of the commands if that is longer.
    command_timeout: Option<Positive<Seconds>>,
    /// The wheels, from 1, that are real. Each follows the speed that its driver measures, so the
    /// real wheel turns the simulated spacecraft. Commands and device faults do not act on it here.
    #[serde(default)]
    follow_wheels: Vec<usize>,
    /// The same for gimbals, each of which follows the angle that its driver measures.
    #[serde(default)]
    follow_gimbals: Vec<usize>,
    /// Whether to publish the force and torque of each source under `sim/torques/`. By default it does.
    report_torques: Option<bool>,
}

pub struct Plant {
    spacecraft: dynamics::Spacecraft,
    added: disturbance::Added,
    wrenches: Wrenches,
    notice: OrbitNotice,
    commands: Commands,
    command_timeout: Option<Time>,
    bench: Option<Bench>,
    faults: Input<DeviceFaultsV2>,
    is_faulty: bool,
    parts: Option<Box<Parts>>,
    /// Whether it has coils or parts, which may switch within a period.
    switches: bool,
    period: Time,
    /// The period in seconds, and its inverse.
    seconds: f64,
    frequency: f64,
    output: Output<Truth>,
    /// If anything disturbs it.
    disturbances: Option<Output<Disturbances>>,
    sources: Sources,
    /// The time of its state.
    reached: Time,
    resume: Box<Resume>,
}

impl Node for Plant {
    const KIND: &'static str = "plant";
    const ROLE: Role = Role::Plant;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let table = Spacecraft::read(setup)?;
        let needs_parts = setup.nodes().any(|(_, kind)| kind == Accelerometer::KIND);
        let mut hardware = hardware::hardware(&table, needs_parts)?;
        if table.tanks.is_empty() && table.thrusters.iter().any(|it| it.isp.is_some()) {
            let problem = "with no tank, `isp` drains nothing; add [[spacecraft.tanks]]";
            setup.warnings().add("spacecraft.thrusters", problem);
        }
        let bench =
            Bench::new(&settings.follow_wheels, &settings.follow_gimbals, &mut hardware, setup)?;
        let Surroundings { orbit, environment, notice } = Surroundings::read(setup)?;
        let flows = [
            ("atmosphere", environment.atmosphere.is_some()),
            ("solar_pressure", environment.solar_pressure),
        ];
        for (key, is_used) in flows {
            let problem = "it has nothing to press on; add `box` or `faces` to [spacecraft]";
            let has_faces = !hardware.structure.faces.is_empty();
            require(has_faces || !is_used, &format!("environment.{key}"), problem)?;
        }
        if environment.field.is_none() && hardware.structure.residual_dipole != Vector::ZERO {
            let problem = "it gives no torque with no field; add `magnetic_field` to [environment]";
            setup.warnings().add("spacecraft.residual_dipole", problem);
        }
        let (attitude, rate) = table.start(orbit.as_ref().map(Orbit::state))?;
        let period = setup.period();
        let lacks_mass = orbit.is_some() && hardware.structure.mass.is_none();
        let mut spacecraft =
            dynamics::Spacecraft::new(&hardware, attitude, rate, orbit.clone(), &environment);
        let is_published = settings.report_torques.unwrap_or(true);
        Ok(Self {
            added: disturbance::Added::install(setup, &mut spacecraft)?,
            notice: OrbitNotice::new(notice, setup),
            commands: Commands::new(&hardware, setup),
            command_timeout: settings.command_timeout.map(|timeout| timeout.time()),
            bench,
            faults: setup.input(Port::new("faults").delayed().optional()),
            wrenches: Wrenches::new(setup),
            is_faulty: false,
            switches: !hardware.coils.is_empty() || hardware.parts.is_some(),
            period,
            seconds: period.seconds(),
            frequency: 1.0 / period.seconds(),
            output: setup.output("truth", "sim/truth"),
            disturbances: hardware
                .structure
                .is_disturbed()
                .then(|| setup.output("disturbances", "sim/disturbances")),
            parts: hardware.parts.as_ref().map(|_| Box::new(Parts::new(&table, setup))),
            sources: Sources::new(&mut spacecraft, is_published, lacks_mass, setup)?,
            spacecraft,
            reached: Time::ZERO,
            resume: Box::new(Resume { hardware, orbit, environment }),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        self.commands.wired(self.command_timeout)?;
        self.parts.iter_mut().try_for_each(|parts| parts.wired(self.command_timeout))?;
        self.wrenches.wired()
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.resume.keep(&mut self.spacecraft, &mut self.reached, keeper);
    }

    fn start(&mut self) -> Result<(), Failure> {
        self.notice.report();
        Ok(())
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if now > Time::ZERO {
            let start = now - self.period;
            if self.reached != start {
                catch_up(&mut self.spacecraft, &mut self.reached, start, self.period)?;
                if self.reached != start {
                    return Ok(());
                }
            }
            self.reached = now;
            self.apply_faults();
            self.commands.apply(start, &mut self.spacecraft);
            self.wrenches.apply(&mut self.spacecraft);
            if let Some(bench) = &mut self.bench {
                bench.drive(start, &mut self.spacecraft);
            }
            if self.switches {
                self.advance_in_pieces(start, now)?;
            } else {
                self.spacecraft.advance(self.seconds)?;
            }
        }
        self.added.check()?;
        self.publish(now);
        Ok(())
    }
}

impl Plant {
    fn apply_faults(&mut self) {
        let faults = self.faults.due();
        if faults.is_some() || self.is_faulty {
            let active = faults.as_ref().map_or(&[][..], |faults| &faults.active);
            self.spacecraft.set_health(|target, index| {
                let is_real = self.bench.as_ref().is_some_and(|bench| bench.has(target, index));
                health(if is_real { &[] } else { active }, target, index)
            });
            if self.parts.is_some() {
                let of = |family| move |index| health_of(active, family, index);
                self.spacecraft.set_parts_health(of(Family::Thruster), of(Family::Joint));
            }
            self.is_faulty = faults.is_some();
        }
    }

    /// The coils' command may end within the period, and valves may open and close.
    #[inline(never)]
    fn advance_in_pieces(&mut self, mut time: Time, now: Time) -> Result<(), Divergence> {
        if let Some(parts) = &mut self.parts {
            parts.apply(time, &mut self.spacecraft);
        }
        let (dipoles, ends) = &self.commands.coils;
        if *ends > time {
            self.spacecraft.command_coils(dipoles);
        }
        loop {
            if *ends <= time {
                self.spacecraft.command_coils(&[]);
            }
            if time == now {
                return Ok(());
            }
            let coils = if *ends > time { now.min(*ends) } else { now };
            let next = match self.parts {
                Some(_) => coils.min(self.spacecraft.switch_valves(time)),
                None => coils,
            };
            self.spacecraft.advance((next - time).seconds())?;
            time = next;
        }
    }

    fn publish(&mut self, now: Time) {
        self.output.put_with(|truth| {
            self.sources.report(&mut self.spacecraft, self.frequency, now > Time::ZERO, truth);
            self.spacecraft.update_surroundings(now, self.frequency, truth);
            if let Some(bench) = &mut self.bench {
                bench.observe(truth);
            }
        });
        if let Some(output) = &self.disturbances {
            output.put_with(|message| self.spacecraft.disturbances(message));
        }
        if let Some(parts) = &mut self.parts {
            parts.publish(self.frequency, &mut self.spacecraft);
        }
    }
}
