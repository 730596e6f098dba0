//! The figures by which any two runs can be compared, whatever their requirements.

use polhode_interfaces::Time;
use polhode_interfaces::schema::Schema;
use polhode_node::host::Signal;
use polhode_record::Row;
use polhode_requirements::{Gauge, Metric};
use serde::Serialize;

/// The name, signal and metric of each; and for a settling time, the band in degrees.
const FIGURES: [(&str, &str, Metric, Option<f64>); 11] = [
    ("Settling time (stays within 5°)", "pointing_error", Metric::SettlingTime, Some(5.0)),
    ("Settling time (stays within 1°)", "pointing_error", Metric::SettlingTime, Some(1.0)),
    ("Settling time (stays within 0.1°)", "pointing_error", Metric::SettlingTime, Some(0.1)),
    ("Final pointing error", "pointing_error", Metric::Final, None),
    ("RMS estimation error", "estimation_error", Metric::Rms, None),
    ("Peak body rate", "sim/truth.rate", Metric::Peak, None),
    ("Peak wheel speed", "sim/truth.wheel_speed", Metric::Peak, None),
    ("Peak gimbal rate", "sim/truth.gimbal_rate", Metric::Peak, None),
    ("Energy used", "sim/truth.energy.total", Metric::Final, None),
    ("Change of mass", "sim/bodies.mass", Metric::Change, None),
    ("Lowest battery charge", "sim/power.battery_charge", Metric::Minimum, None),
];

#[derive(Clone)]
pub struct FigureGauge {
    name: &'static str,
    signal: Signal,
    metric: Metric,
    gauge: Gauge,
}

#[derive(Serialize)]
pub struct Figure {
    name: &'static str,
    /// `None` if it did not settle.
    value: Option<f64>,
    unit: String,
}

impl FigureGauge {
    /// One for each figure whose signal is among `topics`.
    pub fn all(topics: &[(&str, &Schema)]) -> Vec<Self> {
        let gauge = |(name, signal, metric, band): (_, _, _, Option<f64>)| {
            let signal = Signal::find(signal, topics).ok()?;
            Some(Self {
                name,
                signal,
                metric,
                gauge: Gauge::new(metric, band.map(f64::to_radians)),
            })
        };
        FIGURES.into_iter().filter_map(gauge).collect()
    }

    pub fn add(&mut self, topic: usize, time: Time, row: &Row) {
        if topic == self.signal.topic()
            && let Some(value) = self.signal.value(|column| row.number(column))
        {
            self.gauge.add(time, value);
        }
    }

    pub fn figure(&self) -> Option<Figure> {
        let value = self.gauge.value()?.ok();
        let unit = if self.metric == Metric::SettlingTime { "s" } else { self.signal.unit() };
        Some(Figure { name: self.name, value, unit: unit.into() })
    }
}
