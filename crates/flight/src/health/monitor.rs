use alloc::borrow::ToOwned;
use alloc::boxed::Box;
use alloc::string::String;
use alloc::vec::Vec;

use polhode_gnc::allocation::{AllocatedWheel, Limiter, WheelAllocator};
use polhode_gnc::health::{BodyModel, Flexing, Motion, Watched};
use polhode_interfaces::messages::{
    AccelerometerSample, ActuatorHealth, BatterySample, CoilCommand, DeviceState, EarthSample,
    GnssFix, GyroSample, Health, HealthSummary, JointAngles, MagnetometerSample, SensorHealth,
    StarTrackerSample, SunCells, SunSample,
};
use polhode_interfaces::{Message, Name, Time};
use polhode_node::settings::suggest;
use polhode_node::units::Quantity;
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, require};
use polhode_vehicle::{FlexibleMode, LaterDevices, Spacecraft};

use super::DeviceStates;
use super::actuators::Actuators;
use super::findings::{Findings, is_fault};
use super::outlook::Outlook;
use super::sensors::{AnyGroup, Group};
use super::settings::Settings;
use crate::allocation::MIN_AUTHORITY;

/// As many as a `Health` message can name.
const MAX_SENSORS: usize = 16;
/// The default bound on outside torques, in rad/s²: 25 times the most that gravity gradient gives.
const DISTURBANCE: f64 = 1e-4;
/// The strongest field in orbit, in T.
const MAX_FIELD: f64 = 6e-5;

/// Where the summary counts the working sensors of a group.
type Count = fn(&mut HealthSummary) -> Option<&mut u32>;

pub struct HealthMonitor {
    settings: Settings,
    list: LaterDevices,
    body: BodyModel,
    is_free: bool,
    motion: Motion,
    modes: Vec<Flexing>,
    has_paused: bool,
    actuators: Actuators,
    gyros: Group<GyroSample>,
    /// The gyro that the other sensors are judged by.
    reference: Option<usize>,
    others: Vec<(Box<dyn AnyGroup>, Count)>,
    outlook: Outlook,
    coils: Input<CoilCommand>,
    /// Each coil's field at the magnetometer for a unit of its dipole.
    couplings: Vec<f64>,
    period: f64,
    wheels: Vec<AllocatedWheel>,
    wheel_axes: Option<u32>,
    states: DeviceStates,
    findings: Findings,
    devices: Output<Health>,
    summary: Output<HealthSummary>,
}

