use alloc::vec::Vec;

use polhode_gnc::estimation::FieldRate;
use polhode_interfaces::messages::{CoilCommand, FieldEstimate, MagnetometerSample};
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::units::{NonNegative, Positive, Seconds};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup};
use polhode_vehicle::{Coil, Spacecraft};
use schemars::JsonSchema;
use serde::Deserialize;

use super::in_use::InUse;
use crate::events;
use crate::health::DeviceStates;
use crate::outage::Outage;

/// Gives the magnetic laws the field and its rate of change, from a magnetometer. Let it run in
/// every mode, so that a law that takes over finds the rate ready. It passes over readings that
/// are repeated, late or not finite. Of several magnetometers it uses one at a time.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The time constant of a first-order low-pass filter on the rate. By default there is none.
    low_pass: NonNegative<Seconds>,
    /// Takes from each reading the `stray_field` of the coils, as they were last commanded.
    subtract_coils: bool,
    /// After this long without a good reading it gives no estimate, and the rate starts again from
    /// zero. The default is 5 s.
    max_gap: Positive<Seconds>,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            low_pass: NonNegative::default(),
            subtract_coils: false,
            max_gap: Positive(Seconds(5.0)),
        }
    }
}

pub struct FieldEstimator {
    filter: FieldRate,
    max_gap: Time,
    period: Time,
    magnetometer: InUse<MagnetometerSample>,
    states: DeviceStates,
    /// The commands, and each coil's field for a unit of its dipole.
    coils: Option<(Input<CoilCommand>, Vec<Vector<Body>>)>,
    estimate: Output<FieldEstimate>,
    outage: Outage,
}

impl FieldEstimator {
    fn stray_field(&self, sampled: Time) -> Option<Vector<Body>> {
        let (commands, couplings) = self.coils.as_ref()?;
        let command = commands.current()?;
        let is_on = command.duration.is_none_or(|duration| sampled < command.stamp + duration);
        is_on.then(|| couplings.iter().zip(command.dipole.iter()).map(|(&b, &m)| b * m).sum())
    }
}

impl Node for FieldEstimator {
    const KIND: &str = "field-estimator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let mut coils = None;
        if settings.subtract_coils {
            let spacecraft: Spacecraft = setup.required_table("spacecraft")?;
            let couplings: Vec<_> = spacecraft.coils.iter().map(Coil::coupling).collect();
            if couplings.iter().all(|&coupling| coupling == Vector::ZERO) {
                return Err(Refusal::new(
                    "subtract_coils",
                    "no coil has a `stray_field`; add it, or remove this",
                ));
            }
            coils = Some((setup.input(Port::new("coils").delayed()), couplings));
        }
        Ok(Self {
            filter: FieldRate::new(settings.low_pass.si(), settings.max_gap.time()),
            max_gap: settings.max_gap.time(),
            period: setup.period(),
            magnetometer: InUse::new(Port::new("magnetometer"), |it| it.field.is_finite(), setup),
            states: DeviceStates::new(setup),
            coils,
            estimate: setup.output("estimate", "nav/field"),
            outage: Outage::new(
                setup,
                &events::NO_FIELD,
                "the magnetometer is silent, bad or not finite",
            ),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let slowest = self
            .magnetometer
            .sources()
            .iter()
            .fold(self.period, |a, source| a.max(source.period()));
        if slowest > self.max_gap {
            return Err(Refusal::new(
                "max_gap",
                format_args!("readings come every {slowest}; write at least that"),
            ));
        }
        Ok(())
    }

    fn resume(&mut self) {
        self.filter.restart();
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
        self.magnetometer.keep(keeper);
        keeper.keep_working(&mut self.filter);
    }

    fn step(&mut self, now: Time) -> Result<(), Failure> {
        if self.magnetometer.choose(&self.states) {
            self.filter.restart();
        }
        if let Some(reading) = self.magnetometer.fresh(&self.states).filter(|it| it.sampled <= now)
        {
            let stray = self.stray_field(reading.sampled).unwrap_or_default();
            self.filter.update(reading.sampled, reading.field - stray);
        }
        let estimate = self.filter.estimate(now);
        self.outage.update(estimate.is_none());
        if let Some(estimate) = estimate {
            self.estimate.put(estimate);
        }
        Ok(())
    }
}
