use alloc::boxed::Box;
use alloc::vec::Vec;

use polhode_gnc::estimation::{RateFilter, RateTuning, ReferenceVector};
use polhode_interfaces::messages::{CoilCommand, FieldEstimate, RateEstimate, SunSample};
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::units::{Angle, MagneticField, Positive};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, require};
use polhode_vehicle::{Coil, DataSheet, Family, LaterDevices, RateRandomWalk, Spacecraft};
use schemars::JsonSchema;
use serde::Deserialize;

use super::figures::{above_zero, largest};
use crate::events::{self, RateRestart};
use crate::outage::Outage;
use crate::stored_momentum::StoredMomentum;

/// In a low orbit the field turns at about 2 mrad/s. Over the half minute for which the filter
/// remembers it, that is like this random walk, in rad/√s.
const FIELD_WALK: f64 = 0.01;

/// Estimates the body's rate with no gyro and no attitude, from how the field and the Sun move in
/// the body. It allows for the wheels and the coils. Give it the period of its sensors.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// Standard deviation of each component of the field. By default the largest `noise` on the
    /// magnetometers' data sheets.
    field_noise: Option<Positive<MagneticField>>,
    /// Standard deviation of the direction that a `sun-estimator` gives. Without it the Sun is not used.
    sun_noise: Option<Positive<Angle>>,
    /// How fast the rate wanders from what the believed inertia and torques give, besides an error of
    /// 2 % in that inertia. The default is 5e-5 rad/s/√s.
    #[serde(default = "default_rate_walk")]
    rate_walk: Positive<RateRandomWalk>,
}

fn default_rate_walk() -> Positive<RateRandomWalk> {
    Positive(RateRandomWalk(5e-5))
}

pub struct RateEstimator {
    filter: Box<RateFilter>,
    fresh_filter: Box<RateFilter>,
    period: Time,
    field: Input<FieldEstimate>,
    /// Zero until it is taken from the `devices`.
    field_noise: f64,
    devices: LaterDevices,
    sun: Option<(Input<SunSample>, f64)>,
    stored: StoredMomentum,
    coils: Input<CoilCommand>,
    coil_axes: Vec<Vector<Body>>,
    estimate: Output<RateEstimate>,
    outage: Outage,
    restart: RateRestart,
}

impl RateEstimator {
    /// The coils' mean torque over the period that ends at `now`.
    fn coil_torque(&self, now: Time) -> Option<Vector<Body>> {
        let (command, field) = (self.coils.current()?, self.field.current()?);
        let dipole: Vector<Body> =
            self.coil_axes.iter().zip(command.dipole.iter()).map(|(&axis, &m)| axis * m).sum();
        // The last command stands for any others in this period.
        let cycle = self.coils.sources().first()?.period().seconds();
        let duty = command.duration.map_or(1.0, |on| (on.seconds() / cycle).min(1.0));
        let middle = (now - field.sampled).seconds() - (1.0 - 0.5 * duty) * self.period.seconds();
        let torque = dipole.cross(field.field + field.field_rate * middle) * duty;
        torque.is_finite().then_some(torque)
    }
}

impl Node for RateEstimator {
    const KIND: &str = "rate-estimator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let spacecraft: Spacecraft = setup.required_table("spacecraft")?;
        let filter = Box::new(RateFilter::new(RateTuning {
            inertia: spacecraft.inertia(),
            rate_walk: settings.rate_walk.si(),
            field_walk: FIELD_WALK,
        }));
        let sun =
            |noise: Positive<Angle>| (setup.input(Port::new("sun").under("nav/")), noise.si());
        Ok(Self {
            sun: settings.sun_noise.map(sun),
            fresh_filter: filter.clone(),
            filter,
            period: setup.period(),
            field: setup.input("field"),
            field_noise: settings.field_noise.map_or(0.0, |noise| noise.si()),
            devices: LaterDevices::new(setup)?,
            stored: StoredMomentum::optional(setup)?,
            coils: setup.input(Port::new("coils").delayed().optional().under("actuators/")),
            coil_axes: spacecraft.coils.iter().map(Coil::axis).collect(),
            estimate: setup.output("estimate", "nav/rate"),
            outage: Outage::new(
                setup,
                &events::NO_RATE,
                "neither the field nor the Sun can be followed",
            ),
            restart: RateRestart::declare(setup),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        if self.field_noise == 0.0 {
            let devices = self.devices.take();
            let sensors = devices.of(Family::Magnetometer).map(|it| it.name.as_str());
            let noise = |sheet: &DataSheet| above_zero(sheet.noise.as_ref()?.si("T").ok()?);
            self.field_noise = largest(
                ("field_noise", "noise"),
                (Family::Magnetometer, sensors),
                &devices,
                noise,
            )?;
        }
        require(self.field_noise > 0.0, "field_noise", "is missing; add `field_noise = …`")
    }

    fn resume(&mut self) {
        *self.filter = (*self.fresh_filter).clone();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        keeper.keep_working(&mut *self.filter);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        let torque = self.coil_torque(now).unwrap_or_default();
        let restarts = self.filter.restarts();
        self.filter.advance(self.period.seconds(), torque, self.stored.current());
        // A field estimate repeats its last reading, which must count once.
        let age = |sampled: Time| {
            Some(now - sampled).filter(|age| (Time::ZERO..self.period).contains(age))
        };
        if let Some(seen) = self.field.fresh()
            && let Some(age) = age(seen.sampled)
        {
            let sigma = self.field_noise / seen.field.norm();
            self.filter.add(ReferenceVector::Field, seen.field, sigma, age.seconds());
        }
        if let Some((input, sigma)) = &self.sun
            && let Some(seen) = input.fresh()
            && let Some(age) = age(seen.sampled)
        {
            self.filter.add(ReferenceVector::Sun, seen.direction, *sigma, age.seconds());
        }
        if self.filter.restarts() != restarts {
            self.restart.report();
        }
        let estimate = self.filter.estimate();
        self.outage.update(estimate.is_none());
        if let Some(estimate) = estimate {
            self.estimate.put(estimate);
        }
        Ok(())
    }
}