impl Node for HealthMonitor {
    const KIND: &str = "health-monitor";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft = Spacecraft::read(setup)?;
        let (body, disturbance) = body_model(&spacecraft, &settings);
        let flexing =
            |mode: &FlexibleMode| Flexing::new(mode.pole(), mode.coupling(), &body.inverse_inertia);
        let others = vec![
            group::<StarTrackerSample>("star_trackers", setup, |all| {
                Some(&mut all.working_star_trackers)
            }),
            group::<MagnetometerSample>("magnetometers", setup, |all| {
                Some(&mut all.working_magnetometers)
            }),
            group::<SunSample>("sun_sensors", setup, |all| Some(&mut all.working_sun_sensors)),
            group::<SunCells>("sun_cells", setup, |all| Some(&mut all.working_sun_sensors)),
            group::<GnssFix>("gnss", setup, |all| Some(&mut all.working_gnss)),
            group::<EarthSample>("earth_sensors", setup, |_| None),
            group::<AccelerometerSample>("accelerometers", setup, |_| None),
            group::<JointAngles>("joint_encoders", setup, |_| None),
            group::<BatterySample>("battery_gauges", setup, |_| None),
        ];
        Ok(Self {
            list: LaterDevices::new(setup)?,
            body,
            is_free: !spacecraft.fixed_base,
            motion: Motion::default(),
            modes: spacecraft.flexible_modes.iter().map(flexing).collect(),
            // A node that is restarted takes its first step late.
            has_paused: true,
            actuators: Actuators::new(&settings, &spacecraft, disturbance, setup),
            gyros: Group::new("gyros", setup),
            reference: None,
            others,
            outlook: Outlook::new(&settings, setup),
            coils: setup.input(Port::new("coil_commands").delayed().optional().under("actuators/")),
            couplings: spacecraft.coils.iter().map(|coil| coil.coupling().norm()).collect(),
            period: setup.period().seconds(),
            wheels: spacecraft.wheels.iter().map(|wheel| wheel.allocated(1.0)).collect(),
            wheel_axes: None,
            states: DeviceStates::new(setup),
            findings: Findings::new(setup),
            devices: setup.output("devices", "health/devices"),
            summary: setup.output("summary", "health/summary"),
            settings,
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let (devices, mut names) = (self.list.take(), Vec::new());
        self.settings.follow_topics(&devices);
        let mut list = |name: &str, _| names.push(name.to_owned());
        self.actuators.wired(&self.settings, &devices)?;
        self.actuators.each_sensor(&mut list);
        self.gyros.wired(&self.settings, &devices)?;
        self.gyros.each(&mut list);
        for (group, _) in &mut self.others {
            group.wired(&self.settings, &devices)?;
            group.each(&mut list);
        }
        self.others.retain(|(group, _)| !group.is_empty());
        let too_many = format!("it can watch {MAX_SENSORS} sensors; share them among two monitors");
        require(names.len() <= MAX_SENSORS, "inputs", &too_many)?;
        if let Some(name) = self.settings.sensors.keys().find(|name| !names.contains(name)) {
            let cure = suggest(name, names.iter().map(String::as_str));
            let problem = format!("no watched sensor has this name; {cure}");
            return Err(Refusal::new(format!("sensors.{name}"), problem));
        }
        self.outlook.wired(&self.settings, &devices)?;
        self.findings.wired(self.wheels.len() + self.actuators.gimbals().len() + names.len());
        Ok(())
    }

    fn resume(&mut self) {
        self.has_paused = true;
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        keeper.keep_working(&mut self.motion);
        keeper.keep_working(&mut self.modes);
        keeper.keep_working(&mut self.has_paused);
        keeper.keep_working(&mut self.reference);
        keeper.keep_working(&mut self.wheels);
        keeper.keep_working(&mut self.wheel_axes);
        self.actuators.keep(keeper);
        self.gyros.keep(keeper);
        self.others.iter_mut().for_each(|(group, _)| group.keep(keeper));
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if core::mem::take(&mut self.has_paused) {
            self.forget_readings(now);
        }
        self.watch(now);
        let (wheels, gimbals) = (self.actuators.wheels(), self.actuators.gimbals());
        let mut health = Health { wheels, gimbals, ..Health::default() };
        let mut summary = HealthSummary::default();
        self.report_actuators(&health, &mut summary);
        self.report_sensors(&mut health, &mut summary);
        self.devices.put(health);
        self.summary.put(summary);
        Ok(())
    }
}

impl HealthMonitor {
    /// The flexible modes go on, since what the wheels did in the pause may have set them ringing.
    fn forget_readings(&mut self, now: Time) {
        (self.motion, self.reference) = (Motion::default(), None);
        self.actuators.resume(now);
        self.gyros.resume(now);
        self.others.iter_mut().for_each(|(group, _)| group.resume(now));
    }

    /// Each sensor is judged by those before it: tachometers and encoders, gyros, then the rest.
    fn watch(&mut self, now: Time) {
        self.actuators.update(now);
        self.motion.follow_momentum(self.actuators.stored_momentum(now).filter(|_| self.is_free));
        self.motion.follow_uncommanded(self.actuators.uncommanded_momentum());
        self.motion.follow_flexing(&mut self.modes);
        self.gyros.update(now, (&self.motion, &self.body), &mut self.outlook);

        let (index, gyro) = self.gyros.reference(&self.states).unzip();
        // Another gyro has another bias.
        let is_same = core::mem::replace(&mut self.reference, index) == index;
        let gyro = gyro.filter(|_| is_same);
        self.motion.follow_gyro(gyro.and_then(|gyro| gyro.trusted()));
        self.actuators.update_torquers(now, gyro.filter(|_| self.is_free), &self.body);

        let stray_field = self.coils.current().map_or(0.0, |coils| {
            self.couplings.iter().zip(coils.dipole.iter()).map(|(field, m)| field * m.abs()).sum()
        });
        self.motion.follow_coils(stray_field, self.period);
        for (group, _) in &mut self.others {
            group.update(now, (&self.motion, &self.body), &mut self.outlook);
        }
    }

