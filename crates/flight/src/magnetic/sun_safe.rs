use polhode_gnc::magnetic::SunSpin;
use polhode_interfaces::Time;
use polhode_interfaces::messages::{RateEstimate, SunSample};
use polhode_node::units::{Direction, Frequency, Positive, Rate};
use polhode_node::{Failure, Input, Node, Port, Refusal, Role, Setup, Tuner};
use polhode_vehicle::Spacecraft;
use schemars::JsonSchema;
use serde::Deserialize;

use super::Ports;
use crate::stored_momentum::StoredMomentum;

/// Turns an axis to the Sun with coils alone, and spins slowly about it to ride out eclipses. It
/// needs a `field-estimator`, a `sun-estimator` and a `rate-estimator`, and no gyro, attitude or orbit.
#[derive(Deserialize, JsonSchema)]
pub struct Settings {
    /// The solar panels' normal, in body axes. The spin is steadiest if it is the axis of the
    /// largest moment of inertia.
    axis: Direction,
    /// The rate of the spin. A faster one holds better, and turns to the Sun more slowly.
    spin: Positive<Rate>,
    /// The torque for each unit of error in the momentum. Keep it well under `spin`.
    gain: Positive<Frequency>,
}

pub struct SunSafeNode {
    law: SunSpin,
    sun: Input<SunSample>,
    rate: Input<RateEstimate>,
    stored: StoredMomentum,
    ports: Ports,
}

impl Node for SunSafeNode {
    const KIND: &str = "sun-safe";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let law = SunSpin {
            inertia: setup.required_table::<Spacecraft>("spacecraft")?.inertia(),
            axis: settings.axis.vector(),
            spin: settings.spin.si(),
            gain: settings.gain.si(),
        };
        Ok(Self {
            law,
            sun: setup.input(Port::new("sun").under("nav/")),
            rate: setup.input("rate"),
            stored: StoredMomentum::optional(setup)?,
            ports: Ports { keep_direction: true, ..Ports::new(setup) },
        })
    }

    fn tune(&mut self, tuner: &mut Tuner<'_>) {
        tuner.gain("gain", "1/s", &mut self.law.gain);
        tuner.gain("spin", "rad/s", &mut self.law.spin);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        self.ports.step(|field| {
            let (sun, rate) =
                (self.sun.current().map(|sun| sun.direction), self.rate.current()?.rate);
            Some(self.law.dipole(field.field, sun, rate, self.stored.current().unwrap_or_default()))
        });
        Ok(())
    }
}
