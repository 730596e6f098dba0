use polhode_gnc::estimation::sun_from_cells;
use polhode_interfaces::messages::{SunCells, SunSample};
use polhode_interfaces::{Body, Time, Vector};
use polhode_node::units::{Positive, Ratio};
use polhode_node::{Failure, Input, Keeper, Node, Output, Port, Refusal, Role, Setup, require};
use schemars::JsonSchema;
use serde::Deserialize;

use super::in_use::usable;
use crate::health::DeviceStates;

/// Gives the Sun's direction in body axes, with no need of an attitude: the mean of the fine sensors
/// that see it, or else a fit to the coarse cells. In the dark it gives nothing. Give it the period
/// of its sensors.
#[derive(Deserialize, JsonSchema)]
#[serde(default)]
pub struct Settings {
    /// The cells see the Sun if one reads this much. The default, 0.45, is above earthshine, and
    /// below the least that the Sun gives the best cell of a cube.
    threshold: Positive<Ratio>,
}

impl Default for Settings {
    fn default() -> Self {
        Self { threshold: Positive(Ratio(0.45)) }
    }
}

pub struct SunEstimator {
    threshold: f64,
    fine: Input<SunSample>,
    coarse: Input<SunCells>,
    states: DeviceStates,
    estimate: Output<SunSample>,
}

impl SunEstimator {
    fn by_fine_sensors(&self) -> Option<SunSample> {
        let samples = self.fine.sources().iter().filter_map(|it| usable(it, &self.states));
        let (mut sampled, mut sum) = (Time::MIN, Vector::<Body>::ZERO);
        for (time, direction) in samples.filter_map(|it| Some((it.sampled, it.direction.unit()?))) {
            (sampled, sum) = (sampled.max(time), sum + direction);
        }
        Some(SunSample { sampled, direction: sum.unit()? })
    }

    fn by_cells(&self) -> Option<SunSample> {
        let samples =
            self.coarse.sources().iter().filter_map(|it| usable(it, &self.states).map(|it| *it));
        let sampled = samples.clone().map(|cells| cells.sampled).max()?;
        let cells = samples.flat_map(|SunCells { signal, normal, .. }| {
            (0..).map_while(move |cell: usize| Some((*normal.get(cell)?, *signal.get(cell)?)))
        });
        Some(SunSample { sampled, direction: sun_from_cells(cells, self.threshold)? })
    }
}

impl Node for SunEstimator {
    const KIND: &str = "sun-estimator";
    const ROLE: Role = Role::Flight;
    type Settings = Settings;

    fn new(settings: Settings, setup: &mut Setup<'_>) -> Result<Self, Refusal> {
        let threshold = settings.threshold.si();
        require(threshold < 1.0, "threshold", "the full Sun reads 1; write less than that")?;
        Ok(Self {
            threshold,
            fine: setup.input(Port::new("sun_sensors").many().optional().under("sensors/")),
            coarse: setup.input(Port::new("cells").many().optional()),
            states: DeviceStates::new(setup),
            estimate: setup.output("estimate", "nav/sun"),
        })
    }

    fn wired(&mut self) -> Result<(), Refusal> {
        let problem = "it has nothing to read; add a `sun-sensor` or `coarse-sun-sensors` node";
        require(self.fine.sources().len() + self.coarse.sources().len() > 0, "", problem)
    }

    fn keep(&mut self, keeper: &mut Keeper<'_>) {
        self.states.keep(keeper);
    }

    fn step(&mut self, _: Time) -> Result<(), Failure> {
        if let Some(sun) = self.by_fine_sensors().or_else(|| self.by_cells()) {
            self.estimate.put(sun);
        }
        Ok(())
    }
}