    fn report_actuators(&mut self, health: &Health, summary: &mut HealthSummary) {
        for (index, (found, wheel)) in health.wheels.iter().zip(&mut self.wheels).enumerate() {
            self.findings.note(format_args!("wheel.{}", index + 1), *found);
            let share = self.states.wheel(index, found.effectiveness);
            summary.faults += u32::from(share < 1.0);
            summary.working_wheels += u32::from(share > 0.0);
            if core::mem::replace(&mut wheel.effectiveness, share) != share {
                self.wheel_axes = None;
            }
        }
        summary.wheel_axes = *self.wheel_axes.get_or_insert_with(|| {
            WheelAllocator::new(&self.wheels, Limiter::Scale, MIN_AUTHORITY).controlled_axes()
        });
        for (index, found) in health.gimbals.iter().enumerate() {
            self.findings.note(format_args!("gimbal.{}", index + 1), *found);
            let share = self.states.gimbal(index, found.effectiveness);
            summary.faults += u32::from(share < 1.0);
            summary.working_gimbals += u32::from(share > 0.0);
        }
    }

    fn report_sensors(&mut self, health: &mut Health, summary: &mut HealthSummary) {
        let mut faults = 0;
        let mut report = |node: &str, state: DeviceState| {
            self.findings.note(node, ActuatorHealth { state, effectiveness: 0.0 });
            if is_fault(state) {
                // The list has room for every sensor that `wired` lets through.
                let _ = health
                    .sensors
                    .push(SensorHealth { node: Name::new(node).unwrap_or_default(), state });
            }
            let works = self.states.sensor(node, !is_fault(state));
            faults += u32::from(!works);
            u32::from(works)
        };
        self.actuators.each_sensor(&mut |node, state| _ = report(node, state));
        self.gyros.each(&mut |node, state| summary.working_gyros += report(node, state));
        for (group, count) in &self.others {
            group.each(&mut |node, state| {
                let works = report(node, state);
                count(summary).into_iter().for_each(|count| *count += works);
            });
        }
        summary.faults += faults;
    }
}

fn group<M: Message + Watched>(
    port: &str,
    setup: &mut Setup<'_>,
    count: Count,
) -> (Box<dyn AnyGroup>, Count) {
    (Box::new(Group::<M>::new(port, setup)), count)
}

/// The model, and the bound on torques from outside in N·m.
fn body_model(spacecraft: &Spacecraft, settings: &Settings) -> (BodyModel, f64) {
    let inertia = spacecraft.inertia();
    let inverse_inertia = inertia.try_inverse().unwrap_or_default();
    let dipole: f64 =
        spacecraft.coils.iter().map(|coil| coil.max_dipole()).filter(|m| m.is_finite()).sum();
    let weight = spacecraft.air_bearing.map_or(0.0, |bearing| bearing.imbalance().norm());
    let centre = spacecraft.centre_of_mass();
    let jets = spacecraft.thrusters.iter();
    let jets: f64 =
        jets.map(|it| (it.position() - centre).cross(it.direction()).norm() * it.thrust.si()).sum();
    let usual = DISTURBANCE * inertia.diagonal().max() + dipole * MAX_FIELD + weight + jets;
    let disturbance = settings.disturbance.map_or(usual, Quantity::value);
    let torquers = spacecraft.wheels.iter().filter(|wheel| wheel.inertia() == 0.0);
    let unmeasured = disturbance + torquers.map(|wheel| wheel.max_torque()).sum::<f64>();
    let unmeasured_acceleration = unmeasured * inverse_inertia.diagonal().max();
    let gyro_bias = settings.gyro_bias.si();
    (BodyModel { inertia, inverse_inertia, unmeasured_acceleration, gyro_bias }, disturbance)
}
